//! What a tracker reports.

use serde::{Deserialize, Serialize};

use crate::api::Error;

/// What happened to a stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Event {
    /// A period has been found. It holds until [`Lost`](Self::Lost).
    Locked,
    /// One symbol was wrong.
    Deviation,
    /// Symbols were lost or added, and the stream is back in step.
    Slip,
    /// The period no longer holds.
    Lost,
    /// The stream's next row is overdue.
    Silent,
    /// An operator has dropped a stream that had once locked: it was idle too long, or has ended.
    Forgotten,
    /// An operator has taken a stream that had once locked from a snapshot.
    Restored,
    /// An operator cannot put the stream's chunks together, and ignores it from here on.
    Failed,
}

impl Event {
    /// The event's name in lower case, as in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Event::Locked => "locked",
            Event::Deviation => "deviation",
            Event::Slip => "slip",
            Event::Lost => "lost",
            Event::Silent => "silent",
            Event::Forgotten => "forgotten",
            Event::Restored => "restored",
            Event::Failed => "failed",
        }
    }
}

/// One event in the life of a stream.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Alert<S> {
    /// What happened.
    pub event: Event,
    /// Where, counted from 0: the symbol that proved a lock, the wrong symbol, the first symbol out
    /// of step in a slip or a loss, or the symbol that has not come.
    pub position: u64,
    /// The period. Every lock, deviation, slip and loss has one.
    pub period: Option<u64>,
    /// For a deviation, what the period predicted.
    pub expected: Option<S>,
    /// For a deviation, what came.
    pub found: Option<S>,
    /// For a slip, how many symbols were added (above 0) or lost (below 0), up to whole periods.
    pub slipped: Option<i64>,
    /// For rows with times, when this became known, in nanoseconds since the Unix epoch: the time of
    /// the row that settled it, or the moment at which the next row became overdue.
    pub time: Option<i64>,
    /// For rows that come at a steady pace, the period in seconds.
    pub period_seconds: Option<f64>,
    /// From an operator, whether the stream had lost a period and found none since, just before this.
    pub was_broken: bool,
    /// From an operator, the sequence number of the row that settled this, if rows have them.
    pub sequence: Option<u64>,
    /// For a failure, its cause.
    pub error: Option<Box<Error>>,
}

impl<S> Alert<S> {
    /// An alert with no details.
    pub fn plain(event: Event, position: u64, period: Option<u64>) -> Self {
        Alert {
            event,
            position,
            period,
            expected: None,
            found: None,
            slipped: None,
            time: None,
            period_seconds: None,
            was_broken: false,
            sequence: None,
            error: None,
        }
    }

    pub(super) fn new(event: Event, position: u64, period: usize) -> Self {
        Alert::plain(event, position, Some(period as u64))
    }

    pub(super) fn deviation(position: u64, period: usize, expected: Option<S>, found: S) -> Self {
        Alert { expected, found: Some(found), ..Alert::new(Event::Deviation, position, period) }
    }

    /// A slip after which the stream is `ahead` slots further on in its unit than it was due to be.
    pub(super) fn slip(position: u64, period: usize, ahead: usize) -> Self {
        let slipped = if 2 * ahead <= period { -(ahead as i64) } else { (period - ahead) as i64 };
        Alert { slipped: Some(slipped), ..Alert::new(Event::Slip, position, period) }
    }

    /// The same alert, with each symbol converted.
    pub fn map<T>(self, convert: impl Fn(S) -> T) -> Alert<T> {
        let Alert { event, position, period, slipped, time, period_seconds, was_broken, sequence, .. } = self;
        let (expected, found, error) = (self.expected.map(&convert), self.found.map(&convert), self.error);
        Alert { event, position, period, expected, found, slipped, time, period_seconds, was_broken, sequence, error }
    }
}
