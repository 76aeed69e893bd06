//! Sends batches to the dataflow no faster than it takes them, and prints answers in between.
//!
//! Each batch is an epoch, and only a few epochs may be open at once.

use std::cell::Cell;
use std::collections::VecDeque;
use std::rc::Rc;

use periodflow::Chunk;
use periodflow::timely::dataflow::operators::vec::Broadcast;
use periodflow::timely::dataflow::operators::{Input, Inspect};
use periodflow::timely::dataflow::{InputHandleVec, ProbeHandle, Scope};
use periodflow::timely::worker::Worker;

use super::batch::RowBatch;
use super::dataflow::{Scanned, StreamChunks};
use super::offsets::Offsets;
use super::ordered_output::Sent;
use super::pass::Pass;
use super::replay;
use super::stream_id::StreamId;
use super::table_keys::TableKeys;
use crate::failure::Failure;
use crate::input::Polled;

/// The epochs that may be unfinished when another is sent, if there are several workers to keep busy.
const OPEN_EPOCHS: u64 = 6;
/// When processes take turns, each has this many epochs.
const EPOCHS_PER_TURN: u64 = 1 << 48;
/// How many skipped rows are described. The rest are only counted.
const DESCRIBED_ROWS: usize = 5;

pub struct Driver<S: Scanned> {
    input: InputHandleVec<u64, (StreamId, Chunk<S>)>,
    /// Tells the other processes each epoch that this one reaches.
    announcements: Option<InputHandleVec<u64, u64>>,
    /// The latest epoch of any process. Moving up to it keeps a slow input from delaying the rest.
    latest: Rc<Cell<u64>>,
    epochs: OpenEpochs,
    skipped_rows: u64,
    bytes_read: u64,
}

struct OpenEpochs {
    probe: ProbeHandle<u64>,
    /// Each epoch in flight, with how far it takes the streams.
    in_flight: VecDeque<(u64, Sent)>,
    /// How far the complete epochs took them.
    complete: Sent,
}

impl<S: Scanned> Driver<S> {
    /// The driver, and the stream that it feeds. `probe` must come after the answers are delivered.
    pub fn new(scope: Scope<'_, u64>, probe: ProbeHandle<u64>, keeps_pace: bool) -> (Self, StreamChunks<'_, S>) {
        let (input, chunks) = scope.new_input();
        let latest = Rc::new(Cell::new(0));
        let announcements = keeps_pace.then(|| {
            let ((announcements, epochs), latest) = (scope.new_input::<Vec<u64>>(), latest.clone());
            epochs.broadcast().inspect(move |&epoch| latest.set(latest.get().max(epoch)));
            announcements
        });
        let epochs = OpenEpochs { probe, in_flight: VecDeque::new(), complete: Sent::InputsBefore(0) };
        (Driver { input, announcements, latest, epochs, skipped_rows: 0, bytes_read: 0 }, chunks)
    }

    /// Holds this process's batches back until all earlier processes have sent theirs.
    pub fn take_turn(&mut self, process: usize) {
        self.advance_to(process as u64 * EPOCHS_PER_TURN);
    }

    /// Sends all the inputs once.
    pub fn feed(&mut self, worker: &mut Worker, pass: &Pass, mut offsets: Offsets) -> Result<(), Failure> {
        let progress = pass.output.progress(pass.inputs.size());
        let (mut batches, open_epochs) = (pass.start(false)?, if worker.peers() == 1 { 0 } else { OPEN_EPOCHS });
        // In a cluster, another process may have more of any key.
        let mut keys = (pass.args.cluster.processes == 1).then(|| TableKeys::new(pass.args.question.window));
        'input: loop {
            while self.has_room(open_epochs) {
                let mut batch = match batches.poll() {
                    Polled::Ready(batch) => batch?,
                    Polled::Parsing | Polled::Reading => break,
                    Polled::Ended => break 'input,
                };
                progress.advance(batch.bytes_read);
                if let Some(keys) = &mut keys {
                    keys.hold_back(&mut batch.groups);
                    offsets.check_keys(keys.len())?;
                }
                self.send(batch, pass, &mut offsets)?;
            }
            self.advance_to(self.latest.get());
            self.epochs.step(worker, pass)?;
        }
        if let skipped @ 1.. = self.skipped_rows {
            tracing::warn!("skipped {skipped} bad {} in all", if skipped == 1 { "row" } else { "rows" });
        }
        tracing::info!(inputs = pass.inputs.list.len(), bytes_read = self.bytes_read, "read the input");
        progress.stage("analysing");
        for groups in keys.into_iter().flat_map(TableKeys::into_last_groups) {
            while !self.has_room(open_epochs) {
                self.epochs.step(worker, pass)?;
            }
            let sent = groups.last().map_or(Sent::InputsBefore(0), |last| Sent::KeysUpTo(last.id.clone()));
            self.send_epoch(offsets.chunks(groups)?, sent, pass);
        }
        Ok(())
    }

    fn has_room(&self, open_epochs: u64) -> bool {
        !self.epochs.probe.less_than(&self.input.time().saturating_sub(open_epochs))
    }

    /// Closes the input, and prints the answers that remain.
    pub fn finish(self, worker: &mut Worker, pass: &Pass) -> Result<(), Failure> {
        let Driver { input, announcements, mut epochs, .. } = self;
        drop((input, announcements));
        while !epochs.probe.done() {
            epochs.step(worker, pass)?;
        }
        Ok(())
    }

    fn send(&mut self, batch: RowBatch<S>, pass: &Pass, offsets: &mut Offsets) -> Result<(), Failure> {
        for fault in batch.skipped.described.iter().take(DESCRIBED_ROWS.saturating_sub(self.skipped_rows as usize)) {
            tracing::warn!("skipped {fault}");
        }
        self.skipped_rows += batch.skipped.bad_rows;
        self.bytes_read += batch.bytes_read;
        batch.unreadable.into_iter().for_each(|(id, cause)| pass.output.replace_answers(id, cause));
        tracing::debug!(chunks = batch.groups.len(), bytes_read = self.bytes_read, "read a batch");

        self.send_epoch(offsets.chunks(batch.groups)?, Sent::InputsBefore(batch.unfinished_input), pass);
        Ok(())
    }

    fn send_epoch(&mut self, mut chunks: Vec<(StreamId, Chunk<S>)>, sent: Sent, pass: &Pass) {
        let epoch = *self.input.time();
        self.input.send_batch(&mut chunks);
        // A stream whose second pass is yet to come holds back the answers of those after it.
        let sent = if replay::is_deferred(&pass.args, pass.shape) { Sent::InputsBefore(0) } else { sent };
        self.epochs.in_flight.push_back((epoch, sent));
        self.announcements.iter_mut().for_each(|announcements| announcements.send(epoch + 1));
        self.advance_to(epoch + 1);
    }

    fn advance_to(&mut self, epoch: u64) {
        let epoch = epoch.max(*self.input.time());
        self.input.advance_to(epoch);
        self.announcements.iter_mut().for_each(|announcements| announcements.advance_to(epoch));
    }
}

impl OpenEpochs {
    /// Steps the dataflow, and prints the answers that are then due.
    fn step(&mut self, worker: &mut Worker, pass: &Pass) -> Result<(), Failure> {
        pass.pool.step(worker, None);
        while let Some((_, sent)) = self.in_flight.pop_front_if(|(epoch, _)| !self.probe.less_equal(epoch)) {
            self.complete = sent;
        }
        pass.output.print_due(self.probe.with_frontier(|frontier| frontier.first().copied()), &self.complete)
    }
}
