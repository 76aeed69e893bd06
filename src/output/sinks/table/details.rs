//! The lines under the table when there is room to say more of a stream.

use periodflow::{Progression, Report};

use super::summary::spell;
use crate::output::breaks::breaks;
use crate::output::shown::Shown;
use crate::text::{counted, duration, grouped, wrap};

// These keep one stream's details within about twenty lines.
const UNIT_LINES: usize = 3;
const BREAKS: usize = 8;
const PROGRESSIONS: usize = 5;

/// Labelled lines about the unit, the other periods and the first breaks.
pub(super) fn details(report: &Report<Shown>, width: usize) -> Vec<String> {
    let mut lines = Vec::new();
    let mut add = |label: &str, entries: Vec<String>, left_out: usize| {
        let more = (left_out > 0).then(|| format!("and {} more; --json lists them", grouped(left_out as u64)));
        for (index, entry) in entries.into_iter().chain(more).enumerate() {
            lines.push(format!("  {:8}{entry}", if index == 0 { label } else { "" }));
        }
    };
    if let Some(unit) = report.unit.as_ref().filter(|_| report.period.is_some()) {
        let room = width.saturating_sub(10);
        add("unit", wrap(&spell(unit, UNIT_LINES * room), room), 0);
    }
    if report.periods.iter().any(|each| each.count > 1 || Some(each.first) != report.period) {
        let shown = report.periods.iter().take(PROGRESSIONS).map(|each| shifts(each, report));
        add("shifts", shown.collect(), report.periods.len().saturating_sub(PROGRESSIONS));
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
        (1, Some(tick)) => format!("{} ({})", grouped(first), duration(tick * first as f64)),
        (1, None) => grouped(first),
        (2, _) => format!("{} and {}", grouped(first), grouped(first + step)),
        _ => {
            let range = format!("{} to {}", grouped(first), grouped(progression.last()));
            format!("{range} by {} ({})", grouped(step), counted(count, "shift", "shifts"))
        }
    };
    format!("{list} at distance {}", grouped(distance))
}
