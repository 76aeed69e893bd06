//! What the workers of one process share.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::args::WatchArgs;
use super::checkpoint::WorkerSnapshot;
use super::commands::{WorkerCommand, WorkerQueue};
use super::dataflow::RoundEpoch;
use super::metrics::Metrics;
use crate::input::ParsePool;

pub struct Process {
    pub args: WatchArgs,
    /// Set by a signal, here or in another process.
    pub stop: Arc<AtomicBool>,
    pub metrics: Arc<Metrics>,
    pub pool: Arc<ParsePool>,
    /// From the coordinator to each worker.
    pub commands: Vec<WorkerQueue<WorkerCommand>>,
    /// From the workers to the coordinator.
    pub snapshots: WorkerQueue<(RoundEpoch, WorkerSnapshot)>,
}
