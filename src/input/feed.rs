//! Brings parsed blocks to a worker, in the order of the input.
//!
//! A thread reads the input and hands the parsing to the [`ParsePool`]. It waits while its queue is
//! full, which is how a slow dataflow, or a slow reader of the output, slows the input.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, TryRecvError, sync_channel};
use std::thread::{self, JoinHandle, Thread};

use super::parse_pool::ParsePool;
use crate::failure::Failure;

/// The work that turns some blocks into a `T`.
pub type Job<T> = Box<dyn FnOnce() -> T + Send>;

pub enum Feed<T> {
    /// The worker reads and parses for itself, so [`poll`](Self::poll) blocks.
    Inline(Box<dyn Iterator<Item = Job<T>>>),
    Threaded {
        /// For each job, where its result will arrive.
        queue: Receiver<Receiver<T>>,
        /// The first of those, while its job is not done.
        first: Option<Receiver<T>>,
        reader: Option<JoinHandle<()>>,
    },
}

pub enum Polled<T> {
    Ready(T),
    /// The next result has been read, and is being parsed.
    Parsing,
    /// The reader is waiting for its input.
    Reading,
    Ended,
}

/// Wakes a thread when it is dropped, so that a panic wakes it too.
struct WakeOnDrop(Thread);

impl Drop for WakeOnDrop {
    fn drop(&mut self) {
        self.0.unpark();
    }
}

impl<T: Send + 'static> Feed<T> {
    /// Starts a thread that takes `jobs` up to `depth` ahead. The calling thread is woken whenever
    /// there is something new to [`poll`](Self::poll).
    pub fn spawn(
        jobs: impl Iterator<Item = Job<T>> + Send + 'static,
        pool: Arc<ParsePool>,
        depth: usize,
    ) -> Result<Self, Failure> {
        let ((places, queue), consumer) = (sync_channel(depth), thread::current());
        let read = move || {
            // Locals are dropped in reverse, so the consumer wakes to find the queue closed.
            let consumer = WakeOnDrop(consumer);
            let places = places;
            for job in jobs {
                let ((result, place), consumer) = (sync_channel(1), consumer.0.clone());
                if places.send(place).is_err() {
                    return;
                }
                pool.submit(move || {
                    // Nobody is left to take it if the feed has been dropped.
                    let _ = result.send(job());
                    consumer.unpark();
                });
            }
        };
        let reader = thread::Builder::new().name("periodflow:read".to_owned()).spawn(read);
        let reader = reader.map_err(|why| Failure::Failed(format!("cannot start a reader: {why}")))?;
        Ok(Feed::Threaded { queue, first: None, reader: Some(reader) })
    }

    pub fn poll(&mut self) -> Polled<T> {
        let (queue, first, reader) = match self {
            Feed::Inline(jobs) => return jobs.next().map_or(Polled::Ended, |job| Polled::Ready(job())),
            Feed::Threaded { queue, first, reader } => (queue, first, reader),
        };
        match first.take().map_or_else(|| queue.try_recv(), Ok).map(|place| (place.try_recv(), place)) {
            Ok((Ok(result), _)) => Polled::Ready(result),
            Ok((Err(TryRecvError::Empty), place)) => {
                *first = Some(place);
                Polled::Parsing
            }
            Ok((Err(TryRecvError::Disconnected), _)) => panic!("parsing a block panicked"),
            Err(TryRecvError::Empty) => Polled::Reading,
            Err(TryRecvError::Disconnected) => {
                reader.take().map_or(Ok(()), JoinHandle::join).expect("reading an input panicked");
                Polled::Ended
            }
        }
    }
}
