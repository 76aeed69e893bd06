//! Measures steady growth or decline, so that earlier laps of a season can be scaled to the present.

use super::history::History;
use crate::primitives::quantile;

/// The most laps that are compared with an earlier one, and the fewest that show growth.
const MOST_PAIRS: usize = 14;
const FEWEST_PAIRS: usize = 3;
/// This share of the pairs may show less growth than is assumed. So a step or an odd lap is not taken for growth.
const SLOWER_SHARE: f32 = 0.3;
/// A lap is at most this much larger than the one before, in natural logarithms.
const FASTEST: f32 = 0.1;

/// The logarithm of the growth in one slot. Laps of `period` slots are compared with those a week of laps before,
/// or with their neighbours while the history is too short for that.
pub(super) fn growth_per_slot(history: &History, period: usize) -> f32 {
    let laps = (history.len() / period.max(1)).min(MOST_PAIRS + 7);
    let means: Vec<f32> = (0..laps).map(|lap| history.mean(lap * period, period)).collect();
    let apart = if laps >= 7 + FEWEST_PAIRS { 7 } else { 1 };
    let pairs = means.iter().zip(means.iter().skip(apart));
    let mut rates: Vec<f32> = pairs.map(|(late, early)| libm::logf(late / early) / apart as f32).collect();
    rates.retain(|rate| rate.abs() <= FASTEST);
    if rates.len() < FEWEST_PAIRS {
        return 0.0;
    }
    let (least, most) = (quantile(&mut rates, SLOWER_SHARE), quantile(&mut rates, 1.0 - SLOWER_SHARE));
    let is_steady = least * most > 0.0 && least.abs().min(most.abs()) > most - least;
    if is_steady { least.midpoint(most) / period as f32 } else { 0.0 }
}
