//! Lets the workers of a process parse blocks between the steps of their dataflows.
//!
//! Jobs wait in one queue, so a worker that has less to do in the dataflow parses more.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::thread::{self, Thread};
use std::time::Duration;

use periodflow::timely::worker::Worker;

use crate::locks::lock;

pub struct ParsePool {
    workers: usize,
    jobs: Mutex<VecDeque<Box<dyn FnOnce() + Send>>>,
    /// The workers' threads, with the next to be woken first.
    threads: Mutex<VecDeque<Thread>>,
}

impl ParsePool {
    pub fn new(workers: usize) -> Self {
        ParsePool { workers, jobs: Mutex::default(), threads: Mutex::default() }
    }

    /// Enlists the calling worker. While any input is being read, it must wait only in [`step`](Self::step).
    pub fn join(&self) {
        lock(&self.threads).push_back(thread::current());
    }

    /// Has `job` done. A lone worker has enough to do, so there the calling thread does it.
    pub(super) fn submit(&self, job: impl FnOnce() + Send + 'static) {
        if self.workers == 1 {
            return job();
        }
        lock(&self.jobs).push_back(Box::new(job));
        let mut threads = lock(&self.threads);
        let woken = threads.pop_front();
        threads.extend(woken.clone());
        drop(threads);
        woken.iter().for_each(Thread::unpark);
    }

    /// Does one job, if there is any, and steps the dataflows. With nothing to do, waits up to `timeout`.
    pub fn step(&self, worker: &mut Worker, timeout: Option<Duration>) {
        let job = lock(&self.jobs).pop_front();
        worker.step_or_park(job.map_or(timeout, |job| {
            job();
            Some(Duration::ZERO)
        }));
    }

    pub fn step_while(&self, worker: &mut Worker, mut condition: impl FnMut() -> bool) {
        while condition() {
            self.step(worker, None);
        }
    }
}
