//! The report on a numeric series: which symbols to make of it, and which period they have.

use super::breaks::{BreakList, Places};
use super::season_model::SeasonModel;
use super::symbols::Request;
use super::{levels, plot};
use crate::api::{Error, Report, Token};
use crate::discovery::beats::search::find_beats;
use crate::discovery::values::harmonics::Season;
use crate::discovery::values::lags;
use crate::discovery::values::search::SeasonalSeries;
use crate::discovery::values::signal::Signal;

/// A period this far from a whole number gets a note.
const SHOWN_FRACTION: f64 = 0.01;
/// Values repeat well as symbols if they have at most this share of the errors of chance.
const STRONG_SHARE: f64 = 0.4;
/// The least gap at which three evenly spaced spikes are unlikely to be chance.
const SHORTEST_OF_THREE: u64 = 50;
/// A beat of spikes this near to a whole number of rows is that number.
const WHOLE_ERROR: f64 = 0.05;

/// The report on evenly spaced values, and its period as a fraction where that is known.
pub(super) fn report(values: &[f64], request: Request, places: Places) -> Result<(Report<Token>, Option<f64>), Error> {
    let last = request.options.last_shift(values.len() as u64) as usize;
    let series = SeasonalSeries::new(values, last);
    let (mut report, exact) = of_symbols(&series, last, request)?;
    report.state_bytes += series.peak_bytes as u64;
    if !series.steps.is_empty() {
        report.notes.push(format!("Lasting steps in the level were taken out first: {}.", series.steps.len()));
    }
    let has_breaks = request.options.budget.is_none();
    let period = exact.filter(|_| has_breaks || report.picture.is_some());
    let model = period.and_then(|period| SeasonModel::new(values, &series, period, report.picture.is_some()));
    report.state_bytes += model.as_ref().map_or(0, SeasonModel::peak_bytes) as u64;
    if has_breaks {
        model.as_ref().map_or_else(BreakList::default, |model| model.breaks(places)).add_to(&mut report);
    }
    if let Some(picture) = &mut report.picture {
        picture.plot = Some(Box::new(model.map_or_else(|| plot::bare(values, places), |model| model.plot(places))));
    }
    Ok((report, exact))
}

/// The same, for the symbols that suit the series.
fn of_symbols(series: &SeasonalSeries, last: usize, request: Request) -> Result<(Report<Token>, Option<f64>), Error> {
    let SeasonalSeries { values, signal, seasons, .. } = series;
    let shifts: Vec<usize> = seasons.iter().map(Season::shift).collect();
    let mut exact = seasons.first().map(|season| season.period);

    let in_levels = |period| levels::around_trend(values, signal, period).report(request, Some(&shifts));
    let longest = shifts.iter().copied().max();
    let mut report = if let Some(symbols) = levels::distinct(values) {
        // Few values may be codes, whose size means nothing, or counts, whose exact value means little.
        let as_symbols = symbols.report(request, None)?;
        if exact.is_none() || request.options.budget.is_some() || repeats_as_symbols(&as_symbols, shifts[0]) {
            as_symbols
        } else {
            let report = symbols.report(request, Some(&shifts))?;
            // On a trend, the values themselves do not repeat.
            if report.error_rate < report.chance_rate { report } else { in_levels(longest)? }
        }
    } else if let Some(period) = spike_period(signal, last).filter(|&period| spikes_come_first(period, seasons, signal))
    {
        exact = Some(period);
        levels::of_spikes(values, signal).report(request, Some(&[period.round() as usize]))?
    } else {
        let at = request.options.at.map(|at| usize::try_from(at).unwrap_or(usize::MAX));
        in_levels(at.or(longest))?
    };
    report.state_bytes += size_of_val(&*signal.samples) as u64;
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
