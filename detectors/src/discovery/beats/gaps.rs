//! Finds a beat from the gaps between neighbouring events, where nothing else goes on. A few passes over the gaps.

use super::pairs::Beat;
use crate::discovery::significance::log_ratio_term;

/// The evidence that the beat needs. Only one period is tried, so it is less than among pairs.
const LEAST_EVIDENCE: f64 = 8.0;
/// One gap in this many is shorter than the first guess at the period. The median may span a missed beat.
const LOW_QUANTILE: usize = 3;
/// The gaps, as multiples of that guess, that count as one period.
const SINGLE_GAPS: std::ops::Range<f64> = 0.6..1.5;
/// A gap of more periods than this is a pause, and no run of missed beats.
const LONGEST_GAP: f64 = 6.5;
/// The jitters that are tried, as shares of the period. A tight one proves a beat with fewer events.
const TOLERANCES: [f64; 5] = [0.005, 0.02, 0.05, 0.12, 0.3];
/// The share of the gaps that must fit, plus the tolerance over the second number, since a wide one fits by chance.
const LEAST_FITTING: (f64, f64) = (0.85, 5.0);
/// At fewer steps of the clock, nearly any gap fits.
const SHORTEST_PERIOD: f64 = 3.0;
/// The largest share of the gaps that may be pauses.
const MOST_PAUSES: f64 = 0.25;

/// The beat that nearly all gaps between neighbours fit, with a few missed. With nothing else going
/// on, this needs far fewer events than counting pairs does. `gaps` are in order.
pub(super) fn beat_of_gaps(gaps: &[u64]) -> Option<Beat> {
    let single = gaps[gaps.len() / LOW_QUANTILE] as f64;
    let singles = gaps.iter().map(|&gap| gap as f64).filter(|gap| SINGLE_GAPS.contains(&(gap / single)));
    let period = singles.clone().sum::<f64>() / singles.clone().count() as f64;
    // Longer gaps are blank stretches, which say nothing.
    let lengths: Vec<f64> =
        gaps.iter().map(|&gap| gap as f64 / period).filter(|&length| length < LONGEST_GAP).collect();
    let pauses = (gaps.len() - lengths.len()) as f64;
    let rate = lengths.len() as f64 / lengths.iter().sum::<f64>();
    TOLERANCES.into_iter().find_map(|slack: f64| {
        let fitting =
            lengths.iter().filter(|&&length| length > 0.5 && (length - length.round()).abs() <= slack).count() as f64;
        // The chance that a gap between random events fits, on a clock that counts whole units.
        let chance = ((2.0 * slack).max(1.0 / period) * rate / rate.exp_m1()).min(1.0);
        let share = fitting / lengths.len() as f64;
        // One gap is spent on finding the period.
        let evidence =
            (lengths.len() as f64 - 1.0) * (log_ratio_term(share, chance) + log_ratio_term(1.0 - share, 1.0 - chance));
        let excess = singles.clone().count() as f64;
        let fits = share >= LEAST_FITTING.0 + slack / LEAST_FITTING.1
            && share > chance
            && period >= SHORTEST_PERIOD
            && pauses <= MOST_PAUSES * gaps.len() as f64;
        (fits && evidence >= LEAST_EVIDENCE).then_some(Beat { period, tolerance: slack * period, evidence, excess })
    })
}
