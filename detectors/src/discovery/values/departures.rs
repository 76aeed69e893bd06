//! The stretches in which a series departs from its season by far more than it usually does.

use std::ops::Range;

use super::residuals::Laps;
use super::signal::sum_pairs;
use crate::primitives::{middle, quantile, scattered};

/// The quantile of the residuals that gives their scale, and where it lies in normal noise.
const SCALE_QUANTILE: (f32, f32) = (0.8, 1.28);
/// The standard deviation of normal noise over its mean size.
const DEVIATION_PER_SIZE: f32 = 1.25;
/// The laps from which a place in the lap can have a scale of its own.
const LAPS_FOR_PLACES: usize = 6;
/// Rows beyond this many standard deviations lengthen a stretch, and the others end it.
const USUAL: f32 = 2.5;
/// One row is a departure this many standard deviations beyond the largest that normal noise has,
const PEAK_MARGIN: f32 = 2.0;
/// if it also is this many times the residual of this quantile. So spiky noise sets its own limit.
const TAIL: (f32, f32) = (2.5, 0.98);
/// Several rows are one if they weigh as much as this many such rows,
const LEAST_ROWS: f32 = 1.5;
/// or as this share of the rows for which noise lasts.
const MEMORY_SHARE: f32 = 0.5;
const MOST_CORRELATION: f32 = 0.99;
/// Departures are one if they are less than one part in this many of a season apart.
const NEAR_PARTS: f64 = 4.0;

pub(crate) struct Departure {
    pub(crate) rows: Range<usize>,
    /// The sum of its rows' standard deviations beyond the usual.
    pub(crate) weight: f64,
}

/// The noise of a series, at each place in a lap.
pub(crate) struct Noise {
    laps: Laps,
    /// The reciprocals of the standard deviations.
    precisions: Vec<f32>,
}

impl Noise {
    /// No standard deviation is below `least`.
    pub(crate) fn new(residuals: &[f32], laps: Laps, least: f32) -> Self {
        let overall = (size_at(residuals, SCALE_QUANTILE.0) / SCALE_QUANTILE.1).max(least);
        let (mut sums, mut largest) = (vec![0.0; laps.longest()], vec![0.0; laps.longest()]);
        for rows in laps.iter().filter(|_| laps.whole() >= LAPS_FOR_PLACES) {
            for ((sum, largest), residual) in sums.iter_mut().zip(&mut largest).zip(&residuals[rows]) {
                let size = residual.abs().max(0.0);
                (*sum, *largest) = (*sum + size, size.max(*largest));
            }
        }
        // The largest is left out, so that a departure does not hide itself.
        let own = sums.iter().zip(largest).map(|(sum, largest)| (sum - largest) / (laps.whole() - 1) as f32);
        Noise { laps, precisions: own.map(|size| (DEVIATION_PER_SIZE * size).max(overall).recip()).collect() }
    }

    /// For each row, the residual from which on it counts towards a departure.
    pub(crate) fn bands(&self) -> impl Iterator<Item = f32> {
        self.laps.iter().flat_map(|rows| self.precisions[..rows.len()].iter().map(|precision| USUAL / precision))
    }

    /// The departures from a season of `period` rows, in order.
    pub(crate) fn departures(&self, residuals: &[f32], period: f64) -> Vec<Departure> {
        let mut scores = Vec::with_capacity(residuals.len());
        for rows in self.laps.iter() {
            let each = residuals[rows].iter().zip(&self.precisions);
            scores.extend(each.map(|(residual, precision)| if residual.is_nan() { 0.0 } else { residual * precision }));
        }
        let far = (2.0 * (scores.len() as f32).ln()).sqrt() + PEAK_MARGIN;
        let least = (far - USUAL) * LEAST_ROWS.max(MEMORY_SHARE * memory(&scores));
        let (mut stretches, mut next) = (Vec::new(), 0);
        while let Some(offset) = scores[next..].iter().position(|score| score.abs() > USUAL) {
            let (rows, total) = heaviest_start(&scores[next + offset..], far);
            let rows = next + offset..next + offset + rows;
            next = rows.end;
            if total >= least || scores[rows.clone()].iter().any(|score| score.abs() >= far) {
                stretches.push((rows, total >= least));
            }
        }
        // The rows of long departures are no part of the noise's tail.
        let is_noise = |at: &usize| {
            let stretch = stretches.get(stretches.partition_point(|(rows, _)| rows.end <= *at));
            !stretch.is_some_and(|(rows, is_long)| *is_long && rows.contains(at))
        };
        let mut noise: Vec<f32> = scattered(scores.len()).filter(is_noise).map(|at| scores[at].abs()).collect();
        let peak = far.max(TAIL.0 * quantile(&mut noise, TAIL.1));
        let mut found: Vec<Departure> = Vec::new();
        for (rows, is_long) in stretches {
            let sizes = scores[rows.clone()].iter().map(|score| score.abs());
            if !is_long && sizes.clone().all(|size| size < peak) {
                continue;
            }
            let weight = sizes.map(|size| f64::from((size - USUAL).max(0.0))).sum();
            let is_near = |last: &&mut Departure| (rows.start - last.rows.end) as f64 <= period / NEAR_PARTS;
            match found.last_mut().filter(is_near) {
                Some(last) => (last.rows.end, last.weight) = (rows.end, last.weight + weight),
                None => found.push(Departure { rows, weight }),
            }
        }
        found
    }
}

/// The size that this share of the finite samples lie below.
fn size_at(samples: &[f32], share: f32) -> f32 {
    let sizes = scattered(samples.len()).map(|at| samples[at].abs());
    quantile(&mut sizes.filter(|size| !size.is_nan()).collect::<Vec<_>>(), share)
}

/// The rows for which noise lasts, from the correlation of neighbours.
fn memory(scores: &[f32]) -> f32 {
    const ROWS: usize = 4096;
    let part = &scores[middle(scores.len(), ROWS)];
    let product = |lag: usize| sum_pairs(part, &part[lag..], |a, b| a.clamp(-USUAL, USUAL) * b.clamp(-USUAL, USUAL));
    let correlation = ((product(1) / product(0).max(f64::MIN_POSITIVE)) as f32).clamp(0.0, MOST_CORRELATION);
    (1.0 + correlation) / (1.0 - correlation)
}

/// The length and the total of the start of `scores` that lies furthest beyond the usual. No row counts for more than `far`.
fn heaviest_start(scores: &[f32], far: f32) -> (usize, f32) {
    /// A stretch is over once usual rows have taken back as much as this many far ones gave.
    const RECOVERY: f32 = 2.0;
    let (mut best, mut total) = ((1, 0.0), 0.0);
    for (score, rows) in scores.iter().zip(1..) {
        total += score.abs().min(far) - USUAL;
        if total > best.1 {
            best = (rows, total);
        } else if total <= 0.0 || total < best.1 - RECOVERY * far {
            break;
        }
    }
    best
}
