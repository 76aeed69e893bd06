//! Finds a beat from the gaps between neighbouring events, where nothing else goes on. A few passes over
//! the gaps.

use super::beat::Beat;
use crate::discovery::significance::log_ratio_term;

/// The evidence that the beat needs. Only one period is tried, so it is less than among pairs.
const LEAST_EVIDENCE: f64 = 8.0;

/// The beat that nearly all gaps between neighbours fit, with a few missed. With nothing else going
/// on, this needs far fewer events than counting pairs does. `gaps` are in order.
pub(super) fn beat_of_gaps(gaps: &[u64]) -> Option<Beat> {
    let single = gaps[gaps.len() / 3] as f64;
    let singles = gaps.iter().map(|&gap| gap as f64).filter(|gap| (0.6..1.5).contains(&(gap / single)));
    let period = singles.clone().sum::<f64>() / singles.clone().count() as f64;
    // Longer gaps are blank stretches, which say nothing.
    let lengths: Vec<f64> = gaps.iter().map(|&gap| gap as f64 / period).filter(|&length| length < 6.5).collect();
    let rate = lengths.len() as f64 / lengths.iter().sum::<f64>();
    [0.005, 0.02, 0.05, 0.12, 0.3].into_iter().find_map(|slack: f64| {
        let fitting =
            lengths.iter().filter(|&&length| length > 0.5 && (length - length.round()).abs() <= slack).count() as f64;
        // The chance that a gap between random events fits, on a clock that counts whole units.
        let chance = ((2.0 * slack).max(1.0 / period) * rate / rate.exp_m1()).min(1.0);
        let share = fitting / lengths.len() as f64;
        // One gap is spent on finding the period.
        let evidence =
            (lengths.len() as f64 - 1.0) * (log_ratio_term(share, chance) + log_ratio_term(1.0 - share, 1.0 - chance));
        let excess = singles.clone().count() as f64;
        let fits =
            share >= 0.85 + slack / 5.0 && share > chance && period >= 3.0 && 4 * lengths.len() >= 3 * gaps.len();
        (fits && evidence >= LEAST_EVIDENCE).then_some(Beat { period, tolerance: slack * period, evidence, excess })
    })
}
