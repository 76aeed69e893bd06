//! Tests a proposed period on symbols that had not come when it was proposed.
//!
//! The period predicts each next symbol, and so does *chance*: a model that expects the symbol one base
//! period earlier, and learns how often that is wrong after each pattern of recent departures. That covers
//! lopsided noise, noise in runs, and errors around a period already locked. The *odds* are the likelihood
//! ratio of the two, so noise reaches 2^b in about one test in 2^b, however many shifts were searched and
//! however often the odds are checked. A symbol costs a few table look-ups.

use super::history::{History, WILD, differ, hash_of};
use super::unit::{SURE, VotedUnit};
use crate::api::Symbol;

/// The odds that prove a period: 2³².
const PROOF: f64 = 4_294_967_296.0;
/// A confirmation ends if its odds fall to this,
const LEAST_ODDS: f64 = 1.0 / 64.0;
/// or to this share of their peak.
const LEAST_OF_PEAK: f64 = 1.0 / 16_777_216.0;
/// The weight that each prediction leaves to chance, in case the symbol is an error.
const HEDGE: f64 = 1.0 / 16.0;
/// A test that is undecided after this many periods, plus this many symbols, makes way for another.
const LONGEST_TEST: (u32, u32) = (12, 256);
/// Errors are rare at up to one in this many.
const RARE: u16 = 4;
/// The fewest symbols of the history that the model of chance starts from.
const LEAST_TRAINING: usize = 64;

pub(super) enum ConfirmOutcome {
    Open,
    Failed,
    Proved,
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
        let is_sound = self.errors.is_rare() && self.own_misses.is_rare() && self.own_misses.out_of >= 2;
        let oldest = LONGEST_TEST.0 * self.period + LONGEST_TEST.1;
        if is_right && is_sound && self.odds >= PROOF && self.age >= self.period {
            ConfirmOutcome::Proved
        } else if self.odds < LEAST_ODDS.max(self.peak * LEAST_OF_PEAK) || self.age > oldest {
            ConfirmOutcome::Failed
        } else {
            ConfirmOutcome::Open
        }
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
        let total =
            |part: fn(&FadingRate) -> u16| self.departures.iter().map(|rate| f64::from(part(rate))).sum::<f64>();
        let surest = 1.0 - total(|rate| rate.times) / (2.0 * total(|rate| rate.out_of) + 1.0);
        self.departures[context].count(found != by_chance);
        let is_right = found == predicted;
        if predicted == by_chance {
            let stay = if context == 0 { 1.0 - departure } else { (1.0 - departure).min(surest) };
            let misses = self.shared_misses;
            let miss = (f64::from(misses.times) + 0.5) / (f64::from(misses.out_of) + 2.0 / (1.0 - stay));
            self.odds *= if is_right { (1.0 - miss) / stay } else { (miss / (1.0 - stay)).min(1.0) };
            self.shared_misses.count(!is_right);
        } else if predicted != WILD {
            self.odds *= HEDGE + if is_right { (1.0 - HEDGE) / departure.min(surest) } else { 0.0 };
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
