//! Saves and restores the state of every key.
//!
//! A snapshot is the byte [`VERSION`], the number of streams (8 bytes, little-endian), and for each
//! stream the size of its record (8 bytes), then the record: its key and its phase, in postcard.
//! Nothing in it depends on the number of workers.

use std::cell::RefCell;
use std::rc::Rc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Logic;
use super::operator::Shared;
use super::streams::{Phase, Streams};
use crate::{Piece, Time, owner};

const VERSION: u8 = 1;

/// Why a snapshot could not be taken or restored.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SnapshotError {
    /// The operator is already past the point asked for.
    #[error(
        "too late: restore before the worker's first step, and request a snapshot before the input reaches its time"
    )]
    TooLate,
    /// The snapshot has a format that this release does not know.
    #[error("the snapshot has format {0}, and this release reads format {VERSION}; use a newer release")]
    Version(u8),
    /// The bytes are not a snapshot of this operator.
    #[error("the snapshot is damaged, or belongs to another operator: {0}")]
    Damaged(String),
    /// A key or a state could not be serialized.
    #[error("cannot serialize a stream's state: {0}")]
    Serialize(String),
}

/// One worker's handle on the state of a keyed operator.
///
/// A snapshot at `time` holds the effect of exactly the input before `time`, and the output before
/// `time` is exactly that which led to it. Each worker takes its own part.
#[derive(Clone)]
pub struct Snapshots<T> {
    operator: Rc<RefCell<dyn Persist<T>>>,
    worker: usize,
    workers: usize,
}

impl<T: Time> Snapshots<T> {
    pub(super) fn new<L, P>(shared: Rc<RefCell<Shared<T, L, P>>>, worker: usize, workers: usize) -> Self
    where
        L: Logic<T, State: Serialize + DeserializeOwned>,
        P: Piece<Symbol = L::Symbol>,
    {
        shared.borrow_mut().save = Some(save);
        Snapshots { operator: shared, worker, workers }
    }

    /// Asks for a snapshot at `time`. Call it before this worker's input advances that far.
    pub fn request(&self, time: T) -> Result<(), SnapshotError> {
        self.operator.borrow_mut().stop_at(time, true)
    }

    /// Makes the operator stop at `time` even if its frontier jumps over it, and takes no snapshot. The streams that
    /// are due by then wake, and send their records, at `time` at the latest. Call it before this worker's input
    /// advances that far. A snapshot may be requested for the same time.
    pub fn wake_at(&self, time: T) -> Result<(), SnapshotError> {
        self.operator.borrow_mut().stop_at(time, false)
    }

    /// The oldest part that is ready, with its time. It is ready at the latest when a probe on the
    /// operator's output has reached that time.
    pub fn take(&self) -> Option<(T, Result<Vec<u8>, SnapshotError>)> {
        self.operator.borrow_mut().take()
    }

    /// Adopts those streams of `part` that this worker owns, and returns their number.
    ///
    /// Before its first step, give each worker every part of one snapshot. While the number of
    /// processes stays the same, the parts that its own process took are enough.
    pub fn restore(&self, part: &[u8]) -> Result<usize, SnapshotError> {
        self.operator.borrow_mut().restore(part, self.worker, self.workers)
    }
}

/// Hides the operator's types from its handle.
trait Persist<T> {
    fn stop_at(&mut self, time: T, wants_snapshot: bool) -> Result<(), SnapshotError>;
    fn take(&mut self) -> Option<(T, Result<Vec<u8>, SnapshotError>)>;
    fn restore(&mut self, part: &[u8], worker: usize, workers: usize) -> Result<usize, SnapshotError>;
}

impl<T: Time, L: Logic<T, State: DeserializeOwned>, P: Piece<Symbol = L::Symbol>> Persist<T> for Shared<T, L, P> {
    fn stop_at(&mut self, time: T, wants_snapshot: bool) -> Result<(), SnapshotError> {
        if self.closed || time <= self.streams.out.time {
            return Err(SnapshotError::TooLate);
        }
        *self.stops.entry(time).or_default() |= wants_snapshot;
        Ok(())
    }

    fn take(&mut self) -> Option<(T, Result<Vec<u8>, SnapshotError>)> {
        self.taken.pop_front()
    }

    fn restore(&mut self, part: &[u8], worker: usize, workers: usize) -> Result<usize, SnapshotError> {
        if self.started {
            return Err(SnapshotError::TooLate);
        }
        let damaged = |error: postcard::Error| SnapshotError::Damaged(error.to_string());
        let (streams, mut adopted) = (&mut self.streams, 0);
        for record in records(part)? {
            let (key, rest) = postcard::take_from_bytes::<L::Key>(record).map_err(damaged)?;
            if owner(L::route(&key), workers) != worker {
                continue;
            }
            if streams.table.find(&key).is_some() {
                return Err(SnapshotError::Damaged("a key is in it twice".to_owned()));
            }
            let mut phase = postcard::from_bytes(rest).map_err(damaged)?;
            if let Phase::Open { state, .. } = &mut phase {
                streams.logic.restored(&key, state);
            }
            let slot = streams.insert(key, phase);
            streams.set_alarm(slot);
            adopted += 1;
        }
        Ok(adopted)
    }
}

fn save<T: Time, L: Logic<T, State: Serialize>, P: Piece<Symbol = L::Symbol>>(
    streams: &Streams<T, L, P>,
) -> Result<Vec<u8>, SnapshotError> {
    let mut bytes = [&[VERSION][..], &[0; 8]].concat();
    let mut count = 0u64;
    for (_, key, entry) in streams.table.iter().filter(|(_, _, entry)| !matches!(entry.phase, Phase::Finished { .. })) {
        bytes.extend([0; 8]);
        let start = bytes.len();
        postcard::to_io(&(key, &entry.phase), &mut bytes).map_err(|why| SnapshotError::Serialize(why.to_string()))?;
        let size = (bytes.len() - start) as u64;
        bytes[start - 8..start].copy_from_slice(&size.to_le_bytes());
        count += 1;
    }
    bytes[1..9].copy_from_slice(&count.to_le_bytes());
    Ok(bytes)
}

/// Splits a part into its records.
fn records(part: &[u8]) -> Result<Vec<&[u8]>, SnapshotError> {
    let cut = || SnapshotError::Damaged("it is cut short".to_owned());
    let number = |rest: &mut &[u8]| {
        let (bytes, after) = rest.split_first_chunk().ok_or_else(cut)?;
        *rest = after;
        usize::try_from(u64::from_le_bytes(*bytes)).map_err(|_| cut())
    };
    let mut rest = match part.split_first().ok_or_else(cut)? {
        (&VERSION, rest) => rest,
        (&version, _) => return Err(SnapshotError::Version(version)),
    };
    let records = (0..number(&mut rest)?).map(|_| {
        let size = number(&mut rest)?;
        rest.split_off(..size).ok_or_else(cut)
    });
    let records = records.collect::<Result<_, _>>()?;
    if rest.is_empty() { Ok(records) } else { Err(SnapshotError::Damaged("bytes follow its end".to_owned())) }
}
