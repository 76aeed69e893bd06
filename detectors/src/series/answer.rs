//! The report on a series, once it has been turned into symbols.

use super::SeriesOptions;
use crate::kept::Kept;
use crate::{
    Detector, Engine, Error, ExactEditDetector, Metric, MismatchDetector, Options, Report, Symbol, Token, discovery,
};

/// Nanoseconds in a second.
pub(super) const NANOSECONDS: f64 = 1e9;
/// The id of a missing value among [`Labelled`] symbols.
pub(super) const BLANK: u8 = u8::MAX;

/// A stream of a few symbols that were made for it, each with a name.
pub(super) struct Labelled {
    pub(super) ids: Vec<u8>,
    /// Indexed by id. [`BLANK`] shows as empty text.
    pub(super) labels: Vec<Token>,
}

impl Labelled {
    /// See [`on`].
    pub(super) fn report(
        &self,
        options: &Options<Token>,
        series: &SeriesOptions,
        found: Option<&[usize]>,
    ) -> Result<Report<Token>, Error> {
        let mut kept = Kept::new(options.max_kept);
        kept.push(&self.ids)?;
        let mut report = on(&kept, &with_blank(options, series, BLANK), series, found)?;
        report.state_bytes +=
            (self.ids.capacity() + 2 * size_of::<Token>() * (report.mismatches.len() + report.edits.len())) as u64;
        let blank = Token::default();
        Ok(report.map(|id| self.labels.get(usize::from(id)).unwrap_or(&blank).clone()))
    }
}

/// The options with `blank` as the wildcard. A budget of edits knows none, and counts it as a symbol.
pub(super) fn with_blank<S>(options: &Options<Token>, series: &SeriesOptions, blank: S) -> Options<S> {
    let budgets_edits = options.budget.is_some() && series.metric == Metric::Edits;
    let mut options = options.with_wildcard((!budgets_edits).then_some(blank));
    options.max_wildcards = None;
    options
}

/// The report on `kept`. A budget, or a shift asked for, comes first. Otherwise it is about the
/// periods already `found`, headline first, or they are sought among the symbols.
pub(super) fn on<S: Symbol>(
    kept: &Kept<S>,
    options: &Options<S>,
    series: &SeriesOptions,
    found: Option<&[usize]>,
) -> Result<Report<S>, Error> {
    if options.budget.is_some() {
        // The declared length and the window count rows, which have been checked.
        let mut options = options.clone().engine(Engine::Exact).length(kept.len() as u64);
        options.window = None;
        return match series.metric {
            Metric::Mismatches => feed(MismatchDetector::new(&options)?, kept),
            Metric::Edits => feed(ExactEditDetector::new(&options)?, kept),
        };
    }
    let Some(found) = found.filter(|_| options.at.is_none()) else {
        return Ok(discovery::discover(kept, options, true));
    };
    let report = discovery::describe(kept, options, found);
    let too_wrong = report.error_rate.zip(options.max_error).is_some_and(|(rate, most)| rate > most);
    Ok(if too_wrong { discovery::describe(kept, options, &[]) } else { report })
}

fn feed<S: Symbol>(
    mut detector: impl Detector<Input = S, Output = Report<S>>,
    kept: &Kept<S>,
) -> Result<Report<S>, Error> {
    const PIECE: usize = 1024;
    for start in (0..kept.len()).step_by(PIECE) {
        let piece: Vec<S> = (start..kept.len().min(start + PIECE)).map(|position| kept.at(position)).collect();
        detector.push(&piece)?;
    }
    let mut report = detector.finish()?;
    report.state_bytes += kept.heap_bytes() as u64;
    Ok(report)
}

/// A span of time in the largest unit that keeps it above 1, for notes.
pub(super) fn spoken(nanoseconds: f64) -> String {
    const UNITS: [(f64, &str); 6] =
        [(86_400e9, "d"), (3_600e9, "h"), (60e9, "min"), (1e9, "s"), (1e6, "ms"), (1e3, "µs")];
    let (size, name) = UNITS.into_iter().find(|&(size, _)| nanoseconds >= size).unwrap_or((1.0, "ns"));
    format!("{} {name}", (nanoseconds / size * 1e3).round() / 1e3)
}
