//! Counts the rows that are passed over, and warns of them at a limited rate.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::output::counted;

/// The first warnings of each topic are all told,
const BURST: u64 = 10;
/// and then one in this long.
const PAUSE: Duration = Duration::from_secs(10);

/// Why a row was passed over.
#[derive(Clone, Copy)]
pub enum Topic {
    Bad,
    Late,
    Refused,
}

impl Topic {
    fn rows(self, count: u64) -> String {
        match self {
            Topic::Bad => counted(count, "bad row", "bad rows"),
            Topic::Late => counted(count, "late row", "late rows"),
            Topic::Refused => counted(count, "row beyond --max-streams", "rows beyond --max-streams"),
        }
    }
}

#[derive(Default)]
struct Tally {
    rows: u64,
    told: u64,
    told_at: Option<Instant>,
}

#[derive(Default)]
pub struct Warnings([Mutex<Tally>; 3]);

impl Warnings {
    fn tally(&self, topic: Topic) -> MutexGuard<'_, Tally> {
        self.0[topic as usize].lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Counts a row, and warns of it unless that would be too often.
    pub fn tell(&self, topic: Topic, message: impl FnOnce() -> String) {
        self.tell_of(1, topic, false, message);
    }

    /// The same for several rows. An urgent warning is told in any case.
    pub fn tell_of(&self, rows: u64, topic: Topic, is_urgent: bool, message: impl FnOnce() -> String) {
        let mut tally = self.tally(topic);
        tally.rows += rows;
        // A tenant at its cap has nothing new to say with each row.
        let burst = if matches!(topic, Topic::Refused) { 0 } else { BURST };
        if !is_urgent && tally.told >= burst && tally.told_at.is_some_and(|told_at| told_at.elapsed() < PAUSE) {
            return;
        }
        (tally.told, tally.told_at) = (tally.told + 1, Some(Instant::now()));
        let (rows, is_limited) = (tally.rows, tally.told >= burst);
        // Standard error may block, and the metrics must not wait for it.
        drop(tally);
        if is_limited {
            tracing::warn!("{} ({} passed over so far; now warning once in {PAUSE:?})", message(), topic.rows(rows));
        } else {
            tracing::warn!("{}", message());
        }
    }

    pub fn count(&self, topic: Topic) -> u64 {
        self.tally(topic).rows
    }

    /// Tells the totals.
    pub fn finish(&self) {
        for topic in [Topic::Bad, Topic::Late, Topic::Refused] {
            if let rows @ 1.. = self.count(topic) {
                tracing::warn!("passed over {} in all", topic.rows(rows));
            }
        }
    }
}
