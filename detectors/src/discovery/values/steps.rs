//! Lasting steps in the level of a series, such as the resets of a counter.

use crate::primitives::{quantile, scattered};

/// A step is this many times as far from the median change as nine changes in ten are.
const STEP: f64 = 8.0;
const USUAL_CHANGE: f32 = 0.9;
/// The rows on either side that must show it, so that a spike is no step.
const LASTING: usize = 3;
/// With more steps than one in this many rows, they are the series itself.
const ROWS_PER_STEP: usize = 20;
/// A step is taken back by the next if that leaves at most this share of it,
const TAKEN_BACK: f64 = 0.5;
/// within one part in this many of the series.
const EXCURSION_PARTS: usize = 4;
/// Steps keep a period if most of them, and at least this many, come again a period later, to within this share of it.
const FEWEST_REPEATED: usize = 2;
const PERIOD_SLACK: f64 = 0.02;
/// The rows that are passed over together if none of them is missing or far from the one before.
const BLOCK: usize = 64;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    /// The first position at the new level.
    pub(crate) at: usize,
    /// How far the change there exceeds those beside it.
    pub(crate) size: f64,
    /// Where a later step takes it back, as at the end of an outage.
    pub(crate) until: Option<usize>,
}

/// The steps, in order. A series that is flat between them has none, since nothing else is left of it.
pub(super) fn find(values: &[f64]) -> Vec<Step> {
    let probes = scattered(values.len().saturating_sub(1)).map(|at| (values[at + 1] - values[at]) as f32);
    let mut sizes: Vec<f32> = probes.filter(|size| size.is_finite()).collect();
    let rise = quantile(&mut sizes, 0.5);
    sizes.iter_mut().for_each(|size| *size = (*size - rise).abs());
    let least = STEP * f64::from(quantile(&mut sizes, USUAL_CHANGE));
    let mut steps = Vec::new();
    if least == 0.0 {
        return steps;
    }
    let mut previous = f64::NAN;
    let is_usual = |change: f64| (change - f64::from(rise)).abs() <= least;
    for (block, start) in values.chunks(BLOCK).zip((0..).step_by(BLOCK)) {
        let changes = block[1..].iter().zip(block).map(|(value, before)| value - before);
        if changes.fold(is_usual(block[0] - previous), |all, change| all & is_usual(change)) {
            previous = block[block.len() - 1];
            continue;
        }
        for (&value, at) in block.iter().zip(start..).filter(|each| each.0.is_finite()) {
            let change = value - std::mem::replace(&mut previous, value);
            if !change.is_nan() && !is_usual(change) {
                steps.extend(lasting(values, at, change));
            }
        }
    }
    if steps.len() * ROWS_PER_STEP > values.len() { Vec::new() } else { paired(&steps, values.len()) }
}

fn lasting(values: &[f64], at: usize, change: f64) -> Option<Step> {
    let finite = |value: &&f64| value.is_finite();
    let before: Vec<f64> = values[..at].iter().rev().filter(finite).take(LASTING).copied().collect();
    let after: Vec<f64> = values[at..].iter().filter(finite).take(LASTING).copied().collect();
    let stays = |side: &[f64]| side.iter().all(|value| (value - side[0]).abs() < change.abs() / 2.0);
    let lasts = before.len() > 1 && after.len() > 1 && stays(&before) && stays(&after);
    lasts.then(|| Step { at, size: change - (before[0] - before[1] + after[1] - after[0]) / 2.0, until: None })
}

/// Joins each step with the next, where that takes it back.
fn paired(steps: &[Step], rows: usize) -> Vec<Step> {
    let mut steps = steps.iter().peekable();
    let next = || {
        let out = *steps.next()?;
        let takes_back = |back: &&Step| {
            (out.size + back.size).abs() <= TAKEN_BACK * out.size.abs() && EXCURSION_PARTS * (back.at - out.at) <= rows
        };
        Some(Step { until: steps.next_if(takes_back).map(|back| back.at), ..out })
    };
    std::iter::from_fn(next).collect()
}

/// The values as they would be without the steps.
pub(super) fn without(values: &[f64], steps: &[Step]) -> Vec<f64> {
    let (mut levelled, mut level) = (Vec::with_capacity(values.len()), 0.0);
    let mut lower = |end: usize, by: f64| levelled.extend(values[levelled.len()..end].iter().map(|value| value - by));
    for step in steps {
        lower(step.at, level);
        match step.until {
            Some(until) => lower(until, level + step.size),
            None => level += step.size,
        }
    }
    lower(values.len(), level);
    levelled
}

/// Whether the steps are part of a season of `period`, as those of a sawtooth are.
pub(super) fn keep_period(steps: &[Step], period: f64) -> bool {
    let slack = (PERIOD_SLACK * period).max(1.0);
    let has_step_near = |place: f64| {
        let first = steps.partition_point(|step| (step.at as f64) < place - slack);
        steps.get(first).is_some_and(|step| step.at as f64 <= place + slack)
    };
    let repeated = steps.iter().filter(|step| has_step_near(step.at as f64 + period)).count();
    repeated >= FEWEST_REPEATED && 2 * (repeated + 1) > steps.len()
}
