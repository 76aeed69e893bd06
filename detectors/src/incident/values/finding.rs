//! What a monitor finds wrong with a row, before it is put into the user's units and into words.

use serde::{Deserialize, Serialize};

use crate::incident::evidence::Moment;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Symptom {
    /// The row is far from its forecast, or from all that the stream has shown.
    Outlier,
    /// The row is far from those just before it.
    Jump,
    /// The latest rows lie to one side of their forecasts.
    Shift,
    /// The latest rows change more than usual from one to the next.
    Unsteady,
    /// A peak or a dip of the season has not come, even late.
    Absent,
    /// The value has stopped changing.
    Frozen,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct ValueFinding {
    pub(super) symptom: Symptom,
    pub(super) since: Moment,
    /// The latest rows that `found` is a mean of.
    pub(super) rows: u16,
    pub(super) expected: f32,
    pub(super) found: f32,
    /// The band that `found` was to stay in.
    pub(super) low: f32,
    pub(super) high: f32,
}
