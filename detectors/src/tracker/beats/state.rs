//! The tracker of a stream whose only signal is when its events come.
//!
//! It locks when the latest gaps lie around their median more closely than random gaps would. Locked, it
//! expects each event a whole number of beats after the last good one. It holds at most 80 gaps.

use super::estimate::{BeatEstimate, estimate_beat};
use crate::api::Token;
use crate::tracker::alert::{Alert, Event};
use crate::tracker::sliding::slide;

/// Enough for the loosest tolerance to prove a beat.
const KEPT_GAPS: usize = 64;
/// A stray event or a skipped beat adds 1 to the penalty, and a good beat takes this off.
const RECOVERY: f32 = 0.5;
/// A higher penalty ends the lock. Lower would notice sooner, and drop a lossy beat.
const MOST_PENALTY: f32 = 8.0;
/// The beat is an average of about this many gaps, so that it follows a clock that drifts.
const AVERAGED_BEATS: u32 = 256;

#[derive(Clone, Debug)]
pub(crate) struct BeatTracker {
    pub(crate) position: u64,
    /// The gaps since the last lock, in nanoseconds.
    pub(crate) gaps: Vec<f32>,
    pub(crate) estimate: Option<BeatEstimate>,
}

impl BeatTracker {
    pub(crate) fn starting_at(position: u64) -> Self {
        BeatTracker { position, gaps: Vec::new(), estimate: None }
    }

    /// Takes an event, `gap` nanoseconds after the one before if there was one.
    pub(crate) fn observe(&mut self, gap: Option<f64>, alerts: &mut Vec<Alert<Token>>) {
        let position = self.position;
        self.position += 1;
        let Some(gap) = gap else { return };
        let Some(estimate) = &mut self.estimate else {
            slide(&mut self.gaps, gap as f32, KEPT_GAPS);
            self.estimate = estimate_beat(&self.gaps);
            if self.estimate.is_some() {
                self.gaps = Vec::new();
                self.report(Alert::new(Event::Locked, position, 1), alerts);
            }
            return;
        };
        let on_beat = estimate.beats_in(estimate.elapsed + gap);
        let has_slipped = on_beat.is_none() && estimate.elapsed > 0.0 && estimate.beats_in(gap) == Some(1.0);
        let mut alert = match (has_slipped, estimate.has_stray) {
            (true, _) => Some(Alert::new(Event::Slip, position - 1, 1)),
            (false, true) => Some(estimate.stray(position - 1)),
            (false, false) => None,
        };
        if estimate.penalty == 0.0 {
            estimate.penalised_at = position;
        }
        estimate.penalty = (estimate.penalty + if on_beat == Some(1.0) { -RECOVERY } else { 1.0 }).max(0.0);
        if on_beat == Some(1.0) {
            estimate.beats = (estimate.beats + 1).min(AVERAGED_BEATS);
            let (error, weight) = (estimate.elapsed + gap - estimate.beat, 1.0 / f64::from(estimate.beats));
            estimate.beat += weight * error;
            estimate.jitter += weight * (error.abs() - estimate.jitter);
        }
        estimate.has_stray = on_beat.is_none() && !has_slipped;
        estimate.elapsed = if estimate.has_stray { estimate.elapsed + gap } else { 0.0 };
        let is_lost = estimate.penalty > MOST_PENALTY;
        if is_lost {
            alert = Some(Alert::new(Event::Lost, estimate.penalised_at, 1));
        }
        if let Some(alert) = alert {
            self.report(alert, alerts);
        }
        self.estimate.take_if(|_| is_lost);
    }

    pub(crate) fn flush(&mut self, alerts: &mut Vec<Alert<Token>>) {
        if let Some(estimate) = self.estimate.as_mut().filter(|estimate| estimate.has_stray) {
            estimate.has_stray = false;
            let alert = estimate.stray(self.position - 1);
            self.report(alert, alerts);
        }
    }

    fn report(&self, alert: Alert<Token>, alerts: &mut Vec<Alert<Token>>) {
        alerts.push(Alert { period_seconds: self.nanoseconds().map(|beat| beat / 1e9), ..alert });
    }

    /// The beat, if there is one.
    pub(crate) fn nanoseconds(&self) -> Option<f64> {
        self.estimate.as_ref().map(|estimate| estimate.beat)
    }

    pub(crate) fn position(&self) -> u64 {
        self.position
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        size_of::<Self>() + 4 * self.gaps.capacity()
    }
}
