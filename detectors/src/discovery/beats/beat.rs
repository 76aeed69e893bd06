//! A beat that one of the tests has found.

/// The share by which a measured period may be off, beyond its tolerance.
const PERIOD_ERROR: f64 = 0.005;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Beat {
    /// In the unit of the times.
    pub(crate) period: f64,
    /// How far the time between two beats may stray from the period.
    pub(crate) tolerance: f64,
    /// A log-likelihood ratio against events at random times.
    pub(super) evidence: f64,
    /// The pairs beyond what the flanks would have.
    pub(super) excess: f64,
}

/// Whether `longer` is `shorter` taken a whole number of times.
pub(super) fn is_multiple(longer: &Beat, shorter: &Beat) -> bool {
    let times = (longer.period / shorter.period).round();
    times >= 1.0
        && (longer.period - times * shorter.period).abs()
            <= longer.tolerance.max(shorter.tolerance) + PERIOD_ERROR * longer.period
}
