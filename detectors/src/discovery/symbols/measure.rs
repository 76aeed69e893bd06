//! Measures a period over the whole stream, under the metric that explains it.

use super::self_alignment::{AlignedSample, EDITS_SAVED, SelfAlignment, align_sample, explains_better};
use super::text::Text;
use super::unit;
use super::wavefront::EditStep;
use crate::primitives::Id;

/// The most breaks that a report lists.
pub(crate) const LISTED_BREAKS: usize = 100_000;
/// The longest unit that a report spells out.
const LONGEST_UNIT: usize = 1 << 20;
/// A sample is typical if it has at least this share of the whole stream's rate of mismatches.
const TYPICAL_SHARE: f64 = 0.8;
/// With this many copies, the consensus unit's length is a better period than the median shift.
const COPIES_FOR_CONSENSUS: usize = 5;

/// Where a period breaks, up to [`LISTED_BREAKS`] times.
pub(crate) enum ListedBreaks {
    Mismatches(Vec<usize>),
    Edits(Vec<EditStep>),
}

/// A period and its measurements, in terms of ids and positions.
pub(crate) struct Measured {
    pub(crate) period: usize,
    pub(crate) distance: usize,
    pub(crate) error_rate: f64,
    pub(crate) chance_rate: f64,
    pub(crate) breaks: ListedBreaks,
    pub(crate) unit: Option<Vec<u32>>,
    /// The other distinct periods, each with its distance.
    pub(crate) others: Vec<(usize, usize)>,
}

/// Measures `period` under whichever metric explains the stream.
pub(super) fn by_best_metric<I: Id>(text: &Text<I>, period: usize, others: &[usize], allow_edits: bool) -> Measured {
    if !allow_edits || period < 2 || text.mismatches(period).errors < EDITS_SAVED {
        return under_mismatches(text, period, others);
    }
    let (alignment, sample) = align_sample(text, period);
    after_sample(&alignment, &sample, others)
}

/// The same, given the period's aligned sample. The whole stream is aligned only if it may slip.
pub(super) fn after_sample<I: Id>(alignment: &SelfAlignment<I>, sample: &AlignedSample, others: &[usize]) -> Measured {
    let text = alignment.text;
    let mismatches = text.mismatches(alignment.period).errors;
    // A sample with fewer errors than the whole has may have missed the slips.
    let typical = sample.mismatches as f64 / sample.symbols as f64
        >= TYPICAL_SHARE * mismatches as f64 / (text.len() - alignment.period) as f64;
    if typical && !sample.slips() {
        return under_mismatches(text, alignment.period, others);
    }
    let edits @ (distance, _) = listed_edits(alignment);
    if !explains_better(distance, mismatches) {
        return under_mismatches(text, alignment.period, others);
    }
    let others = others.iter().map(|&shift| (shift, SelfAlignment::new(text, shift).align(&mut |_| ()))).collect();
    Measured { others, ..under_edits(alignment, edits, unit_if_short(alignment)) }
}

/// Measures a period under edits that is only roughly known.
pub(super) fn of_rough_period<I: Id>(mut alignment: SelfAlignment<I>, sample: &AlignedSample, last: usize) -> Measured {
    alignment.period = sample.median_shift.clamp(2, last);
    let unit = unit_if_short(&alignment);
    // Each copy's length is off by its own slips. With enough copies, the majority's is not.
    let is_reliable = |&length: &usize| alignment.text.len() >= COPIES_FOR_CONSENSUS * length && length <= last;
    alignment.period = unit.as_ref().map(Vec::len).filter(is_reliable).unwrap_or(alignment.period);
    under_edits(&alignment, listed_edits(&alignment), unit)
}

fn unit_if_short<I: Id>(alignment: &SelfAlignment<I>) -> Option<Vec<I>> {
    (alignment.period <= LONGEST_UNIT).then(|| unit::by_alignment(alignment))
}

fn listed_edits<I: Id>(alignment: &SelfAlignment<I>) -> (usize, Vec<EditStep>) {
    let mut steps = Vec::new();
    let distance = alignment.align(&mut |step| steps.extend((steps.len() < LISTED_BREAKS).then_some(step)));
    (distance, steps)
}

fn under_edits<I: Id>(alignment: &SelfAlignment<I>, edits: (usize, Vec<EditStep>), unit: Option<Vec<I>>) -> Measured {
    let (distance, steps) = edits;
    Measured {
        period: alignment.period,
        distance,
        error_rate: distance as f64 / (alignment.text.len() - alignment.period) as f64,
        chance_rate: alignment.chance_rate(),
        breaks: ListedBreaks::Edits(steps),
        unit: unit.map(widened),
        others: Vec::new(),
    }
}

pub(super) fn under_mismatches<I: Id>(text: &Text<I>, period: usize, others: &[usize]) -> Measured {
    let mismatches = text.mismatches(period);
    let mut positions = Vec::with_capacity(mismatches.errors.min(LISTED_BREAKS));
    text.breaks(period).take(mismatches.errors.min(LISTED_BREAKS)).for_each(|position| positions.push(position));
    Measured {
        period,
        distance: mismatches.errors,
        error_rate: if mismatches.pairs == 0 { 0.0 } else { mismatches.rate() },
        chance_rate: text.chance,
        breaks: ListedBreaks::Mismatches(positions),
        unit: (period <= LONGEST_UNIT.min(text.len())).then(|| widened(unit::by_columns(text, period))),
        others: others.iter().map(|&shift| (shift, text.mismatches(shift).errors)).collect(),
    }
}

fn widened<I: Id>(ids: Vec<I>) -> Vec<u32> {
    ids.into_iter().map(Into::into).collect()
}
