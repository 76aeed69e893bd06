//! What an incident tracker reports.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

/// What is wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum IncidentKind {
    /// Rows are overdue, or too few.
    Missing,
    /// Rows are too many, or off their schedule.
    Extra,
    /// The symbols broke their pattern.
    Pattern,
    /// The numbers are not as expected.
    Value,
}

impl IncidentKind {
    /// Its name in lower case, as in JSON.
    pub fn name(self) -> &'static str {
        match self {
            IncidentKind::Missing => "missing",
            IncidentKind::Extra => "extra",
            IncidentKind::Pattern => "pattern",
            IncidentKind::Value => "value",
        }
    }
}

/// What has become of an incident.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum IncidentStatus {
    /// Trouble has started.
    Open,
    /// It is over.
    Resolved,
    /// An operator has taken it, still open, from a snapshot.
    Restored,
    /// From an operator: this stream and several others are overdue, and no row at all has come since they
    /// were due. None of them gets an incident of its own for that.
    Quiet,
}

/// A number beside what was expected of it, in its own units.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ValueBand {
    /// What was predicted.
    pub expected: f64,
    /// What came.
    pub found: f64,
    /// The least that would have been usual.
    pub low: f64,
    /// The most.
    pub high: f64,
}

/// A stream's latest number, as it was judged.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct JudgedValue {
    /// The number, or a counter's rate.
    pub value: f64,
    /// Whether it is a counter's rise in a second, or in a row if rows have no time.
    pub is_rate: bool,
    /// The band that one row had to stay in. `None` while the stream is being learnt. If fast rows
    /// have a daily season, it is the band of the latest mean of five minutes, which is then its `found`.
    pub band: Option<ValueBand>,
}

/// The start or the end of a stream's trouble. Times are nanoseconds since the Unix epoch.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Incident {
    /// The same in every report of one incident, and in a replay. An operator makes it depend on the key too.
    pub id: u64,
    /// Whether it starts or ends.
    pub status: IncidentStatus,
    /// What was wrong when it opened.
    pub kind: IncidentKind,
    /// The row at which the trouble began, or that has not come, counted from 0.
    pub position: u64,
    /// When the trouble began.
    pub since: Option<i64>,
    /// When this became known. It rests on no later row.
    pub time: Option<i64>,
    /// A sentence for a person. It may quote the stream's symbols.
    pub summary: String,
    /// When an incident of values opens, the number that opened it.
    pub values: Option<ValueBand>,
    /// From an operator, the sequence number of the row that settled this, if rows have them.
    pub sequence: Option<u64>,
    /// From an operator, `time` on its clock. The two differ only if a row's stamp and its own time do.
    pub clock: Option<i64>,
}

impl Incident {
    /// The report, at the time `now`, that no stream has had a row `since`.
    pub fn of_quiet_input(since: i64, now: i64) -> Self {
        Incident {
            id: xxh3_64(&since.to_le_bytes()),
            status: IncidentStatus::Quiet,
            kind: IncidentKind::Missing,
            position: 0,
            since: Some(since),
            time: Some(now),
            summary: "no stream has any rows".to_owned(),
            values: None,
            sequence: None,
            clock: Some(now),
        }
    }
}

/// How a stream is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Health {
    /// It has sent too little to be judged.
    Learning,
    /// It is judged, and is in no trouble.
    Healthy,
    /// It has an open incident.
    Incident,
    /// It is ignored, or has no pattern to watch.
    Unwatched,
}

impl Health {
    /// Every state.
    pub const ALL: &[Health] = &[Health::Learning, Health::Healthy, Health::Incident, Health::Unwatched];

    /// Its name in lower case, as in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Health::Learning => "learning",
            Health::Healthy => "healthy",
            Health::Incident => "incident",
            Health::Unwatched => "unwatched",
        }
    }
}
