//! Recognises a moving average.
//!
//! Each change of one is undone a width later, and nothing else. Its spectrum has humps, twice as high as its mean and
//! too narrow for an estimate of the background to follow, so noise on a hump looks like a season.

use super::signal::{mean_of, sum_pairs};
use crate::primitives::middle;

/// The most changes that are looked at,
const CHANGES: usize = 1024;
/// for widths of up to one part in this many of them.
const REACH: usize = 4;
/// The standard deviations by which the correlation at the width must lie below zero.
const DEVIATIONS: f64 = 2.8;
/// It is a half in a pure moving average, and at least this in one that matters.
const LEAST_CORRELATION: f64 = 0.25;

/// The width of the moving average that has these changes from row to row, if it is one.
pub(super) fn width(changes: &[f32]) -> Option<usize> {
    let changes = &changes[middle(changes.len(), CHANGES)];
    let mean = mean_of(changes, |change| change);
    let product = |lag: usize| sum_pairs(changes, &changes[lag..], |a, b| (a - mean) * (b - mean));
    let (width, lowest) =
        (2..=changes.len() / REACH).map(|lag| (lag, product(lag))).min_by(|a, b| a.1.total_cmp(&b.1))?;
    let least = (DEVIATIONS / (changes.len() as f64).sqrt()).max(LEAST_CORRELATION);
    // A wave that turns over at this lag is back at twice the lag.
    (lowest + product(2 * width).max(0.0) < -least * product(0)).then_some(width)
}
