//! Chooses the headline among the shifts within a budget.
//!
//! A shift counts if shuffled symbols would rarely do as well at any shift. The headline is the least
//! such shift whose distance is not far above the best. A nearly constant stream with no better
//! explanation has period 1. The cost is a few logarithms for each progression.

use super::frequencies::Frequencies;
use crate::api::{Metric, Options, Progression, Report};

/// The highest chance that a stream of noise is given a period.
const FALSE_ALARM: f64 = 0.003;
/// A stream is nearly constant with at most one minority symbol in this many.
const NEARLY_CONSTANT: u64 = 100;
/// The distance that the headline may have above twice the best, so that a few faults do not make a multiple win.
const FAULT_ALLOWANCE: u64 = 4;
/// With over one minority symbol in this many, the test counts mismatches. With fewer, matches are too common for that.
const VARIED: f64 = 3.0;
/// The shifts that it takes for the step of a progression to be more than the gap between two of them.
const FEWEST_MULTIPLES: u64 = 3;
/// A dip is followed for at most one part in this many of its shift at a time, so that it stops short of a multiple.
const DIP_PARTS: u64 = 4;

/// Sets the period, its distance and the rates of a report whose `periods` are complete.
pub(crate) fn choose_headline<S, T>(report: &mut Report<S>, frequencies: &Frequencies, options: &Options<T>) {
    let test = ChanceTest { frequencies, metric: report.metric, shifts: options.last_shift(report.length) };
    report.period = options.at.or_else(|| test.fundamental(report));
    report.distance = report.period.and_then(|period| report.distance_at(period));
    report.chance_rate =
        (frequencies.length - frequencies.wildcards > 1).then_some((1.0 - frequencies.agreement).max(0.0));
    set_error_rate(report);
}

/// The note for a shift that was asked for, but of which a sketch can tell nothing.
pub(crate) fn not_listed_note(shift: u64) -> String {
    format!("shift {shift} is over the budget or over half the length; `Engine::Exact` tells its distance")
}

/// Derives `error_rate` from the period and its distance.
pub(crate) fn set_error_rate<S>(report: &mut Report<S>) {
    let overlap = report.period.map(|period| report.length.saturating_sub(period)).filter(|&overlap| overlap > 0);
    report.error_rate = report.distance.zip(overlap).map(|(distance, overlap)| distance as f64 / overlap as f64);
}

/// Compares the shifts of a report with what the same symbols would give if they were shuffled.
struct ChanceTest<'a> {
    frequencies: &'a Frequencies,
    metric: Metric,
    /// How many shifts were tried.
    shifts: u64,
}

impl ChanceTest<'_> {
    fn fundamental<S>(&self, report: &Report<S>) -> Option<u64> {
        let by_edits = self.metric == Metric::Edits;
        let mut convincing: Vec<(u64, u64)> = (report.periods.iter())
            // Under edits, a shift costs at most its own size whatever the stream.
            .filter_map(|part| Some((part.shifts().find(|&shift| !by_edits || shift > part.distance)?, part.distance)))
            .filter(|&(shift, distance)| self.beats_chance(shift, distance))
            .collect();
        convincing.sort_unstable();
        let Some(best) = convincing.iter().map(|&(_, distance)| distance).min() else {
            let known = self.frequencies.length - self.frequencies.wildcards;
            let nearly_constant = known > 1 && self.frequencies.minority * NEARLY_CONSTANT <= known;
            return (nearly_constant && report.distance_at(1).is_some()).then_some(1);
        };
        // A fault counts twice at a short shift and once at a long one, and some cancel by chance.
        let tolerated = 2 * best + FAULT_ALLOWANCE + 2 * best.isqrt();
        let is_dip = |shift: u64, distance: u64| {
            let lower = |neighbour: u64| report.distance_at(neighbour).is_some_and(|d| d < distance && d < neighbour);
            !by_edits || !(lower(shift - 1) || lower(shift + 1))
        };
        let (shift, distance) =
            convincing.into_iter().find(|&(s, distance)| distance <= tolerated && is_dip(s, distance))?;
        if !by_edits {
            return Some(shift);
        }
        let (shift, distance) = bottom_of_dip(report, shift, distance);
        Some(unit_from_multiples(report, shift, distance).unwrap_or(shift))
    }

    /// Whether shuffled symbols would rarely have so small a distance at any of the shifts tried.
    fn beats_chance(&self, shift: u64, distance: u64) -> bool {
        let Frequencies { length, wildcards, minority, agreement, .. } = *self.frequencies;
        let overlap =
            (length - shift).saturating_sub((2 * wildcards).min(wildcards + wildcards * (length - shift) / length));
        if overlap <= distance {
            return false;
        }
        let (known, overlap, errors) = ((length - wildcards) as f64, overlap as f64, distance as f64);
        let ln_chance = if VARIED * minority as f64 > known {
            // Each edit may be one of three kinds.
            let kinds = if self.metric == Metric::Edits { errors * 3f64.ln() } else { 0.0 };
            ln_binomial_tail(overlap, errors, 1.0 - agreement) + kinds
        } else {
            // Most pairs agree anyway, so the evidence is how many minority symbols line up.
            let taking_part = self.frequencies.minority_positions.as_ref().map_or(minority, |positions| {
                positions.iter().map(|&at| u64::from(at >= shift) + u64::from(at < length - shift)).sum()
            });
            let lined_up = (taking_part.saturating_sub(distance + wildcards) / 2) as f64;
            let diagonals = if self.metric == Metric::Edits { 2.0 * errors + 1.0 } else { 1.0 };
            ln_poisson_tail(lined_up, diagonals * overlap * minority as f64 * (minority as f64 - 1.0) / (known * known))
        };
        ln_chance + (self.shifts as f64).ln() < FALSE_ALARM.ln()
    }
}

/// The shift with the least distance in the dip that holds `shift`, and that distance.
///
/// Many edits make a wide dip, with level stretches and ripples on its sides.
fn bottom_of_dip<S>(report: &Report<S>, mut shift: u64, mut distance: u64) -> (u64, u64) {
    loop {
        let within =
            |shift: u64| Some((shift, report.distance_at(shift).filter(|&d| d <= distance + distance.isqrt())?));
        let steps = 1..=shift.div_ceil(DIP_PARTS);
        let sides =
            steps.clone().map_while(|step| within(shift - step)).chain(steps.map_while(|step| within(shift + step)));
        match sides.filter(|&(shift, d)| d < distance && d < shift).min_by_key(|&(_, d)| d) {
            Some(lower) => (shift, distance) = lower,
            None => return (shift, distance),
        }
    }
}

/// The step of the progression that `shift` belongs to, or nearly so, if that step is a period too.
///
/// A symbol lost in the first copy makes the unit's length less one the better shift, and a short
/// unit hides among the shifts that cost their own size. Its multiples still show the unit.
fn unit_from_multiples<S>(report: &Report<S>, shift: u64, distance: u64) -> Option<u64> {
    let reaches_far = |part: &&Progression| part.count >= FEWEST_MULTIPLES && part.step * part.count > 2 * distance + 1;
    let step =
        report.periods.iter().filter(|p| p.distance <= distance).filter(reaches_far).max_by_key(|p| p.count)?.step;
    let off_by = (shift % step).min(step - shift % step);
    (off_by <= distance && report.distance_at(step).is_some()).then_some(step)
}

/// A bound on the logarithm of the chance of at most `errors` failures in `trials`.
fn ln_binomial_tail(trials: f64, errors: f64, failure: f64) -> f64 {
    if errors >= trials * failure {
        return 0.0;
    }
    let failure = failure.min(1.0 - 1.0 / (trials + 1.0).powi(2));
    let ways = libm::lgamma(trials + 1.0) - libm::lgamma(errors + 1.0) - libm::lgamma(trials - errors + 1.0);
    // Each earlier term is smaller by at least this ratio.
    let ratio = errors * (1.0 - failure) / ((trials - errors + 1.0) * failure);
    ways + errors * failure.ln() + (trials - errors) * (-failure).ln_1p() - (-ratio).ln_1p()
}

/// A bound on the logarithm of the chance of at least `count` events where `mean` are expected.
fn ln_poisson_tail(count: f64, mean: f64) -> f64 {
    if count <= mean || count < 2.0 {
        return 0.0;
    }
    count * mean.ln() - mean - libm::lgamma(count + 1.0) - (-mean / (count + 1.0)).ln_1p()
}
