//! Tests of a period in the time domain, by how little the signal changes over one lag.

use super::signal::sum_pairs;
use crate::primitives::sampling::quantile;

/// Shares of a period that are far from all its simple fractions.
const UNRELATED: [f64; 3] = [0.29, 0.47, 0.71];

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
    let bend = || {
        let changes: Vec<f32> = samples.iter().zip(&samples[lag..]).map(|(a, b)| b - a).take(64 * lag).collect();
        change(&changes, lag) / 3.0
    };
    let most = 0.4 * change_between(samples, lag);
    change(samples, lag) <= most || 3 * lag <= samples.len() && bend() <= most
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
    if left > 1.2 * change(samples, 1) {
        return false;
    }
    let share = left / change_between(samples, lag).max(1e-30);
    // Noise that overshoots each last value looks much like a season of two.
    let most = if 5 * lag > 2 * samples.len() {
        0.03
    } else if lag == 2 {
        0.1
    } else {
        0.3
    };
    let pairs = samples.len() - lag;
    // A passage that occurs twice is no season: both halves of the pairs must show the repeat.
    let shows = |part: &[f32]| change(part, lag) <= 0.6 * change_between(part, lag);
    share <= most
        && (pairs as f64 - 2.0) / 2.0 * -(share * (2.0 - share)).ln() >= 7.0 + (lag as f64).ln()
        && shows(&samples[..lag + pairs / 2])
        && shows(&samples[pairs / 2..])
}

/// Whether an echo at `lag` belongs to the whole signal. A few steps or bursts make one by themselves.
pub(super) fn echoes_throughout(samples: &[f32], lag: usize) -> bool {
    let mut steps: Vec<f32> = samples.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let mut sizes: Vec<f32> = steps.iter().step_by((steps.len() / 256) | 1).map(|step| step.abs()).collect();
    let cap = quantile(&mut sizes, 0.75);
    steps.iter_mut().for_each(|step| *step = step.max(-cap).min(cap));
    let correlation = |lag: usize| {
        let late = &steps[lag..];
        2.0 * sum_pairs(&steps, late, |a, b| a * b) / sum_pairs(&steps, late, |a, b| a * a + b * b).max(1e-30)
    };
    let pairs = steps.len() - lag;
    let strength = correlation(lag);
    // Neighbouring steps share a sample, which makes the estimate noisier by about half.
    strength >= (3.5 * (1.5 / pairs as f64).sqrt()).clamp(0.1, 0.8)
        && (pairs < 2 * lag || correlation(2 * lag) >= 0.5 * strength)
}
