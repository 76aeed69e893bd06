//! The report on bare events: a beat in their timing or, failing that, a season in their rate.

use super::breaks::Place;
use super::grid::{NANOSECONDS, format_duration};
use super::instants::{Instants, MOSTLY_FILLED};
use super::symbols::Request;
use super::{grid, plot, ticks, timing, values};
use crate::api::{Error, Plot, Report, Token};
use crate::discovery::beats::pairs::Beat;
use crate::discovery::beats::search::find_beats;
use crate::discovery::values::lags::FEW_COPIES;
use crate::discovery::values::seasons;
use crate::discovery::values::signal::Signal;

/// Steps that clocks are read in, in seconds. A rate is counted in one of these, so that seasons come out whole.
const ROUND_STEPS: [f64; 12] = [1e-6, 1e-4, 1e-3, 0.01, 0.1, 1.0, 10.0, 60.0, 300.0, 900.0, 3_600.0, 86_400.0];
/// The fewest and the most ticks wanted in a beat. More tell events apart better, and take more memory.
const TICKS_PER_BEAT: (f64, f64) = (8.0, 64.0);
/// The most steps that a rate is counted in.
const RATE_STEPS: f64 = 16_384.0;
/// The ticks wanted in a typical gap, so that most are empty.
const TICKS_PER_GAP: f64 = 4.0;
/// Fewer events than this show no season in their rate.
const FEWEST_FOR_RATE: usize = 128;
/// One event in this many, at either end, is left out of the span that tells a wrong date.
const OUTER: usize = 100;

/// `sorted` and `tick` are in nanoseconds.
pub(super) fn report(sorted: &[i64], tick: Option<u64>, request: Request) -> Result<Report<Token>, Error> {
    let instants = Instants::new(sorted);
    let (times, resolution) = (&instants.times[..], instants.resolution as f64);
    let given = tick.map(|tick| tick as f64 / resolution);
    let most_ticks = request.options.max_period.map_or(f64::INFINITY, |most| most as f64);
    let allowed = given.map_or(0.0..=f64::INFINITY, |tick| 0.5 * tick..=(most_ticks + 0.49) * tick);
    let on_grid = instants.beats_at_resolution() && allowed.contains(&1.0);
    let mut beats: Vec<Beat> = Vec::new();
    if !on_grid || instants.filled() < MOSTLY_FILLED {
        beats.extend(find_beats(times, allowed));
    }
    if on_grid && beats.is_empty() {
        beats.push(Beat::EACH_STEP);
    }
    let held = 2 * size_of_val(times) as u64;
    if beats.is_empty()
        && let Some(mut report) = of_rate(sorted, instants.resolution, tick, request)?
    {
        report.state_bytes += held;
        return Ok(report);
    }

    let mut gaps: Vec<u64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let middle = gaps.len() / 2;
    let typical_gap = if gaps.is_empty() { 1.0 } else { *gaps.select_nth_unstable(middle).1 as f64 };
    drop(gaps);
    // A tick is wide enough for the jitter and, if it can be, narrow enough to be mostly empty.
    let tick = given.unwrap_or_else(|| match beats.first() {
        Some(&Beat { period, tolerance, .. }) => {
            let wanted = (TICKS_PER_GAP * period / typical_gap)
                .clamp(TICKS_PER_BEAT.0, TICKS_PER_BEAT.1)
                .min(period / (2.0 * tolerance));
            period / wanted.max(2.0).min(most_ticks).floor()
        }
        None => (typical_gap / 2.0).max(1.0),
    });
    let mut shifts: Vec<usize> = beats.iter().map(|beat| (beat.period / tick).round().max(1.0) as usize).collect();
    let origin = beats.first().map_or(-0.5, |beat| ticks::centred_origin(times, beat.period, tick));
    let cycle = shifts.first().map_or(1, |&shift| shift as u64);
    let (symbols, shortened) = ticks::to_symbols(times, origin, tick, cycle, request.options.max_kept)
        .ok_or_else(|| grid::too_fine(tick * resolution))?;
    let mut listed = hashbrown::HashSet::with_hasher(foldhash::fast::FixedState::default());
    shifts.retain(|&shift| shift as f64 <= most_ticks && listed.insert(shift));
    let mut report = symbols.report(request, Some(&shifts))?;
    report.state_bytes += held;
    report.period_seconds = report.period.map(|period| {
        let measured = beats.first().filter(|_| period == cycle).map(|beat| beat.period);
        measured.unwrap_or(period as f64 * tick) * resolution / NANOSECONDS
    });
    if times.len() > 1 {
        report.notes.push(format!("Positions count ticks of {}.", format_duration(tick * resolution)));
    }
    for Beat { period, .. } in beats.iter().skip(1) {
        report.notes.push(format!("There is also a beat of {}.", format_duration(period * resolution)));
    }
    report.notes.extend(grid::shortened_note(shortened));
    if request.options.budget.is_none() {
        match beats.first().filter(|_| report.period == Some(cycle)) {
            Some(beat) => timing::add(&mut report, sorted, &instants, beat),
            None if report.period.is_none() => report.breaks = Some(Vec::new()),
            None => {}
        }
    }
    if let Some(picture) = &mut report.picture {
        let gaps: Vec<f64> = sorted.windows(2).map(|pair| pair[1].abs_diff(pair[0]) as f64 / NANOSECONDS).collect();
        let plot = plot::bare(&gaps, &|gap| Place { row: gap + 1, time: Some(sorted[gap + 1]) });
        picture.plot = Some(Box::new(Plot { of_gaps: true, ..plot }));
    }
    Ok(report)
}

/// The report on the number of events in each step of time, if that has a season. Times are multiples of `unit`.
fn of_rate(sorted: &[i64], unit: u64, tick: Option<u64>, request: Request) -> Result<Option<Report<Token>>, Error> {
    if sorted.len() < FEWEST_FOR_RATE {
        return Ok(None);
    }
    // One wrong date must not stretch the span.
    let core = &sorted[sorted.len() / OUTER..sorted.len() - sorted.len() / OUTER];
    let core_span = core[core.len() - 1].abs_diff(core[0]);
    let from = sorted.partition_point(|&time| time < core[0].saturating_sub_unsigned(core_span));
    let to = sorted.partition_point(|&time| time <= core[core.len() - 1].saturating_add_unsigned(core_span));
    let counted = &sorted[from..to];
    let span = counted[counted.len() - 1].abs_diff(counted[0]);
    let finest = span as f64 / RATE_STEPS.min(counted.len() as f64).min(request.options.max_kept as f64 - 1.0);
    let round = ROUND_STEPS.map(|seconds| (seconds * NANOSECONDS).round() as u64);
    let round = round.into_iter().find(|&step| step as f64 >= finest && step.is_multiple_of(unit));
    let step = tick.or(round).unwrap_or((finest as u64).max(1).div_ceil(unit).saturating_mul(unit));
    if span / step >= grid::slot_limit(counted.len(), request.options.max_kept) {
        return Ok(None);
    }
    let mut counts = vec![0.0; (span / step) as usize + 1];
    counted.iter().for_each(|time| counts[(time.abs_diff(counted[0]) / step) as usize] += 1.0);
    // The last step is cut short.
    counts.pop();
    // The root damps bursts. Even so, two of them can pass for a season of two cycles.
    let roots: Vec<f64> = counts.iter().map(|count: &f64| count.sqrt()).collect();
    let last =
        (request.options.last_shift(roots.len() as u64) as usize).min((roots.len() as f64 / FEW_COPIES) as usize);
    if seasons::find(&Signal::new(&roots), last).0.is_empty() {
        return Ok(None);
    }
    let place = |position: usize| {
        let time = counted[0].saturating_add_unsigned(position as u64 * step);
        Place { row: sorted.partition_point(|&event| event < time), time: Some(time) }
    };
    let (mut report, exact) = values::report(&counts, request, &place)?;
    report.period_seconds = exact.map(|period| period * step as f64 / NANOSECONDS);
    report.state_bytes += size_of_val(&*counts) as u64;
    let each = format_duration(step as f64);
    report.notes.push(format!("The events have no beat. This is about their number in each {each}."));
    if counted.len() < sorted.len() {
        let left_out = sorted.len() - counted.len();
        report.notes.push(format!("Events far outside the others' span were left out: {left_out}."));
    }
    Ok(Some(report))
}
