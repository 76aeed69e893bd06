//! The report on a numeric series: which symbols to make of it, and which period they have.

use super::grid::finite_mean;
use super::levels;
use super::symbols::Request;
use crate::api::{Error, Report, Token};
use crate::discovery::beats::search::find_beats;
use crate::discovery::values::harmonics::Season;
use crate::discovery::values::signal::Signal;
use crate::discovery::values::{lags, seasons};

/// A period this far from a whole number gets a note.
const SHOWN_FRACTION: f64 = 0.01;
/// Values repeat well as symbols if they have at most this share of the errors of chance.
const STRONG_SHARE: f64 = 0.4;
/// The logarithms are tried if the two halves' means differ by this much in theirs, which is about half.
const LEAST_GROWTH: f64 = 0.4;
/// The least gap at which three evenly spaced spikes are unlikely to be chance.
const SHORTEST_OF_THREE: u64 = 50;
/// A beat of spikes this near to a whole number of rows is that number.
const WHOLE_ERROR: f64 = 0.05;

/// The report on evenly spaced values, and its period as a fraction where that is known.
pub(super) fn report(values: &[f64], request: Request) -> Result<(Report<Token>, Option<f64>), Error> {
    let last = request.options.last_shift(values.len() as u64) as usize;
    let signal = Signal::new(values);
    let (mut seasons, work_bytes) = seasons::find(&signal, last);
    let mut held = signal.heap_bytes() + work_bytes;
    if seasons.is_empty() && grows(values) {
        // A season that grows with the level has one size in the logarithms.
        let logarithms: Vec<f64> = values.iter().map(|value| value.ln()).collect();
        let mut relative = Signal::new(&logarithms);
        let least = values.iter().copied().fold(f64::INFINITY, f64::min);
        relative.ignore_rounding(signal.rounding / least);
        seasons = seasons::find(&relative, last).0;
        held += size_of_val(&*logarithms) + relative.heap_bytes();
    }
    let shifts: Vec<usize> = seasons.iter().map(Season::shift).collect();
    let mut exact = seasons.first().map(|season| season.period);

    let in_levels = |signal, period| levels::around_trend(values, signal, period).report(request, Some(&shifts));
    let longest = shifts.iter().copied().max();
    let mut report = if let Some(symbols) = levels::distinct(values) {
        // Few values may be codes, whose size means nothing, or counts, whose exact value means little.
        let as_symbols = symbols.report(request, None)?;
        if exact.is_none() || request.options.budget.is_some() || repeats_as_symbols(&as_symbols, shifts[0]) {
            as_symbols
        } else {
            let report = symbols.report(request, Some(&shifts))?;
            // On a trend, the values themselves do not repeat.
            if report.error_rate < report.chance_rate { report } else { in_levels(signal, longest)? }
        }
    } else if let Some(period) =
        spike_period(&signal, last).filter(|&period| spikes_come_first(period, &seasons, &signal))
    {
        exact = Some(period);
        levels::of_spikes(values, &signal).report(request, Some(&[period.round() as usize]))?
    } else {
        let at = request.options.at.map(|at| usize::try_from(at).unwrap_or(usize::MAX));
        in_levels(signal, at.or(longest))?
    };
    report.state_bytes += held as u64;
    let exact =
        report.period.map(|period| exact.filter(|exact| exact.round() as u64 == period).unwrap_or(period as f64));
    if let Some(exact) = exact.filter(|exact| (exact - exact.round()).abs() >= SHOWN_FRACTION) {
        report.notes.push(format!("The period is about {exact:.2} rows, which is not a whole number."));
    }
    Ok((report, exact))
}

/// Whether the values repeat well as symbols, at a period that agrees with their `season`.
fn repeats_as_symbols(report: &Report<Token>, season: usize) -> bool {
    let strong =
        report.error_rate.zip(report.chance_rate).is_some_and(|(errors, chance)| errors <= STRONG_SHARE * chance);
    let related =
        |period: usize| period.is_multiple_of(season) || season.is_multiple_of(period) || period.abs_diff(season) == 1;
    strong && report.period.is_some_and(|period| period > 1 && related(period as usize))
}

/// Whether all values are positive, and one half of them lies well above the other.
fn grows(values: &[f64]) -> bool {
    let (early, late) = values.split_at(values.len() / 2);
    !values.iter().any(|&value| value <= 0.0) && (finite_mean(late) / finite_mean(early)).ln().abs() >= LEAST_GROWTH
}

/// Whether a beat of spikes is the answer. The seasons may be just its harmonics, or a multiple.
fn spikes_come_first(period: f64, seasons: &[Season], signal: &Signal) -> bool {
    seasons.first().is_none_or(|season| {
        (season.period - period).abs() >= 1.0 && !lags::stands_alone(&signal.samples, season.shift())
    })
}

/// The beat of the spikes in the signal.
fn spike_period(signal: &Signal, last: usize) -> Option<f64> {
    let positions: Vec<u64> = signal.spikes.iter().map(|spike| spike.0.into()).collect();
    // Three spikes are too few for a beat, unless they are evenly spaced to one row in many.
    if let [first, second, third] = positions[..]
        && second - first == third - second
        && (SHORTEST_OF_THREE..=last as u64).contains(&(second - first))
    {
        return Some((second - first) as f64);
    }
    let period = find_beats(&positions, 2.0..=last as f64 + 0.49).first()?.period;
    Some(if (period - period.round()).abs() < WHOLE_ERROR { period.round() } else { period })
}
