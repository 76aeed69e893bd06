//! What the coordinator tells the workers of its process.

use std::sync::{Arc, Mutex, OnceLock};
use std::thread::{self, Thread};

use super::checkpoint::WorkerSnapshot;
use super::dataflow::Round;
use super::expect::Expected;
use super::record::SortedRun;
use crate::locks::lock;

pub enum WorkerCommand {
    /// Adopt your streams from these. It comes first, if at all.
    Restore(Arc<Vec<WorkerSnapshot>>),
    /// Send these rows into the dataflow, and end the round.
    Round(Round, Vec<SortedRun>),
    /// Hold your streams to these from now on.
    Expect(Arc<Expected>),
    /// No round follows.
    Close,
}

/// A queue that wakes the worker that reads it.
pub struct WorkerQueue<T> {
    items: Mutex<Vec<T>>,
    reader: OnceLock<Thread>,
}

impl<T> Default for WorkerQueue<T> {
    fn default() -> Self {
        WorkerQueue { items: Mutex::default(), reader: OnceLock::new() }
    }
}

impl<T> WorkerQueue<T> {
    pub fn send(&self, item: T) {
        lock(&self.items).push(item);
        self.reader.get().into_iter().for_each(Thread::unpark);
    }

    /// All that has been sent. From now on the calling thread is woken for each item.
    pub fn take(&self) -> Vec<T> {
        self.reader.get_or_init(thread::current);
        std::mem::take(&mut lock(&self.items))
    }
}
