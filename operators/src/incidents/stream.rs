//! What the operator holds of one stream, and how its rows' clock stands to the operator's.

use std::sync::Arc;

use periodflow_detectors::{Expectation, Health, IncidentTracker};
use serde::{Deserialize, Serialize};

use super::input_silence::Unheard;
use super::recent::RecentRows;

/// One stream's state.
pub(super) struct Judged {
    pub(super) tracker: IncidentTracker,
    pub(super) expectation: Arc<Expectation>,
    /// When its last row came, on the clock.
    pub(super) last_row: i64,
    pub(super) rare: Option<Box<RareState>>,
    pub(super) recent: Option<Box<RecentRows>>,
    /// Its part of the totals.
    pub(super) counted: (Health, u32),
}

/// What most streams never need.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct RareState {
    /// The tracker's time less the clock, as of the last row.
    pub(super) lead: i64,
    /// The tracker's time less the rows' own. It grows when their clock is set back, which a tracker cannot follow.
    shift: i64,
    pub(super) unheard: Option<Unheard>,
}

impl Judged {
    #[inline]
    pub(super) fn lead(&self) -> i64 {
        self.rare.as_ref().map_or(0, |rare| rare.lead)
    }

    /// A time of the tracker's, on the clock of the stream's rows.
    pub(super) fn own_time(&self, time: Option<i64>) -> Option<i64> {
        Some(time?.saturating_sub(self.rare.as_ref().map_or(0, |rare| rare.shift)))
    }

    /// The time at which the tracker is to see a row that has its `own` time, and is at `place` on the clock.
    pub(super) fn tracker_time(&mut self, own: i64, place: i64) -> i64 {
        let rare = self.rare.get_or_insert_default();
        if self.tracker.position() > 0 && Some(own.saturating_add(rare.shift)) < self.tracker.latest_time() {
            rare.shift = place.saturating_add(rare.lead).saturating_sub(own);
        }
        let time = own.saturating_add(rare.shift);
        rare.lead = time.saturating_sub(place);
        self.rare.take_if(|rare| rare.lead == 0 && rare.shift == 0);
        time
    }
}
