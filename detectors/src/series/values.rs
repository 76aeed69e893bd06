//! The report on a numeric series: which symbols to make of it, and which period they have.

use super::seasons::{self, Season};
use super::signal::Signal;
use super::{SeriesOptions, beat, levels};
use crate::{Error, Options, Report, Token};

/// The report on evenly spaced values, and its period as a fraction where that is known.
pub(super) fn report(
    values: &[f64],
    options: &Options<Token>,
    series: &SeriesOptions,
) -> Result<(Report<Token>, Option<f64>), Error> {
    let last = options.last_shift(values.len() as u64) as usize;
    let signal = Signal::new(values);
    let (seasons, work_bytes) = seasons::find(&signal, last);
    let held = signal.heap_bytes() + work_bytes;
    let shifts: Vec<usize> = seasons.iter().map(Season::shift).collect();
    let mut exact = seasons.first().map(|season| season.period);

    let mut report = if let Some(symbols) = levels::distinct(values) {
        // Few values may be codes, whose size means nothing, or counts, whose exact value means little.
        let as_symbols = symbols.report(options, series, None)?;
        if exact.is_none() || options.budget.is_some() || bears_out(&as_symbols, shifts[0]) {
            as_symbols
        } else {
            symbols.report(options, series, Some(&shifts))?
        }
    } else if let Some(period) = exact.is_none().then(|| spike_period(&signal, last)).flatten() {
        exact = Some(period);
        levels::of_spikes(values, &signal).report(options, series, Some(&[period.round() as usize]))?
    } else {
        let at = options.at.map(|at| usize::try_from(at).unwrap_or(usize::MAX));
        levels::around_trend(values, signal, at.or(shifts.iter().copied().max())).report(
            options,
            series,
            Some(&shifts),
        )?
    };
    report.state_bytes += held as u64;
    let exact =
        report.period.map(|period| exact.filter(|exact| exact.round() as u64 == period).unwrap_or(period as f64));
    if let Some(exact) = exact.filter(|exact| (exact - exact.round()).abs() >= 0.01) {
        report.notes.push(format!("The period is about {exact:.2} rows, which is not a whole number."));
    }
    Ok((report, exact))
}

/// Whether the values repeat well as symbols, at a period that agrees with their `season`.
fn bears_out(report: &Report<Token>, season: usize) -> bool {
    let strong = report.error_rate.zip(report.chance_rate).is_some_and(|(errors, chance)| errors <= 0.4 * chance);
    let related =
        |period: usize| period.is_multiple_of(season) || season.is_multiple_of(period) || period.abs_diff(season) == 1;
    strong && report.period.is_some_and(|period| period > 1 && related(period as usize))
}

/// The beat of the spikes that were cut from the signal.
fn spike_period(signal: &Signal, last: usize) -> Option<f64> {
    let positions: Vec<u64> = signal.spikes.iter().map(|spike| spike.0.into()).collect();
    let period = beat::find(&positions, 2.0..=last as f64 + 0.49).first()?.period;
    Some(if (period - period.round()).abs() < 0.05 { period.round() } else { period })
}
