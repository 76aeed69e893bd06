//! The tracker of a stream whose only signal is when its events come.
//!
//! It locks when the latest gaps lie around their median more closely than random gaps would. Locked, it
//! expects each event a whole number of beats after the last good one. It holds at most 80 gaps.

use super::alert::{Alert, Event};
use super::limits::slide;
use crate::api::Token;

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

    pub(crate) fn heap_bytes(&self) -> usize {
        size_of::<Self>() + 4 * self.gaps.capacity()
    }
}

/// The evidence for a lock. The test runs at every event, so it must be very rare in noise.
const PROOF_BITS: f64 = 30.0;
/// The latest gaps whose median is the beat that is tested.
const MEDIAN_GAPS: usize = 19;
/// The shares of a true beat's gaps that are taken to lie within the tolerance, and outside it.
const FITTING: (f64, f64) = (0.95, 0.05);
/// Gaps within this many tolerances are averaged, so that the jitter is not underestimated.
const AVERAGED_TOLERANCES: f64 = 1.5;
/// An event is on the beat within this many times the jitter, kept between these shares of the beat.
const JITTERS: f64 = 6.0;
const ON_BEAT: (f64, f64) = (0.1, 0.45);
/// Pairs of a tolerance, as a share of the beat, and the most that random gaps fall within it. The first
/// is far above what smooth noise gives, because coarse clocks make gaps equal.
const TOLERANCES: [(f64, f64); 2] = [(0.1, 0.35), (0.3, 0.6)];

#[derive(Clone, Debug)]
pub(crate) struct BeatEstimate {
    /// The time between two events. In nanoseconds, as are the next two.
    pub(crate) beat: f64,
    /// The mean distance of a gap from the beat.
    pub(crate) jitter: f64,
    /// From the last event on the beat to the last event.
    pub(crate) elapsed: f64,
    /// The number of gaps that `beat` and `jitter` are averages of.
    pub(crate) beats: u32,
    /// Rises with each stray event or skipped beat, and falls with each good one.
    pub(crate) penalty: f32,
    /// The position at which the penalty last rose from zero.
    pub(crate) penalised_at: u64,
    /// Whether the last event was off the beat, and has not been reported.
    pub(crate) has_stray: bool,
}

impl BeatEstimate {
    fn tolerance(&self) -> f64 {
        (JITTERS * self.jitter).clamp(ON_BEAT.0 * self.beat, ON_BEAT.1 * self.beat)
    }

    /// The whole number of beats that `span` is, if any.
    fn beats_in(&self, span: f64) -> Option<f64> {
        let beats = (span / self.beat).round();
        (beats >= 1.0 && (span - beats * self.beat).abs() <= self.tolerance()).then_some(beats)
    }

    /// The last event as a deviation, `self.elapsed` after the last good one.
    fn stray(&self, position: u64) -> Alert<Token> {
        let seconds = |span: f64| Token::from(format!("{}s", (span / 1e6).round() / 1e3));
        Alert::deviation(position, 1, Some(seconds(self.beat)), seconds(self.elapsed))
    }
}

fn estimate_beat(gaps: &[f32]) -> Option<BeatEstimate> {
    let mut latest = *gaps.last_chunk::<MEDIAN_GAPS>()?;
    let median = f64::from(*latest.select_nth_unstable_by(MEDIAN_GAPS / 2, f32::total_cmp).1);
    let (tolerance, count) = TOLERANCES.into_iter().find_map(|(tolerance, chance)| {
        let (win, loss) = (libm::log2(FITTING.0 / chance), libm::log2(FITTING.1 / (1.0 - chance)));
        let mut bits = 0.0;
        let proved_at = gaps.iter().rev().position(|&gap| {
            let beats = f64::from(gap) / median;
            // A skipped beat counts neither way.
            bits += match () {
                _ if (beats - 1.0).abs() <= tolerance => win,
                _ if (beats - 2.0).abs() <= tolerance => 0.0,
                _ => loss,
            };
            bits >= PROOF_BITS
        });
        Some((tolerance, proved_at? + 1))
    })?;
    let all = gaps[gaps.len() - count..].iter().map(|&gap| f64::from(gap));
    let good: Vec<f64> = all.filter(|gap| (gap / median - 1.0).abs() <= AVERAGED_TOLERANCES * tolerance).collect();
    let beat = good.iter().sum::<f64>() / good.len() as f64;
    let jitter = good.iter().map(|gap| (gap - beat).abs()).sum::<f64>() / good.len() as f64;
    let beats = good.len() as u32;
    Some(BeatEstimate { beat, jitter, elapsed: 0.0, beats, penalty: 0.0, penalised_at: 0, has_stray: false })
}
