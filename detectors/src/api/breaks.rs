//! Where a series left its season or its beat.

use serde::{Deserialize, Serialize};

/// A stretch in which values left their season, or events their beat.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Break {
    /// Its first row, counted from 0 in order of time.
    pub start: u64,
    /// The row after its last. Missed events have no rows, so there it equals `start`.
    pub end: u64,
    /// When it began, in nanoseconds since the Unix epoch.
    pub time: Option<i64>,
    /// When the pattern was back, or the rows ended.
    pub end_time: Option<i64>,
    /// What went wrong.
    pub kind: BreakKind,
    /// What the pattern has there. [`kind`](Self::kind) gives the unit.
    pub expected: f64,
    /// What the stream has there, in the same unit.
    pub found: f64,
    /// How far it stands out. It only ranks the breaks of one report.
    pub weight: f64,
}

/// The kinds of [`Break`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum BreakKind {
    /// Values lay above the season. `expected` and `found` are means over the stretch.
    High,
    /// Values lay below it.
    Low,
    /// Values strayed to both sides of it.
    Shape,
    /// The level jumped for good, as at a counter's reset. `expected` and `found` are those of the first row after.
    Step,
    /// Beats had no event. `expected` and `found` count events.
    Missed,
    /// Events came between the beats. `expected` and `found` count events.
    Extra,
    /// An event came late, or the beat moved. `expected` and `found` are the seconds since the event before.
    Late,
    /// The same, but early.
    Early,
}

/// How well events keep their beat.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Timing {
    /// The standard deviation of an event from its due time, apart from the breaks.
    pub jitter_seconds: f64,
    /// The beats between the first and the last that had no event.
    pub missed: u64,
    /// The events that belong to no beat.
    pub extra: u64,
}
