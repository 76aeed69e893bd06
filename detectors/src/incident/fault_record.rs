//! A stream's own record of one kind of fault, and a test of whether faults have become more common.
//!
//! The test is a cumulative sum of log odds between the recorded rate and a much higher one. A healthy
//! stream takes at least e to the threshold trials to reach the threshold.

use serde::{Deserialize, Serialize};

use super::words::DAY;

/// A healthy stream should have a false incident of each kind less than once in this many days.
const DAYS_BETWEEN_FALSE: f64 = 10_000.0;
/// The rows a day that are assumed where there are no times.
pub(super) const UNTIMED_GAP: f64 = 10.0;
/// The record is halved at this many trials, or this many seconds if that is sooner, but at no fewer trials than the last.
const MEMORY: (f64, f64, f64) = (16_384.0, 90.0 * DAY, 64.0);
/// No record counts as cleaner or worse than this.
const RATES: (f32, f32) = (0.002, 0.9);
/// Trouble is taken to be at least this rate, and this many times the recorded odds.
const TROUBLE: (f32, f32) = (0.3, 6.0);
/// The sum stops at this many thresholds, so that it falls soon after trouble ends.
const HIGHEST_SUM: f32 = 1.5;
/// A fault is telling below this rate, or above this sum.
const TELLING: (f32, f32) = (0.02, 8.0);
/// Faults are usual from this many on the record, until it has faded below the second.
const USUAL_FAULTS: (f32, f32) = (2.5, 0.4);

/// The log odds that are enough for a stream with a trial every `gap` seconds.
pub(super) fn threshold(gap: f64, strictness: f32) -> f32 {
    strictness * libm::log(DAYS_BETWEEN_FALSE * (DAY / gap).clamp(1.0, 1e9)) as f32
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct FaultRecord {
    faults: f32,
    trials: f32,
    /// The rate as it was when the sum last left 0. Trouble must not move the rate that it is tested against.
    tested_rate: f32,
    sum: f32,
    pub(super) is_usual: bool,
}

impl FaultRecord {
    pub(super) fn of(faults: usize, trials: usize) -> Self {
        let (faults, trials) = (faults as f32, trials.min(MEMORY.0 as usize) as f32);
        FaultRecord { faults, trials, is_usual: faults >= USUAL_FAULTS.0, ..FaultRecord::default() }
    }

    /// It errs on the high side, by one fault.
    pub(super) fn rate(&self) -> f32 {
        ((self.faults + 1.0) / (self.trials + 2.0)).clamp(RATES.0, RATES.1)
    }

    /// The mean seconds between faults, if trials are `gap` seconds apart.
    pub(super) fn interval(&self, gap: f64) -> f64 {
        gap * f64::from(self.trials / self.faults)
    }

    pub(super) fn faults(&self) -> f32 {
        self.faults
    }

    /// Whether the trials have just reached a multiple of 64, which is often enough to look at the rate again.
    #[inline]
    pub(super) fn has_round_count(&self) -> bool {
        (self.trials as u32).is_multiple_of(64)
    }

    /// Whether the latest trials have had more faults than usual.
    #[inline]
    pub(super) fn is_raised(&self) -> bool {
        self.sum > 0.0
    }

    /// Whether one more fault shows that trouble goes on: faults are rare, or have lately been far too many.
    pub(super) fn is_telling(&self) -> bool {
        self.rate() < TELLING.0 || self.sum > TELLING.1
    }

    fn trouble_rate(&self) -> f32 {
        let odds = TROUBLE.1 * self.tested_rate / (1.0 - self.tested_rate);
        TROUBLE.0.max(odds / (1.0 + odds))
    }

    /// Counts a sound trial, `gap` seconds after the last. Says whether the record has just been halved.
    #[inline]
    pub(super) fn pass(&mut self, gap: f64) -> bool {
        self.trials += 1.0;
        if self.is_raised() {
            self.sum = (self.sum + libm::logf((1.0 - self.trouble_rate()) / (1.0 - self.tested_rate))).max(0.0);
        }
        let trials = f64::from(self.trials);
        let is_full = trials >= MEMORY.0 || trials * gap >= MEMORY.1 && trials >= MEMORY.2;
        if is_full {
            (self.faults, self.trials) = (self.faults / 2.0, self.trials / 2.0);
            self.is_usual &= self.faults >= USUAL_FAULTS.1;
        }
        is_full
    }

    /// Counts a fault. Says whether there is now enough evidence of trouble.
    pub(super) fn fail(&mut self, threshold: f32) -> bool {
        if !self.is_raised() {
            self.tested_rate = self.rate();
        }
        self.sum = (self.sum + libm::logf(self.trouble_rate() / self.tested_rate)).min(HIGHEST_SUM * threshold);
        (self.faults, self.trials) = (self.faults + 1.0, self.trials + 1.0);
        self.is_usual |= self.faults >= USUAL_FAULTS.0;
        self.sum > threshold
    }
}
