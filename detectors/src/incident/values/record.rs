//! The highest that a measure has lately been, but for one occasion.
//!
//! Rows are taken in blocks, and one trouble never spans two. The record is the highest peak of a block, except
//! that a trouble's peak counts only once another has matched it, and then only a little unless such troubles
//! are a habit. So what happens now and then is told each time, and what keeps happening is normal. It is kept for the current era and the one before, so it forgets in steps.

use serde::{Deserialize, Serialize};

/// A trouble that is no habit raises the record by at most this share of it.
const MOST_RISE: f32 = 0.25;

/// A peak within this share of the record is the tail of a skewed stream, and counts although it was told.
const TAIL: f32 = 0.25;

/// The peak of a block that is left out of the record.
pub(super) const SKIPPED: f32 = f32::INFINITY;

/// What a block of rows was.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Block {
    Untroubled,
    Trouble,
    /// Trouble that came soon after other trouble.
    Habit,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct PeakRecord {
    /// The highest peak and the record, of this era and of both eras.
    era: [f32; 2],
    both: [f32; 2],
}

impl Default for PeakRecord {
    fn default() -> Self {
        PeakRecord { era: [f32::MIN; 2], both: [f32::MIN; 2] }
    }
}

impl PeakRecord {
    /// Ends a block. The size of the record is its distance from `centre`.
    pub(super) fn end_block(&mut self, peak: f32, block: Block, centre: f32) {
        if peak == SKIPPED {
            return;
        }
        let (record, highest) = (self.value(), self.both[0]);
        let size = (record - centre).max(0.0);
        let counted = match block {
            Block::Untroubled => peak,
            Block::Trouble | Block::Habit if peak < record + TAIL * size => peak,
            Block::Trouble => peak.min(highest).min(record + MOST_RISE * size),
            Block::Habit => peak.min(highest),
        };
        for [first, second] in [&mut self.era, &mut self.both] {
            (*first, *second) = (first.max(peak), second.max(counted));
        }
    }

    /// `gain` is positive.
    pub(super) fn rescale(&mut self, gain: f32, offset: f32) {
        for peak in self.era.iter_mut().chain(&mut self.both).filter(|peak| **peak > f32::MIN) {
            *peak = (gain * *peak + offset).clamp(f32::MIN, f32::MAX);
        }
    }

    pub(super) fn end_era(&mut self) {
        self.both = std::mem::replace(&mut self.era, [f32::MIN; 2]);
    }

    pub(super) fn restart_era(&mut self) {
        self.era = [f32::MIN; 2];
    }

    pub(super) fn forget_last_era(&mut self) {
        self.both = self.era;
    }

    /// `f32::MIN` until there is one.
    pub(super) fn value(&self) -> f32 {
        self.both[1]
    }
}
