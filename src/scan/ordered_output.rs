//! Takes the answers of a process's workers, and prints them in an order that no race decides.
//!
//! Files and records come in the order of the input, each as soon as those before it are out. The
//! keys of a table come when the input has ended, by name. Windows and regions come as they close.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock};
use std::time::Duration;

use hashbrown::{HashMap, HashSet};
use periodflow::Error;

use super::args::ScanArgs;
use super::found::{Found, FoundSinks};
use super::stream_id::StreamId;
use crate::failure::Failure;
use crate::input::stream_name;
use crate::locks::lock;
use crate::output::Progress;

/// After a failure, a line that is being written has this many pauses of this length to be completed.
const LAST_WRITE: (u32, Duration) = (100, Duration::from_millis(10));

type KeyedAnswers = Vec<(StreamId, Result<Found, Error>)>;

/// How far the streams have been sent, in the order of the output.
pub enum Sent {
    /// All the inputs before this one.
    InputsBefore(usize),
    /// All the input, and the ends of a table's streams up to this one.
    KeysUpTo(StreamId),
}

pub struct OrderedOutput {
    /// What the workers have sent, by epoch.
    arrived: Mutex<BTreeMap<u64, KeyedAnswers>>,
    printer: Mutex<Printer>,
    progress: OnceLock<Progress>,
    /// The streams that have ended in an error.
    failed: Mutex<HashSet<StreamId>>,
    has_faults: AtomicBool,
}

struct Printer {
    sinks: FoundSinks,
    /// Answers whose turn has not come. The number keeps a stream's windows in order.
    waiting: BTreeMap<(StreamId, u64), Result<Found, Error>>,
    count: u64,
    /// Files whose answer would be about a part of them, each with the cause.
    unreadable: HashMap<StreamId, Option<String>>,
    /// Whether a stream has several answers, which are printed as they come.
    has_parts: bool,
    has_length: bool,
}

impl OrderedOutput {
    pub fn new(args: &ScanArgs) -> Result<Self, Failure> {
        let has_parts = args.question.window.is_some() || args.wants_regions();
        let (sinks, has_length) = (FoundSinks::new(args)?, args.question.length.is_some());
        let (waiting, unreadable, arrived, progress, failed, has_faults) = Default::default();
        let printer = Mutex::new(Printer { sinks, waiting, count: 0, unreadable, has_parts, has_length });
        Ok(OrderedOutput { arrived, printer, progress, failed, has_faults })
    }

    /// The process's progress bar. The first call says how many bytes all passes will read.
    pub fn progress(&self, total_bytes: Option<u64>) -> &Progress {
        self.progress.get_or_init(|| Progress::new(total_bytes))
    }

    /// Takes some answers from a worker.
    pub fn deliver(&self, epoch: u64, mut answers: KeyedAnswers) {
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
    pub fn replace_answers(&self, id: StreamId, cause: String) {
        lock(&self.printer).unreadable.insert(id, Some(cause));
    }

    /// Prints what is due, given that the epochs before `open_epoch` are complete, and that they
    /// hold what `sent` says. With no open epoch, everything is due.
    pub fn print_due(&self, open_epoch: Option<u64>, sent: &Sent) -> Result<(), Failure> {
        let printer = &mut *lock(&self.printer);
        let complete = {
            let mut arrived = lock(&self.arrived);
            let open = open_epoch.map(|epoch| arrived.split_off(&epoch)).unwrap_or_default();
            std::mem::replace(&mut *arrived, open)
        };
        for (id, answer) in complete.into_values().flatten() {
            printer.count += 1;
            printer.waiting.insert((id, printer.count), answer);
        }
        let is_all_due = printer.has_parts || open_epoch.is_none();
        let is_due = |id: &StreamId| match sent {
            _ if is_all_due => true,
            Sent::InputsBefore(unfinished) => id.origin().is_some_and(|origin| origin.input <= *unfinished),
            Sent::KeysUpTo(last) => id <= last,
        };
        let mut has_printed = false;
        while let Some(first) = printer.waiting.first_entry().filter(|first| is_due(&first.key().0)) {
            let ((id, _), answer) = first.remove_entry();
            printer.print(&id, answer)?;
            has_printed = true;
        }
        if has_printed { printer.sinks.flush() } else { Ok(()) }
    }

    /// Ends a run in which all input was read: prints the table, and writes the page.
    pub fn finish(&self) -> Result<(), Failure> {
        self.progress.get().into_iter().for_each(Progress::finish);
        lock(&self.printer).sinks.finish()
    }

    /// Ends a run that has failed. Nothing more is printed, and no line is left half written.
    pub fn abandon(&self) {
        self.progress.get().into_iter().for_each(Progress::finish);
        // The printer stays locked for as long as nobody reads the output.
        for _ in 0..LAST_WRITE.0 {
            if let Ok(mut printer) = self.printer.try_lock() {
                printer.sinks = FoundSinks::default();
                return;
            }
            std::thread::sleep(LAST_WRITE.1);
        }
    }
}

impl Printer {
    fn print(&mut self, id: &StreamId, answer: Result<Found, Error>) -> Result<(), Failure> {
        let stream = stream_name(id.name()).into_owned();
        match self.unreadable.get_mut(id).map(Option::take) {
            Some(Some(cause)) => self.sinks.write_fault(stream, cause),
            Some(None) => Ok(()),
            None => self.sinks.write(stream, answer.map_err(|error| self.explain(error))),
        }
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
