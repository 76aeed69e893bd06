//! A state machine per key: the operator under those that run a detector or a tracker.
//!
//! It takes each key's pieces to one worker, puts them in order, runs a [`Logic`] on them, wakes
//! streams at their deadlines, frees what has ended, and takes [`Snapshots`].
//!
//! # Order
//! Times are processed in order, and the earliest open time as its records arrive. Within a key, the
//! type of the pieces sets their [`Order`](crate::Order): [`Chunk`](crate::Chunk)s go by offset,
//! and plain vectors by timestamp, then by sending worker, then as sent.
//!
//! # The end of a stream
//! A stream finishes with its [last](crate::Chunk::last) chunk, or when the input closes. After a
//! last chunk, the key is free for a new stream from the next timestamp on. A gap, a duplicate or
//! a wrong length goes to [`Logic::fail`], once, and the key is then ignored.

mod browse;
mod cursor;
mod logic;
mod merge;
mod operator;
mod snapshot;
mod streams;
mod table;

use std::cell::RefCell;
use std::rc::Rc;

use serde::Serialize;
use serde::de::DeserializeOwned;
use timely::dataflow::StreamVec;

pub(crate) use browse::Describe;
pub use logic::{Emitter, Flow, Logic};
use snapshot::Schedule;
pub use snapshot::Snapshots;
use streams::Streams;

pub use crate::stored::SnapshotError;
use crate::stored::{OwnSerde, Storage};
use crate::{Key, Piece, StreamBrowser, Time};

/// Runs a state machine per key.
pub trait Keyed<'scope, T: Time, K: Key, P: Piece> {
    /// Runs `logic` on each key's stream, in an operator called `name`.
    ///
    /// ```
    /// use periodflow_detectors::Error;
    /// use periodflow_operators::keyed::{Emitter, Flow, Keyed, Logic};
    /// use periodflow_operators::timely::dataflow::operators::{Inspect, ToStream};
    ///
    /// struct Sum;
    /// type Out = Emitter<u64, (char, u32)>;
    ///
    /// impl Logic<u64> for Sum {
    ///     type Key = char;
    ///     type Symbol = u32;
    ///     type State = u32;
    ///     type Output = (char, u32);
    ///     type Deadline = ();
    ///
    ///     fn open(&mut self, _: &char, _: &mut Out) -> Result<Option<u32>, Error> {
    ///         Ok(Some(0))
    ///     }
    ///     fn push(&mut self, _: &char, sum: &mut u32, terms: &[u32], _: &mut Out) -> Result<Flow, Error> {
    ///         *sum += terms.iter().sum::<u32>();
    ///         Ok(Flow::Continue)
    ///     }
    ///     fn finish(&mut self, key: &char, sum: u32, out: &mut Out) {
    ///         out.emit((*key, sum));
    ///     }
    ///     fn fail(&mut self, _: &char, _: Option<u32>, _: Error, _: &mut Out) {}
    /// }
    ///
    /// periodflow_operators::timely::example(|scope| {
    ///     let pieces = [('a', vec![1, 2]), ('a', vec![3])].to_stream(scope).container::<Vec<_>>();
    ///     pieces.keyed("Sum", Sum).inspect(|sum| assert_eq!(*sum, ('a', 6)));
    /// });
    /// ```
    fn keyed<L>(self, name: &str, logic: L) -> StreamVec<'scope, T, L::Output>
    where
        L: Logic<T, Key = K, Symbol = P::Symbol>;

    /// The same, with a handle that saves and restores the state of all keys.
    ///
    /// ```
    /// # use periodflow_detectors::Error;
    /// # use periodflow_operators::keyed::{Emitter, Flow, Keyed, Logic};
    /// # use periodflow_operators::timely::{self, dataflow::operators::{Probe, ToStream}};
    /// # struct Sum;
    /// # type Out = Emitter<u64, (char, u32)>;
    /// # impl Logic<u64> for Sum {
    /// #     type Key = char;
    /// #     type Symbol = u32;
    /// #     type State = u32;
    /// #     type Output = (char, u32);
    /// #     type Deadline = ();
    /// #     fn open(&mut self, _: &char, _: &mut Out) -> Result<Option<u32>, Error> { Ok(Some(0)) }
    /// #     fn push(&mut self, _: &char, sum: &mut u32, terms: &[u32], _: &mut Out) -> Result<Flow, Error> {
    /// #         *sum += terms.iter().sum::<u32>();
    /// #         Ok(Flow::Continue)
    /// #     }
    /// #     fn finish(&mut self, key: &char, sum: u32, out: &mut Out) { out.emit((*key, sum)) }
    /// #     fn fail(&mut self, _: &char, _: Option<u32>, _: Error, _: &mut Out) {}
    /// # }
    /// timely::execute_directly(|worker| {
    ///     let (probe, snapshots) = worker.dataflow(|scope| {
    ///         let pieces = [('a', vec![1, 2])].to_stream(scope).container::<Vec<_>>();
    ///         let (sums, snapshots) = pieces.keyed_with_snapshots("Sum", Sum);
    ///         (sums.probe().0, snapshots)
    ///     });
    ///     snapshots.request(1).unwrap();
    ///     worker.step_while(|| probe.less_than(&1));
    ///     let part = snapshots.take().unwrap().1.unwrap();
    ///
    ///     let resumed = worker.dataflow(|scope| {
    ///         let pieces = [('a', vec![3])].to_stream(scope).container::<Vec<_>>();
    ///         pieces.keyed_with_snapshots("Sum", Sum).1
    ///     });
    ///     assert_eq!(resumed.restore(&part), Ok(1));
    /// });
    /// ```
    fn keyed_with_snapshots<L>(self, name: &str, logic: L) -> (StreamVec<'scope, T, L::Output>, Snapshots<T>)
    where
        L: Logic<T, Key = K, Symbol = P::Symbol, State: Serialize + DeserializeOwned>;
}

impl<'scope, T: Time, K: Key, P: Piece> Keyed<'scope, T, K, P> for StreamVec<'scope, T, (K, P)> {
    fn keyed<L>(self, name: &str, logic: L) -> StreamVec<'scope, T, L::Output>
    where
        L: Logic<T, Key = K, Symbol = P::Symbol>,
    {
        operator::build(self, name, Rc::new(RefCell::new(Streams::new(logic))), Schedule::new(), None)
    }

    fn keyed_with_snapshots<L>(self, name: &str, logic: L) -> (StreamVec<'scope, T, L::Output>, Snapshots<T>)
    where
        L: Logic<T, Key = K, Symbol = P::Symbol, State: Serialize + DeserializeOwned>,
    {
        with_storage::<OwnSerde, _, _, _>(self, name, logic)
    }
}

/// As [`Keyed::keyed_with_snapshots`], with the logic's state stored as `F` says.
pub(crate) fn with_storage<'scope, F: Storage<L::State>, T: Time, L: Logic<T>, P: Piece<Symbol = L::Symbol>>(
    records: StreamVec<'scope, T, (L::Key, P)>,
    name: &str,
    logic: L,
) -> (StreamVec<'scope, T, L::Output>, Snapshots<T>) {
    stored::<F, T, L, P>(records, name, Rc::new(RefCell::new(Streams::new(logic))))
}

/// The same, with a browser of the streams.
pub(crate) fn with_browser<'scope, T: Time, L: Describe<T> + Storage<L::State>, P: Piece<Symbol = L::Symbol>>(
    records: StreamVec<'scope, T, (L::Key, P)>,
    name: &str,
    logic: L,
) -> (WithSnapshots<'scope, T, L::Output>, StreamBrowser<L::Key>) {
    let streams = Rc::new(RefCell::new(Streams::new(logic)));
    (stored::<L, T, L, P>(records, name, streams.clone()), StreamBrowser(streams))
}

type WithSnapshots<'scope, T, O> = (StreamVec<'scope, T, O>, Snapshots<T>);

fn stored<'scope, F: Storage<L::State>, T: Time, L: Logic<T>, P: Piece<Symbol = L::Symbol>>(
    records: StreamVec<'scope, T, (L::Key, P)>,
    name: &str,
    streams: Rc<RefCell<Streams<T, L, P>>>,
) -> WithSnapshots<'scope, T, L::Output> {
    let (worker, workers, schedule) = (records.scope().index(), records.scope().peers(), Schedule::new());
    let output = operator::build(records, name, streams.clone(), schedule.clone(), Some(Streams::save::<F>));
    let restore = Rc::new(move |part: &[u8]| streams.borrow_mut().restore::<F>(part, worker, workers));
    (output, Snapshots { schedule, restore })
}
