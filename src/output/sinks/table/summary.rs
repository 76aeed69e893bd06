//! What the table says of one stream, in little enough space to keep for millions.

use periodflow::{Break, Metric, Report};

use crate::output::answer::{conviction, error_rate, shown_length};
use crate::output::series_breaks::{describe, describe_timing, largest, place};
use crate::output::shown::Shown;
use crate::output::symbol_breaks::breaks;
use crate::text::{counted, duration, fit, grouped, percent, safe};

/// The width of the strip that shows where a stream breaks.
pub(super) const STRIP: usize = 12;
/// The width of a remark, before it is cut to the terminal's.
const REMARK: usize = 100;
/// A bar is full only from this many breaks, so that a lone break does not look grave.
const FULL_BAR: u64 = 3;

/// The table's columns, from left to right.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum TableColumn {
    Stream,
    Start,
    Length,
    Period,
    Steps,
    Distance,
    Errors,
    Chance,
    Where,
    Remark,
}

pub(super) const COLUMNS: usize = TableColumn::Remark as usize + 1;

/// The groups of the table, from top to bottom.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Ranking {
    Periodic,
    Constant,
    NoPeriod,
    Failed,
}

pub(super) struct StreamSummary {
    pub(super) ranking: Ranking,
    pub(super) conviction: f64,
    /// The cells, parted by tabs, which safe text never holds.
    cells: String,
}

impl StreamSummary {
    pub(super) fn failed(stream: &str, cause: &str) -> Self {
        let mut cells: [String; COLUMNS] = Default::default();
        cells[TableColumn::Stream as usize] = name(stream);
        cells[TableColumn::Period as usize] = "failed".to_owned();
        cells[TableColumn::Remark as usize] = safe(cause).into();
        StreamSummary { ranking: Ranking::Failed, conviction: 0.0, cells: cells.join("\t") }
    }

    pub(super) fn new(stream: &str, report: &Report<Shown>) -> Self {
        let faults = report.breaks.as_ref().map_or_else(|| of_symbols(report), |breaks| of_series(report, breaks));
        let steps = report.period.map_or_else(|| "none".to_owned(), grouped);
        let (period, steps) = match report.period_seconds {
            Some(seconds) => (duration(seconds), steps),
            None => (steps, String::new()),
        };
        let start = report.start.map(grouped).unwrap_or_default();
        let cells = [[name(stream), start, grouped(shown_length(report)), period, steps], faults].concat();
        let ranking = match report.period {
            None => Ranking::NoPeriod,
            Some(1) => Ranking::Constant,
            Some(_) => Ranking::Periodic,
        };
        StreamSummary { ranking, conviction: conviction(report), cells: cells.join("\t") }
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = &str> {
        self.cells.split('\t')
    }
}

/// A stream's name as the table shows it: safe, and never blank.
pub(super) fn name(stream: &str) -> String {
    if stream.is_empty() { "\"\"".to_owned() } else { safe(stream).into() }
}

/// The cells from the distance on, for symbols.
fn of_symbols(report: &Report<Shown>) -> [String; 5] {
    let breaks = breaks(report);
    let noun = if report.metric == Metric::Edits { ("edit", "edits") } else { ("mismatch", "mismatches") };
    let remark = match (breaks.first(), &report.unit, report.period) {
        (Some(first), ..) => format!("at {}: {first}", grouped(report.start.unwrap_or(0) + first.position)),
        (None, Some(unit), Some(_)) => format!("repeats {}", spell(unit, REMARK)),
        _ => String::new(),
    };
    let strip = |distance: u64| {
        let is_cut = ((report.mismatches.len() + report.edits.len()) as u64) < distance;
        strip(breaks.iter().map(|each| each.position), report.length, is_cut)
    };
    [
        report.distance.map(|distance| counted(distance, noun.0, noun.1)).unwrap_or_default(),
        error_rate(report).map(percent).unwrap_or_default(),
        report.chance_rate.filter(|_| report.period.is_some()).map(percent).unwrap_or_default(),
        report.distance.map(strip).unwrap_or_default(),
        fit(&remark, REMARK).into(),
    ]
}

/// The same for values or events. The errors of their symbols are mostly noise and jitter, and are left out.
fn of_series(report: &Report<Shown>, breaks: &[Break]) -> [String; 5] {
    if report.period.is_none() {
        return Default::default();
    }
    let worst = |each: &Break| format!("{}: {}", place(each, report.start.unwrap_or(0)), describe(each));
    let remark = report.timing.as_ref().map(describe_timing).or_else(|| largest(breaks, 1).pop().map(worst));
    let strip = strip(breaks.iter().map(|each| each.start), report.rows.unwrap_or(report.length), false);
    let count = counted(breaks.len() as u64, "break", "breaks");
    [count, String::new(), String::new(), strip, remark.unwrap_or_default()]
}

/// A stream from start to end: a dot where it is clean, and a bar as high as its share of the breaks at `positions`.
fn strip(positions: impl Iterator<Item = u64> + Clone, length: u64, is_cut: bool) -> String {
    let part = |position: u64| (u128::from(position) * STRIP as u128 / u128::from(length.max(1))) as usize;
    let mut counts = [0_u64; STRIP];
    positions.clone().for_each(|position| counts[part(position).min(STRIP - 1)] += 1);
    let most = counts.into_iter().max().unwrap_or(0).max(FULL_BAR);
    // A list that was cut short says nothing of what lies beyond its end.
    let known = if is_cut { positions.last().map_or(0, |last| part(last) + 1) } else { STRIP };
    let mark = |(index, count): (usize, u64)| match count {
        _ if index >= known => '?',
        0 => '·',
        _ => ['▂', '▄', '▆', '█'][((count * 4 - 1) / most) as usize],
    };
    counts.into_iter().enumerate().map(mark).collect()
}

/// About `width` columns of symbols. Single characters run together, as they do in their file, and
/// a run of equal words is written once, with its count.
pub(super) fn spell(symbols: &[Shown], width: usize) -> String {
    let is_character = |symbol: &Shown| matches!(symbol, Shown::Text(text) if text.as_str().chars().count() == 1);
    let word = |run: &[Shown]| {
        let count = if run.len() > 1 { format!("×{}", run.len()) } else { String::new() };
        if let Shown::Byte(byte) = run[0] { format!("{byte:02x}{count}") } else { format!("{}{count}", run[0]) }
    };
    let start = &symbols[..symbols.len().min(width + 1)];
    let spelled: String = if start.iter().all(is_character) {
        start
            .iter()
            .map(|symbol| if *symbol == Shown::from(' ') { " ".to_owned() } else { symbol.to_string() })
            .collect()
    } else {
        symbols.chunk_by(|a, b| a == b).take(width / 2 + 1).map(word).collect::<Vec<_>>().join(" ")
    };
    fit(&spelled, width).into_owned()
}
