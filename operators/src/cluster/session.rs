//! Runs the workers of one process, and ends the run at the first failure anywhere.

use std::any::Any;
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

use super::link::Link;
use super::mesh::spawn;
use super::{ClusterError, Peer};

/// How long a failing process waits for its peers to take its last words. Closing a socket with
/// unread data resets it, which could discard them.
const LINGER: Duration = Duration::from_millis(500);

/// A worker's result or error, with its type hidden so that this module compiles once.
type Opaque = Box<dyn Any + Send>;
type Work = dyn Fn(&mut Worker) -> Result<Opaque, (Opaque, String)> + Send + Sync;

/// What the calling thread waits for.
pub(super) enum Event {
    Finished { worker: usize, result: Opaque },
    Failed { error: Opaque, message: String },
    Broke(ClusterError),
    LinkFailed(ClusterError),
    Closed,
}

enum Fault {
    Work(Opaque),
    Cluster(ClusterError),
}

impl From<ClusterError> for Fault {
    fn from(error: ClusterError) -> Self {
        Fault::Cluster(error)
    }
}

/// A process that has met all its peers, and is ready to run.
pub struct Session {
    pub(super) workers: usize,
    pub(super) seed: u64,
    pub(super) own: Peer,
    pub(super) links: Vec<Option<Link>>,
    pub(super) alarm: Sender<Event>,
    pub(super) events: Receiver<Event>,
}

impl Session {
    pub(super) fn alone(workers: usize, seed: u64) -> Self {
        let (alarm, events) = channel();
        Session { workers, seed, own: Peer { process: 0, address: String::new() }, links: Vec::new(), alarm, events }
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
        fn reveal<V: 'static>(value: Opaque) -> V {
            *value.downcast().expect("it was boxed from this type")
        }
        let outcome = self.run(Arc::new(move |worker| match work(worker) {
            Ok(result) => Ok(Box::new(result) as Opaque),
            Err(error) => {
                let message = error.to_string();
                Err((Box::new(error) as Opaque, message))
            }
        }));
        match outcome {
            Ok(results) => Ok(results.into_iter().map(reveal).collect()),
            Err(Fault::Work(error)) => Err(reveal(error)),
            Err(Fault::Cluster(error)) => Err(error.into()),
        }
    }

    fn run(self, work: Arc<Work>) -> Result<Vec<Opaque>, Fault> {
        let Session { workers, own, links, alarm, events, .. } = self;
        let peers: Vec<_> = links.iter().flatten().map(Link::last_words).collect();
        let (allocators, network) = allocators(workers, own.process, links)?;
        let finished = alarm.clone();
        let threads = initialize_from(allocators, network, move |allocator| run_worker(allocator, &*work, &finished));
        // Dropping it waits for the workers and the network threads, which after a failure never end.
        let mut threads =
            ManuallyDrop::new(Some(threads.map_err(|why| ClusterError::local("start the workers", why))?));

        let mut results: Vec<Option<Opaque>> = (0..workers).map(|_| None).collect();
        let stopped = |cause| ClusterError::Stopped { peer: own.clone(), cause };
        let (fault, last_words, answered) = loop {
            match events.recv().expect("this thread holds a sender") {
                Event::Finished { worker, result } => results[worker % workers] = Some(result),
                Event::Closed => return Ok(results.into_iter().flatten().collect()),
                Event::Failed { error, message } => break (Fault::Work(error), stopped(message), 0),
                Event::Broke(error) => break (Fault::Cluster(error.clone()), stopped(error.to_string()), 0),
                Event::LinkFailed(error) => break (Fault::Cluster(error.clone()), error, 1),
            }
            if results.iter().all(Option::is_some) {
                let (threads, alarm) = (threads.take(), alarm.clone());
                spawn("periodflow:close", move || {
                    drop(threads);
                    let _ = alarm.send(Event::Closed);
                })?;
            }
        };

        // Each peer passes the first error on, so all tell the same cause, and that is its answer too.
        peers.iter().for_each(|peer| drop(peer.send(last_words.clone())));
        let deadline = Instant::now() + LINGER;
        let heard = std::iter::from_fn(|| events.recv_timeout(deadline.saturating_duration_since(Instant::now())).ok());
        heard.filter(|event| matches!(event, Event::LinkFailed(_))).take(peers.len() - answered).for_each(drop);
        // The answer to a peer's last words must leave before this process does.
        std::thread::sleep(if peers.is_empty() { Duration::ZERO } else { LINGER / 25 });
        Err(fault)
    }
}

/// One allocator for each worker, and what keeps the network threads.
fn allocators(
    workers: usize,
    process: usize,
    links: Vec<Option<Link>>,
) -> Result<(Vec<AllocatorBuilder>, Opaque), ClusterError> {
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

fn run_worker(allocator: Allocator, work: &Work, alarm: &Sender<Event>) {
    let mut worker = Worker::new(WorkerConfig::default(), allocator, Some(Instant::now()));
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        let result = work(&mut worker)?;
        while worker.has_dataflows() {
            worker.step_or_park(None);
        }
        Ok(result)
    }));
    let event = match outcome {
        Ok(Ok(result)) => Event::Finished { worker: worker.index(), result },
        Ok(Err((error, message))) => Event::Failed { error, message },
        Err(_) => Event::Broke(ClusterError::Local(format!("worker {} panicked", worker.index()))),
    };
    if matches!(event, Event::Finished { .. }) {
        drop(worker);
    } else {
        // Dropping it would tell the peers that it has finished.
        std::mem::forget(worker);
    }
    // The session may have ended already, with another worker's error.
    let _ = alarm.send(event);
}
