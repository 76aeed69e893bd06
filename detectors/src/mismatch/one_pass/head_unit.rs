//! Recognising a head that is a short cycle with few deviations.
//!
//! The search is a heuristic with bounded work: a cycle that it overlooks costs time, and never an
//! answer. What it does return is checked in full.

use std::ops::Range;

use super::filter::OccurrenceFilter;
use crate::primitives::{count_mismatches, majority, root_length};

/// After a period fails, a longer one is tried only if it has this many times fewer mismatches.
const MUCH_BETTER: usize = 4;

/// The shifts at which a pattern occurs, with their distances, for as long as that stays cheap.
pub(super) struct SelfSearch<'a, E> {
    pattern: &'a [E],
    text: &'a [E],
    filter: OccurrenceFilter,
    shifts: Range<usize>,
}

impl<'a, E: Eq> SelfSearch<'a, E> {
    /// The most work, in readings of the text.
    const MOST_PASSES: u64 = 512;
    /// The shifts that are tried between two checks of the work.
    const BATCH: usize = 256;

    pub(super) fn new(pattern: &'a [E], text: &'a [E], budget: usize, shifts: Range<usize>) -> Self {
        SelfSearch { pattern, text, filter: OccurrenceFilter::new(pattern.len(), budget), shifts }
    }

    /// Every occurrence below this shift has been given.
    pub(super) fn reached(&self) -> usize {
        self.shifts.start
    }
}

impl<E: Eq> Iterator for SelfSearch<'_, E> {
    type Item = (usize, usize);

    fn next(&mut self) -> Option<(usize, usize)> {
        while !self.shifts.is_empty() && self.filter.work <= Self::MOST_PASSES * self.text.len() as u64 {
            let batch = self.shifts.start..self.shifts.end.min(self.shifts.start + Self::BATCH);
            let hit = self.filter.find(self.pattern, self.text, batch.clone());
            self.shifts.start = hit.map_or(batch.end, |(shift, _)| shift + 1);
            if hit.is_some() {
                return hit;
            }
        }
        None
    }
}

/// A unit such that `head` deviates from its repetition in at most twice the budget, and no occurrence of the head can
/// be out of phase with a stretch that a [`ShortCycle`](super::short_cycle::ShortCycle) is following.
pub(super) fn find<E: Clone + Eq>(head: &[E], budget: usize) -> Option<Vec<E>> {
    let (mut least, mut tolerance) = (1, 4 * budget);
    loop {
        let (period, distance) =
            SelfSearch::new(&head[..head.len() / 2], head, tolerance, least..head.len() / 3 + 1).next()?;
        let commonest = |phase: usize| majority(head[phase..].iter().step_by(period)).cloned();
        let mut unit: Vec<E> = (0..period).filter_map(commonest).collect();
        unit.truncate(root_length(&unit));
        let deviations: usize = head.chunks(unit.len()).map(|copy| count_mismatches(copy, &unit, None)).sum();
        // An occurrence has at most `deviations + budget` of them, and a followed stretch `3 · budget + 1`.
        if deviations <= 2 * budget && rotations_differ(&unit, head.len(), deviations + 4 * budget + 1) {
            return Some(unit);
        }
        (least, tolerance) = (period + 1, distance.checked_sub(1)? / MUCH_BETTER);
    }
}

/// Whether `length` symbols of the repeated unit differ from each rotation in over `bound` places.
fn rotations_differ<E: Clone + Eq>(unit: &[E], length: usize, bound: usize) -> bool {
    let per_copy = bound / (length / unit.len());
    // A primitive word differs from each of its rotations in two places or more.
    if per_copy < 2 {
        return true;
    }
    let twice = [unit, unit].concat();
    let mut search = SelfSearch::new(unit, &twice, per_copy, 1..unit.len());
    search.next().is_none() && search.reached() >= unit.len()
}
