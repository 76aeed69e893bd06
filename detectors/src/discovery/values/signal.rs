//! Numeric values made fit for analysis: no holes, no straight trend, no tall spikes, and a size near 1.

use crate::primitives::{SAMPLE, quantile, scattered};

/// A spike stands this many times further from its neighbours than nine steps in ten are long.
/// For normal noise, that is nearly five standard deviations.
const SPIKE: f32 = 2.0;
/// Nothing is let further from the central 90% of the values than this many times their range.
const OUTLIER_MARGIN: f32 = 3.0;
/// The quantiles that bound those central values, and that of a usual step. Up to a tenth may be spikes.
const CENTRAL: (f32, f32) = (0.05, 0.95);
const USUAL_STEP: f32 = 0.9;

/// Samples are clamped to this size, so that sums of their squares fit an `f32`.
const LARGEST_SAMPLE: f32 = 1e6;
/// If a scattered sample has fewer finite values than this, the first finite ones are used.
const FEWEST_PROBES: usize = 16;
/// The relative errors that the values' level and their rise are assumed to have.
const LEVEL_PRECISION: f64 = 1e-14;
const SLOPE_PRECISION: f64 = 1e-7;
/// A smaller wave may be rounding error in the samples themselves.
const LEAST_AMPLITUDE: f64 = 1e-4;
/// With fewer values, no trend is fitted.
const FEWEST_FOR_SLOPE: usize = 6;
/// The decimal places that are tried as the one that the values were rounded to,
const DECIMALS: i32 = 9;
/// each to within this share of a step.
const ROUNDING_ERROR: f64 = 1e-3;
/// Values that range over fewer steps may be codes or counts, whose steps are the signal.
const MANY_STEPS: f64 = 16.0;
/// The least size of a usual step, so that a flat signal is not all spikes.
const LEAST_STEP: f32 = 0.05;

/// The cleaned values.
pub(crate) struct Signal {
    pub(crate) samples: Vec<f32>,
    /// The positions of spikes and outliers, in order, and whether each stood above the rest.
    pub(crate) spikes: Vec<(u32, bool)>,
    /// A wave with a smaller amplitude than this may be made by rounding alone.
    pub(crate) least_amplitude: f32,
    /// The step that the values were rounded to, or zero.
    pub(crate) rounding: f64,
    /// Samples per unit of the values.
    pub(crate) scale: f64,
    /// The straight trend: its value at 0, and its slope.
    trend: (f64, f64),
}

/// The sum of `term` over two slices, in lanes that the compiler turns into vector code.
pub(crate) fn sum_pairs(left: &[f32], right: &[f32], term: impl Fn(f32, f32) -> f32) -> f64 {
    let block = |(left, right): (&[f32], &[f32])| {
        let length = left.len().min(right.len());
        let ((left, left_rest), (right, right_rest)) =
            (left[..length].as_chunks::<8>(), right[..length].as_chunks::<8>());
        let mut lanes = [0.0; 8];
        for (left, right) in left.iter().zip(right) {
            lanes = std::array::from_fn(|lane| lanes[lane] + term(left[lane], right[lane]));
        }
        f64::from(lanes.into_iter().chain(left_rest.iter().zip(right_rest).map(|(&a, &b)| term(a, b))).sum::<f32>())
    };
    left.chunks(4096).zip(right.chunks(4096)).map(block).sum()
}

/// The mean of `measure` over the samples.
pub(crate) fn mean_of(samples: &[f32], measure: impl Fn(f32) -> f32) -> f32 {
    (sum_pairs(samples, samples, |sample, _| measure(sample)) / samples.len() as f64) as f32
}

/// The change from each sample to the next.
pub(super) fn changes(samples: &[f32]) -> Vec<f32> {
    samples.windows(2).map(|pair| pair[1] - pair[0]).collect()
}

impl Signal {
    /// Values that are not finite are missing, and are interpolated by straight lines.
    pub(crate) fn new(values: &[f64]) -> Self {
        let finite = |&(_, value): &(usize, f64)| value.is_finite();
        let mut probes: Vec<(usize, f64)> = scattered(values.len()).map(|at| (at, values[at])).filter(finite).collect();
        if probes.len() < FEWEST_PROBES {
            probes = values.iter().copied().enumerate().filter(finite).take(SAMPLE).collect();
        }
        let rounding = rounding(&probes);
        let (origin, slope) = robust_line(&mut probes);
        let residual = |at: usize, value: f64| value - origin - slope * at as f64;
        let mut sizes: Vec<f64> = probes.iter().map(|&(at, value)| residual(at, value).abs()).collect();
        let rank = sizes.len() * 9 / 10;
        let size = if sizes.is_empty() { 0.0 } else { *sizes.select_nth_unstable_by(rank, f64::total_cmp).1 };
        // Less than this may be the rounding of whatever computed the values.
        let precision = LEVEL_PRECISION * origin.abs() + SLOPE_PRECISION * slope.abs() * values.len() as f64;
        // A series that is flat but for its spikes takes their size.
        let size = if size > precision { size } else { sizes.iter().sum::<f64>() / sizes.len().max(1) as f64 };
        let size = size.max(precision).max(1e-300);
        let scale = 1.0 / size;
        let mut samples = detrended(values, (origin, slope), scale);
        let mut spikes = clamp_outliers(&mut samples);
        interpolate_missing(&mut samples);
        cut_spikes(&mut samples, &mut spikes);
        spikes.sort_unstable();
        spikes.dedup_by_key(|spike| spike.0);
        let least_amplitude = (precision * scale).max(LEAST_AMPLITUDE) as f32;
        let mut signal = Signal { samples, spikes, least_amplitude, rounding, scale, trend: (origin, slope) };
        signal.ignore_rounding(rounding);
        signal
    }

    /// The `values` that the signal was made of, on its scale but with their spikes and holes.
    pub(super) fn unclamped(&self, values: &[f64]) -> Vec<f32> {
        detrended(values, self.trend, self.scale)
    }

    /// Ignores the waves that rounding the values to `step` can make.
    pub(crate) fn ignore_rounding(&mut self, step: f64) {
        self.least_amplitude = self.least_amplitude.max((0.5 * step * self.scale) as f32);
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        size_of_val(&*self.samples) + self.spikes.capacity() * size_of::<(u32, bool)>()
    }
}

fn detrended(values: &[f64], (origin, slope): (f64, f64), scale: f64) -> Vec<f32> {
    let mut samples = Vec::with_capacity(values.len());
    for (block, start) in values.chunks(1 << 16).zip((0..).step_by(1 << 16)) {
        let level = origin + slope * start as f64;
        samples.extend(block.iter().zip(0..i32::MAX).map(|(&value, at)| {
            let sample =
                (((value - level - slope * f64::from(at)) * scale) as f32).clamp(-LARGEST_SAMPLE, LARGEST_SAMPLE);
            if value.is_finite() { sample } else { f32::NAN }
        }));
    }
    samples
}

/// The line through the medians of the first and the last third of probes in order: its value at 0, and its slope.
fn robust_line(probes: &mut [(usize, f64)]) -> (f64, f64) {
    if probes.len() < FEWEST_FOR_SLOPE {
        return (probes.first().map_or(0.0, |probe| probe.1), 0.0);
    }

    let (third, count) = ((probes.len() / 3 - 1) | 1, probes.len());
    let mut centre = |start: usize| {
        let part = &mut probes[start..start + third];
        (part[third / 2].0 as f64, part.select_nth_unstable_by(third / 2, |a, b| a.1.total_cmp(&b.1)).1.1)
    };
    let (early, late) = (centre(0), centre(count - third));
    let slope = (late.1 - early.1) / (late.0 - early.0).max(1.0);
    (early.1 - slope * early.0, slope)
}

/// The decimal place that the values were rounded to, if they only rise, only fall, or range over
/// many such steps. Rounding turns a steady rise into stairs, which have a period.
fn rounding(probes: &[(usize, f64)]) -> f64 {
    let values = probes.iter().map(|probe| probe.1);
    let range = values.clone().fold(f64::MIN, f64::max) - values.clone().fold(f64::MAX, f64::min);
    let rounded_to =
        |&steps: &f64| values.clone().all(|value| (value * steps - (value * steps).round()).abs() < ROUNDING_ERROR);
    let steps = (0..DECIMALS).map(|digits| 10_f64.powi(digits)).find(rounded_to);
    let steady = values.clone().is_sorted() || values.clone().rev().is_sorted();
    steps.filter(|steps| steady || range * steps > MANY_STEPS).map_or(0.0, f64::recip)
}

pub(super) fn interpolate_missing(samples: &mut [f32]) {
    if !samples.iter().fold(false, |any, sample| any | sample.is_nan()) {
        return;
    }
    let mut next = 0;
    while let Some(start) = samples[next..].iter().position(|sample| sample.is_nan()).map(|offset| next + offset) {
        next =
            samples[start..].iter().position(|sample| !sample.is_nan()).map_or(samples.len(), |offset| start + offset);
        let (before, after) = (start.checked_sub(1).map(|at| samples[at]), samples.get(next).copied());
        let (before, after) = (before.or(after).unwrap_or(0.0), after.or(before).unwrap_or(0.0));
        let steps = (next - start + 1) as f32;
        for (offset, sample) in samples[start..next].iter_mut().enumerate() {
            *sample = before + (after - before) * (offset + 1) as f32 / steps;
        }
    }
}

/// Clamps outliers to [`OUTLIER_MARGIN`], and lists them.
fn clamp_outliers(samples: &mut [f32]) -> Vec<(u32, bool)> {
    let mut levels: Vec<f32> = scattered(samples.len()).map(|at| samples[at]).filter(|level| !level.is_nan()).collect();
    let (low, high) = (quantile(&mut levels, CENTRAL.0), quantile(&mut levels, CENTRAL.1));
    let margin = OUTLIER_MARGIN * (high - low).max(1.0);
    let (low, high) = (low - margin, high + margin);
    let is_outside = |sample: f32| (sample < low) | (sample > high);
    let mut outliers = Vec::new();
    for (block, start) in samples.chunks_mut(64).zip((0..).step_by(64)) {
        if block.iter().fold(false, |any, &sample| any | is_outside(sample)) {
            for (sample, at) in block.iter_mut().zip(start..).filter(|(sample, _)| is_outside(**sample)) {
                outliers.push((at, *sample > high));
                *sample = sample.clamp(low, high);
            }
        }
    }
    outliers
}

/// Lists lone spikes, and cuts the tallest down to twice the least height of one.
fn cut_spikes(samples: &mut [f32], spikes: &mut Vec<(u32, bool)>) {
    let Some(last) = samples.len().checked_sub(1).filter(|&last| last >= 2) else { return };
    let mut steps: Vec<f32> = scattered(last).map(|at| (samples[at + 1] - samples[at]).abs()).collect();
    let reach = SPIKE * quantile(&mut steps, USUAL_STEP).max(LEAST_STEP);
    for start in (0..=last).step_by(32) {
        let around = &samples[start.saturating_sub(1)..samples.len().min(start + 33)];
        if !around.iter().zip(&around[1..]).fold(false, |any, (a, b)| any | ((b - a).abs() > reach)) {
            continue;
        }
        for at in start..samples.len().min(start + 32) {
            let (before, after) = (samples[at.abs_diff(1)], samples[if at < last { at + 1 } else { at - 1 }]);
            let between = samples[at].max(before.min(after)).min(before.max(after));
            // At either end there is one neighbour, and a step of the season can look like a spike.
            if (samples[at] - between).abs() > if at == 0 || at == last { 2.0 * reach } else { reach } {
                spikes.push((at as u32, samples[at] > between));
                samples[at] = samples[at].clamp(between - 2.0 * reach, between + 2.0 * reach);
            }
        }
    }
}
