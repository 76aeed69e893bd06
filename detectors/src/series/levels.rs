//! Turns values into a few symbols, free of trend and of drift in scale.
//!
//! The trend joins the means of whole seasons, so it holds nothing of the season itself. Values
//! that repeat exactly above a straight trend give symbols that repeat exactly.

use super::symbols::{BLANK, Labelled};
use crate::discovery::values::signal::{Signal, mean_of};
use crate::primitives::scattered;

/// A series with no more distinct values than this is taken as symbols already.
const FEW: usize = 16;
const LEVELS: [&str; 4] = ["low", "mid-low", "mid-high", "high"];
/// With no period, the trend follows this many blocks.
const DEFAULT_BLOCKS: usize = 8;
/// The fewest samples in a block of the trend, and in one of the scale. Shorter blocks would follow the noise.
const TREND_BLOCK: usize = 32;
const SCALE_BLOCK: usize = 128;
/// What is left of a perfectly smooth series is rounding error, which is not magnified beyond this.
const LEAST_SCALE: f32 = 1e-4;
/// Values closer than this are equal but for rounding, so a cut between them moves above both.
const LEAST_GAP: f32 = 1e-2;

/// Each distinct value as its own symbol, if there are few.
pub(super) fn distinct(values: &[f64]) -> Option<Labelled> {
    let mut seen: Vec<f64> = Vec::new();
    let mut ids = Vec::new();
    for &value in values {
        let id = seen.iter().position(|&known| known == value).unwrap_or(seen.len());
        if value.is_finite() && id == seen.len() {
            (id < FEW).then(|| seen.push(value))?;
        }
        ids.push(if value.is_finite() { id as u8 } else { BLANK });
    }
    Some(Labelled { ids, labels: seen.iter().map(|value| value.to_string().into()).collect() })
}

/// Only whether each value is a spike.
pub(super) fn of_spikes(values: &[f64], signal: &Signal) -> Labelled {
    let mut ids = vec![0; values.len()];
    signal.spikes.iter().for_each(|&(at, above)| ids[at as usize] = if above { 1 } else { 2 });
    labelled(ids, values, &["-", "spike", "dip"])
}

/// Four levels of about equal frequency, around a trend that suits a season of `period`.
pub(super) fn around_trend(values: &[f64], signal: &Signal, period: Option<usize>) -> Labelled {
    let (mut samples, spikes) = (signal.samples.clone(), &signal.spikes);
    for &(at, _) in spikes {
        samples[at as usize] = samples[(at as usize).abs_diff(1).min(values.len() - 1)];
    }
    let period = period.unwrap_or(samples.len() / DEFAULT_BLOCKS).clamp(1, samples.len().max(1));
    let block = |least: usize| least.min(values.len() / 3).max(1).next_multiple_of(period);
    adjust_by_blocks(&mut samples, block(TREND_BLOCK), |sample| sample, |sample, trend| sample - trend);
    adjust_by_blocks(&mut samples, block(SCALE_BLOCK), f32::abs, |sample, size| sample / size.max(LEAST_SCALE));

    let mut sorted: Vec<f32> = scattered(samples.len()).map(|at| samples[at]).collect();
    sorted.sort_unstable_by(f32::total_cmp);
    // Each cut lies in the widest gap near its quartile, so that equal values fall on one side.
    let [low, middle, high] = [1, 2, 3].map(|quarter| {
        let near = &sorted[sorted.len() * (3 * quarter - 1) / 12..(sorted.len() * (3 * quarter + 1)).div_ceil(12)];
        let widest = near.windows(2).max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])));
        widest
            .map_or(0.0, |pair| (pair[0] + pair[1]) / 2.0 + if pair[1] - pair[0] < LEAST_GAP { LEAST_GAP } else { 0.0 })
    });
    let level = |&sample: &f32| u8::from(sample > low) + u8::from(sample > middle) + u8::from(sample > high);
    let mut ids: Vec<u8> = samples.iter().map(level).collect();
    spikes.iter().for_each(|&(at, above)| ids[at as usize] = if above { 3 } else { 0 });
    labelled(ids, values, &LEVELS)
}

fn labelled(mut ids: Vec<u8>, values: &[f64], labels: &[&str]) -> Labelled {
    ids.iter_mut().zip(values).for_each(|(id, value)| *id = if value.is_finite() { *id } else { BLANK });
    Labelled { ids, labels: labels.iter().map(|&label| label.into()).collect() }
}

/// Adjusts each sample by the height of straight lines through the mean `measure` of each whole block.
fn adjust_by_blocks(samples: &mut [f32], block: usize, measure: impl Fn(f32) -> f32, adjust: impl Fn(f32, f32) -> f32) {
    let mean = |block| mean_of(block, &measure);
    let mut means: Vec<f32> = samples.chunks_exact(block.min(samples.len()).max(1)).map(mean).collect();
    if means.len() == 1 {
        means.push(means[0]);
    }
    for (index, pair) in means.windows(2).enumerate() {
        let centre = index * block + block / 2;
        let start = if index == 0 { 0 } else { centre };
        let end = if index + 2 == means.len() { samples.len() } else { centre + block };
        let slope = (pair[1] - pair[0]) / block as f32;
        let first = pair[0] + slope * (start as f32 - centre as f32 + if block.is_multiple_of(2) { 0.5 } else { 0.0 });
        for (sample, step) in samples[start..end].iter_mut().zip(0..i32::MAX) {
            *sample = adjust(*sample, first + slope * step as f32);
        }
    }
}
