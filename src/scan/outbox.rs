//! Takes the answers of a process's workers, and prints them in an order that no race decides.
//!
//! Files and records come in the order of the input, each as soon as those before it are out. The
//! keys of a table come at the end, by name. Windows come as they close.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use hashbrown::{HashMap, HashSet};
use periodflow::{Answer, Error};

use super::Args;
use super::stream::StreamId;
use crate::failure::Failure;
use crate::output::{Printer, Progress, Shown};

type Delivery = Vec<(StreamId, Answer<Shown>)>;

pub struct Outbox {
    /// What the workers have sent, by epoch.
    arrived: Mutex<BTreeMap<u64, Delivery>>,
    desk: Mutex<Desk>,
    progress: OnceLock<Progress>,
    /// The streams that have ended in an error.
    failed: Mutex<HashSet<StreamId>>,
    has_faults: AtomicBool,
}

struct Desk {
    printer: Option<Printer>,
    /// Answers whose turn has not come. The number keeps a stream's windows in order.
    waiting: BTreeMap<(StreamId, u64), Answer<Shown>>,
    count: u64,
    /// Files whose answer would be about a part of them, each with the cause.
    unreadable: HashMap<StreamId, Option<String>>,
    has_windows: bool,
    has_length: bool,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Outbox {
    pub fn new(args: &Args) -> Result<Self, Failure> {
        let (has_windows, has_length) = (args.question.window.is_some(), args.question.length.is_some());
        let printer = Some(Printer::new(&args.output, has_windows).map_err(Failure::output)?);
        let (waiting, unreadable, arrived, progress, failed, has_faults) = Default::default();
        let desk = Mutex::new(Desk { printer, waiting, count: 0, unreadable, has_windows, has_length });
        Ok(Outbox { arrived, desk, progress, failed, has_faults })
    }

    /// The process's progress bar. The first call says how many bytes all passes will read.
    pub fn progress(&self, total_bytes: Option<u64>) -> &Progress {
        self.progress.get_or_init(|| Progress::new(total_bytes))
    }

    /// Takes some answers from a worker.
    pub fn deliver(&self, epoch: u64, mut answers: Delivery) {
        for (id, answer) in &answers {
            if answer.as_ref().is_err_and(|error| !matches!(error, Error::InWindow { .. })) {
                lock(&self.failed).insert(id.clone());
                self.has_faults.store(true, Ordering::Relaxed);
            }
        }
        lock(&self.arrived).entry(epoch).or_default().append(&mut answers);
    }

    pub fn has_faults(&self) -> bool {
        self.has_faults.load(Ordering::Relaxed)
    }

    pub fn has_failed(&self, id: &StreamId) -> bool {
        lock(&self.failed).contains(id)
    }

    /// Replaces the answers that a stream has yet to get by one error.
    pub fn withdraw(&self, id: StreamId, cause: String) {
        lock(&self.desk).unreadable.insert(id, Some(cause));
    }

    /// Prints what is due, given that the epochs before `open_epoch` are complete, and that they
    /// hold all the inputs before `unfinished_source`. With no open epoch, everything is due.
    pub fn release(&self, open_epoch: Option<u64>, unfinished_source: usize) -> Result<(), Failure> {
        let desk = &mut *lock(&self.desk);
        let complete = {
            let mut arrived = lock(&self.arrived);
            let open = open_epoch.map(|epoch| arrived.split_off(&epoch)).unwrap_or_default();
            std::mem::replace(&mut *arrived, open)
        };
        for (id, answer) in complete.into_values().flatten() {
            desk.count += 1;
            desk.waiting.insert((id, desk.count), answer);
        }
        let is_all_due = desk.has_windows || open_epoch.is_none();
        let is_due = |id: &StreamId| is_all_due || id.origin().is_some_and(|origin| origin.source <= unfinished_source);
        let mut has_printed = false;
        while let Some(first) = desk.waiting.first_entry().filter(|first| is_due(&first.key().0)) {
            let ((id, _), answer) = first.remove_entry();
            desk.print(&id, answer)?;
            has_printed = true;
        }
        match &mut desk.printer {
            Some(printer) if has_printed => printer.flush().map_err(Failure::output),
            _ => Ok(()),
        }
    }

    /// Ends a run in which all input was read: prints the table, and writes the page.
    pub fn finish(&self) -> Result<(), Failure> {
        self.progress.get().into_iter().for_each(Progress::finish);
        let Some(mut printer) = lock(&self.desk).printer.take() else { return Ok(()) };
        let failures = printer.failures();
        printer.finish().map_err(Failure::output)?;
        if failures == 0 { Ok(()) } else { Err(Failure::Told) }
    }

    /// Ends a run that has failed. Nothing more is printed, and no line is left half written.
    pub fn abandon(&self) {
        self.progress.get().into_iter().for_each(Progress::finish);
        // The desk stays locked for as long as nobody reads the output.
        for _ in 0..100 {
            if let Ok(mut desk) = self.desk.try_lock() {
                desk.printer = None;
                return;
            }
            std::thread::sleep(Duration::from_millis(10));
        }
    }
}

impl Desk {
    fn print(&mut self, id: &StreamId, answer: Answer<Shown>) -> Result<(), Failure> {
        let answer = match self.unreadable.get_mut(id).map(Option::take) {
            Some(Some(cause)) => Err(Error::InvalidInput(cause)),
            Some(None) => return Ok(()),
            None => answer.map_err(|error| self.explain(error)),
        };
        self.printer.as_mut().map_or(Ok(()), |printer| printer.print(id.name(), answer)).map_err(Failure::output)
    }

    /// Restates a fault in the chunks, which the user never saw, as its cause.
    fn explain(&self, error: Error) -> Error {
        match error {
            Error::TooShort { .. } | Error::TooLong { .. } if !self.has_length => Error::Changed,
            Error::Gap { .. } => Error::Changed,
            Error::Duplicate { .. } => Error::InvalidInput(
                "its rows reach more than one process, which --partitioned and --window on a pipe do not allow; send each key to one process"
                    .to_owned(),
            ),
            error => error,
        }
    }
}
