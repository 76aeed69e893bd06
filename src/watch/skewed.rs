//! The tracker of a stream whose rows' times are not those of the run's clock.
//!
//! It sees the gaps between the rows as they are written, and its deadlines fall due on the run's clock.

use periodflow::{Alert, Sample, SeriesTracker, Token};

pub struct SkewedTracker {
    pub rows: SeriesTracker,
    /// The tracker's time less the run's clock, as of the last row.
    pub lead: i64,
    /// The tracker's time less the rows' own. It grows when their clock is set back, which a tracker cannot follow.
    pub shift: i64,
}

impl SkewedTracker {
    pub fn new(rows: SeriesTracker) -> Self {
        SkewedTracker { rows, lead: 0, shift: 0 }
    }

    /// Reads a row that has been put at `place` on the run's clock.
    pub fn push(&mut self, sample: &Sample, place: i64, alerts: &mut Vec<Alert<Token>>) {
        let own = sample.time.unwrap_or(place);
        if Some(own.saturating_add(self.shift)) < self.rows.latest_time() {
            self.shift = place.saturating_add(self.lead).saturating_sub(own);
        }
        let time = own.saturating_add(self.shift);
        self.lead = time.saturating_sub(place);
        self.rows.push(&Sample { time: Some(time), reading: sample.reading.clone() }, alerts);
    }

    pub fn deadline(&self) -> Option<i64> {
        self.rows.deadline().map(|deadline| deadline.saturating_sub(self.lead))
    }

    pub fn advance(&mut self, now: i64, alerts: &mut Vec<Alert<Token>>) {
        self.rows.advance(now.saturating_add(self.lead), alerts);
    }

    /// A time of the tracker's on the run's clock, and on that of the rows.
    pub fn times_of(&self, time: i64) -> (i64, i64) {
        (time.saturating_sub(self.lead), time.saturating_sub(self.shift))
    }
}
