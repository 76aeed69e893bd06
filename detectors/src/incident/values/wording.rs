//! Puts findings and what was learnt into words.

use super::finding::{Symptom, ValueFinding};
use super::grid::Grid;
use crate::incident::evidence::Moment;
use crate::incident::report::ValueBand;
use crate::incident::words::{DAY, HOUR, MINUTE};

/// What the judged numbers are.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Quantity {
    Gauge,
    RisePerSecond,
    RisePerRow,
}

impl Quantity {
    pub(super) fn of(is_counter: bool, is_timed: bool) -> Self {
        match (is_counter, is_timed) {
            (false, _) => Quantity::Gauge,
            (true, true) => Quantity::RisePerSecond,
            (true, false) => Quantity::RisePerRow,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Quantity::Gauge => "the value",
            Quantity::RisePerSecond => "the counter's rise per second",
            Quantity::RisePerRow => "the counter's rise per row",
        }
    }
}

pub(super) fn summary(finding: &ValueFinding, band: &ValueBand, quantity: Quantity, now: Moment) -> String {
    let [expected, found, low, high] =
        [band.expected, band.found, band.low, band.high].map(|value| number(value, band.high - band.low));
    let stretch = match now.time.zip(finding.since.time) {
        Some((now, since)) => duration(now.saturating_sub(since) as f64),
        None => format!("{} rows", now.position.saturating_sub(finding.since.position)),
    };
    let name = quantity.name();
    let usual = format!("about {expected} was expected ({low} to {high})");
    match finding.symptom {
        Symptom::Outlier => format!("{name} is {found}; {usual}"),
        Symptom::Jump => format!("{name} has jumped to {found}; {usual}"),
        Symptom::Shift => {
            let side = if band.found < band.expected { "low" } else { "high" };
            let length = if finding.since.position < now.position { format!(" for {stretch}") } else { String::new() };
            format!("{name} has been {side}{length}, lately near {found}; {usual}")
        }
        Symptom::Unsteady => format!("{name} swings more than usual around {expected}, and is now {found}"),
        Symptom::Absent => {
            let feature = if band.found < band.expected { "peak" } else { "dip" };
            format!("a {feature} that was due {stretch} ago has not come: {name} was {found}; {usual}")
        }
        Symptom::Frozen => format!("{name} has stayed at {found} for {stretch}; it usually changes sooner"),
    }
}

pub(super) fn description(quantity: Quantity, level: f64, seasons: Vec<String>) -> String {
    match seasons.is_empty() {
        true => format!("{} is around {}, with no season", quantity.name(), number(level, level.abs())),
        false => format!("{} has {}", quantity.name(), seasons.join(" and ")),
    }
}

pub(super) fn season(period: f32, grid: &Grid) -> String {
    match grid.day().map(|day| period / day as f32) {
        Some(1.0) => "a daily season".to_owned(),
        Some(7.0) => "a weekly season".to_owned(),
        _ if grid.is_timed() => format!("a season of {}", duration(f64::from(period) * grid.step() as f64)),
        _ => format!("a season of {} rows", number(period.into(), 10.0)),
    }
}

fn duration(nanoseconds: f64) -> String {
    let seconds = nanoseconds / 1e9;
    let larger = [(DAY, "days"), (HOUR, "h"), (MINUTE, "min")].into_iter().find(|unit| seconds >= 2.0 * unit.0);
    let (size, unit) = larger.unwrap_or((1.0, "s"));
    format!("{} {unit}", number(seconds / size, seconds / size))
}

/// A number with enough digits to place it within a hundredth of `span`.
fn number(value: f64, span: f64) -> String {
    let value = if value.abs() < span / 1e4 && span.is_finite() { 0.0 } else { value };
    if value != 0.0 && !(1e-6..1e15).contains(&value.abs()) {
        return format!("{value:.3e}");
    }
    let span = if span > 0.0 { span } else { value.abs() };
    let places = (2.0 - libm::log10(span).floor()).clamp(0.0, 9.0) as usize;
    let text = format!("{value:.places$}");
    if places > 0 { text.trim_end_matches('0').trim_end_matches('.').to_owned() } else { text }
}
