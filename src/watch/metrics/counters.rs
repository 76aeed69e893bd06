//! The figures of a run, which the workers write and the server reads.

use std::sync::Mutex;
use std::sync::atomic::{AtomicI64, AtomicU64};
use std::time::{Duration, Instant};

use periodflow::Event;

use super::skipped::SkippedRows;
use super::tenants::TenantTotals;

/// The events that are printed and counted. The others only keep the roll-ups right.
pub const EVENTS: [Event; 5] = [Event::Locked, Event::Deviation, Event::Slip, Event::Lost, Event::Silent];

#[derive(Default)]
pub struct Metrics {
    pub rows: AtomicU64,
    pub unread_bytes: AtomicU64,
    pub alerts: [AtomicU64; EVENTS.len()],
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
    pub fn new(workers: usize) -> Self {
        let workers = (0..workers).map(|_| WorkerMetrics::default()).collect();
        Metrics { workers, clock: i64::MIN.into(), ..Metrics::default() }
    }
}

#[derive(Default)]
pub struct WorkerMetrics {
    pub streams: AtomicU64,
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
