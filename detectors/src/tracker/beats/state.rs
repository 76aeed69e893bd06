//! The tracker of a stream whose only signal is when its events come.
//!
//! It locks when the latest gaps lie around their median more closely than random gaps would. Locked, it
//! expects each event a whole number of beats after the last good one. It holds at most 80 gaps.

use serde::{Deserialize, Serialize};

use super::estimate::{BeatEstimate, estimate_beat};
use crate::api::Token;
use crate::tracker::alert::{Alert, Event};
use crate::tracker::sliding::slide;

const KEPT_GAPS: usize = 64;
/// A stray event or a skipped beat adds 1 to the trouble, and a good beat takes this off.
const RECOVERY: f32 = 0.5;
const MOST_TROUBLE: f32 = 8.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct BeatTracker {
    position: u64,
    /// The gaps since the last lock, in nanoseconds.
    gaps: Vec<f32>,
    rhythm: Option<BeatEstimate>,
}

impl BeatTracker {
    pub(crate) fn starting_at(position: u64) -> Self {
        BeatTracker { position, gaps: Vec::new(), rhythm: None }
    }

    /// Takes an event, `gap` nanoseconds after the one before if there was one.
    pub(crate) fn observe(&mut self, gap: Option<f64>, alerts: &mut Vec<Alert<Token>>) {
        let position = self.position;
        self.position += 1;
        let Some(gap) = gap else { return };
        let Some(rhythm) = &mut self.rhythm else {
            slide(&mut self.gaps, gap as f32, KEPT_GAPS);
            self.rhythm = estimate_beat(&self.gaps);
            if self.rhythm.is_some() {
                self.gaps = Vec::new();
                self.tell(Alert::new(Event::Locked, position, 1), alerts);
            }
            return;
        };
        let on_beat = rhythm.beats_in(rhythm.elapsed + gap);
        let has_slipped = on_beat.is_none() && rhythm.elapsed > 0.0 && rhythm.beats_in(gap) == Some(1.0);
        let mut alert = match (has_slipped, rhythm.has_stray) {
            (true, _) => Some(Alert::new(Event::Slip, position - 1, 1)),
            (false, true) => Some(rhythm.stray(position - 1)),
            (false, false) => None,
        };
        if rhythm.trouble == 0.0 {
            rhythm.troubled_at = position;
        }
        rhythm.trouble = (rhythm.trouble + if on_beat == Some(1.0) { -RECOVERY } else { 1.0 }).max(0.0);
        if on_beat == Some(1.0) {
            rhythm.beats = (rhythm.beats + 1).min(256);
            let (error, weight) = (rhythm.elapsed + gap - rhythm.beat, 1.0 / f64::from(rhythm.beats));
            rhythm.beat += weight * error;
            rhythm.jitter += weight * (error.abs() - rhythm.jitter);
        }
        rhythm.has_stray = on_beat.is_none() && !has_slipped;
        rhythm.elapsed = if rhythm.has_stray { rhythm.elapsed + gap } else { 0.0 };
        let is_lost = rhythm.trouble > MOST_TROUBLE;
        if is_lost {
            alert = Some(Alert::new(Event::Lost, rhythm.troubled_at, 1));
        }
        if let Some(alert) = alert {
            self.tell(alert, alerts);
        }
        self.rhythm.take_if(|_| is_lost);
    }

    pub(crate) fn flush(&mut self, alerts: &mut Vec<Alert<Token>>) {
        if let Some(rhythm) = self.rhythm.as_mut().filter(|rhythm| rhythm.has_stray) {
            rhythm.has_stray = false;
            let alert = rhythm.stray(self.position - 1);
            self.tell(alert, alerts);
        }
    }

    fn tell(&self, alert: Alert<Token>, alerts: &mut Vec<Alert<Token>>) {
        alerts.push(Alert { period_seconds: self.nanoseconds().map(|beat| beat / 1e9), ..alert });
    }

    /// The beat, if there is one.
    pub(crate) fn nanoseconds(&self) -> Option<f64> {
        self.rhythm.as_ref().map(|rhythm| rhythm.beat)
    }

    pub(crate) fn position(&self) -> u64 {
        self.position
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        size_of::<Self>() + 4 * self.gaps.capacity()
    }
}
