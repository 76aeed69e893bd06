//! The periodic case for a unit too long to hold raw, which keeps the final candidates few.
//!
//! When candidates form a run, the prefix may be the run's unit repeated. If so it is followed, one copy at a time, to
//! its break, where a level is added: past that length candidates are sparse. The dense ones, whose mirror position
//! comes sooner, are periods only if the text up to there keeps to the unit, and then their sketches form few runs.
//! Once the text between mirror positions has changed too often, they are dropped.

use serde::{Deserialize, Serialize};

use super::runs::Point;
use crate::primitives::sketch::{Basis, Syndromes};

/// A prefix that repeats a unit of `period` symbols, with at most twice the budget in deviations.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct LongCycle {
    pub(super) period: u64,
    /// The prefix's length, as far as it has been checked.
    length: u64,
    /// How often the text differed between consecutive stretches of whole copies, past the middle.
    changes: usize,
    following: Option<Following>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Following {
    /// The level whose run named the unit.
    level: usize,
    series: Syndromes,
    /// The position of the next check.
    due: u64,
    /// The syndromes of the deviations found so far, and their number.
    explained: Syndromes,
    deviations: usize,
}

/// What a check of the next copy showed.
pub(super) enum CycleCheck {
    Holds,
    NeverHeld,
    Broke,
}

impl LongCycle {
    /// A guess, to be checked at the next multiple of the period after `now`.
    pub(super) fn guess(level: usize, period: u64, series: &Syndromes, now: u64) -> Self {
        let (explained, due) = (series.clone().minus(series), (now + 1).next_multiple_of(period));
        let following = Following { level, series: series.clone(), due, explained, deviations: 0 };
        LongCycle { period, length: 0, changes: 0, following: Some(following) }
    }

    /// Whether the level must not guess `period` now: this cycle covers that period, or is the level's own open guess.
    pub(super) fn blocks_guess(&self, level: usize, period: u64) -> bool {
        self.following.as_ref().is_some_and(|following| following.level == level || period.is_multiple_of(self.period))
    }

    /// Whether a prefix of this length is known to keep to a unit of `gap` symbols.
    pub(super) fn covers(&self, length: u64, gap: u64) -> bool {
        length <= self.length && gap.is_multiple_of(self.period)
    }

    pub(super) fn due(&self) -> Option<u64> {
        self.following.as_ref().map(|following| following.due)
    }

    /// Checks the prefix that ends at the due position.
    pub(super) fn check(&mut self, basis: &Basis, now: &Point) -> CycleCheck {
        let Some(mut following) = self.following.take() else { return CycleCheck::Holds };
        let Following { series, explained, .. } = &following;
        // The repeated unit's syndromes are `series · (x^length − 1)`.
        let repeated = explained.clone().minus(series).plus_moved(series, &basis.shift(now.position));
        let unexplained = now.sketch.syndromes.clone().minus(&repeated);
        match unexplained.locate(basis.budget()).map(|locator| following.deviations + locator.count()) {
            Some(deviations) if deviations <= 2 * basis.budget() => {
                following.explained = following.explained.plus(&unexplained);
                (following.deviations, following.due) = (deviations, now.position + self.period);
                (self.length, self.following) = (now.position, Some(following));
                CycleCheck::Holds
            }
            _ if self.length == 0 => CycleCheck::NeverHeld,
            _ => CycleCheck::Broke,
        }
    }

    /// Notes that two neighbouring stretches of `gap` symbols, past the middle, differ.
    pub(super) fn note_change(&mut self, gap: u64) {
        self.changes += usize::from(gap.is_multiple_of(self.period));
    }

    /// Whether a shift that compares the first `compared` symbols cannot be a period. If those lie within the
    /// cycle, the text that they match has at most `3 · budget` deviations from the unit, and each deviation
    /// makes at most two changes.
    pub(super) fn rules_out(&self, compared: u64, budget: usize) -> bool {
        compared <= self.length && self.changes > 6 * budget
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.following.as_ref().map_or(0, |following| 2 * following.series.heap_bytes())
    }
}
