//! The tracker of a stream whose only signal is when its events come.
//!
//! It locks when the latest gaps lie around their median more closely than random gaps would. Locked, it
//! expects each event a whole number of beats after the last good one. It holds at most 80 gaps.

use serde::{Deserialize, Serialize};

use super::alert::{Alert, Event};
use super::history::slide;
use crate::Token;

const KEPT_GAPS: usize = 64;
const PROOF_BITS: f64 = 30.0;
/// Pairs of a tolerance, as a share of the beat, and the most that random gaps fall within it. The first
/// is far above what smooth noise gives, because coarse clocks make gaps equal.
const TOLERANCES: [(f64, f64); 2] = [(0.1, 0.35), (0.3, 0.6)];
/// A stray event or a skipped beat adds 1 to the trouble, and a good beat takes this off.
const RECOVERY: f32 = 0.5;
const MOST_TROUBLE: f32 = 8.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Beat {
    position: u64,
    /// The gaps since the last lock, in nanoseconds.
    gaps: Vec<f32>,
    rhythm: Option<Rhythm>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Rhythm {
    /// In nanoseconds, as are the next two.
    beat: f64,
    /// The mean distance of a gap from the beat.
    jitter: f64,
    /// From the last event on the beat to the last event.
    elapsed: f64,
    beats: u32,
    trouble: f32,
    /// The position at which the trouble began.
    troubled_at: u64,
    /// Whether the last event was off the beat, and has not been told.
    has_stray: bool,
}

impl Rhythm {
    fn tolerance(&self) -> f64 {
        (6.0 * self.jitter).clamp(0.1 * self.beat, 0.45 * self.beat)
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

impl Beat {
    pub(super) fn starting_at(position: u64) -> Self {
        Beat { position, gaps: Vec::new(), rhythm: None }
    }

    /// Takes an event, `gap` nanoseconds after the one before if there was one.
    pub(super) fn observe(&mut self, gap: Option<f64>, alerts: &mut Vec<Alert<Token>>) {
        let position = self.position;
        self.position += 1;
        let Some(gap) = gap else { return };
        let Some(rhythm) = &mut self.rhythm else {
            slide(&mut self.gaps, gap as f32, KEPT_GAPS);
            self.rhythm = find_rhythm(&self.gaps);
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

    pub(super) fn flush(&mut self, alerts: &mut Vec<Alert<Token>>) {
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
    pub(super) fn nanoseconds(&self) -> Option<f64> {
        self.rhythm.as_ref().map(|rhythm| rhythm.beat)
    }

    pub(super) fn position(&self) -> u64 {
        self.position
    }

    pub(super) fn heap_bytes(&self) -> usize {
        size_of::<Self>() + 4 * self.gaps.capacity()
    }
}

fn find_rhythm(gaps: &[f32]) -> Option<Rhythm> {
    let mut latest = *gaps.last_chunk::<19>()?;
    let median = f64::from(*latest.select_nth_unstable_by(9, f32::total_cmp).1);
    let (tolerance, count) = TOLERANCES.into_iter().find_map(|(tolerance, chance)| {
        // A beat has nine gaps in ten within the tolerance, or so the bet goes.
        let (win, loss) = (libm::log2(0.95 / chance), libm::log2(0.05 / (1.0 - chance)));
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
    let good: Vec<f64> = all.filter(|gap| (gap / median - 1.0).abs() <= 1.5 * tolerance).collect();
    let beat = good.iter().sum::<f64>() / good.len() as f64;
    let jitter = good.iter().map(|gap| (gap - beat).abs()).sum::<f64>() / good.len() as f64;
    let beats = good.len() as u32;
    Some(Rhythm { beat, jitter, elapsed: 0.0, beats, trouble: 0.0, troubled_at: 0, has_stray: false })
}
