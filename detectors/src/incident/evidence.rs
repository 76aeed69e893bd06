//! What a judge tells the incident machine.

use serde::{Deserialize, Serialize};

use super::report::{IncidentKind, ValueBand};

/// A row's place in its stream.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Moment {
    pub(crate) position: u64,
    /// Nanoseconds since the Unix epoch.
    pub(crate) time: Option<i64>,
}

/// How long there must be no more evidence for the trouble to be over: both this many rows, and this long.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Calm {
    pub(crate) rows: u32,
    pub(crate) nanoseconds: i64,
}

/// Enough to open an incident, or to keep one open.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Evidence {
    pub(crate) kind: IncidentKind,
    pub(crate) since: Moment,
    /// Empty if this may only prolong an incident, or shorten it.
    pub(crate) summary: String,
    pub(crate) calm: Calm,
    pub(crate) values: Option<ValueBand>,
}

impl Evidence {
    pub(crate) fn new(kind: IncidentKind, since: Moment, summary: String, calm: Calm) -> Self {
        Evidence { kind, since, summary, calm, values: None }
    }

    /// Sets the calm that an open incident needs, and opens none.
    pub(crate) fn needing(calm: Calm) -> Self {
        Evidence::new(IncidentKind::Missing, Moment::default(), String::new(), calm)
    }
}
