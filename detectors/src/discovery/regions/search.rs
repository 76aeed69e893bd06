//! Goes through the seeds of one window, and fits those that no known repeat accounts for.

use std::ops::Range;

use super::extension::{Extender, Extent};
use super::fit::{Fitter, sample_reach};
use super::redundancy;
use super::repeat::{Repeat, are_alike};
use super::scoring::Scoring;
use super::seeds::{self, Seed};
use crate::discovery::symbols::text::Text;
use crate::primitives::Id;

/// The evidence that a repeat needs, in bits, and with its first copy counted too.
pub(super) const LEAST_EVIDENCE: f64 = 32.0;
const LEAST_WITH_FIRST_COPY: f64 = 50.0;
/// It also needs this share of the bits of its unit, up to this many. Two distant relatives side by side have less.
const UNIT_SHARE: f64 = 0.37;
const MOST_FOR_UNIT: f64 = 500.0;
/// The share of the evidence needed that a seed's copy must show, before any correction.
const PROBED_SHARE: f64 = 0.6;
/// The fewest copies. Errors near its ends make a repeat look shorter than it is.
const FEWEST_COPIES: f64 = 1.85;
/// The share of a repeat that its monomer must fill.
const FILLED: f64 = 0.85;
/// Within a known repeat, a longer period is first probed on this many symbols in each direction.
const INNER_PROBE: usize = 192;
/// A mere multiple has twice the repeat's error rate there, as both copies err. It must have less than this factor.
const INNER_ERRORS: f64 = 1.5;
/// After each failure the seeds of this many more symbols are passed over, up to this many.
const PAUSE_STEP: usize = 16;
const LONGEST_PAUSE: usize = 2048;

/// Where a period has been tried, so that its further seeds there need not be.
struct Tried {
    period: usize,
    positions: Range<usize>,
    /// For a repeat that was accepted.
    known: Option<Known>,
}

struct Known {
    error_rate: f64,
    density: f64,
    /// Longer periods within it are not tried before this position. That bounds the work on its multiples.
    paused_until: usize,
    pause: usize,
}

struct Search<'a, I> {
    fitter: Fitter<'a, I>,
    last: usize,
    /// Those that reach the seed at hand.
    tried: Vec<Tried>,
    repeats: Vec<Repeat<I>>,
}

/// The repeats of a whole text, with periods up to `last`, in order.
pub(crate) fn in_text<I: Id>(text: &Text<I>, last: usize) -> Vec<Repeat<I>> {
    in_window(text, 0, 0..text.len(), last, Vec::new())
}

/// The repeats that have a seed at `positions` of a window, together with the `earlier` ones, in order.
///
/// The window starts at `offset` in its stream, and holds the end of each earlier repeat.
pub(super) fn in_window<I: Id>(
    text: &Text<I>,
    offset: u64,
    positions: Range<usize>,
    last: usize,
    earlier: Vec<Repeat<I>>,
) -> Vec<Repeat<I>> {
    let scoring = Scoring::of(text.ids, text.counts.len(), text.wildcard);
    // The copies of the longest unit may lie further apart than its length.
    let furthest = (last + last.isqrt()).min(text.len() * 9 / 16);
    let (seeds, seed_bytes) = seeds::find(text.ids, text.wildcard, &scoring, positions.clone(), furthest);
    let fitter = Fitter { text, scoring, offset, extender: Extender::new() };
    let mut search = Search { fitter, last, tried: Vec::new(), repeats: Vec::new() };
    for mut repeat in earlier {
        if repeat.end >= offset + positions.start as u64 {
            search.fitter.resume(&mut repeat);
        }
        search.accept(repeat);
    }
    seeds.into_iter().for_each(|seed| search.consider(seed));

    let Search { fitter, mut repeats, tried, .. } = search;
    let units: usize = repeats.iter().map(|repeat| repeat.unit.capacity() * size_of::<I>()).sum();
    let lists = 2 * repeats.capacity() * size_of::<Repeat<I>>() + tried.capacity() * size_of::<Tried>();
    // The text has noted the work space of the consensus, which was held beside all this.
    text.note_work_bytes(text.peak_bytes() + seed_bytes + fitter.extender.heap_bytes() + units + lists);
    redundancy::remove(&mut repeats);
    repeats
}

fn evidence_needed(scoring: &Scoring, period: usize) -> f64 {
    let unit = scoring.bits * period as f64;
    LEAST_EVIDENCE.max(LEAST_WITH_FIRST_COPY - unit).max(MOST_FOR_UNIT.min(UNIT_SHARE * unit))
}

impl<I: Id> Search<'_, I> {
    fn consider(&mut self, seed: Seed) {
        let Seed { position, distance } = seed;
        self.tried.retain(|tried| tried.positions.end >= position);
        let holds_seed = |tried: &Tried| tried.positions.start + distance / 2 <= position;
        if self.tried.iter().any(|tried| are_alike(tried.period, distance) && holds_seed(tried)) {
            return;
        }
        // The known repeat that best accounts for the seed, as a multiple of its period or as a slip.
        let around = self
            .tried
            .iter()
            .enumerate()
            .filter(|(_, tried)| 3 * tried.period <= 4 * distance && tried.positions.start + distance <= position);
        let around = around.filter_map(|(index, tried)| Some((index, tried.known.as_ref()?)));
        let Some((index, known)) = around.max_by(|a, b| a.1.density.total_cmp(&b.1.density)) else {
            self.fit(seed, 0.0);
            return;
        };
        if position < known.paused_until {
            return;
        }
        let (error_rate, density, work) = (known.error_rate, known.density, self.fitter.extender.work);
        let (before, after) = self.fitter.probe(seed, INNER_PROBE);
        let probed = before.plus(after);
        let is_better = (probed.edits as f64) < INNER_ERRORS * error_rate * probed.symbols as f64;
        if !(is_better && self.fit(seed, density))
            && let Some(known) = &mut self.tried[index].known
        {
            known.pause = (known.pause + PAUSE_STEP).min(LONGEST_PAUSE);
            known.paused_until = position + known.pause + (self.fitter.extender.work - work) / 4;
        }
    }

    /// Whether the seed gives a repeat, with more evidence for each symbol than `density`.
    fn fit(&mut self, seed: Seed, density: f64) -> bool {
        let Seed { position, distance } = seed;
        let scoring = self.fitter.scoring;
        let (before, after) = self.fitter.probe(seed, sample_reach(distance));
        let probed = before.plus(after);
        let mut tried = Tried { period: distance, positions: 0..position + after.symbols, known: None };
        // With few copies, a consensus does no better than one of them.
        let share = if 2 * probed.symbols < 3 * distance { 1.0 } else { PROBED_SHARE };
        if (probed.symbols as f64) < (FEWEST_COPIES - 1.0) * distance as f64
            || scoring.evidence(probed.symbols, probed.edits) < share * evidence_needed(&scoring, distance)
        {
            self.tried.push(tried);
            return false;
        }
        let draft = self.fitter.draft(seed, probed);
        let (period, Extent { symbols, edits, .. }) = (draft.unit.len(), draft.extent);
        let evidence = scoring.evidence(symbols.saturating_sub(period), edits);
        let is_known = |tried: &Tried| {
            are_alike(tried.period, period)
                && tried.positions.start + period <= position
                && tried.known.as_ref().is_some_and(|known| known.density * symbols as f64 >= 0.8 * evidence)
        };
        if evidence <= density * symbols as f64 || self.tried.iter().any(is_known) {
            self.tried.push(tried);
            return false;
        }
        let repeat = self.fitter.complete(draft);
        let period = repeat.unit.len();
        let is_repeat = period <= self.last
            && repeat.places as f64 >= FEWEST_COPIES * period as f64
            && repeat.evidence >= evidence_needed(&scoring, period);
        // A fit may end before its seed, and the next seed would then fare no better.
        tried.positions.end = ((repeat.end - self.fitter.offset) as usize).max(position + after.symbols.min(distance));
        self.tried.push(tried);
        let is_better = is_repeat && repeat.density() > density;
        if is_repeat {
            if let Some(monomer) = self.monomer(&repeat) {
                self.accept(monomer);
            }
            self.accept(repeat);
        }
        is_better
    }

    /// The same stretch as copies of a shorter unit, unless that is known. Such copies differ too much to give seeds.
    fn monomer(&mut self, repeat: &Repeat<I>) -> Option<Repeat<I>> {
        let start = (repeat.start - self.fitter.offset) as usize;
        let fills = |from: usize, to: usize| {
            to.min(start + repeat.len() as usize).saturating_sub(from.max(start)) as f64 >= FILLED * repeat.len() as f64
        };
        let is_monomer = |tried: &Tried| {
            tried.known.is_some()
                && 3 * tried.period < 2 * repeat.unit.len()
                && fills(tried.positions.start, tried.positions.end)
        };
        if self.tried.iter().any(is_monomer) {
            return None;
        }
        let offset = self.fitter.offset;
        self.fitter.monomer(repeat).filter(|monomer| {
            monomer.evidence >= evidence_needed(&self.fitter.scoring, monomer.unit.len())
                && 3 * monomer.unit.len() < 2 * repeat.unit.len()
                && fills((monomer.start - offset) as usize, (monomer.end - offset) as usize)
        })
    }

    fn accept(&mut self, repeat: Repeat<I>) {
        let in_window = |position: u64| position.saturating_sub(self.fitter.offset) as usize;
        let known = Known { error_rate: repeat.error_rate(), density: repeat.density(), paused_until: 0, pause: 0 };
        let positions = in_window(repeat.start)..in_window(repeat.end);
        self.tried.push(Tried { period: repeat.unit.len(), positions, known: Some(known) });
        self.repeats.push(repeat);
    }
}
