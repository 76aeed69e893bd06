//! The exact engine for edits. It stores the stream and searches it with [`align`], in about `length ·
//! budget` steps. It uses no randomness.

use serde::{Deserialize, Serialize};

use crate::api::{Detector, Edit, Error, Metric, Options, Report, Symbol};
use crate::headline::choice::set_error_rate;
use crate::headline::exact_report;
use crate::primitives::align::{self, AlignRules, Band, SliceStrings, TracedEdit};
use crate::primitives::{Buffered, Id, Interned, ShiftSet, with_ids};

/// The largest distance worked out for a shift asked for with `at`. The table for its edits grows with the square.
const FURTHEST_TRACE: usize = 2048;
/// The first budget tried for a shift whose distance is not known.
const FIRST_TRACE: usize = 8;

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
pub struct ExactEditDetector<S: Symbol>(pub(super) Buffered<S>);

impl<S: Symbol> ExactEditDetector<S> {
    /// A detector for the budget in `options`. It does not look at their engine.
    pub fn new(options: &Options<S>) -> Result<Self, Error> {
        options.edit_budget()?;
        Ok(ExactEditDetector(Buffered::new(options)))
    }
}

impl<S: Symbol> Detector for ExactEditDetector<S> {
    type Input = S;
    type Output = Report<S>;

    fn set_length(&mut self, length: u64) -> Result<(), Error> {
        self.0.length.declare(length)
    }

    fn push(&mut self, symbols: &[S]) -> Result<(), Error> {
        self.0.push(symbols)
    }

    fn finish(self) -> Result<Report<S>, Error> {
        let Buffered { options, length, stream } = &self.0;
        let length = length.finish()?;
        let rules = AlignRules::edits(options.edit_budget()?);
        let (mut found, shifts) = (ShiftSet::default(), 1..=options.last_shift(length));
        let work_space =
            with_ids!(stream, ids => align::search(&mut SliceStrings::new(ids, None), rules, 0, shifts, 0, &mut found));
        let mut report = exact_report::begin(stream, options, Metric::Edits, found, work_space);
        if let Some(period) = report.period.filter(|&period| period < length) {
            match with_ids!(stream, ids => trace(ids, period, report.distance)) {
                Some(steps) => {
                    report.distance = Some(steps.len() as u64);
                    report.state_bytes += Band::trace_bytes(steps.len()) as u64;
                    report.edits = steps.into_iter().map(|step| edit(stream, step)).collect();
                    set_error_rate(&mut report);
                }
                None => report.notes.push(format!("shift {period} needs more than {FURTHEST_TRACE} edits")),
            }
        }
        // Copies stay in step only until the first insertion or deletion.
        let slip = report.edits.iter().find(|edit| edit.left.is_none() || edit.right.is_none());
        let until = slip.map_or(length, |edit| edit.right_position);
        exact_report::add_unit_and_picture(&mut report, stream, options, until as usize);
        report.state_bytes += size_of::<Self>() as u64;
        Ok(report)
    }
}

/// The errors of `shift`, doubling the budget when its distance is not known.
fn trace<I: Id>(ids: &[I], shift: u64, distance: Option<u64>) -> Option<Vec<TracedEdit>> {
    let first = distance.map_or(FIRST_TRACE, |distance| distance as usize);
    std::iter::successors(Some(first), |&budget| (budget < FURTHEST_TRACE).then_some(2 * budget.max(1))).find_map(
        |budget| Band::around(&mut SliceStrings::new(ids, None), AlignRules::edits(budget), shift as i64).trace(shift),
    )
}

fn edit<S: Symbol>(stream: &Interned<S>, step: TracedEdit) -> Edit<S> {
    Edit {
        position: step.row,
        right_position: step.column,
        left: step.uses_row.then(|| stream.at(step.row as usize)),
        right: step.uses_column.then(|| stream.at(step.column as usize)),
    }
}
