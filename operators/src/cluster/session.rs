//! Runs the workers of one process, and ends the run at the first failure anywhere.

use std::any::Any;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::mem::ManuallyDrop;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use timely::communication::allocator::ProcessBuilder;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::{Allocator, AllocatorBuilder, Hooks, initialize_from};
use timely::worker::Worker;
use timely::{CommunicationConfig, WorkerConfig};

use super::event::{RunEvent, spawn};
use super::link::Link;
use super::{ClusterError, Peer};

/// How long a failing process waits for its peers to acknowledge its error. Closing a socket with
/// unread data resets it, which could discard the error.
const LINGER: Duration = Duration::from_millis(500);
/// The time that this process's own acknowledgement is given to leave, before the process can exit.
const FLUSH_TIME: Duration = Duration::from_millis(20);

/// A worker's job, with only the text of its error, so that the code that runs it compiles once.
type Work = dyn Fn(&mut Worker) -> Result<(), String> + Send + Sync;

/// A process that has met all its peers, and is ready to run.
pub struct Session {
    pub(super) workers: usize,
    pub(super) seed: u64,
    pub(super) own: Peer,
    pub(super) links: Vec<Option<Link>>,
    pub(super) event_sender: Sender<RunEvent>,
    pub(super) events: Receiver<RunEvent>,
}

impl Session {
    pub(super) fn alone(workers: usize, seed: u64) -> Self {
        let ((event_sender, events), own) = (channel(), Peer { process: 0, address: String::new() });
        Session { workers, seed, own, links: Vec::new(), event_sender, events }
    }

    /// The seed that all processes have agreed on.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// Runs `work` on each worker of this process, then runs their dataflows to the end. Returns
    /// the workers' results, in order.
    ///
    /// It returns at once when a worker of any process fails or a peer is lost. The failed worker
    /// takes no further step, so nobody mistakes its input for complete. The threads of the others
    /// stay behind, waiting for it: report the error and exit.
    pub fn execute<R, E>(self, work: impl Fn(&mut Worker) -> Result<R, E> + Send + Sync + 'static) -> Result<Vec<R>, E>
    where
        R: Send + 'static,
        E: From<ClusterError> + Display + Send + 'static,
    {
        let (sender, outcomes) = channel();
        let failed = self.run(Arc::new(move |worker| {
            let outcome = work(worker);
            let summary = outcome.as_ref().map(drop).map_err(E::to_string);
            // The session may have ended already, with another worker's error.
            let _ = sender.send((worker.index(), outcome));
            summary
        }))?;
        let wanted = outcomes.try_iter().filter(|(worker, _)| failed.is_none_or(|failed| failed == *worker));
        wanted.collect::<BTreeMap<_, _>>().into_values().collect()
    }

    /// Returns the worker of this process whose error ended the run, if there is one.
    fn run(self, work: Arc<Work>) -> Result<Option<usize>, ClusterError> {
        let Session { workers, own, links, event_sender, events, .. } = self;
        let peers: Vec<_> = links.iter().flatten().map(Link::abort_sender).collect();
        let (allocators, network) = allocators(workers, own.process, links)?;
        let finished = event_sender.clone();
        let threads = initialize_from(allocators, network, move |allocator| run_worker(allocator, &*work, &finished));
        // Dropping it waits for the workers and the network threads, which after a failure never end.
        let mut threads =
            ManuallyDrop::new(Some(threads.map_err(|why| ClusterError::local("start the workers", why))?));

        let mut running = workers;
        let stopped = |cause| ClusterError::Stopped { peer: own.clone(), cause };
        let (outcome, for_peers, acknowledged) = loop {
            match events.recv().expect("this thread holds a sender") {
                RunEvent::WorkerFinished => running -= 1,
                RunEvent::Closed => return Ok(None),
                RunEvent::WorkerFailed(worker, message) => break (Ok(Some(worker)), stopped(message), 0),
                RunEvent::WorkerPanicked(error) => break (Err(error.clone()), stopped(error.to_string()), 0),
                RunEvent::LinkFailed(error) => break (Err(error.clone()), error, 1),
            }
            if running == 0 {
                let (threads, event_sender) = (threads.take(), event_sender.clone());
                spawn("periodflow:close", move || {
                    drop(threads);
                    let _ = event_sender.send(RunEvent::Closed);
                })?;
            }
        };

        // Each peer passes the first error on, so all report the same cause. That also acknowledges it.
        peers.iter().for_each(|peer| drop(peer.send(for_peers.clone())));
        let deadline = Instant::now() + LINGER;
        let heard = std::iter::from_fn(|| events.recv_timeout(deadline.saturating_duration_since(Instant::now())).ok());
        heard.filter(|event| matches!(event, RunEvent::LinkFailed(_))).take(peers.len() - acknowledged).for_each(drop);
        std::thread::sleep(if peers.is_empty() { Duration::ZERO } else { FLUSH_TIME });
        outcome
    }
}

/// One allocator for each worker, and what keeps the network threads.
fn allocators(
    workers: usize,
    process: usize,
    links: Vec<Option<Link>>,
) -> Result<(Vec<AllocatorBuilder>, Box<dyn Any + Send>), ClusterError> {
    if links.is_empty() {
        let config = if workers == 1 { CommunicationConfig::Thread } else { CommunicationConfig::Process(workers) };
        return config.try_build().map_err(|why| ClusterError::local("start the workers", why));
    }
    let hooks = Hooks::default();
    let local = ProcessBuilder::new_typed_vector(workers, hooks.refill.clone(), None);
    let (builders, guard) = initialize_networking_from_sockets(local, links, process, workers, hooks)
        .map_err(|why| ClusterError::local("start the network threads", why))?;
    Ok((builders.into_iter().map(AllocatorBuilder::Tcp).collect(), Box::new(guard)))
}

fn run_worker(allocator: Allocator, work: &Work, event_sender: &Sender<RunEvent>) {
    let mut worker = Worker::new(WorkerConfig::default(), allocator, Some(Instant::now()));
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        work(&mut worker).map(|()| {
            while worker.has_dataflows() {
                worker.step_or_park(None);
            }
        })
    }));
    let event = match outcome {
        Ok(Ok(())) => RunEvent::WorkerFinished,
        Ok(Err(message)) => RunEvent::WorkerFailed(worker.index(), message),
        Err(_) => RunEvent::WorkerPanicked(ClusterError::Local(format!("worker {} panicked", worker.index()))),
    };
    if matches!(event, RunEvent::WorkerFinished) {
        drop(worker);
    } else {
        // Dropping it would tell the peers that it has finished.
        std::mem::forget(worker);
    }
    // The session may have ended already, with another worker's error.
    let _ = event_sender.send(event);
}
