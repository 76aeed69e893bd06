//! The handle that saves and restores the state of every key. [`stored`] defines the bytes.

use std::cell::RefCell;
use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use super::Logic;
use super::cursor::Cursor;
use super::streams::{Phase, Streams};
use crate::stored::v1::StreamV1;
use crate::stored::{self, SnapshotError, Storage, damaged};
use crate::{Piece, Time, owner};

/// What an operator and its handle tell each other.
pub(super) struct Schedule<T> {
    /// The time being processed. `None` until the operator has run.
    pub(super) time: Option<T>,
    pub(super) input_closed: bool,
    /// The times at which to stop on the way, and whether to take a snapshot there.
    pub(super) stops: BTreeMap<T, bool>,
    pub(super) taken: VecDeque<(T, Result<Vec<u8>, SnapshotError>)>,
}

impl<T> Schedule<T> {
    pub(super) fn new() -> Rc<RefCell<Self>> {
        let (stops, taken) = Default::default();
        Rc::new(RefCell::new(Schedule { time: None, input_closed: false, stops, taken }))
    }
}

type Restore = dyn Fn(&[u8]) -> Result<usize, SnapshotError>;

/// One worker's handle on the state of a keyed operator.
///
/// A snapshot at `time` holds the effect of exactly the input before `time`, and the output before
/// `time` is exactly that which led to it. Each worker takes its own part.
#[derive(Clone)]
pub struct Snapshots<T> {
    pub(super) schedule: Rc<RefCell<Schedule<T>>>,
    pub(super) restore: Rc<Restore>,
}

impl<T: Time> Snapshots<T> {
    /// Asks for a snapshot at `time`. Call it before this worker's input advances that far.
    pub fn request(&self, time: T) -> Result<(), SnapshotError> {
        self.stop_at(time, true)
    }

    /// Makes the operator stop at `time` even if its frontier jumps over it, so that the streams that are due by then
    /// wake no later. Call it before this worker's input advances that far. It takes no snapshot, and cancels none.
    pub fn wake_at(&self, time: T) -> Result<(), SnapshotError> {
        self.stop_at(time, false)
    }

    /// The oldest part that is ready, with its time. It is ready at the latest when a probe on the
    /// operator's output has reached that time.
    pub fn take(&self) -> Option<(T, Result<Vec<u8>, SnapshotError>)> {
        self.schedule.borrow_mut().taken.pop_front()
    }

    /// Adopts those streams of `part` that this worker owns, and returns their number.
    ///
    /// Before its first step, give each worker every part of one snapshot. While the number of
    /// processes stays the same, the parts that its own process took are enough.
    pub fn restore(&self, part: &[u8]) -> Result<usize, SnapshotError> {
        let has_run = self.schedule.borrow().time.is_some();
        if has_run { Err(SnapshotError::TooLate) } else { (self.restore)(part) }
    }

    fn stop_at(&self, time: T, wants_snapshot: bool) -> Result<(), SnapshotError> {
        let mut schedule = self.schedule.borrow_mut();
        if schedule.input_closed || time <= schedule.time.clone().unwrap_or_else(T::minimum) {
            return Err(SnapshotError::TooLate);
        }
        *schedule.stops.entry(time).or_default() |= wants_snapshot;
        Ok(())
    }
}

impl<T: Time, L: Logic<T>, P: Piece<Symbol = L::Symbol>> Streams<T, L, P> {
    pub(super) fn save<F: Storage<L::State>>(&self) -> Result<Vec<u8>, SnapshotError> {
        stored::write_part(self.table.iter().filter_map(|(_, key, entry)| match &entry.phase {
            Phase::Open { state, cursor } => {
                Some((key, StreamV1::Open { state: F::to_stored(state), cursor: cursor.to_stored() }))
            }
            Phase::Failed => Some((key, StreamV1::Failed)),
            Phase::Finished { .. } => None,
        }))
    }

    /// Adopts the streams of `part` that belong to `worker`, and returns their number.
    pub(super) fn restore<F>(&mut self, part: &[u8], worker: usize, workers: usize) -> Result<usize, SnapshotError>
    where
        F: Storage<L::State>,
    {
        let before = self.table.len();
        for record in stored::read_part(part)? {
            let (key, rest) = postcard::take_from_bytes::<L::Key>(record).map_err(damaged)?;
            if owner(L::route(&key), workers) != worker {
                continue;
            }
            if self.table.find(&key).is_some() {
                return Err(damaged("a key is in it twice"));
            }
            let phase = match postcard::take_from_bytes(rest).map_err(damaged)? {
                (_, [_, ..]) => return Err(damaged("bytes follow a stream's state")),
                (StreamV1::Failed, _) => Phase::Failed,
                (StreamV1::Open { state, cursor }, _) => {
                    let (mut state, cursor) = (F::from_v1(state)?, Cursor::from_v1(cursor)?);
                    self.logic.restored(&key, &mut state);
                    Phase::Open { state, cursor }
                }
            };
            let slot = self.insert(key, phase);
            self.set_timer(slot);
        }
        Ok(self.table.len() - before)
    }
}
