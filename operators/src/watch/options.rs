//! How to watch.

use std::time::Duration;

use periodflow_detectors::DEFAULT_TRACKED_PERIOD;

/// The options of [`watch_periods`](super::WatchPeriods::watch_periods), for timestamps `T` and symbols `S`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WatchOptions<T, S> {
    /// The longest period to look for, which bounds each stream's state.
    pub max_period: u64,
    /// A symbol that matches every other.
    pub wildcard: Option<S>,
    /// Without one, no stream is forgotten, and a silence is reported only when the next row ends it.
    pub clock: Option<Clock<T>>,
}

impl<T, S> Default for WatchOptions<T, S> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T, S> WatchOptions<T, S> {
    /// Periods up to [`DEFAULT_TRACKED_PERIOD`], no wildcard and no clock.
    pub fn new() -> Self {
        WatchOptions { max_period: DEFAULT_TRACKED_PERIOD, wildcard: None, clock: None }
    }

    /// Sets [`max_period`](#structfield.max_period).
    #[must_use]
    pub fn max_period(self, max_period: u64) -> Self {
        WatchOptions { max_period, ..self }
    }

    /// Sets [`wildcard`](#structfield.wildcard).
    #[must_use]
    pub fn wildcard(self, wildcard: impl Into<Option<S>>) -> Self {
        WatchOptions { wildcard: wildcard.into(), ..self }
    }

    /// Sets [`clock`](#structfield.clock).
    #[must_use]
    pub fn clock(self, clock: Clock<T>) -> Self {
        WatchOptions { clock: Some(clock), ..self }
    }
}

/// Reads a dataflow's timestamps as event time.
///
/// Once the frontier is at `t`, every row from before the clock's reading of `t` must have come. A row
/// that has no time of its own happens at the reading of its timestamp.
#[derive(Clone, Debug)]
pub struct Clock<T> {
    read: fn(&T) -> i64,
    idle: Option<i64>,
}

impl<T> Clock<T> {
    /// `nanoseconds` turns a timestamp into nanoseconds since the Unix epoch, and never runs backwards.
    pub fn new(nanoseconds: fn(&T) -> i64) -> Self {
        Clock { read: nanoseconds, idle: None }
    }

    /// Forgets a stream that has had no row for longer than this. Its next row starts a new stream.
    #[must_use]
    pub fn idle(self, idle: impl Into<Option<Duration>>) -> Self {
        Clock { idle: idle.into().map(|idle| i64::try_from(idle.as_nanos()).unwrap_or(i64::MAX)), ..self }
    }

    #[inline]
    pub(crate) fn read(&self, time: &T) -> i64 {
        (self.read)(time)
    }

    /// The last moment at which a stream whose last row came at `seen` is remembered.
    #[inline]
    pub(crate) fn expiry(&self, seen: i64) -> Option<i64> {
        self.idle.map(|idle| seen.saturating_add(idle))
    }
}
