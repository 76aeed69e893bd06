//! All the streams of one worker, with no dataflow: pieces and times in, calls to the logic out.
//!
//! Timers are lazy. A stream has at most one live entry in the heap, at `timer`, which is never
//! later than its deadline. An entry that comes up early is put back at the true deadline, so a
//! stream that keeps sending touches the heap once per timeout, and not once per piece.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use periodflow_detectors::Error;

use super::cursor::Cursor;
use super::table::{Slot, Table};
use super::{Emitter, Flow, Logic};
use crate::{Order, Piece, Time};

/// The heap is rebuilt when it has twice as many timers as there are streams, and this many more.
/// A rebuild visits every stream, so a small table should not have one at each change of deadline.
const SPARE_TIMERS: usize = 64;
/// Most timers that fall due belong to streams that have moved their deadline since. Once one timer has
/// fallen due for this many streams, one pass over them all is cheaper than going on through the heap.
const RENEWAL_SHARE: usize = 16;

pub(super) enum Phase<S, P> {
    /// Takes pieces.
    Open { state: S, cursor: Cursor<P> },
    /// Its error has been sent.
    Failed,
    /// Its answer has been sent. Remembered until its timestamp is complete, to catch stray chunks.
    Finished { length: u64 },
}

pub(super) struct StreamEntry<S, P, D> {
    pub(super) phase: Phase<S, P>,
    timer: Option<D>,
}

/// What a piece did to its stream.
enum PieceEffect {
    Open,
    Forgotten,
    Ended,
}

pub(super) struct Streams<T: Time, L: Logic<T>, P> {
    pub(super) logic: L,
    pub(super) table: Table<L::Key, StreamEntry<L::State, P, L::Deadline>>,
    pub(super) out: Emitter<T, L::Output>,
    timers: BinaryHeap<Reverse<(L::Deadline, Slot)>>,
    finished: Vec<Slot>,
}

impl<T: Time, L: Logic<T>, P: Piece<Symbol = L::Symbol>> Streams<T, L, P> {
    pub(super) fn new(logic: L) -> Self {
        Streams { logic, table: Table::new(), out: Emitter::new(), timers: BinaryHeap::new(), finished: Vec::new() }
    }

    #[inline]
    pub(super) fn read(&mut self, key: L::Key, piece: P) {
        let Some(slot) = self.table.find(&key).or_else(|| self.open(key)) else { return };
        if let Some((key, StreamEntry { phase: Phase::Open { state, cursor }, .. })) = self.table.get_mut(slot)
            && cursor.skip_plain(&piece)
        {
            match self.logic.push(key, state, piece.symbols(), &mut self.out) {
                Ok(Flow::Continue) => self.set_timer(slot),
                Ok(Flow::Forget) => drop(self.table.remove(slot)),
                Err(error) => self.fail(slot, error),
            }
        } else {
            self.read_unusual(slot, piece);
        }
    }

    /// Reads a piece that is out of order, declares something, or comes after the stream's end.
    #[inline(never)]
    fn read_unusual(&mut self, slot: Slot, piece: P) {
        let Some((key, entry)) = self.table.get_mut(slot) else { return };
        let outcome = match &mut entry.phase {
            Phase::Open { state, cursor } => feed(&mut self.logic, key, state, cursor, piece, &mut self.out),
            Phase::Failed => return,
            Phase::Finished { .. } if piece.symbols().is_empty() => return,
            &mut Phase::Finished { length } => match piece.place().offset {
                offset if offset < length => Err(Error::Duplicate { offset }),
                _ => Err(Error::TooLong { declared: length }),
            },
        };
        match outcome {
            Ok(PieceEffect::Open) => self.set_timer(slot),
            Ok(PieceEffect::Forgotten) => drop(self.table.remove(slot)),
            Ok(PieceEffect::Ended) => {
                self.finish(slot);
                self.finished.push(slot);
            }
            Err(error) => self.fail(slot, error),
        }
    }

    #[cold]
    fn open(&mut self, key: L::Key) -> Option<Slot> {
        let mut state = match self.logic.open(&key, &mut self.out) {
            Ok(state) => state?,
            Err(error) => {
                self.logic.fail(&key, None, error, &mut self.out);
                return Some(self.insert(key, Phase::Failed));
            }
        };
        let mut cursor = Cursor::new();
        let declared = self.logic.length().map_or(Ok(()), |length| {
            cursor.declare(length)?;
            self.logic.declare(&mut state, length)
        });
        let slot = self.insert(key, Phase::Open { state, cursor });
        if let Err(error) = declared {
            self.fail(slot, error);
        }
        Some(slot)
    }

    pub(super) fn insert(&mut self, key: L::Key, phase: Phase<L::State, P>) -> Slot {
        self.table.insert(key, StreamEntry { phase, timer: None })
    }

    /// Ends the stream in `slot`, if one is open there.
    pub(super) fn finish(&mut self, slot: Slot) {
        let Some((key, entry)) = self.table.get_mut(slot) else { return };
        let Phase::Open { cursor, .. } = &entry.phase else { return };
        match cursor.whole_length() {
            Ok(length) => {
                if let Phase::Open { state, .. } = std::mem::replace(&mut entry.phase, Phase::Finished { length }) {
                    self.logic.finish(key, state, &mut self.out);
                }
            }
            Err(error) => self.fail(slot, error),
        }
    }

    #[cold]
    fn fail(&mut self, slot: Slot, error: Error) {
        let Some((key, entry)) = self.table.get_mut(slot) else { return };
        let state = match std::mem::replace(&mut entry.phase, Phase::Failed) {
            Phase::Open { state, .. } => Some(state),
            _ => None,
        };
        self.logic.fail(key, state, error, &mut self.out);
    }

    /// Moves to a later time, all times before which are complete.
    pub(super) fn advance(&mut self, time: T) {
        self.out.time = time;
        for slot in self.finished.drain(..) {
            if self.table.get_mut(slot).is_some_and(|(_, entry)| matches!(entry.phase, Phase::Finished { .. })) {
                self.table.remove(slot);
            }
        }
        if self.logic.has_changed() {
            (0..self.table.slot_limit()).for_each(|slot| self.revise(slot));
        }
        self.wake_due();
        self.logic.advance(&mut self.out);
    }

    fn revise(&mut self, slot: Slot) {
        let Some((key, StreamEntry { phase: Phase::Open { state, .. }, .. })) = self.table.get_mut(slot) else {
            return;
        };
        match self.logic.revise(key, state, &mut self.out) {
            Flow::Continue => self.set_timer(slot),
            Flow::Forget => drop(self.table.remove(slot)),
        }
    }

    fn wake_due(&mut self) {
        // Streams that did not move their deadline. They wait for the next time, or this would never end.
        let mut unmoved = Vec::new();
        let mut popped = 0;
        while self.timers.peek().is_some_and(|Reverse((timer, _))| self.logic.is_due(timer, &self.out.time)) {
            popped += 1;
            if popped == SPARE_TIMERS + self.table.slot_limit() as usize / RENEWAL_SHARE {
                self.renew_timers();
                continue;
            }
            let Some(Reverse((timer, slot))) = self.timers.pop() else { break };
            let Some((key, entry)) = self.table.get_mut(slot) else { continue };
            if entry.timer.take_if(|live| *live == timer).is_none() {
                continue;
            }
            let Phase::Open { state, .. } = &mut entry.phase else { continue };
            if self.logic.deadline(state).is_some_and(|deadline| deadline <= timer) {
                if self.logic.wake(key, state, &mut self.out) == Flow::Forget {
                    self.table.remove(slot);
                    continue;
                }
                if self.logic.deadline(state).is_some_and(|deadline| deadline <= timer) {
                    unmoved.push(slot);
                    continue;
                }
            }
            self.set_timer(slot);
        }
        unmoved.into_iter().for_each(|slot| self.set_timer(slot));
    }

    #[inline]
    pub(super) fn set_timer(&mut self, slot: Slot) {
        let Some((_, StreamEntry { phase: Phase::Open { state, .. }, timer })) = self.table.get_mut(slot) else {
            return;
        };
        let Some(deadline) = self.logic.deadline(state) else { return };
        if timer.as_ref().is_none_or(|timer| deadline < *timer) {
            *timer = Some(deadline.clone());
            self.timers.push(Reverse((deadline, slot)));
            if self.timers.len() > 2 * self.table.len() + SPARE_TIMERS {
                self.renew_timers();
            }
        }
    }

    /// Moves every timer to its stream's present deadline, and drops the stale ones, in linear time.
    #[cold]
    fn renew_timers(&mut self) {
        self.timers.clear();
        self.timers.extend(self.table.iter_mut().filter_map(|(slot, StreamEntry { phase, timer })| {
            let (Phase::Open { state, .. }, Some(_)) = (phase, timer.take()) else { return None };
            *timer = self.logic.deadline(state);
            Some(Reverse((timer.clone()?, slot)))
        }));
    }
}

/// Hands the logic this piece and those that waited for it, or keeps the piece for later.
fn feed<T: Time, L: Logic<T>, P: Piece<Symbol = L::Symbol>>(
    logic: &mut L,
    key: &L::Key,
    state: &mut L::State,
    cursor: &mut Cursor<P>,
    piece: P,
    out: &mut Emitter<T, L::Output>,
) -> Result<PieceEffect, Error> {
    let placed = P::ORDER == Order::Placed;
    if let (true, Some(length)) = (placed, piece.place().length)
        && cursor.declare(length)?
    {
        logic.declare(state, length)?;
    }
    let mut ready = cursor.accept(piece)?;
    while let Some(piece) = ready {
        if logic.push(key, state, piece.symbols(), out)? == Flow::Forget {
            return Ok(PieceEffect::Forgotten);
        }
        ready = if placed { cursor.release()? } else { None };
    }
    Ok(if placed && cursor.is_at_end() { PieceEffect::Ended } else { PieceEffect::Open })
}
