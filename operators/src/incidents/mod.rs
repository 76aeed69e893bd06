//! Watches endless streams for trouble that a person should be told of.
//!
//! ```text
//! rows → watch_incidents → incidents → open_incidents → incident_roll_ups
//! ```

mod collections;
mod input_silence;
mod logic;
mod options;
mod recent;
mod stream;

use std::cell::Cell;
use std::rc::Rc;

use periodflow_detectors::{Health, Incident};
use timely::dataflow::StreamVec;

pub use collections::{IncidentRollUps, OpenIncidents, Trouble};
use logic::{IncidentLogic, SharedState};
pub use options::{Expectations, IncidentOptions, Observed};

use crate::keyed::{self, Snapshots};
use crate::{Key, StreamBrowser, Time};

/// Each key's incidents as they open and resolve.
pub type Incidents<'scope, T, K> = StreamVec<'scope, T, (K, Incident)>;

/// Tells when each key's stream gets into trouble, and when that is over.
pub trait WatchIncidents<'scope, T: Time, K: Key> {
    /// Runs an [`IncidentTracker`](periodflow_detectors::IncidentTracker) on each key's rows, on the worker that
    /// owns the key. The incidents depend neither on the number of workers nor on how the input is batched.
    /// With a [`Clock`](crate::Clock), the frontier tells which rows are overdue.
    ///
    /// ```
    /// use periodflow_detectors::{IncidentKind, Reading, Sample};
    /// use periodflow_operators::timely::dataflow::operators::ToStream;
    /// use periodflow_operators::timely::dataflow::operators::capture::{Capture, Extract};
    /// use periodflow_operators::{IncidentOptions, OpenIncidents, WatchIncidents, timely};
    ///
    /// let changes = timely::example(|scope| {
    ///     let run = |hour: i64| ('a', Sample { time: Some(hour * 3_600_000_000_000), reading: Reading::Event });
    ///     let runs = (0..20).chain([25]).map(run).to_stream(scope).container::<Vec<_>>();
    ///     let open = runs.watch_incidents(&IncidentOptions::new()).open_incidents();
    ///     open.map(|(job, trouble)| (job, trouble.kind, trouble.position)).inner.capture()
    /// });
    /// assert_eq!(changes.extract(), [(0, vec![(('a', IncidentKind::Missing, 20), 0, 1)])]);
    /// ```
    fn watch_incidents(self, options: &IncidentOptions<T, K>) -> Incidents<'scope, T, K>
    where
        Self: Sized,
    {
        self.watch_incidents_with_state(options).0
    }

    /// The same, with a handle on this worker's trackers.
    fn watch_incidents_with_state(
        self,
        options: &IncidentOptions<T, K>,
    ) -> (Incidents<'scope, T, K>, IncidentState<T, K>);
}

impl<'scope, T: Time, K: Key, P: Observed> WatchIncidents<'scope, T, K> for StreamVec<'scope, T, (K, P)> {
    fn watch_incidents_with_state(
        self,
        options: &IncidentOptions<T, K>,
    ) -> (Incidents<'scope, T, K>, IncidentState<T, K>) {
        let (streams, bytes, forgotten, new_expectations) = Default::default();
        let (heard, excused) = (Cell::new(i64::MAX), Cell::new(i64::MIN));
        let shared = Rc::new(SharedState { streams, bytes, forgotten, heard, excused, new_expectations });
        let logic = IncidentLogic::<T, K, P>::new(options.clone(), shared.clone());
        let ((incidents, snapshots), browser) = keyed::with_browser(self, "WatchIncidents", logic);
        (incidents, IncidentState { snapshots, shared, browser })
    }
}

/// One worker's view of its incident trackers. What is set here should be set on every worker.
#[derive(Clone)]
pub struct IncidentState<T, K> {
    snapshots: Snapshots<T>,
    shared: Rc<SharedState<K>>,
    browser: StreamBrowser<K>,
}

impl<T, K> IncidentState<T, K> {
    /// Saves and restores the trackers. After a restore, each open incident comes again as
    /// [`Restored`](periodflow_detectors::IncidentStatus::Restored), which fills the collections.
    pub fn snapshots(&self) -> &Snapshots<T> {
        &self.snapshots
    }

    /// A browser of this worker's streams.
    pub fn browser(&self) -> &StreamBrowser<K> {
        &self.browser
    }

    /// Replaces the expectations of all streams, when the frontier next moves.
    pub fn expect(&self, expectations: Expectations<K>) {
        self.shared.new_expectations.replace(Some(expectations));
    }

    /// For a clock that runs on while no rows come: the time of the newest row of any stream. Several learnt
    /// streams that fall due after it are told once, as [`Quiet`](periodflow_detectors::IncidentStatus::Quiet).
    pub fn heard_until(&self, time: i64) {
        self.shared.heard.set(time);
    }

    /// Holds no stream to its timing before `time`, because rows could not be received when they came.
    pub fn excuse_until(&self, time: i64) {
        self.shared.excused.set(time);
    }

    /// How many of this worker's streams are in this state.
    pub fn streams(&self, health: Health) -> u64 {
        self.shared.streams[health as usize].get()
    }

    /// The bytes of their trackers, each as measured at most 64 rows ago.
    pub fn state_bytes(&self) -> u64 {
        self.shared.bytes.get()
    }

    /// How many streams it has forgotten.
    pub fn forgotten(&self) -> u64 {
        self.shared.forgotten.get()
    }
}
