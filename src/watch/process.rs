//! What the workers of one process share.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::args::WatchArgs;
use super::checkpoint::WorkerSnapshot;
use super::commands::{WorkerCommand, WorkerQueue};
use super::dataflow::RoundEpoch;
use super::expect::Expected;
use super::metrics::Metrics;
use super::status::ScanRequest;
use crate::failure::Failure;
use crate::input::{ParsePool, Topic};
use crate::output::{
    AlertmanagerSink, IncidentPageSink, OpenIncidentList, Resumption, Sinks, Timelines, WatchLine, alert_sinks,
};

pub struct Process {
    pub args: WatchArgs,
    pub topics: Vec<Topic>,
    /// As it was when the run began.
    pub expected: Arc<Expected>,
    /// Set by a signal, here or in another process.
    pub stop: Arc<AtomicBool>,
    /// Set by SIGHUP, until the output has been opened again.
    pub reopen: Arc<AtomicBool>,
    pub metrics: Arc<Metrics>,
    /// With `--report`, what the workers keep for it.
    pub timelines: Option<Arc<Timelines>>,
    pub pool: Arc<ParsePool>,
    /// From the coordinator to each worker.
    pub commands: Vec<WorkerQueue<WorkerCommand>>,
    /// From the workers to the coordinator.
    pub snapshots: WorkerQueue<(RoundEpoch, WorkerSnapshot)>,
    /// From the server to each worker.
    pub scans: Arc<[WorkerQueue<ScanRequest>]>,
    /// It is kept only for the server and for Alertmanager.
    pub open: OpenIncidentList,
    /// Where people reach the status page.
    pub page_url: Option<String>,
}

impl Process {
    pub fn sinks(&self, resumption: Resumption) -> Result<Sinks<WatchLine>, Failure> {
        let (mut sinks, receivers) = (alert_sinks(&self.args.alerts, resumption)?, &self.metrics.receivers);
        if let Some((path, timelines)) = self.args.incidents.report.as_ref().zip(self.timelines.clone()) {
            sinks.push(Box::new(IncidentPageSink::new(path, timelines)?));
        }
        if self.args.metrics.is_some() || !receivers.is_empty() {
            sinks.push(Box::new(self.open.clone()));
            sinks.push(Box::new(AlertmanagerSink::start(receivers, &self.open, self.page_url.as_deref())?));
        }
        Ok(sinks)
    }
}
