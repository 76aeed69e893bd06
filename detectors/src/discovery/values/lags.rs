//! Tests of a period in the time domain, by how little the signal changes over one lag.

use super::signal::{changes, sum_pairs};
use crate::primitives::quantile;

/// Shares of a period that are far from all its simple fractions.
const UNRELATED: [f64; 3] = [0.29, 0.47, 0.71];
/// Below this many copies, too few pairs lie a lag apart to judge it by the usual standard.
pub(crate) const FEW_COPIES: f64 = 2.5;
/// The least and the most correlation that is asked of the steps, however long or short the signal is.
const CORRELATION: (f64, f64) = (0.1, 0.8);
/// The copies over which the change of the change is measured. More would add little but time.
const SECOND_CHANGE_COPIES: usize = 64;
/// A lag is a season by itself if it leaves at most this share of the change over unrelated lags.
const ALONE_SHARE: f64 = 0.4;
/// A close repeat changes over its lag by at most this many times the change over one sample,
const STEP_RATIO: f64 = 1.2;
/// and by at most this share of the change over unrelated lags.
const CLOSE_SHARE: f64 = 0.3;
/// The same at a lag of 2, and with few copies. Noise imitates both more easily.
const CLOSE_SHARE_OF_TWO: f64 = 0.1;
const CLOSE_SHARE_OF_FEW: f64 = 0.03;
/// The same for each half of the pairs, which is noisier.
const HALF_SHARE: f64 = 0.6;
/// The log-likelihood ratio that a close repeat needs, beyond the logarithm of its lag.
const CLOSE_EVIDENCE: f64 = 7.0;
/// Steps are capped at a quantile of about this many of them,
const STEPS_SAMPLED: usize = 256;
/// namely this one, so that a few large steps do not decide the correlation.
const STEP_CAP: f32 = 0.75;
/// The standard deviations by which the correlation of the steps must exceed zero.
const DEVIATIONS: f64 = 3.5;
/// Neighbouring steps share a sample, which raises the variance of that correlation by about this factor.
const STEP_VARIANCE: f64 = 1.5;
/// The share of that correlation which must show again at twice the lag.
const PERSISTENCE: f64 = 0.5;

/// The variance of the change over `lag` samples. A straight trend adds nothing to it.
pub(super) fn change(samples: &[f32], lag: usize) -> f64 {
    let (later, pairs) = (&samples[lag..], (samples.len() - lag) as f64);
    // The changes add up to the difference between the two ends.
    let (head, tail) = (&samples[..lag], &samples[samples.len() - lag..]);
    let mean = (sum_pairs(head, tail, |a, b| b - a) / pairs) as f32;
    sum_pairs(samples, later, |a, b| (b - a - mean) * (b - a - mean)) / pairs
}

/// The change over shorter lags that have nothing to do with `lag`. For a season, twice its variance.
pub(super) fn change_between(samples: &[f32], lag: usize) -> f64 {
    let lags = UNRELATED.map(|share| ((lag as f64 * share).round() as usize).clamp(1, lag - 1));
    lags.into_iter().map(|lag| change(samples, lag)).sum::<f64>() / UNRELATED.len() as f64
}

/// Whether `lag` is a season by itself, and not only a harmonic of a longer one.
pub(crate) fn stands_alone(samples: &[f32], lag: usize) -> bool {
    // The change of the change leaves out most of what a slower season adds.
    let second_change = || {
        let changes: Vec<f32> =
            samples.iter().zip(&samples[lag..]).map(|(a, b)| b - a).take(SECOND_CHANGE_COPIES * lag).collect();
        change(&changes, lag) / 3.0
    };
    let most = ALONE_SHARE * change_between(samples, lag);
    change(samples, lag) <= most || 3 * lag <= samples.len() && second_change() <= most
}

/// The lag with the least change that a descent from `start` finds, within `reach`, and that change.
pub(super) fn descend(samples: &[f32], start: usize, reach: usize, last: usize) -> (usize, f64) {
    let mut best = (start, change(samples, start));
    let mut stride = reach.div_ceil(2);
    while stride > 0 {
        let lags = [best.0.saturating_sub(stride).max(2), (best.0 + stride).min(last)].into_iter();
        let mut tried = lags.filter(|lag| lag.abs_diff(start) <= reach).map(|lag| (lag, change(samples, lag)));
        match tried.find(|&(_, left)| left < best.1) {
            Some(better) => best = better,
            None => stride /= 2,
        }
    }
    best
}

/// Whether the signal repeats so closely at `lag` that no noise would.
///
/// Noise with a memory can wander in what looks like waves, but it is always closer to its last
/// value than to that of a whole wave ago.
pub(super) fn repeats_closely(samples: &[f32], lag: usize) -> bool {
    let left = change(samples, lag);
    if left > STEP_RATIO * change(samples, 1) {
        return false;
    }
    let share = left / change_between(samples, lag).max(1e-30);
    // Noise that overshoots each last value looks much like a season of two.
    let is_few_copies = FEW_COPIES * lag as f64 > samples.len() as f64;
    let usual = if lag == 2 { CLOSE_SHARE_OF_TWO } else { CLOSE_SHARE };
    let most = if is_few_copies { CLOSE_SHARE_OF_FEW } else { usual };
    let pairs = samples.len() - lag;
    // A passage that occurs twice is no season: both halves of the pairs must show the repeat.
    let shows = |part: &[f32]| change(part, lag) <= HALF_SHARE * change_between(part, lag);
    share <= most
        && (pairs as f64 - 2.0) / 2.0 * -(share * (2.0 - share)).ln() >= CLOSE_EVIDENCE + (lag as f64).ln()
        && shows(&samples[..lag + pairs / 2])
        && shows(&samples[pairs / 2..])
}

/// Whether a peak of the autocorrelation at `lag` belongs to the whole signal, and not to a few steps or bursts.
pub(super) fn correlates_throughout(samples: &[f32], lag: usize) -> bool {
    let mut steps = changes(samples);
    let mut sizes: Vec<f32> = steps.iter().step_by((steps.len() / STEPS_SAMPLED) | 1).map(|step| step.abs()).collect();
    let cap = quantile(&mut sizes, STEP_CAP);
    steps.iter_mut().for_each(|step| *step = step.max(-cap).min(cap));
    let correlation = |lag: usize| {
        let late = &steps[lag..];
        2.0 * sum_pairs(&steps, late, |a, b| a * b) / sum_pairs(&steps, late, |a, b| a * a + b * b).max(1e-30)
    };
    let pairs = steps.len() - lag;
    let strength = correlation(lag);
    strength >= (DEVIATIONS * (STEP_VARIANCE / pairs as f64).sqrt()).clamp(CORRELATION.0, CORRELATION.1)
        && (pairs < 2 * lag || correlation(2 * lag) >= PERSISTENCE * strength)
}
