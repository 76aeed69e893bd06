//! The beat that a tracker has locked on, and the test that locks on one.
//!
//! The test is a likelihood ratio: the latest gaps must lie around their median more closely than random
//! gaps would. It costs a pass over those gaps.

use crate::api::Token;
use crate::tracker::alert::Alert;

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
