//! Feeds batches to the dataflow no faster than it takes them, and prints answers in between.
//!
//! Each batch is an epoch, and only a few epochs may be open at once. A lone worker reads for
//! itself, which keeps each batch in the cache and needs no second thread. Any other must stay
//! free to serve its peers, so a thread reads for it.

use std::cell::Cell;
use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::rc::Rc;
use std::sync::mpsc::{SyncSender, TryRecvError, sync_channel};
use std::thread;

use periodflow::Chunk;
use periodflow::timely::dataflow::operators::vec::Broadcast;
use periodflow::timely::dataflow::operators::{Input, Inspect};
use periodflow::timely::dataflow::{InputHandleVec, ProbeHandle, Scope};
use periodflow::timely::worker::Worker;

use super::again;
use super::batch::{Batch, DESCRIBED_ROWS};
use super::ledger::Ledger;
use super::outbox::Outbox;
use super::pass::Pass;
use super::stream::StreamId;
use super::symbols::{Chunks, Scanned};
use crate::failure::Failure;

/// How many epochs may be open when there are several workers to keep busy.
const OPEN_EPOCHS: u64 = 6;
/// When processes take turns, each has this many epochs.
const EPOCHS_PER_TURN: u64 = 1 << 48;

/// A batch, ready for the dataflow.
struct Load<S> {
    chunks: Vec<(StreamId, Chunk<S>)>,
    unfinished_source: usize,
}

pub struct Pump<S: Scanned> {
    input: InputHandleVec<u64, (StreamId, Chunk<S>)>,
    /// Tells the other processes each epoch that this one reaches.
    announcements: Option<InputHandleVec<u64, u64>>,
    /// The latest epoch of any process. Moving up to it keeps a slow input from delaying the rest.
    latest: Rc<Cell<u64>>,
    drain: Drain,
}

/// The far end of the dataflow.
struct Drain {
    probe: ProbeHandle<u64>,
    /// The epochs in flight, each with the first input that it leaves unfinished.
    in_flight: VecDeque<(u64, usize)>,
    unfinished_source: usize,
}

impl<S: Scanned> Pump<S> {
    /// The pump, and the stream that it feeds. `probe` must come after the answers are delivered.
    pub fn new(scope: Scope<'_, u64>, probe: ProbeHandle<u64>, keeps_pace: bool) -> (Self, Chunks<'_, S>) {
        let (input, chunks) = scope.new_input();
        let latest = Rc::new(Cell::new(0));
        let announcements = keeps_pace.then(|| {
            let ((announcements, epochs), latest) = (scope.new_input::<Vec<u64>>(), latest.clone());
            epochs.broadcast().inspect(move |&epoch| latest.set(latest.get().max(epoch)));
            announcements
        });
        let drain = Drain { probe, in_flight: VecDeque::new(), unfinished_source: 0 };
        (Pump { input, announcements, latest, drain }, chunks)
    }

    /// Holds this process's batches back until all earlier processes have sent theirs.
    pub fn take_turn(&mut self, process: usize) {
        self.advance_to(process as u64 * EPOCHS_PER_TURN);
    }

    /// Sends all the inputs once.
    pub fn feed(&mut self, worker: &mut Worker, pass: &Pass, ledger: Ledger) -> Result<(), Failure> {
        let outbox = &pass.job.outbox;
        if worker.peers() == 1 {
            return read(pass, ledger, &mut |load| {
                self.send(load);
                worker.step_or_park_while(None, || self.drain.probe.less_than(self.input.time()));
                self.drain.release(outbox)
            });
        }

        let (sender, loads) = sync_channel(pass.crew.size);
        let (pass, this_worker) = (pass.clone(), thread::current());
        let reader = thread::Builder::new().name("periodflow:read".to_owned()).spawn(move || {
            let outlet = Outlet { sender, waker: Waker(this_worker) };
            read(&pass, ledger, &mut |load| outlet.send(load))
        });
        let reader = reader.map_err(|why| Failure::Failed(format!("cannot start a thread: {why}")))?;
        loop {
            while !self.drain.probe.less_than(&self.input.time().saturating_sub(OPEN_EPOCHS)) {
                match loads.try_recv() {
                    Ok(load) => self.send(load),
                    Err(TryRecvError::Empty) => break,
                    Err(TryRecvError::Disconnected) => {
                        return reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
                    }
                }
            }
            self.advance_to(self.latest.get());
            worker.step_or_park(None);
            self.drain.release(outbox)?;
        }
    }

    /// Closes the input, and prints the answers that remain.
    pub fn finish(self, worker: &mut Worker, outbox: &Outbox) -> Result<(), Failure> {
        let Pump { input, announcements, mut drain, .. } = self;
        drop((input, announcements));
        while !drain.probe.done() {
            worker.step_or_park(None);
            drain.release(outbox)?;
        }
        Ok(())
    }

    fn send(&mut self, mut load: Load<S>) {
        let epoch = *self.input.time();
        self.input.send_batch(&mut load.chunks);
        self.drain.in_flight.push_back((epoch, load.unfinished_source));
        if let Some(announcements) = &mut self.announcements {
            announcements.send(epoch + 1);
        }
        self.advance_to(epoch + 1);
    }

    fn advance_to(&mut self, epoch: u64) {
        let epoch = epoch.max(*self.input.time());
        self.input.advance_to(epoch);
        self.announcements.iter_mut().for_each(|announcements| announcements.advance_to(epoch));
    }
}

impl Drain {
    fn release(&mut self, outbox: &Outbox) -> Result<(), Failure> {
        while let Some((_, source)) = self.in_flight.pop_front_if(|(epoch, _)| !self.probe.less_equal(epoch)) {
            self.unfinished_source = source;
        }
        outbox.release(self.probe.with_frontier(|frontier| frontier.first().copied()), self.unfinished_source)
    }
}

/// The reading thread's end of the channel. However that thread ends, the worker wakes to find the
/// channel closed, because fields are dropped in order.
struct Outlet<S> {
    sender: SyncSender<Load<S>>,
    waker: Waker,
}

struct Waker(thread::Thread);

impl Drop for Waker {
    fn drop(&mut self) {
        self.0.unpark();
    }
}

impl<S> Outlet<S> {
    fn send(&self, load: Load<S>) -> Result<(), Failure> {
        // The worker hangs up only when it has a failure of its own to tell.
        self.sender.send(load).map_err(|_| Failure::ClosedPipe)?;
        self.waker.0.unpark();
        Ok(())
    }
}

/// Reads the inputs, tells of the rows that were skipped, and hands on each load.
fn read<S: Scanned>(
    pass: &Pass,
    mut ledger: Ledger,
    send: &mut dyn FnMut(Load<S>) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let outbox = &pass.job.outbox;
    let progress = outbox.progress(pass.inputs.size());
    let (mut skipped, mut bytes_read) = (0, 0);
    pass.run(&mut |batch: Batch<S>| {
        for complaint in batch.complaints.iter().take(DESCRIBED_ROWS.saturating_sub(skipped as usize)) {
            tracing::warn!("skipped {complaint}");
        }
        skipped += batch.skipped_rows;
        bytes_read += batch.bytes_read;
        progress.advance(batch.bytes_read);
        batch.unreadable.into_iter().for_each(|(id, cause)| outbox.withdraw(id, cause));
        tracing::debug!(chunks = batch.groups.len(), bytes_read, "read a batch");
        // A file whose second pass is yet to come holds back the answers of those after it.
        let unfinished_source = if again::is_deferred(&pass.job, pass.shape) { 0 } else { batch.unfinished_source };
        send(Load { chunks: ledger.chunks(batch.groups)?, unfinished_source })?;
        Ok(ControlFlow::Continue(()))
    })?;
    if skipped > 0 {
        tracing::warn!("skipped {skipped} bad {} in all", if skipped == 1 { "row" } else { "rows" });
    }
    tracing::info!(inputs = pass.inputs.sources.len(), bytes_read, "read the input");
    progress.stage("analysing");
    Ok(())
}
