//! What `scan` has found for one stream or window, and its line of JSON.

use std::io;

use periodflow::{Engine, Metric, Mismatch, Progression, Report, Timing};
use serde::Serialize;

use super::json::write_json_line;
use super::series_breaks::BreakEntry;
use super::shown::Shown;
use crate::flags::with_flags;

/// An engine that keeps no stream may not know the symbols' frequencies, so a fair coin stands in.
const UNKNOWN_CHANCE: f64 = 0.5;
/// Chance rates are kept within these, so that their logarithms stay finite.
const CHANCE_LIMITS: (f64, f64) = (1e-9, 0.999);

pub struct StreamAnswer<R = Report<Shown>> {
    pub stream: String,
    /// The report, or why there is none.
    pub outcome: Result<R, String>,
}

impl StreamAnswer {
    pub fn new(stream: String, mut outcome: periodflow::Answer<Shown>) -> Self {
        outcome.iter_mut().flat_map(|report| &mut report.notes).for_each(|note| *note = with_flags(&note));
        StreamAnswer { stream, outcome: outcome.map_err(with_flags) }
    }
}

/// The length that a person is shown: a beat's events, where the report counts its ticks.
pub fn shown_length(report: &Report<Shown>) -> u64 {
    report.rows.filter(|_| report.timing.is_some()).unwrap_or(report.length)
}

/// The notes that a person is shown. Where breaks stand in for the list of mismatches, its notes are left to JSON.
pub fn shown_notes(report: &Report<Shown>) -> impl Iterator<Item = &String> {
    let is_on_list = |note: &str| note.starts_with("Only the first") || note.starts_with("Positions count");
    report.notes.iter().filter(move |note| report.breaks.is_none() || !is_on_list(note))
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
    let chance = report.chance_rate.unwrap_or(UNKNOWN_CHANCE).clamp(CHANCE_LIMITS.0, CHANCE_LIMITS.1);
    let term = |seen: f64, expected: f64| if seen > 0.0 { seen * (seen / expected).ln() } else { 0.0 };
    let pairs = report.length.saturating_sub(period) as f64;
    if errors < chance { pairs * (term(errors, chance) + term(1.0 - errors, 1.0 - chance)) } else { 0.0 }
}

#[derive(Serialize)]
struct ReportLine<'a> {
    stream: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    start: Option<u64>,
    length: u64,
    metric: Metric,
    period: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    period_seconds: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    schedule: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    timing: Option<Timing>,
    #[serde(skip_serializing_if = "Option::is_none")]
    breaks: Option<Vec<BreakEntry>>,
    distance: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error_rate: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    chance_rate: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    unit: Option<&'a [Shown]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    mismatches: Option<&'a [Mismatch<Shown>]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    edits: Option<Vec<EditEntry<'a>>>,
    periods: &'a [Progression],
    engine: Engine,
    state_bytes: u64,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    notes: &'a [String],
}

#[derive(Serialize)]
struct EditEntry<'a> {
    op: &'static str,
    position: u64,
    right_position: u64,
    left: Option<&'a Shown>,
    right: Option<&'a Shown>,
}

#[derive(Serialize)]
pub(super) struct ErrorLine<'a> {
    pub stream: &'a str,
    pub error: &'a str,
}

pub fn write_answer_json(StreamAnswer { stream, outcome }: &StreamAnswer, out: &mut Vec<u8>) -> io::Result<()> {
    let report = match outcome {
        Ok(report) => report,
        Err(error) => return write_json_line(out, &ErrorLine { stream, error }),
    };
    let edits = report.edits.iter().map(|edit| EditEntry {
        op: edit.operation(),
        position: edit.position,
        right_position: edit.right_position,
        left: edit.left.as_ref(),
        right: edit.right.as_ref(),
    });
    let has_edits = report.metric == Metric::Edits;
    let line = ReportLine {
        stream,
        start: report.start,
        length: report.length,
        metric: report.metric,
        period: report.period,
        period_seconds: report.period_seconds,
        schedule: report.schedule.as_deref(),
        timing: report.timing,
        breaks: report.breaks.as_ref().map(|breaks| breaks.iter().map(Into::into).collect()),
        distance: report.distance,
        error_rate: report.error_rate,
        chance_rate: report.chance_rate,
        unit: report.unit.as_deref(),
        mismatches: (!has_edits).then_some(&report.mismatches),
        edits: has_edits.then(|| edits.collect()),
        periods: &report.periods,
        engine: report.engine,
        state_bytes: report.state_bytes,
        notes: &report.notes,
    };
    write_json_line(out, &line)
}
