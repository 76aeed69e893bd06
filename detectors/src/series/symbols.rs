//! The report on a series, once it has been turned into symbols.

use crate::api::{Detector, Engine, Error, Metric, Options, Report, Symbol, Token};
use crate::discovery::detector::{describe, discover};
use crate::edit::exact::ExactEditDetector;
use crate::mismatch::detector::MismatchDetector;
use crate::primitives::Interned;

/// The id of a missing value among [`Labelled`] symbols.
pub(super) const BLANK: u8 = u8::MAX;

/// A stream of a few symbols that were made for it, each with a name.
pub(super) struct Labelled {
    pub(super) ids: Vec<u8>,
    /// Indexed by id. [`BLANK`] shows as empty text.
    pub(super) labels: Vec<Token>,
}

/// The options of a series, and what their budget counts.
#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    pub(super) options: &'a Options<Token>,
    pub(super) metric: Metric,
}

impl Labelled {
    /// The report of [`report_on`], with labels in place of ids.
    pub(super) fn report(&self, request: Request, found: Option<&[usize]>) -> Result<Report<Token>, Error> {
        let mut stream = Interned::new(request.options.max_kept);
        stream.push(&self.ids)?;
        let mut report = report_on(&stream, &with_blank(request, BLANK), request.metric, found)?;
        report.state_bytes +=
            (self.ids.capacity() + 2 * size_of::<Token>() * (report.mismatches.len() + report.edits.len())) as u64;
        let blank = Token::default();
        Ok(report.map(|id| self.labels.get(usize::from(id)).unwrap_or(&blank).clone()))
    }
}

/// The options with `blank` as the wildcard. A budget of edits knows none, and counts it as a symbol.
pub(super) fn with_blank<S>(Request { options, metric }: Request, blank: S) -> Options<S> {
    let budgets_edits = options.budget.is_some() && metric == Metric::Edits;
    let mut options = options.with_wildcard((!budgets_edits).then_some(blank));
    options.max_wildcards = None;
    options
}

/// The report on `stream`. A budget, or a shift asked for, comes first. Otherwise it is about the
/// periods already `found`, headline first, or they are sought among the symbols.
pub(super) fn report_on<S: Symbol>(
    stream: &Interned<S>,
    options: &Options<S>,
    metric: Metric,
    found: Option<&[usize]>,
) -> Result<Report<S>, Error> {
    if options.budget.is_some() {
        // The declared length and the window count rows, which have been checked.
        let mut options = options.clone().engine(Engine::Exact).length(stream.len() as u64);
        options.window = None;
        return match metric {
            Metric::Mismatches => feed(MismatchDetector::new(&options)?, stream),
            Metric::Edits => feed(ExactEditDetector::new(&options)?, stream),
        };
    }
    let Some(found) = found.filter(|_| options.at.is_none()) else {
        return Ok(discover(stream, options, true));
    };
    let report = describe(stream, options, found);
    let too_wrong = report.error_rate.zip(options.max_error).is_some_and(|(rate, most)| rate > most);
    Ok(if too_wrong { describe(stream, options, &[]) } else { report })
}

fn feed<S: Symbol>(
    mut detector: impl Detector<Input = S, Output = Report<S>>,
    stream: &Interned<S>,
) -> Result<Report<S>, Error> {
    stream.replay(|piece| detector.push(piece))?;
    let mut report = detector.finish()?;
    report.state_bytes += stream.heap_bytes() as u64;
    Ok(report)
}
