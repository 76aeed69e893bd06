//! How to watch for incidents, and the records that can be watched.

use std::sync::Arc;

use periodflow_detectors::{DEFAULT_TRACKED_PERIOD, Expectation, IncidentTracker, Sample};

use crate::{Clock, Piece, Stamp, Watchable};

/// Gives what is expected of each key. It is asked once for each stream, so let streams share their answers.
pub type Expectations<K> = Arc<dyn Fn(&K) -> Arc<Expectation> + Send + Sync>;

type RowInspector<K> = Arc<dyn Fn(&K, &Sample, &IncidentTracker, &Expectation) + Send + Sync>;

/// The options of [`watch_incidents`](super::WatchIncidents::watch_incidents), for timestamps `T` and keys `K`.
#[derive(Clone)]
#[non_exhaustive]
pub struct IncidentOptions<T, K> {
    /// The longest pattern of symbols to look for, which bounds each stream's state.
    pub max_period: u64,
    /// Without one, no stream is forgotten, and a missing row is told only when the next one comes.
    pub clock: Option<Clock<T>>,
    /// By default every schedule is learnt.
    pub expectations: Expectations<K>,
    pub(super) inspector: Option<RowInspector<K>>,
    pub(super) keeps_recent_rows: bool,
}

impl<T, K> Default for IncidentOptions<T, K> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T, K> IncidentOptions<T, K> {
    /// Patterns of up to [`DEFAULT_TRACKED_PERIOD`] rows, no clock, and nothing known beforehand.
    pub fn new() -> Self {
        let learnt = Arc::new(Expectation::new());
        IncidentOptions {
            max_period: DEFAULT_TRACKED_PERIOD,
            clock: None,
            expectations: Arc::new(move |_| learnt.clone()),
            inspector: None,
            keeps_recent_rows: false,
        }
    }

    /// Sets [`max_period`](#structfield.max_period).
    #[must_use]
    pub fn max_period(self, max_period: u64) -> Self {
        IncidentOptions { max_period, ..self }
    }

    /// Sets [`clock`](#structfield.clock). A stream with a declared schedule is never forgotten as idle.
    #[must_use]
    pub fn clock(self, clock: impl Into<Option<Clock<T>>>) -> Self {
        IncidentOptions { clock: clock.into(), ..self }
    }

    /// Sets [`expectations`](#structfield.expectations).
    #[must_use]
    pub fn expect(self, expectations: impl Fn(&K) -> Arc<Expectation> + Send + Sync + 'static) -> Self {
        IncidentOptions { expectations: Arc::new(expectations), ..self }
    }

    /// Keeps the latest rows for [`StreamBrowser::detail`](crate::StreamBrowser::detail), in at most 36 MiB a worker:
    /// those of its first 10,500 streams, and of the last 256 others that were asked for. They are in no snapshot.
    #[must_use]
    pub fn keep_recent_rows(self, keeps_recent_rows: bool) -> Self {
        IncidentOptions { keeps_recent_rows, ..self }
    }

    /// Shows each row, with the tracker that has just read it, to a function on the worker that owns the key.
    /// It can draw the stream from [`IncidentTracker::latest_value`].
    #[must_use]
    pub fn inspect(
        self,
        inspector: impl Fn(&K, &Sample, &IncidentTracker, &Expectation) + Send + Sync + 'static,
    ) -> Self {
        IncidentOptions { inspector: Some(Arc::new(inspector)), ..self }
    }
}

/// A record that holds rows: a [`Sample`], or one of your own.
pub trait Observed: Piece {
    /// Shows the rows among a piece's symbols to `visit`. A piece with none only says that its stream is
    /// expected, so that a declared schedule holds even if no row ever comes.
    fn samples(symbols: &[Self::Symbol], visit: impl FnMut(&Sample));

    /// The piece's stamp. Its time is on the operator's clock, and may differ from the rows' own.
    fn stamp_of(symbols: &[Self::Symbol]) -> Stamp;
}

impl Observed for Sample {
    #[inline]
    fn samples(rows: &[Sample], visit: impl FnMut(&Sample)) {
        rows.iter().for_each(visit);
    }

    #[inline]
    fn stamp_of(rows: &[Sample]) -> Stamp {
        <Sample as Watchable>::stamp(rows)
    }
}
