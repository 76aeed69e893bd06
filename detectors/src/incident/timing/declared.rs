//! When rows are due under a schedule that is declared. Rows beyond those are no trouble.

use crate::incident::evidence::Calm;
use crate::incident::expectation::Declared;
use crate::incident::words::{MINUTE, nanoseconds, seconds, spoken_duration};

/// The grace where none is given, unless half the time to the next row is less.
const DEFAULT_GRACE: f64 = 15.0 * MINUTE;
/// A row may be this early, or as much as its grace if that is less, since clocks differ a little.
const MOST_EARLY: f64 = MINUTE;
/// Rows must be back for this many of their gaps, up to this long. One row ends the trouble of a slower stream.
const CALM: (i64, f64) = (10, 5.0 * MINUTE);

pub(super) struct Appointment {
    pub(super) due: i64,
    pub(super) deadline: i64,
    /// The nanoseconds to the one after it.
    pub(super) gap: i64,
}

impl Declared {
    /// What is due after `time`. If there `is_row` at that time, it may be a little early for the next.
    pub(super) fn next(&self, time: i64, is_row: bool, grace: Option<i64>) -> Option<Appointment> {
        let appointment = |due: i64, gap: i64| {
            let grace = grace.unwrap_or(nanoseconds(DEFAULT_GRACE).min(gap / 2));
            Appointment { due, deadline: due.saturating_add(grace), gap }
        };
        let times = match self {
            Declared::Every(gap) => return Some(appointment(time.saturating_add(*gap), *gap)),
            Declared::At(times) => times,
        };
        let at = |due: i64| appointment(due, times.next_after(due).map_or(i64::MAX, |next| next.saturating_sub(due)));
        let next = at(times.next_after(time)?);
        let early = nanoseconds(MOST_EARLY).min(next.gap / 4).min(next.deadline - next.due);
        if is_row && next.due.saturating_sub(time) <= early { times.next_after(next.due).map(at) } else { Some(next) }
    }

    pub(super) fn describe(&self) -> String {
        match self {
            Declared::Every(gap) => format!("it is due every {}", spoken_duration(seconds(*gap))),
            Declared::At(times) => format!("it is due {}", times.describe()),
        }
    }
}

impl Appointment {
    pub(super) fn calm(&self) -> Calm {
        let longest = nanoseconds(CALM.1);
        Calm { rows: 0, nanoseconds: if self.gap > longest { 0 } else { longest.min(CALM.0 * self.gap) } }
    }
}
