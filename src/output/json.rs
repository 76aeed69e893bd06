//! Reports as JSON Lines.

use std::io::{self, Write};

use periodflow::{Engine, Error, Metric, Mismatch, Progression, Report};
use serde::Serialize;
use serde_json::ser::Formatter;

use super::Shown;
use super::text::is_disruptive;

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
struct ErrorLine<'a> {
    stream: &'a str,
    error: String,
}

pub(super) fn write_answer(
    out: &mut impl Write,
    stream: &str,
    answer: &Result<Report<Shown>, Error>,
) -> io::Result<()> {
    let report = match answer {
        Ok(report) => report,
        Err(error) => return write_json_line(out, &ErrorLine { stream, error: error.to_string() }),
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

/// Writes `value` as one line of JSON that is also safe for a terminal.
pub fn write_json_line(out: &mut impl Write, value: &impl Serialize) -> io::Result<()> {
    write_json(out, value, is_disruptive)?;
    out.write_all(b"\n")
}

/// Writes `value` as JSON, with the chosen characters of its strings as `\u` escapes.
pub fn write_json(out: &mut impl Write, value: &impl Serialize, is_escaped: impl Fn(char) -> bool) -> io::Result<()> {
    Ok(value.serialize(&mut serde_json::Serializer::with_formatter(out, Escaping(is_escaped)))?)
}

struct Escaping<F>(F);

impl<F: Fn(char) -> bool> Formatter for Escaping<F> {
    fn write_string_fragment<W: ?Sized + Write>(&mut self, out: &mut W, mut text: &str) -> io::Result<()> {
        while let Some((at, character)) = text.char_indices().find(|&(_, character)| self.0(character)) {
            out.write_all(&text.as_bytes()[..at])?;
            character.encode_utf16(&mut [0; 2]).iter().try_for_each(|unit| write!(out, "\\u{unit:04x}"))?;
            text = &text[at + character.len_utf8()..];
        }
        out.write_all(text.as_bytes())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_control_character_is_written_raw_and_all_read_back() {
        let (text, mut line) = ("é\x1b\x7f\u{9b}\u{202e}\"", Vec::new());
        write_json_line(&mut line, &text).unwrap();
        assert_eq!(line, "\"é\\u001b\\u007f\\u009b\\u202e\\\"\"\n".as_bytes());
        assert_eq!(serde_json::from_slice::<String>(&line).unwrap(), text);
    }
}
