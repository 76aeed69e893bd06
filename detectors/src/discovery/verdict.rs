//! Decides between mismatches and edits, and measures the period that wins.

use super::align::Step;
use super::elastic::{self, Elastic, Trial, explains_better};
use super::text::Text;
use super::{Question, rigid, unit};
use crate::Metric;
use crate::kept::Id;

/// The most breaks that a report lists.
pub(crate) const LISTED_BREAKS: usize = 100_000;
/// The longest unit that a report spells out.
const LONGEST_UNIT: usize = 1 << 20;
/// A stream in which all but this share are one symbol has period 1, unless the rest has a period.
const NEARLY_CONSTANT: f64 = 0.01;

/// Where a period breaks, up to [`LISTED_BREAKS`] times.
pub(crate) enum Breaks {
    Mismatches(Vec<usize>),
    Edits(Vec<Step>),
}

/// A period and its measurements, in terms of ids and positions.
pub(crate) struct Verdict {
    pub(crate) period: usize,
    pub(crate) distance: usize,
    pub(crate) error_rate: f64,
    pub(crate) chance_rate: f64,
    pub(crate) breaks: Breaks,
    pub(crate) unit: Option<Vec<u32>>,
    /// The other distinct periods, each with its distance.
    pub(crate) others: Vec<(usize, usize)>,
}

impl Verdict {
    pub(crate) fn metric(&self) -> Metric {
        if matches!(self.breaks, Breaks::Edits(_)) { Metric::Edits } else { Metric::Mismatches }
    }
}

/// Answers the question, if the stream has a period.
pub(crate) fn decide<I: Id>(text: &Text<I>, question: &Question) -> Option<Verdict> {
    if let Some((&period, others)) = question.given.split_first() {
        return Some(explain(text, period, others, question.allow_edits));
    }
    if text.known < 2 || question.last == 0 {
        return None;
    }
    if text.top_count() == text.known {
        return Some(under_mismatches(text, 1, &[]));
    }
    let mut found = rigid::search(text, question.last, question.max_error);
    let headline = found.periods.pop();
    let others: Vec<usize> = found.periods.iter().map(|period| period.shift).collect();
    let rigid = || headline.map(|headline| under_mismatches(text, headline.shift, &others));
    // A weak period may be a trace of one that only edits show. And among few copies, slips can
    // cancel at some multiple, which then fits better than the period.
    let settled = headline.filter(|headline| headline.strength >= 0.9 && 4 * headline.shift <= text.len());
    let best = if !question.allow_edits || question.last < 2 {
        rigid()
    } else if let Some(headline) = settled {
        Some(explain(text, headline.shift, &others, true))
    } else {
        let known = headline.map(|headline| elastic::attempt(text, headline.shift));
        let hints = others.iter().copied().chain(found.runner_up);
        let by_edits = elastic::search(text, question.last, hints, known).and_then(|(elastic, trial)| {
            if trial.slips() {
                Some(refined(elastic, &trial, question.last))
            } else if headline.is_some_and(|headline| headline.shift == elastic.period) {
                Some(explain_after(&elastic, &trial, &others))
            } else {
                headline.is_none().then(|| under_mismatches(text, elastic.period, &[]))
            }
        });
        by_edits.filter(|verdict| verdict.error_rate <= question.max_error).or_else(rigid)
    };
    best.or_else(|| {
        let strays = (text.known - text.top_count()) as f64 / text.known as f64;
        (strays <= NEARLY_CONSTANT && text.tally(1).rate() <= question.max_error)
            .then(|| under_mismatches(text, 1, &[]))
    })
}

/// Measures `period` under whichever metric explains the stream.
fn explain<I: Id>(text: &Text<I>, period: usize, others: &[usize], allow_edits: bool) -> Verdict {
    if !allow_edits || period < 2 || text.tally(period).errors < 3 {
        return under_mismatches(text, period, others);
    }
    let (elastic, trial) = elastic::attempt(text, period);
    explain_after(&elastic, &trial, others)
}

fn explain_after<I: Id>(elastic: &Elastic<I>, trial: &Trial, others: &[usize]) -> Verdict {
    let text = elastic.text;
    let mismatches = text.tally(elastic.period).errors;
    // A sample with fewer errors than the whole has may have missed the slips.
    let typical = trial.mismatches as f64 / trial.symbols as f64
        >= 0.8 * mismatches as f64 / (text.len() - elastic.period) as f64;
    if typical && !trial.slips() {
        return under_mismatches(text, elastic.period, others);
    }
    let (distance, steps) = listed_edits(elastic);
    if !explains_better(distance, mismatches) {
        return under_mismatches(text, elastic.period, others);
    }
    let others = others.iter().map(|&shift| (shift, Elastic::new(text, shift).align(&mut |_| ()))).collect();
    Verdict { others, ..under_edits(elastic, distance, steps, spelled(elastic)) }
}

/// Measures a period under edits that is only roughly known.
fn refined<I: Id>(mut elastic: Elastic<I>, trial: &Trial, last: usize) -> Verdict {
    elastic.period = trial.median_shift.clamp(2, last);
    let unit = spelled(&elastic);
    // Each copy's length is off by its own slips. With enough copies, the majority's is not.
    if let Some(unit) = unit.as_ref().filter(|unit| elastic.text.len() >= 5 * unit.len() && unit.len() <= last) {
        elastic.period = unit.len();
    }
    let (distance, steps) = listed_edits(&elastic);
    under_edits(&elastic, distance, steps, unit)
}

fn spelled<I: Id>(elastic: &Elastic<I>) -> Option<Vec<I>> {
    (elastic.period <= LONGEST_UNIT).then(|| unit::by_alignment(elastic))
}

fn listed_edits<I: Id>(elastic: &Elastic<I>) -> (usize, Vec<Step>) {
    let mut steps = Vec::new();
    let distance = elastic.align(&mut |step| steps.extend((steps.len() < LISTED_BREAKS).then_some(step)));
    (distance, steps)
}

fn under_edits<I: Id>(elastic: &Elastic<I>, distance: usize, steps: Vec<Step>, unit: Option<Vec<I>>) -> Verdict {
    Verdict {
        period: elastic.period,
        distance,
        error_rate: distance as f64 / (elastic.text.len() - elastic.period) as f64,
        chance_rate: elastic.chance_rate(),
        breaks: Breaks::Edits(steps),
        unit: unit.map(widened),
        others: Vec::new(),
    }
}

fn under_mismatches<I: Id>(text: &Text<I>, period: usize, others: &[usize]) -> Verdict {
    let tally = text.tally(period);
    let mut positions = Vec::with_capacity(tally.errors.min(LISTED_BREAKS));
    text.breaks(period).take(tally.errors.min(LISTED_BREAKS)).for_each(|position| positions.push(position));
    Verdict {
        period,
        distance: tally.errors,
        error_rate: if tally.pairs == 0 { 0.0 } else { tally.rate() },
        chance_rate: text.chance,
        breaks: Breaks::Mismatches(positions),
        unit: (period <= LONGEST_UNIT.min(text.len())).then(|| widened(unit::by_columns(text, period))),
        others: others.iter().map(|&shift| (shift, text.tally(shift).errors)).collect(),
    }
}

fn widened<I: Id>(ids: Vec<I>) -> Vec<u32> {
    ids.into_iter().map(Into::into).collect()
}
