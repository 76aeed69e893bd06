//! The stretches in which values left their season or events their beat, in JSON and in words.

use periodflow::{Break, BreakKind, Timing};
use serde::Serialize;

use super::alert::instant;
use crate::text::{counted, duration, grouped};

/// The significant digits of a value in words, unless more are needed to tell two apart.
const DIGITS: std::ops::Range<i32> = 3..16;

#[derive(Serialize)]
pub struct BreakEntry {
    start: u64,
    end: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    time: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    end_time: Option<String>,
    kind: BreakKind,
    expected: f64,
    found: f64,
}

impl From<&Break> for BreakEntry {
    fn from(each: &Break) -> Self {
        let &Break { start, end, kind, expected, found, .. } = each;
        let (time, end_time) = (each.time.and_then(instant), each.end_time.and_then(instant));
        BreakEntry { start, end, time, end_time, kind, expected, found }
    }
}

/// The heaviest `count` breaks, in their order.
pub fn largest(breaks: &[Break], count: usize) -> Vec<&Break> {
    let mut ranked: Vec<(usize, &Break)> = breaks.iter().enumerate().collect();
    ranked.sort_by(|a, b| b.1.weight.total_cmp(&a.1.weight));
    ranked.truncate(count);
    ranked.sort_by_key(|each| each.0);
    ranked.into_iter().map(|each| each.1).collect()
}

/// When a break began, to the second, or else its row in a window that starts at row `origin`.
pub fn place(each: &Break, origin: u64) -> String {
    let time = each.time.and_then(instant).and_then(|time| Some(time.get(..19)?.replace('T', " ")));
    time.unwrap_or_else(|| format!("row {}", grouped(origin + each.start)))
}

/// What went wrong.
pub fn describe(each: &Break) -> String {
    let &Break { expected, found, .. } = each;
    let span = match each.time.zip(each.end_time).filter(|(start, end)| start < end) {
        Some((start, end)) => duration(end.abs_diff(start) as f64 * 1e-9),
        None => counted(each.end - each.start, "row", "rows"),
    };
    let digits =
        DIGITS.clone().find(|&digits| amount(found, digits) != amount(expected, digits)).unwrap_or(DIGITS.start);
    let values = format!("{} in place of {}", amount(found, digits), amount(expected, digits));
    match each.kind {
        BreakKind::High => format!("high for {span}, {values}"),
        BreakKind::Low => format!("low for {span}, {values}"),
        BreakKind::Step => format!("a lasting step, {values}"),
        BreakKind::Missed => format!("{} missed", counted(expected as u64, "event", "events")),
        BreakKind::Extra => counted((found - expected) as u64, "extra event", "extra events"),
        BreakKind::Late => format!("{} late", duration(found - expected)),
        BreakKind::Early => format!("{} early", duration(expected - found)),
        _ => format!("out of shape for {span}"),
    }
}

pub fn describe_timing(&Timing { jitter_seconds, missed, extra, .. }: &Timing) -> String {
    let jitter =
        if jitter_seconds > 0.0 { format!("jitter of {}", duration(jitter_seconds)) } else { "no jitter".to_owned() };
    format!("{jitter}, {} missed, {} extra", grouped(missed), grouped(extra))
}

/// A value to this many significant digits, or to the unit if it has more before its point.
fn amount(value: f64, digits: i32) -> String {
    let decimals = digits - 1 - i32::from(value.abs().log10().floor() as i16);
    match value.abs() {
        0.0 => "0".to_owned(),
        size @ 1e-4..1e15 if decimals <= 0 => {
            format!("{}{}", if value < 0.0 { "-" } else { "" }, grouped(size.round() as u64))
        }
        1e-4..1e15 => format!("{value:.*}", decimals as usize),
        _ => format!("{value:.*e}", digits as usize - 1),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amounts_read_at_a_glance() {
        let written = [0.0, -15_234.4, 1.2345, 0.012_345, 3e-9, f64::INFINITY].map(|value| amount(value, 3));
        assert_eq!(written, ["0", "-15,234", "1.23", "0.0123", "3.00e-9", "inf"]);
    }
}
