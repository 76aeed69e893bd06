//! Runs the searches under mismatches and under edits, and chooses between their answers.

use super::measure::{self, Measured};
use super::self_alignment::align_sample;
use super::text::Text;
use super::{edit, hamming};
use crate::primitives::Id;

/// A stream in which all but this share are one symbol has period 1, unless the rest has a period.
const NEARLY_CONSTANT: f64 = 0.01;
/// A period under mismatches that is this strong, with this many copies, is not worth a search under edits.
const SETTLED_STRENGTH: f64 = 0.9;
const SETTLED_COPIES: usize = 4;

/// The options that steer the search, free of the symbol's type.
pub(crate) struct SearchOptions<'a> {
    /// The largest shift to consider.
    pub(crate) last: usize,
    pub(crate) max_error: f64,
    pub(crate) allow_edits: bool,
    /// Periods that are known already, the headline first. They are measured, and nothing is sought.
    pub(crate) given: &'a [usize],
}

/// The stream's period, if it has one.
pub(crate) fn choose_period<I: Id>(text: &Text<I>, search: &SearchOptions) -> Option<Measured> {
    if let Some((&period, others)) = search.given.split_first() {
        return Some(measure::by_best_metric(text, period, others, search.allow_edits));
    }
    if text.known < 2 || search.last == 0 {
        return None;
    }
    if text.top_count() == text.known {
        return Some(measure::under_mismatches(text, 1, &[]));
    }
    let mut found = hamming::search(text, search.last, search.max_error);
    let headline = found.periods.pop();
    let others: Vec<usize> = found.periods.iter().map(|period| period.shift).collect();
    let by_mismatches = || headline.map(|headline| measure::under_mismatches(text, headline.shift, &others));
    // A weak period under mismatches may be a side effect of a better one under edits. And among few copies,
    // slips can cancel at some multiple, which then fits better than the period.
    let settled = headline
        .filter(|headline| headline.strength >= SETTLED_STRENGTH && SETTLED_COPIES * headline.shift <= text.len());
    let best = if !search.allow_edits || search.last < 2 {
        by_mismatches()
    } else if let Some(headline) = settled {
        Some(measure::by_best_metric(text, headline.shift, &others, true))
    } else {
        let known = headline.map(|headline| align_sample(text, headline.shift));
        let hints = others.iter().copied().chain(found.runner_up);
        let by_edits = edit::search(text, search.last, hints, known).and_then(|(alignment, sample)| {
            if sample.slips() {
                Some(measure::of_rough_period(alignment, &sample, search.last))
            } else if headline.is_some_and(|headline| headline.shift == alignment.period) {
                Some(measure::after_sample(&alignment, &sample, &others))
            } else {
                headline.is_none().then(|| measure::under_mismatches(text, alignment.period, &[]))
            }
        });
        by_edits.filter(|measured| measured.error_rate <= search.max_error).or_else(by_mismatches)
    };
    best.or_else(|| {
        let strays = (text.known - text.top_count()) as f64 / text.known as f64;
        (strays <= NEARLY_CONSTANT && text.mismatches(1).rate() <= search.max_error)
            .then(|| measure::under_mismatches(text, 1, &[]))
    })
}
