//! How much evidence a candidate needs. Evidence is the natural logarithm of a likelihood ratio.

/// ln 100. The bound e⁻ˣ is loose by a factor of five to ten, which gives the rate of false alarms.
const BASE_EVIDENCE: f64 = 4.6;
/// The sum of 1 / rank over n candidates is about ln n plus this.
const EULER_GAMMA: f64 = 0.58;

/// The evidence that the `rank`-th of `tried` candidates needs.
///
/// The chance of a false alarm is shared out in proportion to 1 / rank, since short periods are the common ones.
pub(crate) fn threshold(rank: usize, tried: usize) -> f64 {
    BASE_EVIDENCE + (rank as f64 * ((tried as f64).ln() + EULER_GAMMA).max(1.0)).ln()
}

/// The evidence in seeing `count` events where `mean` were expected. Zero for a shortfall.
pub(crate) fn of_count(count: f64, mean: f64) -> f64 {
    if count > mean { count * (count / mean).ln() - count + mean } else { 0.0 }
}

/// One term of a log-likelihood ratio.
pub(crate) fn log_ratio_term(seen: f64, expected: f64) -> f64 {
    if seen > 0.0 { seen * (seen / expected).ln() } else { 0.0 }
}

/// The evidence in a `sum` of terms that in noise is a gamma variable of this `shape`: about minus the logarithm of its tail.
pub(crate) fn of_sum(sum: f64, shape: f64) -> f64 {
    // Chernoff's bound, and the factor by which it is loose.
    let excess = (sum - shape).max(0.0);
    excess - shape * (excess / shape).ln_1p() + (excess * (std::f64::consts::TAU / shape).sqrt()).ln_1p()
}
