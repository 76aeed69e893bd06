//! Counts the rows that are passed over, and warns of them at a limited rate.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::locks::lock;
use crate::text::counted;

/// The first warnings of each reason are all told,
const BURST: u64 = 10;
/// and then one in this long.
const PAUSE: Duration = Duration::from_secs(10);

/// Why a row was passed over.
#[derive(Clone, Copy)]
pub enum SkipReason {
    Bad,
    Late,
    Refused,
}

impl SkipReason {
    fn rows(self, count: u64) -> String {
        match self {
            SkipReason::Bad => counted(count, "bad row", "bad rows"),
            SkipReason::Late => counted(count, "late row", "late rows"),
            SkipReason::Refused => counted(count, "row beyond --max-streams", "rows beyond --max-streams"),
        }
    }
}

#[derive(Default)]
struct SkipCount {
    rows: u64,
    told: u64,
    told_at: Option<Instant>,
}

#[derive(Default)]
pub struct SkippedRows([Mutex<SkipCount>; 3]);

impl SkippedRows {
    /// Counts a row, and warns of it unless that would be too often.
    pub fn tell(&self, reason: SkipReason, message: impl FnOnce() -> String) {
        self.tell_of(1, reason, false, message);
    }

    /// The same for several rows. An urgent warning is told in any case.
    pub fn tell_of(&self, rows: u64, reason: SkipReason, is_urgent: bool, message: impl FnOnce() -> String) {
        let mut tally = lock(&self.0[reason as usize]);
        tally.rows += rows;
        // A tenant at its cap has nothing new to say with each row.
        let burst = if matches!(reason, SkipReason::Refused) { 0 } else { BURST };
        if !is_urgent && tally.told >= burst && tally.told_at.is_some_and(|told_at| told_at.elapsed() < PAUSE) {
            return;
        }
        (tally.told, tally.told_at) = (tally.told + 1, Some(Instant::now()));
        let (rows, is_limited) = (tally.rows, tally.told >= burst);
        // Standard error may block, and the metrics must not wait for it.
        drop(tally);
        if is_limited {
            tracing::warn!("{} ({} passed over so far; now warning once in {PAUSE:?})", message(), reason.rows(rows));
        } else {
            tracing::warn!("{}", message());
        }
    }

    /// Counts rows that follow a burst of others, and so would get no warning of their own.
    pub fn count_untold(&self, reason: SkipReason, rows: u64) {
        lock(&self.0[reason as usize]).rows += rows;
    }

    pub fn count(&self, reason: SkipReason) -> u64 {
        lock(&self.0[reason as usize]).rows
    }

    /// Tells the totals.
    pub fn tell_totals(&self) {
        for reason in [SkipReason::Bad, SkipReason::Late, SkipReason::Refused] {
            if let rows @ 1.. = self.count(reason) {
                tracing::warn!("passed over {} in all", reason.rows(rows));
            }
        }
    }
}
