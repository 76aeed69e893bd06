//! The figures of a run, which the workers write and the server reads.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use periodflow::{Event, Health, IncidentKind};

use super::skipped::SkippedRows;
use super::tenants::TenantTotals;
use crate::input::Topic;
use crate::output::ReceiverHealth;
use crate::text::grouped;

/// The events that are printed and counted. The others only keep the roll-ups right.
pub const EVENTS: [Event; 5] = [Event::Locked, Event::Deviation, Event::Slip, Event::Lost, Event::Silent];
pub const KINDS: [IncidentKind; 4] =
    [IncidentKind::Missing, IncidentKind::Extra, IncidentKind::Pattern, IncidentKind::Value];

#[derive(Default)]
pub struct Metrics {
    pub rows: AtomicU64,
    pub unread_bytes: AtomicU64,
    pub lost_bytes: AtomicU64,
    pub topics: Vec<Topic>,
    pub alerts: [AtomicU64; EVENTS.len()],
    pub has_incidents: bool,
    /// Those that have opened.
    pub incidents: [AtomicU64; KINDS.len()],
    pub is_input_quiet: AtomicBool,
    pub receivers: Vec<Arc<ReceiverHealth>>,
    pub checkpoints: AtomicU64,
    pub checkpoint_bytes: AtomicU64,
    /// The event time up to which rows have been judged. `i64::MIN` until then, and without `--time`.
    pub clock: AtomicI64,
    pub workers: Vec<WorkerMetrics>,
    pub lag: Mutex<Lag>,
    pub skipped: SkippedRows,
    pub tenants: Mutex<TenantTotals>,
}

impl Metrics {
    pub fn new(workers: usize, has_incidents: bool, receivers: Vec<Arc<ReceiverHealth>>) -> Self {
        let workers = (0..workers).map(|_| WorkerMetrics::default()).collect();
        Metrics { workers, has_incidents, receivers, clock: i64::MIN.into(), ..Metrics::default() }
    }

    /// The streams in each state.
    pub fn by_health(&self) -> impl Iterator<Item = (Health, u64)> {
        let streams = |index: usize| self.workers.iter().map(|worker| worker.by_health[index].load(Relaxed)).sum();
        Health::ALL.iter().enumerate().map(move |(index, &health)| (health, streams(index)))
    }

    pub fn health_summary(&self) -> String {
        let words = |health| match health {
            Health::Incident => "in an incident",
            Health::Unwatched => "unwatched, with no pattern or ignored",
            health => Health::name(health),
        };
        let counts: Vec<_> =
            self.by_health().map(|(health, streams)| format!("{} {}", grouped(streams), words(health))).collect();
        format!("streams: {}\n", counts.join(", "))
    }
}

#[derive(Default)]
pub struct WorkerMetrics {
    pub streams: AtomicU64,
    /// In the order of [`Health::ALL`].
    pub by_health: [AtomicU64; Health::ALL.len()],
    pub state_bytes: AtomicU64,
    pub forgotten: AtomicU64,
}

/// The time from reading rows to writing their alerts.
#[derive(Default)]
pub struct Lag {
    /// When the oldest rows in the dataflow were read. A blocked output shows as this grows old.
    pub since: Option<Instant>,
    pub latest: Duration,
}
