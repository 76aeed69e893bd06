//! Finds the season of a window of values.
//!
//! The candidate is the first deep dip in the variance of `x[i] − x[i − shift]`, which a linear trend
//! leaves unchanged; one FFT gives it for every shift. The window is then folded at the candidate, and
//! the fold has to beat three kinds of chance: white noise, smooth noise such as a random walk, and
//! lone spikes that happen to line up. A window of n values costs O(n log n).

use std::cell::RefCell;

use realfft::RealFftPlanner;

/// The evidence against each kind of chance. Every window is searched many times, so it is high.
const PROOF_BITS: f64 = 36.0;
/// The fewest whole periods in a window.
const FEWEST_LAPS: usize = 3;
/// The largest share of the variance that a season may leave unexplained.
const MOST_UNEXPLAINED: f64 = 0.35;
/// A dip is deep within this factor and this margin of the deepest, so that a multiple does not win by noise,
const NEARLY_DEEPEST: (f64, f64) = (1.25, 0.02);
/// and below this share of the mean variance before it.
const SHALLOWEST: f64 = 0.5;
/// A value is an outlier beyond this many times the median change over a period. One in this many may be.
const OUTLIER: f64 = 6.0;
const VALUES_PER_OUTLIER: usize = 20;
/// The blocks of a period in the test against smooth noise. More would follow fast noise.
const SMOOTH_BLOCKS: usize = 16;
/// A dip's bottom is sought within one part in this many of its shift, which keeps clear of the next multiple.
const DIP_WIDTH: usize = 4;
/// The highest multiple whose dip sharpens the period. Further ones have fewer pairs.
const SHARPENING_LAPS: usize = 4;

thread_local! {
    static PLANNER: RefCell<RealFftPlanner<f64>> = RefCell::new(RealFftPlanner::new());
}

/// A season that fits the end of a window. The next value is due in slot 0.
pub(super) struct FoldedSeason {
    /// Each slot's distance from the level.
    pub(super) shape: Vec<f32>,
    /// The level at the end of the window.
    pub(super) level: f64,
    /// The variance that remains.
    pub(super) noise: f64,
}

pub(super) fn find_season(window: &[f32], max_period: usize) -> Option<FoldedSeason> {
    let values: Vec<f64> = window.iter().copied().map(f64::from).collect();
    let period = candidate(&values, max_period.min(values.len() / FEWEST_LAPS))?;
    fold(&values[values.len() % period..], period)
}

pub(super) fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0u32), |(sum, count), value| (sum + value, count + 1));
    sum / f64::from(count.max(1))
}

fn median(values: &mut [f64]) -> f64 {
    let is_even = values.len().is_multiple_of(2);
    let (below, &mut middle, _) = values.select_nth_unstable_by(values.len() / 2, f64::total_cmp);
    if is_even { below.iter().copied().fold(f64::MIN, f64::max).midpoint(middle) } else { middle }
}

/// The variance of the differences at each shift up to `last`.
fn variances(values: &[f64], last: usize) -> Option<Vec<f64>> {
    let size = (values.len() + last).next_power_of_two();
    let (forward, inverse) =
        PLANNER.with_borrow_mut(|planner| (planner.plan_fft_forward(size), planner.plan_fft_inverse(size)));
    let centre = mean(values.iter().copied());
    let mut products: Vec<f64> = values.iter().map(|value| value - centre).collect();
    let (mut sum, mut squares) = (0.0, 2.0 * products.iter().map(|value| value * value).sum::<f64>());
    products.resize(size, 0.0);
    let mut spectrum = forward.make_output_vec();
    forward.process(&mut products, &mut spectrum).ok()?;
    spectrum.iter_mut().for_each(|bin| *bin = bin.norm_sqr().into());
    inverse.process(&mut spectrum, &mut products).ok()?;
    let variances = (0..=last).map(|shift| {
        let pairs = (values.len() - shift) as f64;
        let variance = (squares - 2.0 * products[shift] / size as f64) / pairs - (sum / pairs) * (sum / pairs);
        let (head, tail) = (values[shift] - centre, values[values.len() - 1 - shift] - centre);
        sum += tail - head;
        squares -= head * head + tail * tail;
        variance.max(0.0)
    });
    Some(variances.collect())
}

fn candidate(values: &[f64], longest: usize) -> Option<usize> {
    let variances = variances(values, values.len() / 2).filter(|_| longest >= 2)?;
    // Against the mean of the shifts before it, the nearness of neighbouring values is no dip.
    let mut total = 0.0;
    let depth = |(shift, &variance): (usize, &f64)| {
        total += variance;
        if total > 0.0 { variance * shift as f64 / total } else { 1.0 }
    };
    let depths: Vec<f64> = variances.iter().enumerate().map(depth).collect();
    let deepest = depths[2..=longest].iter().copied().fold(f64::MAX, f64::min);
    let deep = (NEARLY_DEEPEST.0 * deepest + NEARLY_DEEPEST.1).min(SHALLOWEST);
    let first = (2..=longest).find(|&shift| depths[shift] <= deep)?;
    let lowest = |from: usize, to: usize| {
        (from..=to.min(variances.len() - 1)).min_by(|&left, &right| variances[left].total_cmp(&variances[right]))
    };
    // The bottom of the dip, made sharper by the dip at its last multiple.
    let period = lowest(first, first + first / DIP_WIDTH)?;
    let laps = ((variances.len() - 1) / (period + 1)).clamp(1, SHARPENING_LAPS);
    let period = (lowest(laps * period - period / DIP_WIDTH, laps * period + period / DIP_WIDTH)? + laps / 2) / laps;
    (2..=longest).contains(&period).then_some(period)
}

/// Judges whole laps of `period` values.
fn fold(values: &[f64], period: usize) -> Option<FoldedSeason> {
    let laps = values.len() / period;
    let mut rises: Vec<f64> = values.iter().zip(&values[period..]).map(|(early, late)| late - early).collect();
    let slope = median(&mut rises) / period as f64;
    let mut flat: Vec<f64> =
        values.iter().zip(1..).map(|(value, at)| value + slope * (values.len() - at) as f64).collect();
    let column = |flat: &[f64], slot: usize| flat[slot..].iter().step_by(period).copied().collect::<Vec<f64>>();
    let medians: Vec<f64> = (0..period).map(|slot| median(&mut column(&flat, slot))).collect();

    // A few outliers are set aside. A median of few laps hides much of the noise, so the scale comes from the rises.
    rises.iter_mut().for_each(|rise| *rise = (*rise - slope * period as f64).abs());
    let floor = median(&mut medians.clone());
    let height = medians.iter().map(|value| (value - floor).abs()).fold(0.0, f64::max);
    let limit = (OUTLIER * median(&mut rises)).max(height / 2.0);
    let power = |exponent: i32| medians.iter().map(|value| (value - floor).powi(exponent)).sum::<f64>();
    let support = flat
        .iter()
        .zip(medians.iter().cycle())
        .map(|(value, usual)| (value - floor).clamp(-height, height) * (usual - floor));
    let supporting_laps = (support.sum::<f64>() / power(2)).min(laps as f64);
    let mut outliers = 0;
    for (value, &usual) in
        flat.iter_mut().zip(medians.iter().cycle()).filter(|(value, usual)| (**value - **usual).abs() > limit)
    {
        (*value, outliers) = (usual, outliers + 1);
    }

    // Spikes: the first two laps chose the phase and the period, and each later one has to hit the same slots.
    let spikes = power(2) * power(2) / power(4);
    let density = (spikes + f64::from(outliers) / laps as f64) / period as f64;
    let spike_bits = (supporting_laps - 2.0) * spikes * libm::log2(1.0 + 1.0 / density);
    // Smooth noise: the steps between a few blocks of a lap are independent even in a random walk.
    let blocks = period.min(SMOOTH_BLOCKS);
    let edge = |block: usize| block * period / blocks;
    let block = |block: usize| mean(flat[edge(block)..edge(block + 1)].iter().copied());
    let steps: Vec<f64> =
        (0..laps * blocks).map(|at| block(at) - block(at.checked_sub(1).unwrap_or(blocks - 1))).collect();
    let smooth_bits = bits(&steps, blocks);
    // White noise.
    let (shape, unexplained) = explain(&flat, period);
    let is_proved = [spike_bits, smooth_bits, bits(&flat, period)].iter().all(|&bits| bits >= PROOF_BITS);
    if !is_proved || unexplained > MOST_UNEXPLAINED || outliers as usize > values.len() / VALUES_PER_OUTLIER {
        return None;
    }
    let level = mean(shape.iter().copied());
    let noise = mean(flat.iter().zip(shape.iter().cycle()).map(|(value, usual)| (value - usual).powi(2)));
    // The shape's own error adds to that of each new value.
    let noise = noise * (laps + 1) as f64 / (laps - 1) as f64;
    Some(FoldedSeason { shape: shape.iter().map(|value| (value - level) as f32).collect(), level, noise })
}

/// The mean of each slot, and the share of the variance that those means leave.
fn explain(values: &[f64], period: usize) -> (Vec<f64>, f64) {
    let means: Vec<f64> = (0..period).map(|slot| mean(values[slot..].iter().step_by(period).copied())).collect();
    let centre = mean(means.iter().copied());
    let left: f64 = values.iter().zip(means.iter().cycle()).map(|(value, usual)| (value - usual).powi(2)).sum();
    let total: f64 = values.iter().map(|value| (value - centre).powi(2)).sum();
    (means, if total > 0.0 { left / total } else { 1.0 })
}

/// How unlikely it is that slot means explain this much of independent normal values: a Chernoff bound
/// on the analysis of variance, halved because neighbouring values are seldom quite independent.
fn bits(values: &[f64], period: usize) -> f64 {
    let left = explain(values, period).1.max(1e-9);
    let (count, expected) = (values.len() as f64, 1.0 - period as f64 / values.len() as f64);
    let divergence =
        expected * libm::log2(expected / left) + (1.0 - expected) * libm::log2((1.0 - expected) / (1.0 - left));
    if left < expected { count * divergence / 4.0 } else { 0.0 }
}
