//! What a keyed operator does with each stream.

use periodflow_detectors::Error;

use crate::{Key, Time, stable_hash};

/// Whether a stream's state is still wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Flow {
    /// Keep it.
    Continue,
    /// Drop it, without a call to [`Logic::finish`]. The key's next piece opens a new stream.
    Forget,
}

/// A state machine per key. One value of this type serves all the keys of a worker.
///
/// A stream's calls are [`open`](Self::open), then any number of [`push`](Self::push) and
/// [`wake`](Self::wake), then [`finish`](Self::finish) or [`fail`](Self::fail).
pub trait Logic<T: Time>: 'static {
    /// What names a stream.
    type Key: Key;
    /// What a stream is made of.
    type Symbol;
    /// What is held for each stream.
    type State;
    /// The records of the output.
    type Output;
    /// A time at which to wake a stream, on any clock that moves with `T`. `()` if never.
    type Deadline: Ord + Clone;

    /// The hash that picks the key's worker. Hash a part of the key to keep related keys together.
    fn route(key: &Self::Key) -> u64 {
        stable_hash(key)
    }

    /// The length that every stream must have, if there is one.
    fn length(&self) -> Option<u64> {
        None
    }

    /// Starts a stream. `None` drops the piece at hand, and keeps nothing for the key.
    fn open(&mut self, key: &Self::Key, out: &mut Emitter<T, Self::Output>) -> Result<Option<Self::State>, Error>;

    /// Learns the stream's length, at most once. The operator holds the stream to it.
    fn declare(&mut self, _state: &mut Self::State, _length: u64) -> Result<(), Error> {
        Ok(())
    }

    /// Reads the stream's next symbols, of which there is at least one.
    fn push(
        &mut self,
        key: &Self::Key,
        state: &mut Self::State,
        symbols: &[Self::Symbol],
        out: &mut Emitter<T, Self::Output>,
    ) -> Result<Flow, Error>;

    /// Ends a stream that is whole: its last chunk has been read, or the input has closed.
    fn finish(&mut self, key: &Self::Key, state: Self::State, out: &mut Emitter<T, Self::Output>);

    /// Ends a stream at its first fault. The key's further pieces are dropped.
    fn fail(&mut self, key: &Self::Key, state: Option<Self::State>, error: Error, out: &mut Emitter<T, Self::Output>);

    /// When the stream next wants waking. Asked after each piece, waking and restore.
    ///
    /// Putting a deadline off costs one comparison, so every piece may do so.
    fn deadline(&self, _state: &Self::State) -> Option<Self::Deadline> {
        None
    }

    /// Whether `deadline` has passed, once all times before `time` are complete. It must then hold
    /// for earlier deadlines and later times too.
    fn is_due(&self, _deadline: &Self::Deadline, _time: &T) -> bool {
        false
    }

    /// Acts on a deadline that has passed, before any piece at [`Emitter::time`] is read.
    fn wake(&mut self, _key: &Self::Key, _state: &mut Self::State, _out: &mut Emitter<T, Self::Output>) -> Flow {
        Flow::Continue
    }

    /// Learns that all times before [`Emitter::time`] are complete. Called on every worker as the
    /// frontier moves: after the streams that are due have woken, and before that time's pieces.
    fn advance(&mut self, _out: &mut Emitter<T, Self::Output>) {}

    /// Learns that the input has closed, after the last stream has finished.
    fn close(&mut self, _out: &mut Emitter<T, Self::Output>) {}

    /// Called for a stream that comes from a snapshot, in place of [`open`](Self::open).
    fn restored(&mut self, _key: &Self::Key, _state: &mut Self::State) {}

    /// Whether every stream has to be [revised](Self::revise). Asked as the frontier moves, before any is woken.
    fn has_changed(&mut self) -> bool {
        false
    }

    /// Brings a stream into line with a change in the logic. Its deadline may move either way.
    fn revise(&mut self, _key: &Self::Key, _state: &mut Self::State, _out: &mut Emitter<T, Self::Output>) -> Flow {
        Flow::Continue
    }
}

/// Takes the output of a [`Logic`].
#[derive(Debug)]
pub struct Emitter<T, O> {
    pub(super) time: T,
    pub(super) records: Vec<O>,
    pub(super) later: Vec<(T, Vec<O>)>,
    pub(super) is_closing: bool,
}

impl<T: Time, O> Emitter<T, O> {
    pub(super) fn new() -> Self {
        Emitter { time: T::minimum(), records: Vec::new(), later: Vec::new(), is_closing: false }
    }

    /// Whether the input has closed, which is then why streams [finish](Logic::finish).
    pub fn is_closing(&self) -> bool {
        self.is_closing
    }

    /// The time being processed. All earlier ones are complete.
    pub fn time(&self) -> &T {
        &self.time
    }

    /// Sends a record at the time being processed.
    pub fn emit(&mut self, record: O) {
        self.records.push(record);
    }

    /// Sends a record at `time`, or at the time being processed if that is later.
    pub fn emit_at(&mut self, time: T, record: O) {
        match self.later.last_mut() {
            _ if time <= self.time => self.records.push(record),
            Some((last, records)) if *last == time => records.push(record),
            _ => self.later.push((time, vec![record])),
        }
    }
}
