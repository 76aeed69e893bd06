//! The detector that stores a stream of symbols and finds its period unaided, and its report.

use serde::{Deserialize, Serialize};

use super::symbols::choose::{SearchOptions, choose_period};
use super::symbols::measure::{LISTED_BREAKS, ListedBreaks, Measured};
use super::symbols::text::Text;
use super::symbols::wavefront::{EditStep, Operation};
use super::{partial, picture};
use crate::api::{Detector, Edit, Engine, Error, Metric, Mismatch, Options, Progression, Report, Symbol, refuse};
use crate::primitives::{Buffered, Interned, with_ids};

const SKIPPING_NOTE: &str =
    "The edits align each copy with the one before. Skipping a whole copy would cost fewer, as it would in any stream.";
const PARTIAL_NOTE: &str =
    "A repeat fills only a part of the stream; `RegionDetector` tells where, and with what unit.";

/// Finds a stream's period with no budget, under mismatches or edits, whichever explains it.
///
/// It keeps the stream, up to [`Options::max_kept`] symbols.
///
/// ```
/// use periodflow_detectors::{Detector, DiscoveryDetector, Options};
///
/// let mut detector = DiscoveryDetector::new(&Options::new())?;
/// detector.push(b"abcdeabcdeabcdeabxdeabcdeabcdeabcde")?;
/// assert_eq!(detector.finish()?.period, Some(5));
/// # Ok::<(), periodflow_detectors::Error>(())
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct DiscoveryDetector<S: Symbol>(Buffered<S>);

impl<S: Symbol> DiscoveryDetector<S> {
    /// A detector for one stream, or one window. The options must have no budget.
    pub fn new(options: &Options<S>) -> Result<Self, Error> {
        options.validate()?;
        if options.budget.is_some() {
            return refuse("discovery takes no budget; leave it out, or ask for mismatch or edit periods");
        }
        Ok(DiscoveryDetector(Buffered::new(options)))
    }
}

impl<S: Symbol> Detector for DiscoveryDetector<S> {
    type Input = S;
    type Output = Report<S>;

    fn set_length(&mut self, length: u64) -> Result<(), Error> {
        self.0.length.declare(length)
    }

    fn push(&mut self, symbols: &[S]) -> Result<(), Error> {
        self.0.push(symbols)
    }

    fn finish(self) -> Result<Report<S>, Error> {
        self.0.length.finish()?;
        Ok(discover(&self.0.stream, &self.0.options, true))
    }
}

/// The whole report on a stored stream, with its picture if the options ask for one.
pub(crate) fn discover<S: Symbol>(stream: &Interned<S>, options: &Options<S>, allow_edits: bool) -> Report<S> {
    let at = options.at.map(|at| usize::try_from(at).unwrap_or(usize::MAX));
    let last = options.last_shift(stream.len() as u64) as usize;
    let max_error = options.max_error.unwrap_or(1.0);
    answer(stream, options, &SearchOptions { last, max_error, allow_edits, given: at.as_slice() })
}

/// The report on periods that were found some other way, under mismatches. The headline comes
/// first, and with none the report has no period.
pub(crate) fn describe<S: Symbol>(stream: &Interned<S>, options: &Options<S>, periods: &[usize]) -> Report<S> {
    answer(stream, options, &SearchOptions { last: 0, max_error: 1.0, allow_edits: false, given: periods })
}

fn answer<S: Symbol>(stream: &Interned<S>, options: &Options<S>, search: &SearchOptions) -> Report<S> {
    let wildcard = stream.wildcard_id(options);
    let (measured, is_partial, chance, work_bytes) = with_ids!(stream, ids => {
        let text = Text::new(ids, stream.id_limit(), wildcard);
        let mut measured = choose_period(&text, search);
        let is_partial = match &mut measured {
            Some(measured) => search.last > 0 && partial::confine(&text, measured),
            None => search.last > 0 && partial::has_region(&text, search.last),
        };
        (measured, is_partial, (text.known >= 2).then_some(text.chance), text.peak_bytes())
    });
    let mut report = Report::new(stream.len() as u64, Metric::Mismatches, Engine::Exact);
    report.chance_rate = chance;
    if let Some(measured) = measured {
        fill(&mut report, stream, measured);
    }
    report.notes.extend(is_partial.then(|| PARTIAL_NOTE.to_owned()));
    let listed_bytes = report.mismatches.len() * (size_of::<Mismatch<S>>() + size_of::<usize>())
        + report.edits.len() * (size_of::<Edit<S>>() + size_of::<EditStep>())
        + report.unit.as_ref().map_or(0, |unit| unit.len() * (size_of::<S>() + size_of::<u32>()));
    report.state_bytes = (size_of::<Buffered<S>>() + stream.heap_bytes() + work_bytes + listed_bytes) as u64;
    if options.picture {
        report.picture = Some(picture::draw(stream, options, &report));
    }
    report
}

fn fill<S: Symbol>(report: &mut Report<S>, stream: &Interned<S>, measured: Measured) {
    let Measured { period, distance, .. } = measured;
    report.period = Some(period as u64);
    report.distance = Some(distance as u64);
    report.error_rate = Some(measured.error_rate);
    report.chance_rate = Some(measured.chance_rate);
    report.unit = measured.unit.map(|unit| unit.into_iter().map(|id| stream.symbol(id)).collect());
    let periods = measured.others.into_iter().chain([(period, distance)]);
    report.periods = periods.map(|(shift, distance)| Progression::single(shift as u64, distance as u64)).collect();
    report.periods.sort_unstable();
    match measured.breaks {
        ListedBreaks::Mismatches(positions) => {
            report.mismatches = positions.into_iter().map(|at| stream.mismatch(at, period)).collect();
        }
        ListedBreaks::Edits(steps) => {
            report.metric = Metric::Edits;
            let edit = |step: EditStep| Edit {
                position: step.left as u64,
                right_position: step.right as u64,
                left: (step.operation != Operation::Insert).then(|| stream.at(step.left)),
                right: (step.operation != Operation::Delete).then(|| stream.at(step.right)),
            };
            report.edits = steps.into_iter().map(edit).collect();
            if distance > period {
                report.notes.push(SKIPPING_NOTE.to_owned());
            }
        }
    }
    report.notes.extend(unlisted_breaks_note(distance));
    if period > stream.len() / 2 {
        report.notes.push(format!("Shift {period} is more than half the length, so no whole copy repeats."));
    }
}

/// The note for a period with more breaks than a report lists.
pub(crate) fn unlisted_breaks_note(distance: usize) -> Option<String> {
    (distance > LISTED_BREAKS)
        .then(|| format!("Only the first {LISTED_BREAKS} of the {distance} differences between copies are listed."))
}
