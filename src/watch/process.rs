//! What the workers of one process share.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::args::WatchArgs;
use super::checkpoint::WorkerSnapshot;
use super::commands::{Command, WorkerQueue};
use super::dataflow::Epoch;
use super::metrics::Metrics;
use crate::input::ParsePool;

pub struct Process {
    pub args: WatchArgs,
    /// Set by a signal, here or in another process.
    pub stop: Arc<AtomicBool>,
    pub metrics: Arc<Metrics>,
    pub pool: Arc<ParsePool>,
    /// From the coordinator to each worker.
    pub commands: Vec<WorkerQueue<Command>>,
    /// From the workers to the coordinator.
    pub snapshots: WorkerQueue<(Epoch, WorkerSnapshot)>,
}
