//! What the wall's clock tells of a live input: how long it has been quiet, and so how far its rows' clock may run on.

use std::sync::LazyLock;
use std::time::{Duration, Instant, SystemTime};

use crate::input::Backlog;

/// A pause in the rows' times may be this many times the pause between reading them.
const PAUSE_MARGIN: f64 = 1.125;
/// An input is not quiet until it has had nothing for this long.
const LEAST_QUIET: Duration = Duration::from_millis(100);
/// If the process has stood still for longer than this, rows may be waiting unread, so the rest does not count.
const LONGEST_TICK: Duration = Duration::from_secs(1);
/// A standstill of this long makes the times at which rows are then read useless.
const STANDSTILL: Duration = Duration::from_secs(5);

pub fn nanoseconds(duration: Duration) -> i64 {
    duration.as_nanos().try_into().unwrap_or(i64::MAX)
}

/// Nanoseconds since the Unix epoch. It goes on if the system's clock is set back.
pub fn wall_time() -> i64 {
    let system = || nanoseconds(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default());
    static START: LazyLock<(Instant, SystemTime)> = LazyLock::new(|| (Instant::now(), SystemTime::now()));
    let start = START.1.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
    system().max(nanoseconds(start + START.0.elapsed()))
}

pub struct WallPace {
    /// The newest row's time, and when that was read.
    newest: Option<(i64, Instant)>,
    /// How long the reader has waited for input since.
    waited: Duration,
    looked_at: Instant,
    /// Whether this run has read a row. Until then, the reader may only seem to wait while it opens the input.
    pub has_read: bool,
    /// Whether it was waiting when it was last looked at.
    is_waiting: bool,
    /// Whether it has had to wait since the process started, or last stood still.
    pub has_waited: bool,
    /// When the source last found that no row was waiting for it, while that still holds.
    empty_at: Option<Instant>,
}

impl WallPace {
    pub fn new() -> Self {
        WallPace {
            newest: None,
            waited: Duration::ZERO,
            looked_at: Instant::now(),
            has_read: false,
            is_waiting: false,
            has_waited: false,
            empty_at: None,
        }
    }

    pub fn look(&mut self, is_waiting: bool) {
        let tick = std::mem::replace(&mut self.looked_at, Instant::now()).elapsed();
        let has_waited = std::mem::replace(&mut self.is_waiting, is_waiting) && is_waiting;
        self.waited += if has_waited { tick.min(LONGEST_TICK) } else { Duration::ZERO };
        self.has_waited =
            tick <= STANDSTILL && (self.has_waited || has_waited && self.has_read || self.quiet().is_some());
    }

    /// In place of [`look`](Self::look), for a source that reports its backlog. Only the time between its findings
    /// that no row was waiting counts, so the clock stands still while it cannot be reached.
    pub fn hear(&mut self, backlog: Backlog) {
        let empty_at = if let Backlog::Empty(at) = backlog { Some(at) } else { None };
        let before = std::mem::replace(&mut self.empty_at, empty_at);
        if let Some((at, before)) = empty_at.zip(before) {
            self.waited += at.saturating_duration_since(self.newest.map_or(before, |(_, read_at)| read_at.max(before)));
        }
        self.is_waiting = empty_at.is_some();
    }

    /// The wall's time up to which a quiet input is known to have had no row.
    pub fn quiet_until(&self) -> Option<i64> {
        self.quiet()?;
        Some(wall_time().saturating_sub(self.empty_at.map_or(0, |at| nanoseconds(at.elapsed()))))
    }

    /// The newest row's time, run on for all the time since it was read.
    pub fn present(&self) -> Option<i64> {
        self.newest.map(|(time, read_at)| time.saturating_add(nanoseconds(read_at.elapsed())))
    }

    pub fn set_newest(&mut self, newest: Option<i64>, read_at: Instant) {
        if newest != self.newest.map(|(time, _)| time) {
            (self.newest, self.waited) = (newest.map(|newest| (newest, read_at)), Duration::ZERO);
        }
    }

    /// The latest time that a row read at `read_at` could honestly have.
    pub fn plausible(&self, read_at: Instant) -> Option<i64> {
        let (time, then) = self.newest?;
        Some(time.saturating_add(nanoseconds(read_at.saturating_duration_since(then).mul_f64(PAUSE_MARGIN))))
    }

    /// How long the input has been quiet, if it is.
    pub fn quiet(&self) -> Option<Duration> {
        Some(self.waited).filter(|&waited| self.is_waiting && waited >= LEAST_QUIET)
    }

    /// The newest row's time, run on for as long as the input has been quiet.
    pub fn run_on(&self) -> Option<i64> {
        Some(self.newest?.0.saturating_add(nanoseconds(self.quiet()?)))
    }
}
