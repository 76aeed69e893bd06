//! The periods that a cycle settles by itself when the stream ends: those whose overlap ends before
//! the prefix's break, so that both sides of it are known in full.
//!
//! From one multiple of the unit to the next, the distance changes only where a deviation leaves
//! the overlap, or where two of them meet. A merge over those places gives the progressions.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::short_cycle::{ShortCycle, Stretch};
use crate::api::{Mismatch, Progression};
use crate::primitives::differ;
use crate::primitives::sketch::Element;

impl<E: Element> ShortCycle<E> {
    /// Calls `found` with the pieces within `budget`: shifts in which the same deviations take part, in the same pairs.
    pub(super) fn pieces(
        &self,
        length: u64,
        last_shift: u64,
        budget: u64,
        wildcard: Option<&E>,
        mut found: impl FnMut(Progression),
    ) {
        let Some(stretch) = &self.stretch else { return };
        let differ = |a, b| differ(a, b, wildcard);
        let in_phase = |shift: u64| stretch.start + (shift - stretch.start).next_multiple_of(self.period);
        let unbroken = self.break_length().map_or(0, |broken| length + 1 - broken);
        let mut shift = in_phase(stretch.least_shift.max(unbroken));

        let (lefts, rights) = (&self.deviations, &stretch.deviations);
        let left_cost = |index: usize| u64::from(differ(&lefts[index].1, self.expected(lefts[index].0)));
        let right_cost =
            |index: usize| u64::from(differ(&rights[index].1, self.expected(rights[index].0 - stretch.start)));
        // The overlap holds `lefts[..left_end]` on one side and `rights[right_start..]` on the other.
        let (mut left_end, mut right_start) = (lefts.len(), 0);
        // The distance, if no deviation of one side faces one of the other.
        let mut unpaired_cost: u64 = (0..lefts.len()).map(left_cost).chain((0..rights.len()).map(right_cost)).sum();
        // For each of the prefix's deviations, the next shift at which it meets one of the text's.
        let meeting = |left: usize, from: usize, least: u64| {
            let shifts = (from..rights.len())
                .filter_map(|right| Some((rights[right].0.checked_sub(lefts[left].0)?, left, right)));
            shifts.into_iter().find(|&(shift, ..)| shift >= least && in_phase(shift) == shift).map(Reverse)
        };
        let mut meetings: BinaryHeap<_> = (0..lefts.len()).filter_map(|left| meeting(left, 0, shift)).collect();

        while shift <= last_shift {
            while left_end > 0 && lefts[left_end - 1].0 + shift >= length {
                left_end -= 1;
                unpaired_cost -= left_cost(left_end);
            }
            while rights.get(right_start).is_some_and(|&(at, _)| at < shift) {
                unpaired_cost -= right_cost(right_start);
                right_start += 1;
            }
            let changes = [
                left_end.checked_sub(1).map(|last| length - lefts[last].0),
                rights.get(right_start).map(|(at, _)| at + 1),
                meetings.peek().map(|&Reverse((at, ..))| at.max(shift + 1)),
            ];
            let next = in_phase(changes.into_iter().flatten().fold(last_shift + 1, u64::min));
            let mut distance = unpaired_cost;
            while let Some(&Reverse((_, left, right))) = meetings.peek().filter(|&&Reverse((at, ..))| at == shift) {
                let paired_cost = u64::from(differ(&lefts[left].1, &rights[right].1));
                distance = distance + paired_cost - left_cost(left) - right_cost(right);
                meetings.pop();
                meetings.extend(meeting(left, right + 1, shift));
            }
            if distance <= budget {
                let count = (next - shift) / self.period;
                found(Progression { first: shift, step: self.period, count, distance });
            }
            shift = next;
        }
    }

    /// The differences of a shift that is in one of the pieces.
    pub(super) fn differences_at(&self, length: u64, shift: u64) -> Vec<Mismatch<E>> {
        let each = self.stretch.iter().flat_map(|stretch| self.differences(stretch, shift, length - shift));
        each.map(Self::owned).collect()
    }

    /// The weight of the stream from a shift that is in one of the pieces.
    pub(super) fn weight_from(&self, length: u64, shift: u64) -> u64 {
        let deviations = self.stretch.iter().flat_map(|stretch: &Stretch<E>| &stretch.deviations);
        deviations.filter(|&&(at, _)| at >= shift).fold(self.plain_weight(length - shift), |weight, (at, symbol)| {
            weight + symbol.weight() - self.expected(at - shift).weight()
        })
    }
}
