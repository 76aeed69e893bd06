//! Follows a stream through its cycle of gaps. An even beat is a cycle of one.
//!
//! Each *slot* of the cycle takes one row, or one burst of rows. The next is due a gap after the last
//! that was on time, so a loop that drifts is followed too. Empty slots are losses, rows beyond the one are
//! strays, and the stream's record of both sets its patience.

use serde::{Deserialize, Serialize};

use super::fit::FittedCycle;
use super::history::Absence;
use crate::incident::fault_record::{FaultRecord, threshold};
use crate::incident::words::{DAY, HOUR, MINUTE, after, seconds_between};

/// A row is on time within this many times the jitter, kept between these shares of its gap.
const ON_TIME: (f64, f64, f64) = (6.0, 0.1, 0.45);
/// A row is overdue after this many times the jitter, or this many times the latest that one has been.
const OVERDUE: (f64, f64) = (8.0, 1.5);
/// But not before half its gap or 15 minutes. A daily job gets over an hour, for a change of clocks.
const LEAST_SLACK: (f64, f64) = (15.0 * MINUTE, 65.0 * MINUTE);
pub(super) const DAILY_GAP: f64 = 11.0 * HOUR;
/// Rows that are closer than this are beats, of which one may be lost. Others are runs of a job.
const JOB_GAP: f64 = 100.0;
/// A job that misses a run less often than this has each one told.
const USUAL_LOSS: f64 = 10.0 * DAY;
/// However lossy a stream is, it is missed after a day or this many slots.
const SLOW_PATIENCE: f64 = 2.0;
/// A loss of this many times the patience is an outage, which must not make the next one wait longer.
const OUTAGE: f32 = 3.0;
/// The gaps and the jitter are averages of about this many.
const AVERAGED: u16 = 256;
/// The chance that a loss goes on to the next slot, as so many in so many, before the record tells.
const RUN_PRIOR: (f32, f32) = (0.1, 4.0);
/// Rows within this share of a gap, or of an hour, are always one burst. A second may tick between the lines of a job.
const TOGETHER: f64 = 0.02;
/// No burst takes more than this share of a gap.
const LONGEST_BURST: f64 = 0.75;
/// A burst that has the usual number of rows adds 1 to their steadiness, and any other takes this off.
const UNSTEADY: u8 = 2;
/// The number is held to from this steadiness on, which stops at the second.
const STEADY: (u8, u8) = (12, 40);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Cycle {
    /// In seconds, as are the other spans. They are turned so that the first is the gap that comes next.
    next_gap: f32,
    later_gaps: Box<[f32]>,
    pub(super) join: f32,
    jitter: f32,
    lateness: f32,
    averaged: u16,
    /// When the last slot was filled, or would have been by a row on time.
    anchor: i64,
    /// When the last burst began, and whether it was on time.
    burst: (i64, bool),
    /// Its rows so far, and the usual number with its steadiness.
    rows: (u16, u16, u8),
    pub(super) losses: FaultRecord,
    /// The slots that those losses took beyond their first.
    further_losses: f32,
    pub(super) strays: FaultRecord,
    /// The empty slots in a row that make a stream overdue.
    patience: f32,
}

/// What the first row of a burst shows.
#[derive(Default, PartialEq)]
pub(super) struct Fill {
    /// The slots before it that stayed empty.
    pub(super) missed: u64,
    /// It is off its slot, or that was full.
    pub(super) is_stray: bool,
    /// The rows that the burst before it had beyond the usual number, or below.
    pub(super) surplus: i32,
}

impl Cycle {
    /// Starts at the row at `time`.
    pub(super) fn new(FittedCycle { gaps, join, jitter, counts, .. }: FittedCycle, time: i64, strictness: f32) -> Self {
        let mut cycle = Cycle {
            next_gap: gaps[0],
            later_gaps: gaps[1..].into(),
            join: join as f32,
            jitter: jitter as f32,
            lateness: 0.0,
            averaged: counts[0] as u16,
            anchor: time,
            burst: (time, true),
            rows: (1, 1, 0),
            losses: FaultRecord::of(counts[1], counts[0]),
            further_losses: 0.0,
            strays: FaultRecord::of(counts[2], counts[0]),
            patience: 1.0,
        };
        cycle.set_patience(strictness);
        cycle
    }

    pub(super) fn gaps(&self) -> impl Iterator<Item = f64> + Clone {
        [&self.next_gap].into_iter().chain(&self.later_gaps).map(|&gap| f64::from(gap))
    }

    #[inline]
    pub(super) fn next_gap(&self) -> f64 {
        self.next_gap.into()
    }

    pub(super) fn period(&self) -> f64 {
        self.gaps().sum()
    }

    pub(super) fn mean_gap(&self) -> f64 {
        self.period() / (1 + self.later_gaps.len()) as f64
    }

    #[inline]
    pub(super) fn due(&self) -> i64 {
        after(self.anchor, self.next_gap())
    }

    #[inline]
    fn tolerance(&self, gap: f64) -> f64 {
        (ON_TIME.0 * f64::from(self.jitter)).max(ON_TIME.1 * gap).min(ON_TIME.2 * gap)
    }

    #[inline]
    fn slack(&self) -> f64 {
        let least = if self.next_gap() < DAILY_GAP { LEAST_SLACK.0.min(self.next_gap() / 2.0) } else { LEAST_SLACK.1 };
        least.max(OVERDUE.0 * f64::from(self.jitter)).max(OVERDUE.1 * f64::from(self.lateness))
    }

    /// The seconds from when a row is due to when it is overdue.
    #[inline]
    pub(super) fn allowance(&self) -> f64 {
        let further = f64::from(self.patience - 1.0);
        self.slack() + further * if self.later_gaps.is_empty() { self.next_gap() } else { self.mean_gap() }
    }

    /// The rows that the last burst has and should have, if it is short of them and they never are.
    #[inline]
    pub(super) fn short_burst(&self) -> Option<(u16, u16)> {
        let (rows, usual, steadiness) = self.rows;
        (rows < usual && steadiness >= STEADY.0 && self.patience == 1.0 && self.join > 0.0 && self.burst.1)
            .then_some((rows, usual))
    }

    /// What a pause on the calendar has to span, to excuse a row that is `due`.
    pub(super) fn absence(&self, due: i64) -> Absence {
        let to = after(due, self.allowance());
        // A pause that begins with the row that is due does not excuse it.
        let from = after(to, -self.slack() - self.tolerance(self.next_gap()));
        Absence { from, to, least: 1.5 * self.next_gap() }
    }

    /// Counts a row that is `gap` seconds after the last into its burst, if it belongs there.
    #[inline]
    pub(super) fn joins_burst(&mut self, time: i64, gap: f64) -> bool {
        let lasted = seconds_between(self.burst.0, time);
        let joins = lasted <= TOGETHER * self.next_gap().min(HOUR)
            || gap <= self.join.into() && lasted < LONGEST_BURST * self.next_gap() && time < self.due();
        self.rows.0 = self.rows.0.saturating_add(joins.into());
        joins
    }

    /// Takes the first row of a burst.
    #[inline]
    pub(super) fn fill(&mut self, time: i64) -> Fill {
        let (surplus, before) = (self.end_burst(), std::mem::replace(&mut self.burst, (time, true)));
        let error = seconds_between(self.anchor, time) - self.next_gap();
        if error.abs() > self.tolerance(self.next_gap()) {
            return Fill { surplus, ..self.fill_other_slot(time, before) };
        }
        self.averaged = AVERAGED.min(self.averaged + 1);
        let weight = 1.0 / f32::from(self.averaged.max(1));
        self.next_gap += (weight * (1 + self.later_gaps.len()) as f32).min(0.5) * error as f32;
        self.jitter += weight * (error.abs() as f32 - self.jitter);
        self.lateness = (self.lateness * (1.0 - 1.0 / f32::from(AVERAGED))).max(error.min(self.slack()) as f32);
        self.anchor = time;
        self.turn();
        Fill { surplus, ..Fill::default() }
    }

    #[inline]
    fn turn(&mut self) {
        if let Some(second) = self.later_gaps.first_mut() {
            std::mem::swap(&mut self.next_gap, second);
            self.later_gaps.rotate_left(1);
        }
    }

    #[inline]
    fn end_burst(&mut self) -> i32 {
        let (rows, usual, steadiness) = self.rows;
        if !self.burst.1 {
            self.rows.0 = 1;
            return 0;
        }
        self.rows = match steadiness.checked_sub(UNSTEADY) {
            _ if rows == usual => (1, usual, STEADY.1.min(steadiness.saturating_add(1))),
            Some(less) => (1, usual, less),
            None => (1, rows, 0),
        };
        if steadiness >= STEADY.0 { i32::from(rows) - i32::from(usual) } else { 0 }
    }

    /// Takes a row that is not on time for the next slot. The burst `before` it may have been off too.
    #[cold]
    fn fill_other_slot(&mut self, time: i64, before: (i64, bool)) -> Fill {
        let (since_last, length) = (seconds_between(before.0, time), 1 + self.later_gaps.len());
        let keeps_pace = self.gaps().position(|gap| (since_last - gap).abs() <= self.tolerance(gap));
        if let (Some(slot), false) = (keeps_pace, before.1) {
            // The cycle has moved, as when a loop is started again.
            (0..=slot).for_each(|_| self.turn());
            self.anchor = time;
            return Fill::default();
        }
        let (mut left, period) = (seconds_between(self.anchor, time), self.period());
        let turns = (left / period - 1.0).floor().max(0.0);
        let (mut slots, mut gap) = ((turns as u64).saturating_mul(length as u64), self.next_gap());
        left -= turns * period;
        for _ in 0..=2 * length {
            if left >= self.next_gap() / 2.0 {
                (gap, left, slots) = (self.next_gap(), left - self.next_gap(), slots.saturating_add(1));
                self.turn();
            }
        }
        // After a long silence, an even beat need not have kept its phase.
        let is_on_time = left.abs() <= self.tolerance(gap) || length == 1 && slots > 3;
        if slots == 1 {
            self.lateness = self.lateness.max(left.min(self.slack()) as f32);
        }
        (self.anchor, self.burst.1) = (if is_on_time { time } else { after(time, -left) }, is_on_time);
        Fill { missed: slots.saturating_sub(1), is_stray: slots == 0 || !is_on_time, surplus: 0 }
    }

    /// Starts afresh from `time`, as if a row had come then.
    pub(super) fn restart(&mut self, time: i64) {
        if time > self.due() {
            self.fill_other_slot(time, (time, true));
            (self.burst.1, self.rows.0) = (false, self.rows.1);
        }
    }

    /// Counts a slot that was filled with no loss before it.
    #[inline]
    pub(super) fn pass(&mut self, has_stray: bool, strictness: f32) {
        if !has_stray {
            self.strays.pass(self.next_gap());
        }
        if self.losses.pass(self.next_gap()) {
            self.further_losses /= 2.0;
        }
        if self.losses.has_round_count() {
            self.set_patience(strictness);
        }
    }

    /// Counts a loss of `slots` in a row. Says whether losses have become too many.
    pub(super) fn lose(&mut self, slots: u64, strictness: f32) -> bool {
        let slots = slots as f32;
        if slots > OUTAGE * self.patience {
            return false;
        }
        if slots < self.patience || self.losses.is_usual {
            self.further_losses += slots.min(self.patience) - 1.0;
        }
        let are_too_many = self.losses.fail(threshold(self.mean_gap(), strictness));
        self.set_patience(strictness);
        are_too_many
    }

    fn set_patience(&mut self, strictness: f32) {
        let gap = self.mean_gap();
        if !(self.losses.is_usual && self.losses.interval(gap) < USUAL_LOSS) && (gap >= JOB_GAP || strictness < 1.0) {
            return self.patience = 1.0;
        }
        let (rate, lost) = (self.losses.rate(), self.losses.faults() + self.further_losses);
        let goes_on = rate.max((self.further_losses + RUN_PRIOR.0) / (lost + RUN_PRIOR.1));
        let further = (threshold(gap, strictness) + libm::logf(rate)) / -libm::logf(goes_on);
        self.patience = (1.0 + further.ceil()).min(SLOW_PATIENCE.max(DAY / gap).floor() as f32).max(1.0);
    }

    pub(super) fn heap_bytes(&self) -> usize {
        size_of_val(&*self.later_gaps)
    }
}
