//! The lines under the table when there is room to say more of a stream.

use periodflow::{Progression, Report};

use super::summary::spell;
use crate::output::series_breaks::{describe, describe_timing, largest, place};
use crate::output::shown::Shown;
use crate::output::symbol_breaks::breaks;
use crate::text::{counted, duration, grouped, wrap};

// These keep one stream's details within about twenty lines.
const UNIT_LINES: usize = 3;
const BREAKS: usize = 8;
const PROGRESSIONS: usize = 5;

/// Labelled lines about the unit, the other periods and the first or the largest breaks.
pub(super) fn details(report: &Report<Shown>, width: usize) -> Vec<String> {
    let mut lines = Vec::new();
    let mut add = |label: &str, entries: Vec<String>, left_out: usize| {
        let more = (left_out > 0).then(|| format!("and {} more; --json lists them", grouped(left_out as u64)));
        for (index, entry) in entries.into_iter().chain(more).enumerate() {
            lines.push(format!("  {:8}{entry}", if index == 0 { label } else { "" }));
        }
    };
    add("comes", report.schedule.iter().cloned().collect(), 0);
    add("timing", report.timing.iter().map(describe_timing).collect(), 0);
    if let Some(unit) = report.unit.as_ref().filter(|_| report.period.is_some() && report.breaks.is_none()) {
        let room = width.saturating_sub(10);
        add("unit", wrap(&spell(unit, UNIT_LINES * room), room), 0);
    }
    if report.periods.iter().any(|each| each.count > 1 || Some(each.first) != report.period) {
        let shown = report.periods.iter().take(PROGRESSIONS).map(|each| shifts(each, report));
        add(
            if report.breaks.is_some() { "periods" } else { "shifts" },
            shown.collect(),
            report.periods.len().saturating_sub(PROGRESSIONS),
        );
    }
    if let Some(breaks) = &report.breaks {
        let shown = largest(breaks, BREAKS).into_iter().map(|each| format!("{}: {}", place(each, 0), describe(each)));
        add("breaks", shown.collect(), breaks.len().saturating_sub(BREAKS));
        return lines;
    }
    let breaks = breaks(report);
    let shown = breaks.iter().take(BREAKS).map(|each| format!("at {}: {each}", grouped(each.position)));
    add("breaks", shown.collect(), breaks.len().saturating_sub(BREAKS));
    lines
}

fn shifts(progression: &Progression, report: &Report<Shown>) -> String {
    let &Progression { first, step, count, distance, .. } = progression;
    let seconds = report.period_seconds.zip(report.period).map(|(seconds, period)| seconds / period as f64);
    let list = match (count, seconds) {
        (1, Some(tick)) => format!("{} ({})", duration(tick * first as f64), counted(first, "step", "steps")),
        (1, None) => grouped(first),
        (2, _) => format!("{} and {}", grouped(first), grouped(first + step)),
        _ => {
            let range = format!("{} to {}", grouped(first), grouped(progression.last()));
            format!("{range} by {} ({})", grouped(step), counted(count, "shift", "shifts"))
        }
    };
    if report.breaks.is_some() { list } else { format!("{list} at distance {}", grouped(distance)) }
}
