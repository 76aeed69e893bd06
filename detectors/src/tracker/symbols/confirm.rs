//! Tests a proposed period on symbols that had not come when it was proposed.
//!
//! The period predicts each next symbol, and so does *chance*: a model that expects the symbol one base
//! period earlier, and learns how often that is wrong after each pattern of recent departures. That covers
//! lopsided noise, noise in runs, and errors around a period already locked. The *odds* are the likelihood
//! ratio of the two, so noise reaches 2^b in about one test in 2^b, however many shifts were searched and
//! however often the odds are checked. A symbol costs a few table look-ups.
//!
//! In a varied stream the predictions hedge more as they miss more, so that a noisy period gains too. So would a
//! unit that has only learnt the commonest symbol, so the count of mismatches must then prove the period as well.

use super::history::{History, WILD, differ, hash_of};
use super::noise::{MOST_MISMATCH_PERCENT, VARIED_PERCENT, is_noisy, like_divisors};
use super::unit::{SURE, VotedUnit};
use crate::api::Symbol;

/// The odds that prove a period: 2³².
const PROOF: f64 = 4_294_967_296.0;
/// A confirmation ends if its odds fall to this,
const LEAST_ODDS: f64 = 1.0 / 64.0;
/// or less for each of these symbols in its period, since a longer one waits longer to be proposed again,
const PATIENT_PERIOD: u32 = 16;
/// or to this share of their peak.
const LEAST_OF_PEAK: f64 = 1.0 / 16_777_216.0;
/// The least and the most weight that a prediction leaves to chance, in case the symbol is an error.
const HEDGE: (f64, f64) = (1.0 / 16.0, 3.0 / 4.0);
/// A test that is undecided after this many periods, plus this many symbols, makes way for another.
const LONGEST_TEST: (u32, u32) = (12, 256);
/// The symbols beyond those periods in a noisy stream, where each tells less.
const NOISY_SPARE_SYMBOLS: u32 = 768;
/// Errors are rare at up to one in this many.
const RARE: u16 = 4;
/// With this many mismatches, wrong slots may keep a multiple of the period from being reduced.
const MISLEADING_MISMATCHES: u16 = 8;
/// The fewest symbols of the history that the model of chance starts from.
const LEAST_TRAINING: usize = 64;

pub(super) enum ConfirmOutcome {
    Open,
    Failed,
    Proved,
    /// What the period predicted, this divisor of it predicts too.
    Multiple(usize),
}

/// How often something has happened, with old counts fading.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FadingRate {
    pub(crate) times: u16,
    pub(crate) out_of: u16,
}

impl FadingRate {
    fn count(&mut self, happened: bool) {
        if self.out_of == u16::MAX {
            *self = FadingRate { times: self.times / 2, out_of: self.out_of / 2 };
        }
        self.times += u16::from(happened);
        self.out_of += 1;
    }

    fn estimate(self) -> f64 {
        (f64::from(self.times) + 0.5) / (f64::from(self.out_of) + 1.0)
    }

    fn is_rare(self) -> bool {
        self.times <= self.out_of / RARE
    }

    fn is_bearable(self) -> bool {
        100 * usize::from(self.times) <= MOST_MISMATCH_PERCENT * usize::from(self.out_of)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Confirmation<S: Symbol> {
    pub(crate) period: u32,
    pub(crate) base: u32,
    pub(crate) age: u32,
    pub(crate) odds: f64,
    pub(crate) peak: f64,
    /// Departures from the base, by whether each of the two symbols a base period apart before was one.
    pub(crate) departures: [FadingRate; 4],
    /// Symbols that differ from the one a period earlier.
    pub(crate) errors: FadingRate,
    /// Wrong predictions where chance predicted the same.
    pub(crate) shared_misses: FadingRate,
    /// Wrong predictions where chance predicted something else.
    pub(crate) own_misses: FadingRate,
    pub(crate) unit: VotedUnit<S>,
}

impl<S: Symbol> Confirmation<S> {
    pub(super) fn new(period: usize, base: usize, history: &History) -> Self {
        let none = FadingRate::default();
        let mut confirmation = Confirmation {
            period: period as u32,
            base: 1,
            age: 0,
            odds: 1.0,
            peak: 1.0,
            departures: [none; 4],
            errors: none,
            shared_misses: none,
            own_misses: none,
            unit: VotedUnit::begin(period),
        };
        confirmation.rebase(base, history);
        confirmation
    }

    pub(super) fn period(&self) -> usize {
        self.period as usize
    }

    /// If the stream is noisy, about how many symbols were wrong, and among how many. Each comparison saw two.
    pub(super) fn noise(&self) -> Option<(u64, u64)> {
        let (errors, symbols) = (self.errors.times.into(), 2 * u64::from(self.errors.out_of));
        is_noisy(errors, symbols).then_some((errors, symbols))
    }

    /// Starts chance afresh on another base period, from the history.
    pub(super) fn rebase(&mut self, base: usize, history: &History) {
        self.base = base as u32;
        self.departures = Default::default();
        for steps in 0..(2 * self.period()).max(LEAST_TRAINING).min(history.0.len().saturating_sub(base)) {
            let departed = differ(history.back(steps), history.back(steps + base));
            self.departures[context(history, steps, base)].count(departed);
        }
    }

    /// Takes the symbol whose hash is the latest in `history`.
    pub(super) fn observe(&mut self, symbol: Option<&S>, history: &History) -> ConfirmOutcome {
        let period = self.period();
        let slot = (self.age % self.period) as usize;
        let is_right = symbol.is_some() && self.weigh(slot, history);
        if symbol.is_some() && history.back(period) != WILD {
            self.errors.count(!history.repeats(period));
        }
        if slot == self.unit.slots.len() {
            let agreeing = (1..=3).take_while(|lap| history.repeats(lap * period)).count() as u8;
            self.unit.slots.push(symbol.cloned());
            self.unit.votes.push(agreeing + u8::from(symbol.is_some()));
        } else if let Some(symbol) = symbol {
            self.unit.vote(slot, symbol);
        }
        self.age += 1;
        // The cap keeps the odds finite, and lets a long test fail as quickly as a short one.
        self.odds = self.odds.min(PROOF * PROOF);
        self.peak = self.peak.max(self.odds);
        let is_sound = || {
            if self.own_misses.times > 1 && self.is_varied() {
                self.errors.is_bearable() && self.own_misses.is_bearable() && self.beats_independent_symbols()
            } else {
                self.errors.is_rare() && self.own_misses.is_rare() && self.own_misses.out_of >= 2
            }
        };
        let least_odds = || LEAST_ODDS / f64::from((self.period / PATIENT_PERIOD).max(1)).powi(2);
        let spare = if self.noise().is_some() { NOISY_SPARE_SYMBOLS } else { LONGEST_TEST.1 };
        let oldest = LONGEST_TEST.0 * self.period + spare;
        if is_right && self.odds >= PROOF && self.age >= self.period && is_sound() {
            if self.errors.times >= MISLEADING_MISMATCHES { self.judge_noisy(history) } else { ConfirmOutcome::Proved }
        } else if self.odds < least_odds().max(self.peak * LEAST_OF_PEAK) || self.age > oldest {
            ConfirmOutcome::Failed
        } else {
            ConfirmOutcome::Open
        }
    }

    /// The departures from the base, and the symbols among which they were counted.
    fn all_departures(&self) -> (f64, f64) {
        let total = |part: fn(&FadingRate) -> u16| self.departures.iter().map(|rate| f64::from(part(rate))).sum();
        (total(|rate| rate.times), total(|rate| rate.out_of))
    }

    fn is_varied(&self) -> bool {
        let (departures, symbols) = self.all_departures();
        self.base == 1 && 100.0 * departures >= VARIED_PERCENT as f64 * symbols
    }

    /// Whether the mismatches alone are a proof. Independent symbols differ as often at any shift as at the base.
    fn beats_independent_symbols(&self) -> bool {
        let (departures, symbols) = self.all_departures();
        let (chance, rate) = (departures / (symbols + 1.0), self.errors.estimate());
        let (wrong, right) = (f64::from(self.errors.times), f64::from(self.errors.out_of - self.errors.times));
        rate < chance && wrong * (rate / chance).ln() + right * ((1.0 - rate) / (1.0 - chance)).ln() >= PROOF.ln()
    }

    /// Odds won in noise may be those of a multiple of the period, or of a unit with slots that are always random.
    fn judge_noisy(&self, history: &History) -> ConfirmOutcome {
        let (period, age) = (self.period(), self.age as usize);
        let width = (age + period).min(history.0.len());
        let base = Some(self.base as usize).filter(|&base| base > 1 && base < period && period.is_multiple_of(base));
        // Among long runs, every short shift is about as good as the period.
        let alike = self.is_varied().then(|| like_divisors(&history.0, age, period)).into_iter().flatten();
        if let Some(divisor) = base.into_iter().chain(alike).find(|&divisor| self.unit.may_repeat(divisor)) {
            return ConfirmOutcome::Multiple(divisor);
        }
        let expected = |steps: usize| hash_of(self.unit.slots[(age + period - 1 - steps) % period].as_ref());
        let wrong = (0..width).filter(|&steps| differ(history.back(steps), expected(steps))).count();
        if wrong <= width / usize::from(RARE) { ConfirmOutcome::Proved } else { ConfirmOutcome::Failed }
    }

    /// Updates the odds by the latest symbol, and says whether the period predicted it.
    fn weigh(&mut self, slot: usize, history: &History) -> bool {
        let (found, by_chance) = (history.back(0), history.back(self.base as usize));
        let predicted = match self.unit.slots.get(slot) {
            Some(symbol) if self.unit.votes[slot] > 1 => hash_of(symbol.as_ref()),
            Some(_) => WILD,
            None => {
                let (last, before) = (history.back(self.period()), history.back(2 * self.period()));
                if last != before && before == by_chance { WILD } else { last }
            }
        };
        if by_chance == WILD {
            return false;
        }
        let context = context(history, 0, self.base as usize);
        let departure = self.departures[context].estimate();
        // A model that learns a short cycle by heart is no longer chance. Independent symbols that
        // depart at the rate r have none more likely than 1 − r/2, so chance may be no surer than that.
        let (departures, symbols) = self.all_departures();
        let surest = 1.0 - departures / (2.0 * symbols + 1.0);
        self.departures[context].count(found != by_chance);
        let is_right = found == predicted;
        if predicted == by_chance {
            let stay = if context == 0 { 1.0 - departure } else { (1.0 - departure).min(surest) };
            let misses = self.shared_misses;
            let miss = (f64::from(misses.times) + 0.5) / (f64::from(misses.out_of) + 2.0 / (1.0 - stay));
            self.odds *= if is_right { (1.0 - miss) / stay } else { (miss / (1.0 - stay)).min(1.0) };
            self.shared_misses.count(!is_right);
        } else if predicted != WILD {
            // The odds grow fastest if the hedge is the rate of misses over that of chance. One miss shows no rate.
            let (hit, misses) = (departure.min(surest), self.own_misses);
            let miss = f64::from(misses.times.saturating_sub(1)) / (f64::from(misses.out_of) + 1.0);
            let hedge =
                if miss > 0.0 && self.is_varied() { (miss / (1.0 - hit)).clamp(HEDGE.0, HEDGE.1) } else { HEDGE.0 };
            self.odds *= hedge + if is_right { (1.0 - hedge) / hit } else { 0.0 };
            self.own_misses.count(!is_right);
        }
        is_right
    }

    /// The proved unit at its fundamental, and the slot of the next symbol.
    pub(super) fn conclude(mut self) -> (VotedUnit<S>, usize) {
        if self.errors.times == 0 {
            // With no error in sight, two copies that agree are enough.
            self.unit.votes.iter_mut().filter(|votes| **votes > 1).for_each(|votes| *votes = SURE);
        }
        self.unit.reduce();
        let phase = self.age as usize % self.unit.slots.len();
        (self.unit, phase)
    }

    pub(super) fn heap_bytes(&self) -> usize {
        size_of::<Self>() + self.unit.heap_bytes()
    }
}

/// Whether each of the two hashes, one and two base periods before the hash `steps` back, departed.
fn context(history: &History, steps: usize, base: usize) -> usize {
    let [one, two, three] = [1, 2, 3].map(|periods| history.back(steps + periods * base));
    usize::from(differ(one, two)) + 2 * usize::from(differ(two, three))
}
