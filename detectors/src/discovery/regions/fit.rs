//! From a seed to a repeat: takes one copy as a draft of the unit, and then aligns and corrects it in turns.

use super::extension::{Direction, Extender, Extent, Point, Terms};
use super::repeat::Repeat;
use super::scoring::{SYMBOL_SCORE, Scoring};
use super::seeds::Seed;
use crate::discovery::symbols::choose::{SearchOptions, choose_period};
use crate::discovery::symbols::consensus;
use crate::discovery::symbols::text::Text;
use crate::discovery::symbols::wavefront::{EditStep, Operation};
use crate::primitives::Id;

/// The first rounds align this many copies on either side of the seed, and at least this many symbols.
const SAMPLED_COPIES: usize = 8;
const SAMPLED_SYMBOLS: usize = 128;
/// The most rounds on that sample, and then on the whole repeat.
const SAMPLE_ROUNDS: usize = 3;
const WHOLE_ROUNDS: usize = 3;
/// With fewer copies there is no majority, so the unit keeps the errors of one copy.
const VOTING_COPIES: usize = 3;
/// The shortest unit in which a monomer is sought, and the shortest monomer. Shorter ones are found by their seeds.
const SHORTEST_DIVIDED: usize = 64;
const SHORTEST_MONOMER: usize = 5;

/// Aligns units with one window of the stream.
pub(super) struct Fitter<'a, I> {
    pub(super) text: &'a Text<'a, I>,
    pub(super) scoring: Scoring,
    /// Where the window starts in the stream.
    pub(super) offset: u64,
    pub(super) extender: Extender<I>,
}

/// A unit, and how it was last aligned.
pub(super) struct Draft<I> {
    /// From the phase at `anchor`.
    pub(super) unit: Vec<I>,
    /// A position at which the stream is surely in step with the unit.
    anchor: usize,
    pub(super) start: Point,
    pub(super) extent: Extent,
    cost: isize,
}

impl<I: Id> Fitter<'_, I> {
    /// How far the seed's copy matches what comes before it, and what comes after, up to `limit` symbols each.
    pub(super) fn probe(&mut self, Seed { position, distance }: Seed, limit: usize) -> (Extent, Extent) {
        let ids = self.text.ids;
        let terms = Terms { unit: &ids[position - distance..position], cost: self.scoring.lenient, credit: 0, limit };
        let before =
            self.extender.extend(ids, Point { position: position - distance, phase: 0 }, Direction::Backward, terms);
        let terms = Terms { credit: before.score(terms.cost), ..terms };
        (before, self.extender.extend(ids, Point { position, phase: 0 }, Direction::Forward, terms))
    }

    /// The consensus of the copies near a seed, whose probe got as far as `probed`.
    pub(super) fn draft(&mut self, Seed { position, distance }: Seed, probed: Extent) -> Draft<I> {
        let mut unit = self.text.ids[position - distance..position].to_vec();
        // A seed ends with a known symbol. Without wildcards in the unit, none in the stream can match.
        let known = unit[distance - 1];
        unit.iter_mut().filter(|id| Some(**id) == self.text.wildcard).for_each(|id| *id = known);
        let start = Point { position, phase: 0 };
        let mut draft = Draft { unit, anchor: position, start, extent: probed, cost: self.scoring.lenient };
        self.refine(&mut draft, sample_reach(distance), SAMPLE_ROUNDS);
        draft
    }

    /// The whole repeat that a draft belongs to.
    pub(super) fn complete(&mut self, mut draft: Draft<I>) -> Repeat<I> {
        if draft.extent.places >= VOTING_COPIES * draft.unit.len() {
            draft.cost = self.scoring.strict;
        }
        self.fit_whole(draft)
    }

    /// The stretch of a repeat, aligned with the period of its unit if that has one.
    pub(super) fn monomer(&mut self, repeat: &Repeat<I>) -> Option<Repeat<I>> {
        if repeat.unit.len() < SHORTEST_DIVIDED || repeat.places < 2 * repeat.unit.len() as u64 {
            return None;
        }
        let text = Text::new(&repeat.unit, self.text.counts.len(), None);
        let found = choose_period(
            &text,
            &SearchOptions { last: text.len() / 2, max_error: 1.0, allow_edits: true, given: &[] },
        );
        self.text.note_work_bytes(text.peak_bytes());
        let ids = found?.unit.filter(|unit| unit.len() >= SHORTEST_MONOMER)?;
        let unit = ids.into_iter().filter_map(|id| I::try_from(id).ok()).collect();
        let start = Point { position: (repeat.start - self.offset) as usize, phase: 0 };
        let extent = Extent { symbols: repeat.len() as usize, places: 0, edits: 0 };
        Some(self.fit_whole(Draft { unit, anchor: start.position, start, extent, cost: self.scoring.loose }))
    }

    fn fit_whole(&mut self, mut draft: Draft<I>) -> Repeat<I> {
        self.refine(&mut draft, usize::MAX / 2, WHOLE_ROUNDS);
        let Draft { mut unit, start, extent, cost, .. } = draft;
        unit.rotate_left(start.phase);
        let start = self.offset + start.position as u64;
        let mut repeat = Repeat { start, end: start, unit, places: 0, edits: 0, slips: false, evidence: 0.0, cost };
        self.add(&mut repeat, extent);
        repeat
    }

    /// Extends a repeat from an earlier window.
    pub(super) fn resume(&mut self, repeat: &mut Repeat<I>) {
        let phase = (repeat.places % repeat.unit.len() as u64) as usize;
        let from = Point { position: (repeat.end - self.offset) as usize, phase };
        let credit = (SYMBOL_SCORE as f64 * repeat.evidence.min(u32::MAX.into()) / self.scoring.bits) as isize;
        let terms = Terms { unit: &repeat.unit, cost: repeat.cost, credit, limit: usize::MAX };
        let extent = self.extender.extend(self.text.ids, from, Direction::Traced, terms);
        self.add(repeat, extent);
    }

    /// Appends the last traced alignment to a repeat.
    fn add(&self, repeat: &mut Repeat<I>, extent: Extent) {
        let first_copy = if repeat.places == 0 { repeat.unit.len() } else { 0 };
        repeat.evidence += self.scoring.evidence(extent.symbols.saturating_sub(first_copy), extent.edits);
        repeat.end += extent.symbols as u64;
        repeat.places += extent.places as u64;
        repeat.edits += extent.edits as u64;
        repeat.slips |= self.extender.steps.iter().any(|step| step.operation != Operation::Substitute);
    }

    /// Aligns up to `reach` symbols on either side of the anchor, and corrects the unit, until it stays the same.
    fn refine(&mut self, draft: &mut Draft<I>, reach: usize, rounds: usize) {
        let ids = self.text.ids;
        for round in 1..=rounds {
            let (period, cost) = (draft.unit.len(), draft.cost);
            let terms = Terms { unit: &draft.unit, cost, credit: draft.extent.score(cost).max(0), limit: reach };
            let back =
                self.extender.extend(ids, Point { position: draft.anchor, phase: 0 }, Direction::Backward, terms);
            let start =
                Point { position: draft.anchor - back.symbols, phase: (period - back.places % period) % period };
            let terms = Terms { credit: terms.credit.max(back.score(cost)), limit: back.symbols + reach, ..terms };
            let extent = self.extender.extend(ids, start, Direction::Traced, terms);

            // The unit is turned to start at the new anchor, where corrections are least likely to move it.
            let (anchor, place) = middle_of_longest_match(&self.extender.steps, start.phase, extent.symbols);
            draft.unit.rotate_left(place % period);
            let phase = (start.phase + period - place % period) % period;
            self.extender.steps.iter_mut().for_each(|step| step.left = step.left - start.phase + phase);
            (draft.anchor, draft.start, draft.extent) = (start.position + anchor, Point { phase, ..start }, extent);
            if round == rounds {
                return;
            }
            let copies = &ids[start.position..start.position + extent.symbols];
            let mut corrected = consensus::correct_by(self.text, copies, &draft.unit, phase, &self.extender.steps);
            corrected.truncate(root_length(&corrected));
            if corrected == draft.unit || corrected.is_empty() {
                return;
            }
            draft.unit = corrected;
        }
    }
}

/// The symbols on either side of a seed that its draft rests on.
pub(super) fn sample_reach(distance: usize) -> usize {
    (SAMPLED_COPIES * distance).max(SAMPLED_SYMBOLS)
}

/// That position in an alignment of `length` symbols from the place `first`, and its place in the unit repeated.
fn middle_of_longest_match(steps: &[EditStep], first: usize, length: usize) -> (usize, usize) {
    let starts =
        steps.iter().map(|step| step.after()).map(|at| (at.position, (at.position as isize - at.shift) as usize));
    let ends = steps.iter().map(|step| step.right).chain([length]);
    let stretches = [(0, first)].into_iter().chain(starts).zip(ends);
    let longest = stretches.min_by_key(|&((start, _), end)| std::cmp::Reverse(end - start));
    longest.map_or((0, first), |((start, place), end)| (start.midpoint(end), place + (end - start) / 2))
}

/// The length of the shortest unit of which this one is whole copies.
fn root_length<I: Id>(unit: &[I]) -> usize {
    let is_root = |&length: &usize| unit.len().is_multiple_of(length) && unit[length..] == unit[..unit.len() - length];
    let divisors = (1..=unit.len().isqrt()).filter(|&low| unit.len().is_multiple_of(low));
    divisors.flat_map(|low| [low, unit.len() / low]).filter(is_root).min().unwrap_or(0)
}
