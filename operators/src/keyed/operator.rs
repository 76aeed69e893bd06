//! The Timely side of the keyed operator: the order of times, and the capability.
//!
//! Invariant: the one capability is at the time being processed, and all earlier times have been
//! read in full. Batches of that time are read as they come, unless their order depends on batches
//! that may still come. Only those, and the batches of later times, wait.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use timely::dataflow::StreamVec;
use timely::dataflow::channels::pushers::OutputSession;
use timely::dataflow::operators::Capability;
use timely::dataflow::operators::generic::builder_rc::OperatorBuilder;

use super::Logic;
use super::merge::merge;
use super::snapshot::Schedule;
use super::streams::Streams;
use crate::exchange::{label_with_sender, to_owners};
use crate::stored::SnapshotError;
use crate::{Order, Piece, Time};

/// How many streams finish before the operators downstream get a turn, which bounds the answers in memory.
const FINISH_BATCH: u32 = 4096;

/// A merge sends its output once there are this many records. Fewer would mean more messages.
const OUTPUT_BATCH: usize = 1024;

type Save<T, L, P> = fn(&Streams<T, L, P>) -> Result<Vec<u8>, SnapshotError>;

/// What one turn of the operator works with.
struct Turn<'a, 'b, T: Time, L: Logic<T>, P> {
    streams: &'a mut Streams<T, L, P>,
    schedule: &'a mut Schedule<T>,
    save: Option<Save<T, L, P>>,
    held: &'a mut Capability<T>,
    output: OutputSession<'b, T, Vec<L::Output>>,
}

impl<T: Time, L: Logic<T>, P: Piece<Symbol = L::Symbol>> Turn<'_, '_, T, L, P> {
    fn read(&mut self, records: impl IntoIterator<Item = (L::Key, P)>) {
        for (key, piece) in records {
            self.streams.read(key, piece);
        }
        if P::ORDER != Order::Sorted || self.streams.out.records.len() >= OUTPUT_BATCH {
            self.flush();
        }
    }

    /// Moves to `time`, by way of each stop before it.
    fn advance(&mut self, time: &T) {
        while self.held.time() < time {
            let next = self.schedule.stops.first_entry().filter(|first| first.key() <= time);
            let (stop, wants_snapshot) = next.map_or_else(|| (time.clone(), false), |next| next.remove_entry());
            if let (true, Some(save)) = (wants_snapshot, self.save) {
                self.schedule.taken.push_back((stop.clone(), save(self.streams)));
            }
            self.held.downgrade(&stop);
            self.schedule.time = Some(stop.clone());
            self.streams.advance(stop);
            self.flush();
        }
    }

    fn flush(&mut self) {
        let out = &mut self.streams.out;
        self.output.give(self.held, &mut out.records);
        out.records.clear();
        for (time, mut records) in out.later.drain(..) {
            self.output.give(&self.held.delayed(&time), &mut records);
        }
    }
}

pub(super) fn build<'scope, T: Time, L: Logic<T>, P: Piece<Symbol = L::Symbol>>(
    records: StreamVec<'scope, T, (L::Key, P)>,
    name: &str,
    streams: Rc<RefCell<Streams<T, L, P>>>,
    schedule: Rc<RefCell<Schedule<T>>>,
    save: Option<Save<T, L, P>>,
) -> StreamVec<'scope, T, L::Output> {
    let labelled = label_with_sender(records);
    let mut builder = OperatorBuilder::new(name.to_owned(), labelled.scope());
    let mut input = builder.new_input(labelled, to_owners(L::route));
    let (mut output, stream) = builder.new_output();
    let again = stream.scope().activator_for(builder.operator_info().address);

    builder.build(|mut capabilities| {
        let mut capability = capabilities.pop();
        // By time, then by a rank that orders the senders. Only rank 0 can be read before its time is complete.
        let mut waiting = BTreeMap::<(T, usize), Vec<Vec<(L::Key, P)>>>::new();
        let mut next_to_finish = 0u32;

        move |frontiers| {
            let Some(held) = &mut capability else { return };
            let (streams, schedule) = (&mut *streams.borrow_mut(), &mut *schedule.borrow_mut());
            schedule.time.get_or_insert_with(T::minimum);
            let mut turn = Turn { streams, schedule, save, held, output: output.activate() };
            let frontier = frontiers[0].frontier().first().cloned();

            // What waits was sent before what is in the channel, so it goes first.
            let is_ready = |time: &T, rank| frontier.as_ref().is_none_or(|open| (time, rank) <= (open, 0));
            while let Some(first) = waiting.first_entry().filter(|first| is_ready(&first.key().0, first.key().1)) {
                let ((time, _), mut batches) = first.remove_entry();
                turn.advance(&time);
                if P::ORDER == Order::Sorted {
                    while let Some(more) = waiting.first_entry().filter(|more| more.key().0 == time) {
                        batches.extend(more.remove());
                    }
                    merge(batches, |records| turn.read(records));
                    turn.flush();
                } else {
                    batches.into_iter().for_each(|records| turn.read(records));
                }
            }

            if let Some(open) = &frontier {
                turn.advance(open);
                input.for_each(|stamp, batch| {
                    let contents = batch.contents();
                    let time = stamp.least().unwrap_or(open);
                    let rank = match P::ORDER {
                        Order::Placed => 0,
                        Order::Sent => contents.sender,
                        Order::Sorted => contents.sender + 1,
                    };
                    if is_ready(time, rank) {
                        turn.read(contents.records.drain(..));
                    } else {
                        waiting.entry((time.clone(), rank)).or_default().push(std::mem::take(&mut contents.records));
                    }
                });
                return;
            }

            if let Some(last) = turn.schedule.stops.keys().next_back().cloned() {
                turn.advance(&last);
            }
            turn.schedule.input_closed = true;
            turn.streams.out.is_closing = true;
            let limit = turn.streams.table.slot_limit();
            let slots = next_to_finish..limit.min(next_to_finish.saturating_add(FINISH_BATCH));
            next_to_finish = slots.end;
            for slot in slots {
                turn.streams.finish(slot);
                turn.streams.table.remove(slot);
            }
            if next_to_finish < limit {
                turn.flush();
                again.activate();
            } else {
                turn.streams.logic.close(&mut turn.streams.out);
                turn.flush();
                capability = None;
            }
        }
    });
    stream
}
