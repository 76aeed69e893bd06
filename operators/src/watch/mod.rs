//! Watches endless streams: a tracker per key, and collections of what the trackers believe.
//!
//! ```text
//! pieces → cap_streams → watch_periods → alerts → verdicts, broken → roll_ups
//! ```

mod cap;
mod logic;
mod options;
mod verdicts;
mod watchable;

use std::any::Any;
use std::cell::Cell;
use std::rc::Rc;

use periodflow_detectors::Alert;
use timely::dataflow::StreamVec;

pub use cap::{CapStreams, Capped};
pub(crate) use logic::is_time_to_measure;
use logic::{Totals, WatchLogic};
pub use options::{Clock, WatchOptions};
pub(crate) use verdicts::changes;
pub use verdicts::{RollUp, RollUps, Verdicts};
pub use watchable::{Stamp, Watchable};

use crate::keyed::{self, SnapshotError, Snapshots};
use crate::{Key, StreamBrowser, Time};

/// Each key's alerts, in the order in which they became known.
pub type Alerts<'scope, T, K, S> = StreamVec<'scope, T, (K, Alert<S>)>;

/// Tells when each key's stream gains, breaks or loses a period.
pub trait WatchPeriods<'scope, T: Time, K: Key, P: Watchable> {
    /// Runs a tracker on each key's stream, on the worker that owns the key.
    ///
    /// The alerts depend neither on the number of workers nor on how the input is batched. With a
    /// [`Clock`], the frontier tells which streams are silent and which to forget. Closing the input
    /// does not move the clock: advance the input to its last time first, and wait for a probe.
    ///
    /// ```
    /// use periodflow_detectors::Event;
    /// use periodflow_operators::timely::dataflow::operators::{Inspect, ToStream};
    /// use periodflow_operators::{WatchOptions, WatchPeriods};
    ///
    /// periodflow_operators::timely::example(|scope| {
    ///     let events = [(7, b"fill;heat;pour;".repeat(20))].to_stream(scope).container::<Vec<_>>();
    ///     events
    ///         .watch_periods(&WatchOptions::new())
    ///         .inspect(|(pump, alert)| assert_eq!((*pump, alert.event, alert.period), (7, Event::Locked, Some(15))));
    /// });
    /// ```
    fn watch_periods(self, options: &WatchOptions<T, P::Shown>) -> Alerts<'scope, T, K, P::Shown>
    where
        Self: Sized,
    {
        self.watch_periods_with_state(options).0
    }

    /// The same, with a handle that measures, saves and restores this worker's trackers.
    ///
    /// ```
    /// use periodflow_operators::timely::dataflow::operators::{Input, Probe};
    /// use periodflow_operators::{WatchOptions, WatchPeriods, timely};
    ///
    /// timely::execute_directly(|worker| {
    ///     let (mut input, probe, state) = worker.dataflow::<u64, _, _>(|scope| {
    ///         let (input, events) = scope.new_input::<Vec<(char, Vec<u8>)>>();
    ///         let (alerts, state) = events.watch_periods_with_state(&WatchOptions::new());
    ///         (input, alerts.probe().0, state)
    ///     });
    ///     input.send(('a', b"abc".repeat(40)));
    ///     input.advance_to(1);
    ///     worker.step_while(|| probe.less_than(&1));
    ///     assert_eq!(state.streams(), 1);
    /// });
    /// ```
    fn watch_periods_with_state(
        self,
        options: &WatchOptions<T, P::Shown>,
    ) -> (Alerts<'scope, T, K, P::Shown>, WatchState<T>);
}

impl<'scope, T: Time, K: Key, P: Watchable> WatchPeriods<'scope, T, K, P> for StreamVec<'scope, T, (K, P)> {
    fn watch_periods_with_state(
        self,
        options: &WatchOptions<T, P::Shown>,
    ) -> (Alerts<'scope, T, K, P::Shown>, WatchState<T>) {
        let totals = Rc::new(Cell::new(Totals::default()));
        let logic = WatchLogic::<T, K, P>::new(options.clone(), totals.clone());
        let ((alerts, snapshots), browser) = keyed::with_browser(self, "WatchPeriods", logic);
        (alerts, WatchState { snapshots, totals, browser: Rc::new(browser) })
    }
}

/// One worker's view of its trackers.
#[derive(Clone)]
pub struct WatchState<T> {
    snapshots: Snapshots<T>,
    totals: Rc<Cell<Totals>>,
    browser: Rc<dyn Any>,
}

impl<T> WatchState<T> {
    /// Saves and restores the trackers. After a restore, each stream that had once locked gets a
    /// [`Restored`](periodflow_detectors::Event::Restored) alert, which fills the verdicts again.
    pub fn snapshots(&self) -> &Snapshots<T> {
        &self.snapshots
    }

    /// As [`Snapshots::wake_at`]: the alerts that the clock makes due by `time` get no later timestamp.
    pub fn wake_at(&self, time: T) -> Result<(), SnapshotError>
    where
        T: Time,
    {
        self.snapshots.wake_at(time)
    }

    /// A browser of this worker's streams, if `K` is the type of their keys. A stream that is locked is
    /// healthy, one that has lost its period is in an incident, and the others are learning.
    pub fn browser<K: Key>(&self) -> Option<StreamBrowser<K>> {
        self.browser.downcast_ref().cloned()
    }

    /// How many streams this worker holds.
    pub fn streams(&self) -> u64 {
        self.totals.get().streams
    }

    /// The bytes of their trackers, each as measured at most 64 symbols ago.
    pub fn state_bytes(&self) -> u64 {
        self.totals.get().bytes
    }

    /// How many streams it has forgotten.
    pub fn forgotten(&self) -> u64 {
        self.totals.get().forgotten
    }
}
