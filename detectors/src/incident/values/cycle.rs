//! Asks the season finder of `scan` for the periods of a history.

use super::history::History;
use crate::discovery::values::{seasons, signal::Signal};

/// A period replaces another if it leaves at most this share of the error, so that near ties change nothing.
const CLEARLY_BETTER: f32 = 0.95;
/// A lag is no period if it leaves more than this many times the error of half of it.
const SLOPE: f32 = 1.1;
/// The laps over which a period's error is measured. More place it more finely.
const LAPS: usize = 7;
/// The newest slots that are compared with those laps.
const COMPARED: usize = 1024;

/// The strongest period of up to `longest` slots, and the longest one if that is another.
pub(super) fn find_periods(history: &History, longest: usize) -> (Option<f32>, Option<f32>) {
    let found = seasons::find(&Signal::new(&history.oldest_first()), longest).0;
    let strongest = found.first().map(|season| season.period);
    let slowest = found.iter().map(|season| season.period).filter(|&period| Some(period) > strongest).reduce(f64::max);
    let sharpen = |period: f64| sharpened(history, period as f32);
    let is_cycle = |&period: &f32| period <= longest as f32 && !is_slope(history, period);
    (strongest.map(sharpen).filter(is_cycle), slowest.map(|period| period as f32))
}

/// A slope makes any short lag look like a period, but then half of that lag does better still.
pub(super) fn is_slope(history: &History, period: f32) -> bool {
    error(history, period, 1) > SLOPE * error(history, period / 2.0, 1)
}

/// The period near an estimate at which the history repeats best. A whole one is preferred.
pub(super) fn sharpened(history: &History, estimate: f32) -> f32 {
    let laps = laps(history, estimate);
    let near = |centre: f32, step: f32| {
        let tried = [0.0, -1.0, 1.0, -2.0, 2.0].map(|steps| (centre + steps * step).max(2.0));
        tried.map(|period| (period, error(history, period, laps))).into_iter().min_by(|a, b| a.1.total_cmp(&b.1))
    };
    let whole = near(estimate.round(), 1.0).map_or(estimate, |best| best.0);
    let fine = near(estimate, 1.0 / laps as f32).map_or(estimate, |best| best.0);
    better(history, whole, fine)
}

/// The period `known`, unless the history repeats clearly better at `rival`.
pub(super) fn better(history: &History, known: f32, rival: f32) -> f32 {
    let laps = laps(history, known.max(rival));
    // A far lap places a period, and the first shows that it is not merely a multiple.
    let both = |period: f32| error(history, period, 1) + error(history, period, laps);
    let is_better = known != rival && both(rival) < CLEARLY_BETTER * both(known);
    if is_better { rival } else { known }
}

fn laps(history: &History, period: f32) -> usize {
    ((history.len() as f32 / period) as usize).saturating_sub(1).clamp(1, LAPS)
}

/// The mean change from the newest slots to those `laps` periods before.
fn error(history: &History, period: f32, laps: usize) -> f32 {
    history.distance(0, (laps as f32 * period).round() as usize, COMPARED)
}
