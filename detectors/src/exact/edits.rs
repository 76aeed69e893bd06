//! The edit periods of a kept stream.

use serde::{Deserialize, Serialize};

use crate::align::{self, Band, Plain, Rules, Step};
use crate::kept::{Id, Kept, with_ids};
use crate::length::Declared;
use crate::shifts::ShiftSet;
use crate::{Detector, Edit, Error, Metric, Options, Report, Symbol, headline};

/// The largest distance that is worked out for a shift asked for with `at`. The table that
/// recovers its edits grows with the square.
const FURTHEST_TRACE: usize = 2048;

/// Finds the edit periods of a stream in one pass, by keeping it.
///
/// ```
/// use periodflow_detectors::{Detector, ExactEditDetector, Options};
///
/// let mut detector = ExactEditDetector::new(&Options::new().budget(2))?;
/// detector.push(b"tick tock tick tock tick tck tick tock tick tock ")?;
/// let report = detector.finish()?;
/// assert_eq!((report.period, report.distance), (Some(10), Some(2)));
/// # Ok::<(), periodflow_detectors::Error>(())
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct ExactEditDetector<S: Symbol> {
    options: Options<S>,
    length: Declared,
    kept: Kept<S>,
}

impl<S: Symbol> ExactEditDetector<S> {
    /// A detector for the budget in `options`. It does not look at their engine.
    pub fn new(options: &Options<S>) -> Result<Self, Error> {
        options.edit_budget()?;
        Ok(ExactEditDetector {
            options: options.clone(),
            length: Declared::new(options.length),
            kept: Kept::new(options.max_kept),
        })
    }

    pub(crate) fn kept(&self) -> &Kept<S> {
        &self.kept
    }
}

impl<S: Symbol> Detector for ExactEditDetector<S> {
    type Input = S;
    type Output = Report<S>;

    fn set_length(&mut self, length: u64) -> Result<(), Error> {
        self.length.declare(length)
    }

    fn push(&mut self, symbols: &[S]) -> Result<(), Error> {
        self.length.count(symbols.len())?;
        self.kept.push(symbols)
    }

    fn finish(self) -> Result<Report<S>, Error> {
        let ExactEditDetector { options, length, kept } = &self;
        let length = length.finish()?;
        let rules = Rules { budget: options.edit_budget()?, indels: true, any_prefix: true };
        let (mut found, shifts) = (ShiftSet::default(), 1..=options.last_shift(length));
        let work_space =
            with_ids!(kept, ids => align::search(&mut Plain::new(ids, None), rules, 0, shifts, 0, &mut found));
        let mut report = super::report(kept, options, Metric::Edits, found, work_space);
        if let Some(period) = report.period.filter(|&period| period < length) {
            match with_ids!(kept, ids => trace(ids, period, report.distance)) {
                Some(steps) => {
                    report.distance = Some(steps.len() as u64);
                    report.state_bytes += Band::trace_bytes(steps.len()) as u64;
                    report.edits = steps.into_iter().map(|step| edit(kept, step)).collect();
                    headline::set_error_rate(&mut report);
                }
                None => report.notes.push(format!("shift {period} needs more than {FURTHEST_TRACE} edits")),
            }
        }
        // Copies stay in step only until the first insertion or deletion.
        let slip = report.edits.iter().find(|edit| edit.left.is_none() || edit.right.is_none());
        let until = slip.map_or(length, |edit| edit.right_position);
        super::illustrate(&mut report, kept, options, until as usize);
        report.state_bytes += size_of::<Self>() as u64;
        Ok(report)
    }
}

/// The errors of `shift`, doubling the budget when its distance is not known.
fn trace<I: Id>(ids: &[I], shift: u64, distance: Option<u64>) -> Option<Vec<Step>> {
    let first = distance.map_or(8, |distance| distance as usize);
    std::iter::successors(Some(first), |&budget| (budget < FURTHEST_TRACE).then_some(2 * budget.max(1))).find_map(
        |budget| {
            let rules = Rules { budget, indels: true, any_prefix: true };
            Band::around(&mut Plain::new(ids, None), rules, shift as i64).trace(shift)
        },
    )
}

fn edit<S: Symbol>(kept: &Kept<S>, step: Step) -> Edit<S> {
    Edit {
        position: step.row,
        right_position: step.column,
        left: step.uses_row.then(|| kept.at(step.row as usize)),
        right: step.uses_column.then(|| kept.at(step.column as usize)),
    }
}
