//! Finds a period with no budget. `docs/discovery.md` gives the method and its thresholds.
//!
//! ```text
//! curve ─ dips ──────→ rigid (mismatches) ─┐
//!                    ↗    judged by evidence ├→ verdict → unit → report
//! words ─ distances ─→ elastic (edits) ────┘
//!                         checked by align
//! ```

pub(crate) mod align;
mod consensus;
pub(crate) mod curve;
mod detector;
pub(crate) mod elastic;
pub(crate) mod evidence;
mod rigid;
pub(crate) mod text;
pub(crate) mod unit;
mod verdict;
mod words;

use align::{Operation, Step};
pub use detector::DiscoveryDetector;

use text::Text;
use verdict::{Breaks, LISTED_BREAKS, Verdict};

use crate::kept::{Kept, with_ids};
use crate::{Edit, Engine, Metric, Mismatch, Options, Progression, Report, Symbol};

/// The options that steer the search, free of the symbol's type.
struct Question<'a> {
    /// The largest shift to consider.
    last: usize,
    max_error: f64,
    allow_edits: bool,
    /// Periods that are known already, the headline first. They are measured, and nothing is sought.
    given: &'a [usize],
}

/// The whole report on a kept stream, with its picture if the options ask for one.
pub(crate) fn discover<S: Symbol>(kept: &Kept<S>, options: &Options<S>, allow_edits: bool) -> Report<S> {
    let at = options.at.map(|at| usize::try_from(at).unwrap_or(usize::MAX));
    let last = options.last_shift(kept.len() as u64) as usize;
    let max_error = options.max_error.unwrap_or(1.0);
    answer(kept, options, &Question { last, max_error, allow_edits, given: at.as_slice() })
}

/// The report on periods that were found some other way, under mismatches. The headline comes
/// first, and with none the report has no period.
pub(crate) fn describe<S: Symbol>(kept: &Kept<S>, options: &Options<S>, periods: &[usize]) -> Report<S> {
    answer(kept, options, &Question { last: 0, max_error: 1.0, allow_edits: false, given: periods })
}

fn answer<S: Symbol>(kept: &Kept<S>, options: &Options<S>, question: &Question) -> Report<S> {
    let wildcard = options.wildcard.as_ref().and_then(|wildcard| kept.id_of(wildcard));
    let (verdict, chance, work_bytes) = with_ids!(kept, ids => {
        let text = Text::new(ids, kept.id_limit(), wildcard);
        (verdict::decide(&text, question), (text.known >= 2).then_some(text.chance), text.peak_bytes())
    });
    let mut report = Report::new(kept.len() as u64, Metric::Mismatches, Engine::Exact);
    report.chance_rate = chance;
    if let Some(verdict) = verdict {
        fill(&mut report, kept, verdict);
    }
    let listed_bytes = report.mismatches.len() * (size_of::<Mismatch<S>>() + size_of::<usize>())
        + report.edits.len() * (size_of::<Edit<S>>() + size_of::<Step>())
        + report.unit.as_ref().map_or(0, |unit| unit.len() * (size_of::<S>() + size_of::<u32>()));
    report.state_bytes = (size_of::<DiscoveryDetector<S>>() + kept.heap_bytes() + work_bytes + listed_bytes) as u64;
    if options.picture {
        report.picture = Some(crate::picture::draw(kept, options, &report));
    }
    report
}

fn fill<S: Symbol>(report: &mut Report<S>, kept: &Kept<S>, verdict: Verdict) {
    let Verdict { period, distance, .. } = verdict;
    report.metric = verdict.metric();
    report.period = Some(period as u64);
    report.distance = Some(distance as u64);
    report.error_rate = Some(verdict.error_rate);
    report.chance_rate = Some(verdict.chance_rate);
    report.unit = verdict.unit.map(|unit| unit.into_iter().map(|id| kept.symbol(id)).collect());
    let periods = verdict.others.into_iter().chain([(period, distance)]);
    report.periods = periods.map(|(shift, distance)| Progression::single(shift as u64, distance as u64)).collect();
    report.periods.sort_unstable();
    match verdict.breaks {
        Breaks::Mismatches(positions) => {
            let mismatch = |at: usize| Mismatch { position: at as u64, left: kept.at(at), right: kept.at(at + period) };
            report.mismatches = positions.into_iter().map(mismatch).collect();
        }
        Breaks::Edits(steps) => {
            let edit = |step: Step| Edit {
                position: step.left as u64,
                right_position: step.right as u64,
                left: (step.operation != Operation::Insert).then(|| kept.at(step.left)),
                right: (step.operation != Operation::Delete).then(|| kept.at(step.right)),
            };
            report.edits = steps.into_iter().map(edit).collect();
            if distance > period {
                report.notes.push(
                    "The edits align each copy with the one before. Skipping a whole copy would cost fewer, as it would in any stream."
                        .to_owned(),
                );
            }
        }
    }
    if distance > LISTED_BREAKS {
        report.notes.push(format!("Only the first {LISTED_BREAKS} of the {distance} breaks are listed."));
    }
    if period > kept.len() / 2 {
        report.notes.push(format!("Shift {period} is more than half the length, so no whole copy repeats."));
    }
}
