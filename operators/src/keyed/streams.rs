//! All the streams of one worker, with no dataflow: pieces and times in, calls to the logic out.
//!
//! Timers are lazy. A stream has at most one live entry in the heap, at `alarm`, which is never
//! later than its deadline. An entry that comes up early is put back at the true deadline, so a
//! stream that keeps sending touches the heap once per timeout, and not once per piece.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use periodflow_detectors::Error;
use serde::{Deserialize, Serialize};

use super::cursor::Cursor;
use super::table::{Slot, Table};
use super::{Emitter, Flow, Logic};
use crate::{Order, Piece, Time};

/// Snapshots store this. New variants go at the end.
#[derive(Serialize, Deserialize)]
pub(super) enum Phase<S, P> {
    Open {
        state: S,
        cursor: Cursor<P>,
    },
    /// Has had its error.
    Failed,
    /// Has had its answer. Remembered until its timestamp is complete, to catch stray chunks.
    Finished {
        length: u64,
    },
}

pub(super) struct Entry<S, P, D> {
    pub(super) phase: Phase<S, P>,
    alarm: Option<D>,
}

/// What a piece did to its stream.
enum Outcome {
    Open,
    Forgotten,
    Ended,
}

pub(super) struct Streams<T: Time, L: Logic<T>, P> {
    pub(super) logic: L,
    pub(super) table: Table<L::Key, Entry<L::State, P, L::Deadline>>,
    pub(super) out: Emitter<T, L::Output>,
    alarms: BinaryHeap<Reverse<(L::Deadline, Slot)>>,
    finished: Vec<Slot>,
}

impl<T: Time, L: Logic<T>, P: Piece<Symbol = L::Symbol>> Streams<T, L, P> {
    pub(super) fn new(logic: L) -> Self {
        Streams { logic, table: Table::new(), out: Emitter::new(), alarms: BinaryHeap::new(), finished: Vec::new() }
    }

    #[inline]
    pub(super) fn read(&mut self, key: L::Key, piece: P) {
        let Some(slot) = self.table.find(&key).or_else(|| self.open(key)) else { return };
        if let Some((key, Entry { phase: Phase::Open { state, cursor }, .. })) = self.table.get_mut(slot)
            && cursor.skip_plain(&piece)
        {
            match self.logic.push(key, state, piece.symbols(), &mut self.out) {
                Ok(Flow::Continue) => self.set_alarm(slot),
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
            Ok(Outcome::Open) => self.set_alarm(slot),
            Ok(Outcome::Forgotten) => drop(self.table.remove(slot)),
            Ok(Outcome::Ended) => {
                self.finish(slot);
                self.finished.push(slot);
            }
            Err(error) => self.fail(slot, error),
        }
    }

    #[cold]
    fn open(&mut self, key: L::Key) -> Option<Slot> {
        let state = match self.logic.open(&key, &mut self.out) {
            Ok(state) => state?,
            Err(error) => {
                self.logic.fail(&key, None, error, &mut self.out);
                return Some(self.insert(key, Phase::Failed));
            }
        };
        let (mut state, mut cursor) = (state, Cursor::new());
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
        self.table.insert(key, Entry { phase, alarm: None })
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
        self.wake_due();
        self.logic.advance(&mut self.out);
    }

    fn wake_due(&mut self) {
        // Streams that did not move their deadline. They wait for the next time, or this would never end.
        let mut unmoved = Vec::new();
        while self.alarms.peek().is_some_and(|Reverse((alarm, _))| self.logic.is_due(alarm, &self.out.time)) {
            let Some(Reverse((alarm, slot))) = self.alarms.pop() else { break };
            let Some((key, entry)) = self.table.get_mut(slot) else { continue };
            if entry.alarm.take_if(|live| *live == alarm).is_none() {
                continue;
            }
            let Phase::Open { state, .. } = &mut entry.phase else { continue };
            if self.logic.deadline(state).is_some_and(|deadline| deadline <= alarm) {
                if self.logic.wake(key, state, &mut self.out) == Flow::Forget {
                    self.table.remove(slot);
                    continue;
                }
                if self.logic.deadline(state).is_some_and(|deadline| deadline <= alarm) {
                    unmoved.push(slot);
                    continue;
                }
            }
            self.set_alarm(slot);
        }
        unmoved.into_iter().for_each(|slot| self.set_alarm(slot));
    }

    #[inline]
    pub(super) fn set_alarm(&mut self, slot: Slot) {
        let Some((_, Entry { phase: Phase::Open { state, .. }, alarm })) = self.table.get_mut(slot) else { return };
        let Some(deadline) = self.logic.deadline(state) else { return };
        if alarm.as_ref().is_none_or(|alarm| deadline < *alarm) {
            *alarm = Some(deadline.clone());
            self.alarms.push(Reverse((deadline, slot)));
            if self.alarms.len() > 2 * self.table.len() + 64 {
                self.drop_stale_alarms();
            }
        }
    }

    #[cold]
    fn drop_stale_alarms(&mut self) {
        self.alarms.clear();
        self.alarms
            .extend(self.table.iter().filter_map(|(slot, _, entry)| Some(Reverse((entry.alarm.clone()?, slot)))));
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
) -> Result<Outcome, Error> {
    let placed = P::ORDER == Order::Placed;
    if let (true, Some(length)) = (placed, piece.place().length)
        && cursor.declare(length)?
    {
        logic.declare(state, length)?;
    }
    let mut ready = cursor.accept(piece)?;
    while let Some(piece) = ready {
        if logic.push(key, state, piece.symbols(), out)? == Flow::Forget {
            return Ok(Outcome::Forgotten);
        }
        ready = if placed { cursor.release()? } else { None };
    }
    Ok(if placed && cursor.is_at_end() { Outcome::Ended } else { Outcome::Open })
}
