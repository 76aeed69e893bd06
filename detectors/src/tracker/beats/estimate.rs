//! The beat that a tracker has locked on, and the test that locks on one.
//!
//! The test is a likelihood ratio: the latest gaps must lie around their median more closely than random
//! gaps would. It costs a pass over those gaps.

use serde::{Deserialize, Serialize};

use crate::api::Token;
use crate::tracker::alert::Alert;

const PROOF_BITS: f64 = 30.0;
/// Pairs of a tolerance, as a share of the beat, and the most that random gaps fall within it. The first
/// is far above what smooth noise gives, because coarse clocks make gaps equal.
const TOLERANCES: [(f64, f64); 2] = [(0.1, 0.35), (0.3, 0.6)];

#[derive(Clone, Debug, Serialize, Deserialize)]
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
    pub(crate) trouble: f32,
    /// The position at which the score last rose from zero.
    pub(crate) troubled_at: u64,
    /// Whether the last event was off the beat, and has not been reported.
    pub(crate) has_stray: bool,
}

impl BeatEstimate {
    fn tolerance(&self) -> f64 {
        (6.0 * self.jitter).clamp(0.1 * self.beat, 0.45 * self.beat)
    }

    /// The whole number of beats that `span` is, if any.
    pub(super) fn beats_in(&self, span: f64) -> Option<f64> {
        let beats = (span / self.beat).round();
        (beats >= 1.0 && (span - beats * self.beat).abs() <= self.tolerance()).then_some(beats)
    }

    /// The last event as a deviation, `self.elapsed` after the last good one.
    pub(super) fn stray(&self, position: u64) -> Alert<Token> {
        let seconds = |span: f64| Token::from(format!("{}s", (span / 1e6).round() / 1e3));
        Alert::deviation(position, 1, Some(seconds(self.beat)), seconds(self.elapsed))
    }
}

pub(super) fn estimate_beat(gaps: &[f32]) -> Option<BeatEstimate> {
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
    Some(BeatEstimate { beat, jitter, elapsed: 0.0, beats, trouble: 0.0, troubled_at: 0, has_stray: false })
}
