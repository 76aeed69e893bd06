//! What a season leaves unexplained.
//!
//! The series is cut into *laps* of whole seasons. A value is expected at the level of its lap, plus the median of its
//! place in the seven nearest laps. So the level and the shape may change slowly, and three odd laps change neither.

use std::ops::Range;

use super::signal::{Signal, interpolate_missing, mean_of};
use crate::primitives::{quantile, scattered};

/// The fewest laps among which an odd one can be told.
pub(crate) const FEWEST_LAPS: f64 = 3.0;
/// A lap is at least this many rows long, unless that leaves fewer laps than the second number.
const LEAST_LAP: (usize, usize) = (128, 32);
/// Rounding laps to whole rows makes noise of about this share of the median change from row to row.
const ROUNDING_SHARE: f32 = 0.3;
/// The laps that a median is taken over.
const NEAREST: usize = 7;
/// A sorting network that leaves the median of seven in the middle.
const MEDIAN_NETWORK: [(usize, usize); 13] =
    [(0, 5), (0, 3), (1, 6), (2, 4), (0, 1), (3, 5), (2, 6), (2, 3), (3, 6), (4, 5), (1, 4), (1, 3), (3, 4)];
/// The rows whose medians are taken side by side.
const LANES: usize = 32;
/// A lap has no level of its own if it lacks this share of its values, beyond twice what most laps lack.
const MISSING_SHARE: f32 = 0.02;
/// The laps on either side over which a level is a median.
const LEVEL_REACH: usize = 2;

/// The rows of a series, cut into whole seasons.
#[derive(Clone, Copy)]
pub(crate) struct Laps {
    rows: usize,
    length: f64,
}

impl Laps {
    /// `rows` hold at least [`FEWEST_LAPS`] periods.
    pub(crate) fn new(rows: usize, period: f64) -> Self {
        let least = LEAST_LAP.0.min(rows / LEAST_LAP.1).max(1) as f64;
        Laps { rows, length: (least / period).ceil() * period }
    }

    /// The noise that comes of comparing whole rows where a lap is not a whole number of them.
    pub(crate) fn rounding_noise(&self, samples: &[f32]) -> f32 {
        let changes = scattered(samples.len() - 1).map(|at| (samples[at + 1] - samples[at]).abs());
        if self.length.fract() == 0.0 { 0.0 } else { ROUNDING_SHARE * quantile(&mut changes.collect::<Vec<_>>(), 0.5) }
    }

    pub(super) fn longest(&self) -> usize {
        self.length.ceil() as usize + 1
    }

    fn offset(&self, laps: usize) -> usize {
        (laps as f64 * self.length + 0.5) as usize
    }

    /// The number of whole laps.
    pub(super) fn whole(&self) -> usize {
        (self.rows as f64 / self.length) as usize
    }

    /// The rows of each lap. The last may be cut short.
    pub(super) fn iter(self) -> impl Iterator<Item = Range<usize>> + Clone {
        let laps = (0..).map(move |lap| self.offset(lap)..self.offset(lap + 1).min(self.rows));
        laps.take_while(|rows| !rows.is_empty())
    }
}

/// Each value less what is expected of it, on the scale of `signal`, which was made of `values`. NaN where it is missing.
pub(crate) fn residuals(values: &[f64], signal: &Signal, laps: Laps) -> Vec<f32> {
    let levelled = without_level(values, signal, laps);
    let mut residuals = Vec::with_capacity(values.len());
    let mut starts = Vec::with_capacity(NEAREST + 1);
    for rows in laps.iter() {
        starts.clear();
        for shift in (1..NEAREST).map(|apart| laps.offset(apart)) {
            starts.extend(rows.start.checked_sub(shift));
            starts.extend((rows.end + shift <= values.len()).then_some(rows.start + shift));
            if starts.len() >= NEAREST - 1 {
                break;
            }
        }
        starts.truncate(NEAREST - 1);
        starts.push(rows.start);
        // With fewer laps, some count twice.
        let starts: [usize; NEAREST] = std::array::from_fn(|each| starts[each % starts.len()]);
        for offset in (0..rows.len()).step_by(LANES) {
            let mut near = [[0.0; LANES]; NEAREST];
            near.iter_mut().zip(starts).for_each(|(lanes, start)| fill(lanes, &levelled[start + offset..]));
            let part = rows.start + offset..rows.end.min(rows.start + offset + LANES);
            let each = levelled[part.clone()].iter().zip(&values[part]).zip(medians(&mut near));
            residuals
                .extend(each.map(|((own, value), median)| if value.is_finite() { own - median } else { f32::NAN }));
        }
    }
    residuals
}

/// Copies as much of the start of `samples` as fits.
#[inline]
fn fill(lanes: &mut [f32; LANES], samples: &[f32]) {
    match samples.first_chunk() {
        Some(whole) => *lanes = *whole,
        None => lanes[..samples.len()].copy_from_slice(samples),
    }
}

/// The median of each lane.
#[inline]
fn medians<const WIDTH: usize>(seven: &mut [[f32; WIDTH]; NEAREST]) -> &[f32; WIDTH] {
    for (low, high) in MEDIAN_NETWORK {
        let (lower, upper) = seven.split_at_mut(high);
        for (low, high) in lower[low].iter_mut().zip(&mut upper[0]) {
            let (a, b) = (*low, *high);
            (*low, *high) = (if a < b { a } else { b }, if a > b { a } else { b });
        }
    }
    &seven[NEAREST / 2]
}

fn median(seven: [f32; NEAREST]) -> f32 {
    medians(&mut seven.map(|sample| [sample]))[0]
}

/// The values less straight lines through the levels of their laps. A missing one is that of the lap before.
pub(crate) fn without_level(values: &[f64], signal: &Signal, laps: Laps) -> Vec<f32> {
    let levels = levels(values, signal, laps);
    let mut levelled = signal.unclamped(values);
    for (lap, rows) in laps.iter().enumerate() {
        let centre = (laps.length as f32 - 1.0) / 2.0;
        let (early, late) = levelled[rows.clone()].split_at_mut(rows.len().min(centre as usize + 1));
        for (part, from, first) in [(late, lap, centre as usize + 1), (early, lap.saturating_sub(1), 0)] {
            let from = from.min(levels.len() - 2);
            let slope = (levels[from + 1] - levels[from]) / laps.length as f32;
            let start = levels[from] + slope * ((lap - from) as f32 * laps.length as f32 + first as f32 - centre);
            part.iter_mut().zip(0..i32::MAX).for_each(|(sample, at)| *sample -= start + slope * at as f32);
        }
        if levelled[rows.clone()].iter().fold(false, |any, sample| any | sample.is_nan()) {
            for at in rows.filter(|&at| !values[at].is_finite()) {
                levelled[at] = at.checked_sub(laps.offset(1)).map_or(signal.samples[at] - levels[0], |at| levelled[at]);
            }
        }
    }
    levelled
}

/// The running median of the means of whole laps. Either end follows the line through the two levels before it.
fn levels(values: &[f64], signal: &Signal, laps: Laps) -> Vec<f32> {
    let whole = laps.iter().take(laps.whole());
    let missing = |rows: Range<usize>| values[rows].iter().filter(|value| !value.is_finite()).count() as f32;
    let missing: Vec<f32> = whole.clone().map(missing).collect();
    // The straight line across a long hole is not the mean of a season.
    let most_missing = 2.0 * quantile(&mut missing.clone(), 0.5) + MISSING_SHARE * laps.length as f32;
    let mean = |(rows, missing)| if missing > most_missing { f32::NAN } else { mean_of(&signal.samples[rows], |x| x) };
    let mut means: Vec<f32> = whole.zip(missing).map(mean).collect();
    interpolate_missing(&mut means);
    let median = |part: &[f32]| {
        self::median(std::array::from_fn(|each| match each.checked_sub(NEAREST - part.len()) {
            Some(at) => part[at],
            None => [f32::NEG_INFINITY, f32::INFINITY][each % 2],
        }))
    };
    let last = means.len() - 1;
    let around = |lap: usize| {
        let reach = LEVEL_REACH.min(lap).min(last - lap);
        median(&means[lap - reach..=lap + reach])
    };
    let mut levels: Vec<f32> = (0..=last).map(around).collect();
    if last > LEVEL_REACH {
        for (end, next, inner) in [(0, 1, 2), (last, last - 1, last - 2)] {
            levels[end] = median(&[means[end], levels[next], 3.0 * levels[next] - 2.0 * levels[inner]]);
        }
    }
    levels
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_network_gives_the_median() {
        // A network that is right on all zeros and ones is right on any input.
        for bits in 0_u32..1 << NEAREST {
            let seven = std::array::from_fn(|at| (bits >> at & 1) as f32);
            assert_eq!(median(seven) == 1.0, bits.count_ones() > 3, "{seven:?}");
        }
    }
}
