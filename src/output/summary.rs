//! What the table says of one stream, in little enough space to keep for millions.

use periodflow::{Metric, Report};

use super::text::{counted, duration, fit, grouped, percent, safe};
use super::{Shown, breaks};

/// The width of the strip that shows where a stream breaks.
pub(super) const STRIP: usize = 12;
/// The width of a remark, before it is cut to the terminal's.
const REMARK: usize = 100;

/// The table's columns, from left to right.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Column {
    Stream,
    Start,
    Length,
    Period,
    Time,
    Distance,
    Errors,
    Chance,
    Where,
    Remark,
}

pub(super) const COLUMNS: usize = Column::Remark as usize + 1;

/// The groups of the table, from top to bottom.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Verdict {
    Periodic,
    Constant,
    NoPeriod,
    Failed,
}

pub(super) struct Summary {
    pub(super) verdict: Verdict,
    pub(super) conviction: f64,
    /// The cells, parted by tabs, which safe text never holds.
    cells: String,
}

impl Summary {
    pub(super) fn failed(stream: &str, cause: &str) -> Self {
        let mut cells: [String; COLUMNS] = Default::default();
        cells[Column::Stream as usize] = name(stream);
        cells[Column::Period as usize] = "failed".to_owned();
        cells[Column::Remark as usize] = safe(cause).into();
        Summary { verdict: Verdict::Failed, conviction: 0.0, cells: cells.join("\t") }
    }

    pub(super) fn new(stream: &str, report: &Report<Shown>) -> Self {
        let breaks = breaks(report);
        let noun = if report.metric == Metric::Edits { ("edit", "edits") } else { ("mismatch", "mismatches") };
        let remark = match (breaks.first(), &report.unit, report.period) {
            (Some(first), ..) => format!("at {}: {first}", grouped(report.start.unwrap_or(0) + first.position)),
            (None, Some(unit), Some(_)) => format!("repeats {}", spell(unit, REMARK)),
            _ => String::new(),
        };
        let cells = [
            name(stream),
            report.start.map(grouped).unwrap_or_default(),
            grouped(report.length),
            report.period.map_or_else(|| "none".to_owned(), grouped),
            report.period_seconds.map(duration).unwrap_or_default(),
            report.distance.map(|distance| counted(distance, noun.0, noun.1)).unwrap_or_default(),
            error_rate(report).map(percent).unwrap_or_default(),
            report.chance_rate.filter(|_| report.period.is_some()).map(percent).unwrap_or_default(),
            report.distance.map(|distance| strip(report, distance, &breaks)).unwrap_or_default(),
            fit(&remark, REMARK).into(),
        ];
        let verdict = match report.period {
            None => Verdict::NoPeriod,
            Some(1) => Verdict::Constant,
            Some(_) => Verdict::Periodic,
        };
        Summary { verdict, conviction: conviction(report), cells: cells.join("\t") }
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = &str> {
        self.cells.split('\t')
    }
}

/// A stream's name as the table shows it: safe, and never blank.
pub(super) fn name(stream: &str) -> String {
    if stream.is_empty() { "\"\"".to_owned() } else { safe(stream).into() }
}

/// The period's distance as a share of the pairs compared.
pub fn error_rate(report: &Report<Shown>) -> Option<f64> {
    let pairs = report.length.saturating_sub(report.period?).max(1);
    report.error_rate.or(report.distance.map(|distance| distance as f64 / pairs as f64))
}

/// How far the period beats chance: the pairs compared, times the relative entropy of the error
/// rate from the chance rate. That is minus the logarithm of Chernoff's bound on such a fit by luck.
pub fn conviction(report: &Report<Shown>) -> f64 {
    let (Some(period), Some(errors)) = (report.period, error_rate(report)) else { return 0.0 };
    // An engine that keeps no stream may not know the symbols' frequencies: a fair coin stands in.
    let chance = report.chance_rate.unwrap_or(0.5).clamp(1e-9, 0.999);
    let term = |seen: f64, expected: f64| if seen > 0.0 { seen * (seen / expected).ln() } else { 0.0 };
    let pairs = report.length.saturating_sub(period) as f64;
    if errors < chance { pairs * (term(errors, chance) + term(1.0 - errors, 1.0 - chance)) } else { 0.0 }
}

/// The stream from start to end: a dot where it is clean, and a bar as high as its share of breaks.
fn strip(report: &Report<Shown>, distance: u64, breaks: &[breaks::Break]) -> String {
    let part = |position: u64| (u128::from(position) * STRIP as u128 / u128::from(report.length.max(1))) as usize;
    let mut counts = [0_u64; STRIP];
    breaks.iter().for_each(|each| counts[part(each.position).min(STRIP - 1)] += 1);
    let most = counts.into_iter().max().unwrap_or(0).max(3);
    // A list that was cut short says nothing of what lies beyond its end.
    let is_cut = ((report.mismatches.len() + report.edits.len()) as u64) < distance;
    let known = if is_cut { breaks.last().map_or(0, |last| part(last.position) + 1) } else { STRIP };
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
