//! Finds the seasons of a signal, each without its harmonics and multiples.
//!
//! A window in the middle grows until it is long enough to place its seasons to a sample. Block means of the whole
//! signal then show any longer season. So a long signal with a short season costs little more than one pass.

use super::harmonics::{HarmonicGrouping, LEAST_POWER_SHARE, MOST_SEASONS, Season, refine_period};
use super::lags::{self, FEW_COPIES, change, change_between};
use super::signal::{Signal, changes, mean_of};
use super::spectrum::{SpectralLine, Spectrum};
use super::{sine_fit, smoothing};
use crate::primitives::middle;

/// The first window and the last. With their padding, they fill transforms of 2¹¹ and 2²¹.
const WINDOWS: (usize, usize) = (1638, 1638 << 10);
/// Up to this length, every lag is tried.
const SHORT: usize = 96;
/// A window places a period to a fifth of a sample if the period's square is at most this many windows.
const PRECISE: f64 = 4.0;
/// Each window is this many times as long as the last, so that all the earlier ones cost less than it does.
const GROWTH: usize = 4;
/// The block means that the search for longer seasons aims at,
const BLOCK_MEANS: usize = 8192;
/// in blocks of at least this many samples, and with at least as many to a window so that no period falls
/// between the two searches.
const LEAST_BLOCK: usize = 16;
/// A period within this share of a whole multiple of a shorter one is taken to be that multiple.
const WHOLE_MULTIPLE: f64 = 0.005;
/// A shorter signal has no season.
const FEWEST_SAMPLES: usize = 8;
/// A line's period may be this many times the largest allowed, since it is only an estimate.
const LAST_MARGIN: f64 = 1.02;
/// Lines below this share of the strongest are dropped. The taper leaks a 600th of a line's power to its sides.
const LEAKAGE: f64 = 0.005;
/// A line with this contrast stands out even on the humps of a moving average,
const SURE_CONTRAST: f64 = 100.0;
/// which are this many times as high as the median makes its background seem.
const HUMPS: f32 = 2.7;
/// A lag near a weak peak is tried if it is beyond the largest by at most one part in this many,
const LAST_SLACK: usize = 16;
/// and is moved by at most one part in this many to where the signal repeats best.
const DESCENT_REACH: usize = 12;
/// A lag joins a longer season if it leaves at most this many times its change,
const SHORTER_MARGIN: f64 = 1.1;
/// and a shorter season if it leaves at most this share. Every multiple of a season does about as well as the season.
const LONGER_MARGIN: f64 = 0.6;
/// A lag is a multiple of a season if it is within this share of a cycle of one.
const HARMONIC_ERROR: f64 = 0.03;
/// A lag adds nothing if the known seasons have this share of its power.
const EXPLAINED_SHARE: f64 = 0.7;
/// A lag must leave less than this share of the change over unrelated lags.
const MOST_LEFT: f64 = 0.9;
/// A season moves to a lag at least this many samples away, if that leaves less than this share of its change.
const MOVE_DISTANCE: f64 = 0.7;
const MOVE_SHARE: f64 = 0.8;
/// The factor on the change that rounding a period is expected to cause, to be safe.
const ROUNDING_MARGIN: f64 = 1.5;
/// The highest multiple that is tried. It covers a week of days.
const MOST_TIMES: u32 = 8;
/// What the logarithm of a multiple's gain, times the root of its pairs, must reach.
const MULTIPLE_SIGNIFICANCE: f64 = 8.0;
/// A smaller change is rounding error, which no multiple should be fitted to.
const NOTHING_LEFT: f64 = 1e-6;
/// The cycles by which a harmonic may miss its season, and what each of its cycles adds to that.
const HARMONIC_SLACK: f64 = 0.1;
const HARMONIC_SLACK_PER_CYCLE: f64 = 0.02;

/// The seasons of up to `last` samples, strongest first, and the bytes of work space that took.
pub(crate) fn find(signal: &Signal, last: usize) -> (Vec<Season>, usize) {
    let samples = &signal.samples[..];
    let mut window = WINDOWS.0;
    let (mut seasons, work_bytes) = loop {
        let part = &samples[middle(samples.len(), if samples.len() < 2 * window { 2 * window } else { window })];
        let (seasons, work_bytes) = within(part, last, signal.least_amplitude);
        // A window of w samples places a period p to about p² / 20w.
        let is_precise =
            !seasons.is_empty() && seasons.iter().all(|season| season.period.powi(2) <= PRECISE * window as f64);
        if part.len() == samples.len() || is_precise || window == WINDOWS.1 {
            break (seasons, work_bytes);
        }
        window *= GROWTH;
    };
    if samples.len() >= 2 * window {
        // Means over whole seasons hold nothing of those seasons.
        let longest = seasons.iter().map(Season::shift).max().unwrap_or(1);
        let most = (window / LEAST_BLOCK).max(LEAST_BLOCK);
        let block = (samples.len() / BLOCK_MEANS).clamp(LEAST_BLOCK, most).next_multiple_of(longest);
        let means: Vec<f32> = samples.chunks_exact(block).map(|block| mean_of(block, |sample| sample)).collect();
        let strongest = seasons.first().map_or(0.0, |season| season.power);
        for slow in within(&means, last / block, signal.least_amplitude).0 {
            // A longer season most often holds a whole number of the shorter.
            let (period, whole) =
                (slow.period * block as f64, (slow.period * (block / longest) as f64).round() * longest as f64);
            let period = if longest > 1 && (whole / period - 1.0).abs() < WHOLE_MULTIPLE {
                whole.min(last as f64)
            } else {
                refine_period(samples, period, block as f64 / 2.0, last)
            };
            if slow.power >= LEAST_POWER_SHARE * strongest && !seasons.iter().any(|season| season.is_near(period)) {
                seasons.push(Season { period, ..slow });
            }
        }
    }
    seasons.sort_by(|a, b| b.power.total_cmp(&a.power));
    seasons.truncate(MOST_SEASONS);
    (seasons, work_bytes)
}

fn within(samples: &[f32], last: usize, least_amplitude: f32) -> (Vec<Season>, usize) {
    let last = last.min(samples.len() / 2);
    if samples.len() < FEWEST_SAMPLES || last < 2 {
        return (Vec::new(), 0);
    }
    let least_power = f64::from(least_amplitude).powi(2) / 2.0;
    let spectrum = Spectrum::new(samples);
    let mut lines = spectrum.lines(least_amplitude, 1.0);
    if !lines.is_empty()
        && lines.iter().all(|line| line.contrast < SURE_CONTRAST)
        && smoothing::width(&changes(samples)).is_some()
    {
        lines = spectrum.lines(least_amplitude, HUMPS);
    }
    let mut weak_peaks: Vec<(SpectralLine, f32)> = spectrum.highest_peaks().collect();
    weak_peaks.retain(|(line, _)| line.power > least_power && lines.iter().all(|known| known.power < line.power));
    let fitting = weak_peaks.iter().filter(|(line, height)| sine_fit::explains(samples, line.frequency, *height));
    lines.extend(fitting.map(|peak| peak.0));
    lines.retain(|line| line.power > least_power && line.frequency * (last as f64 * LAST_MARGIN + 0.5) >= 1.0);
    let strongest = lines.iter().map(|line| line.power).fold(0.0, f64::max);
    lines.retain(|line| line.power >= LEAKAGE * strongest);
    let mut seasons = HarmonicGrouping { samples, last }.group(lines);

    let correlated = spectrum.autocorrelation_peak(last).filter(|&lag| lags::correlates_throughout(samples, lag));
    let near_peaks =
        weak_peaks.iter().flat_map(|(line, _)| [1.0, 2.0, 3.0].map(|times| (times / line.frequency).round() as usize));
    let nominees: Vec<usize> = if samples.len() <= SHORT {
        (2..=last).collect()
    } else {
        let near_peaks = near_peaks.filter(|&lag| lag <= last + last / LAST_SLACK);
        near_peaks.map(|lag| lags::descend(samples, lag.clamp(2, last), lag / DESCENT_REACH, last).0).collect()
    };
    let repeat = nominees.into_iter().filter(|&lag| lags::repeats_closely(samples, lag)).min();
    for lag in [correlated, repeat].into_iter().flatten() {
        adopt(&mut seasons, samples, lag, 2.0 * least_power);
    }
    if let [only] = seasons[..]
        && let Some(lag) = better_multiple(samples, only.period, last)
    {
        adopt(&mut seasons, samples, lag, 2.0 * least_power);
    }
    drop_harmonics(&mut seasons, samples);
    (seasons, spectrum.work_bytes())
}

/// Adds a season at `lag`, if the signal repeats better there than at those known.
fn adopt(seasons: &mut Vec<Season>, samples: &[f32], lag: usize, least_power: f64) {
    let (left, between) = (change(samples, lag), change_between(samples, lag));
    let power = (between - left) / 2.0;
    let improves = |season: &Season| {
        left < if lag < season.shift() { SHORTER_MARGIN } else { LONGER_MARGIN } * change(samples, season.shift())
    };
    // Unrelated seasons nearly coincide now and then, which explains nothing new.
    let is_harmonic =
        |season: &Season| (lag as f64 / season.period - (lag as f64 / season.period).round()).abs() <= HARMONIC_ERROR;
    let is_coincidence = seasons.len() > 1
        && !seasons.iter().all(is_harmonic)
        && seasons.iter().map(|season| season.power).sum::<f64>() >= EXPLAINED_SHARE * power;
    if power <= least_power || left > MOST_LEFT * between {
        return;
    }
    let is_beside = |season: &&mut Season| season.is_near(lag as f64) || season.shift().abs_diff(lag) <= 1;
    if let Some(season) = seasons.iter_mut().find(is_beside) {
        if (season.period - lag as f64).abs() >= MOVE_DISTANCE && left < MOVE_SHARE * change(samples, season.shift()) {
            season.period = lag as f64;
        }
    } else if seasons.iter().all(improves) && !is_coincidence {
        seasons.retain(|season| season.shift() < lag);
        let explained: f64 = seasons.iter().map(|season| season.power).sum();
        seasons.push(Season { period: lag as f64, power: (power - explained).max(0.0) });
    }
}

/// The first multiple of `period` that halves what it leaves unexplained, as a week may do for a day.
fn better_multiple(samples: &[f32], period: f64, last: usize) -> Option<usize> {
    // What rounding the period leaves unexplained is no reason for a multiple.
    let rounding = ROUNDING_MARGIN * (period - period.round()).powi(2) * change(samples, 1);
    let left = change(samples, period.round() as usize) - rounding;
    let lags = (2..=MOST_TIMES).map(|times| (f64::from(times) * period).round() as usize);
    let halves = |&lag: &usize| {
        let share = change(samples, lag) / left;
        (0.0..0.5).contains(&share) && -share.ln() * ((samples.len() - lag) as f64).sqrt() >= MULTIPLE_SIGNIFICANCE
    };
    lags.take_while(|&lag| lag <= last && FEW_COPIES * lag as f64 <= samples.len() as f64 && left > NOTHING_LEFT)
        .find(halves)
}

/// Merges into a season those of its harmonics that do not repeat well by themselves.
fn drop_harmonics(seasons: &mut Vec<Season>, samples: &[f32]) {
    seasons.sort_by(|a, b| b.period.total_cmp(&a.period));
    let mut distinct: Vec<Season> = Vec::new();
    for season in seasons.drain(..) {
        let times = |longer: &Season| (longer.period / season.period).round();
        let holds = |longer: &&mut Season| {
            (longer.period / season.period - times(longer)).abs()
                <= HARMONIC_SLACK + HARMONIC_SLACK_PER_CYCLE * times(longer)
        };
        match distinct.iter_mut().rev().find(holds) {
            Some(longer) if !lags::stands_alone(samples, season.shift()) => longer.power += season.power,
            Some(longer) => {
                let whole = times(longer) * season.period;
                if (whole / longer.period - 1.0).abs() < WHOLE_MULTIPLE && season.period.fract() == 0.0 {
                    longer.period = whole;
                }
                distinct.push(season);
            }
            None => distinct.push(season),
        }
    }
    distinct.sort_by(|a, b| b.power.total_cmp(&a.power));
    *seasons = distinct;
}
