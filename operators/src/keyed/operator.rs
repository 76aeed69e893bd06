//! The Timely side of the keyed operator: the order of times, and the capability.
//!
//! Invariant: the one capability is at the time being processed, and all earlier times have been
//! read in full. Parcels of that time are read as they come, unless their order depends on parcels
//! that may still come. Only those, and the parcels of later times, wait.

use std::cell::RefCell;
use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use timely::dataflow::StreamVec;
use timely::dataflow::channels::pushers::OutputSession;
use timely::dataflow::operators::Capability;
use timely::dataflow::operators::generic::builder_rc::OperatorBuilder;

use super::Logic;
use super::merge::merge;
use super::streams::Streams;
use crate::route::{parcels, to_owners};
use crate::{Order, Piece, Time};

/// How many streams finish before the operators downstream get a turn to take their answers.
const FINISH_BATCH: u32 = 4096;

/// How many merged records are read before their output is sent, which bounds the size of a message.
const MERGE_BATCH: usize = 1024;

/// The part of the operator that a snapshot handle shares.
pub(super) struct Shared<T: Time, L: Logic<T>, P> {
    pub(super) streams: Streams<T, L, P>,
    /// Whether the operator has run.
    pub(super) started: bool,
    /// Whether the input has closed.
    pub(super) closed: bool,
    /// The times at which to stop on the way, and whether to take a snapshot there.
    pub(super) stops: BTreeMap<T, bool>,
    pub(super) taken: VecDeque<(T, Result<Vec<u8>, super::SnapshotError>)>,
    pub(super) save: Option<Save<T, L, P>>,
}

pub(super) type Save<T, L, P> = fn(&Streams<T, L, P>) -> Result<Vec<u8>, super::SnapshotError>;
type Output<'a, T, L> = OutputSession<'a, T, Vec<<L as Logic<T>>::Output>>;

impl<T: Time, L: Logic<T>, P: Piece<Symbol = L::Symbol>> Shared<T, L, P> {
    pub(super) fn new(logic: L) -> Rc<RefCell<Self>> {
        let (stops, taken) = Default::default();
        let streams = Streams::new(logic);
        Rc::new(RefCell::new(Shared { streams, started: false, closed: false, stops, taken, save: None }))
    }

    fn read(
        &mut self,
        records: impl IntoIterator<Item = (L::Key, P)>,
        held: &Capability<T>,
        output: &mut Output<T, L>,
    ) {
        for (key, piece) in records {
            self.streams.read(key, piece);
        }
        self.flush(held, output);
    }

    /// Moves to `time`, by way of each stop before it.
    fn advance(&mut self, time: &T, held: &mut Capability<T>, output: &mut Output<T, L>) {
        while held.time() < time {
            let next = self.stops.first_entry().filter(|first| first.key() <= time);
            let (stop, wants_snapshot) = next.map_or_else(|| (time.clone(), false), |next| next.remove_entry());
            if let (true, Some(save)) = (wants_snapshot, self.save) {
                self.taken.push_back((stop.clone(), save(&self.streams)));
            }
            held.downgrade(&stop);
            self.streams.advance(stop);
            self.flush(held, output);
        }
    }

    fn flush(&mut self, held: &Capability<T>, output: &mut Output<T, L>) {
        let out = &mut self.streams.out;
        output.give(held, &mut out.records);
        out.records.clear();
        for (time, mut records) in out.later.drain(..) {
            output.give(&held.delayed(&time), &mut records);
        }
    }
}

pub(super) fn build<'scope, T: Time, L: Logic<T>, P: Piece<Symbol = L::Symbol>>(
    records: StreamVec<'scope, T, (L::Key, P)>,
    name: &str,
    shared: Rc<RefCell<Shared<T, L, P>>>,
) -> StreamVec<'scope, T, L::Output> {
    let parcels = parcels(records);
    let mut builder = OperatorBuilder::new(name.to_owned(), parcels.scope());
    let mut input = builder.new_input(parcels, to_owners(L::route));
    let (mut output, stream) = builder.new_output();
    let again = stream.scope().activator_for(builder.operator_info().address);

    builder.build(|mut capabilities| {
        let mut capability = capabilities.pop();
        // By time and rank. Only rank 0 can be read before its time is complete.
        let mut waiting = BTreeMap::<(T, usize), Vec<Vec<(L::Key, P)>>>::new();
        let mut next_to_finish = 0u32;

        move |frontiers| {
            let Some(held) = &mut capability else { return };
            let (shared, output) = (&mut *shared.borrow_mut(), &mut output.activate());
            let frontier = frontiers[0].frontier().first().cloned();
            shared.started = true;

            // What waits was sent before what is in the channel, so it goes first.
            let is_ready = |time: &T, rank| frontier.as_ref().is_none_or(|open| (time, rank) <= (open, 0));
            while let Some(first) = waiting.first_entry().filter(|first| is_ready(&first.key().0, first.key().1)) {
                let ((time, _), mut batches) = first.remove_entry();
                shared.advance(&time, held, output);
                if P::ORDER == Order::Sorted {
                    while let Some(more) = waiting.first_entry().filter(|more| more.key().0 == time) {
                        batches.extend(more.remove());
                    }
                    let count: usize = batches.iter().map(Vec::len).sum();
                    let mut merged = merge(batches);
                    for _ in 0..count.div_ceil(MERGE_BATCH) {
                        shared.read(merged.by_ref().take(MERGE_BATCH), held, output);
                    }
                } else {
                    batches.into_iter().for_each(|records| shared.read(records, held, output));
                }
            }

            if let Some(open) = &frontier {
                shared.advance(open, held, output);
                input.for_each(|stamp, parcel| {
                    let contents = parcel.contents();
                    let time = stamp.least().unwrap_or(open);
                    let rank = match P::ORDER {
                        Order::Placed => 0,
                        Order::Sent => contents.sender,
                        Order::Sorted => contents.sender + 1,
                    };
                    if is_ready(time, rank) {
                        shared.read(contents.records.drain(..), held, output);
                    } else {
                        waiting.entry((time.clone(), rank)).or_default().push(std::mem::take(&mut contents.records));
                    }
                });
                return;
            }

            if let Some(last) = shared.stops.keys().next_back().cloned() {
                shared.advance(&last, held, output);
            }
            shared.closed = true;
            shared.streams.out.is_closing = true;
            let limit = shared.streams.table.slot_limit();
            let batch = next_to_finish..limit.min(next_to_finish.saturating_add(FINISH_BATCH));
            next_to_finish = batch.end;
            for slot in batch {
                shared.streams.finish(slot);
                shared.streams.table.remove(slot);
            }
            if next_to_finish < limit {
                shared.flush(held, output);
                again.activate();
            } else {
                shared.streams.logic.close(&mut shared.streams.out);
                shared.flush(held, output);
                capability = None;
            }
        }
    });
    stream
}
