//! Counts the mismatches of each shift in turn, until they exceed the budget.
//!
//! Most shifts end in their first block, once the [`Gaps`] are passed over. The others come at equal distances, as the
//! multiples of a period do. When those have cost enough, that distance gets its [`PeriodicStretches`], and later shifts
//! in step with it jump from one fault to the next. The work space is a copy of the stream for each such distance.

use super::faulty_cycle;
use super::jumps::{BLOCK, Gaps, PeriodicStretches};
use crate::primitives::{Backend, Id, ShiftSet, count_mismatches};

/// A shift is costly if it reads this many symbols for each unit of budget, and as many blocks.
const COSTLY_READ: usize = 32;
/// Finding the stretches of one period costs about as much as this many readings of the stream.
const PASSES_PER_PERIOD: u64 = 32;
/// The periods whose stretches are kept: enough for a unit that has repeats in it, which have repeats in them.
const MOST_PERIODS: usize = 3;

pub(super) struct ShiftCounter<'a, I: Id> {
    ids: &'a [I],
    wildcard: Option<I>,
    budget: usize,
    gaps: Option<Gaps>,
    /// Oldest first, each with the remainder of the shifts that it serves.
    stretches: Vec<(PeriodicStretches<'a, I>, usize)>,
    last_costly_shift: usize,
    /// What costly shifts have read since stretches were last found.
    costly_read: u64,
}

impl<'a, I: Id> ShiftCounter<'a, I> {
    pub(super) fn new(ids: &'a [I], wildcard: Option<I>, budget: usize) -> Self {
        let gaps = wildcard.map(|wildcard| Gaps::new(ids, wildcard));
        ShiftCounter { ids, wildcard, budget, gaps, stretches: Vec::new(), last_costly_shift: 0, costly_read: 0 }
    }

    /// The periods up to `last_shift`, unless it takes more than `most_read` comparisons to find them.
    pub(super) fn periods(&mut self, last_shift: usize, most_read: u64) -> Option<ShiftSet> {
        Backend::chosen().run(
            #[inline(always)]
            || {
                let (mut found, mut is_first, mut total_read) = (ShiftSet::default(), true, 0);
                let start = self.gaps.as_ref().map_or(0, |gaps| gaps.free_pairs(0, 0));
                for shift in 1..=last_shift {
                    if self.in_block(start, shift).is_some_and(|mismatches| mismatches > self.budget) {
                        continue;
                    }
                    let (distance, read) = self.distance(start, shift);
                    if distance <= self.budget {
                        if std::mem::take(&mut is_first)
                            && self.wildcard.is_none()
                            && let Some(all) = faulty_cycle::periods(self.ids, shift, self.budget, last_shift)
                        {
                            return Some(all);
                        }
                        found.add_shift(shift as u64, distance as u64);
                    }
                    if read > COSTLY_READ * (self.budget + BLOCK) {
                        self.note_costly(shift, read);
                    }
                    total_read += read as u64;
                    if total_read > most_read {
                        return None;
                    }
                }
                Some(found)
            },
        )
    }

    /// The mismatches of the block at `at`, if the stream has a whole one there and a shift later.
    #[inline(always)]
    fn in_block(&self, at: usize, shift: usize) -> Option<usize> {
        let block = |at: usize| self.ids.get(at..)?.first_chunk::<BLOCK>();
        Some(count_mismatches(block(at)?, block(at + shift)?, self.wildcard.as_ref()))
    }

    /// The mismatches of `shift` from `at` on, or enough of them to exceed the budget, and the symbols read.
    #[inline(always)]
    fn distance(&self, mut at: usize, shift: usize) -> (usize, usize) {
        let in_step = self.stretches.iter().filter(|(stretches, remainder)| shift % stretches.period == *remainder);
        let stretches = in_step.map(|(stretches, _)| stretches).max_by_key(|stretches| stretches.period);
        let (mut distance, mut read, mut agreed) = (0, 0, 0);
        while distance <= self.budget && at + shift < self.ids.len() {
            read += BLOCK;
            if let Some(free @ 1..) = self.gaps.as_ref().map(|gaps| gaps.free_pairs(at, shift)) {
                (at, agreed) = (at + free, 0);
                continue;
            }
            let Some(mismatches) = self.in_block(at, shift) else {
                distance += count_mismatches(&self.ids[at..], &self.ids[at + shift..], self.wildcard.as_ref());
                break;
            };
            let agreeing = stretches.filter(|stretches| mismatches == 0 && stretches.block_agrees(at, shift));
            (at, distance, agreed) = (at + BLOCK, distance + mismatches, agreeing.map_or(0, |_| agreed + BLOCK));
            if let Some(stretches) = agreeing.filter(|stretches| agreed >= stretches.period) {
                at += stretches.agreeing_pairs(at, shift);
            }
        }
        (distance, read)
    }

    fn note_costly(&mut self, shift: usize, read: usize) {
        let period = shift - std::mem::replace(&mut self.last_costly_shift, shift);
        self.costly_read += read as u64;
        if self.costly_read < PASSES_PER_PERIOD * self.ids.len() as u64 {
            return;
        }
        self.costly_read = 0;
        if let Some((_, remainder)) = self.stretches.iter_mut().find(|(known, _)| known.period == period) {
            *remainder = shift % period;
            return;
        }
        if self.stretches.len() == MOST_PERIODS {
            self.stretches.remove(0);
        }
        self.stretches.push((PeriodicStretches::new(self.ids, self.wildcard, period), shift % period));
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let stretches: usize = self.stretches.iter().map(|(stretches, _)| stretches.heap_bytes()).sum();
        stretches + self.gaps.as_ref().map_or(0, Gaps::heap_bytes)
    }
}
