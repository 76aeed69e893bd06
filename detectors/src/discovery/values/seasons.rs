//! Groups a signal's lines and echo into seasons, each without its harmonics and multiples.
//!
//! A window in the middle grows until it pins a season down. Block means of the whole then show
//! any longer one. So a long signal with a short season costs little more than one pass.

use super::harmonics::{HarmonicGrouping, MOST_SEASONS, Season, refine_period};
use super::lags::{self, change, change_between};
use super::signal::{Signal, sum_pairs};
use super::sine_fit;
use super::spectrum::{SpectralLine, Spectrum};
use crate::primitives::sampling::middle;

/// The first window and the last. With their padding, they fill transforms of 2¹¹ and 2²¹.
const WINDOWS: (usize, usize) = (1638, 1638 << 10);
/// Up to this length, every lag is tried.
const SHORT: usize = 96;

/// The seasons of up to `last` samples, strongest first, and the bytes of work space that took.
pub(crate) fn find(signal: &Signal, last: usize) -> (Vec<Season>, usize) {
    let samples = &signal.samples[..];
    let mut window = WINDOWS.0;
    let (mut seasons, work_bytes) = loop {
        let part = &samples[middle(samples.len(), if samples.len() < 2 * window { 2 * window } else { window })];
        let (seasons, work_bytes) = within(part, last, signal.least_amplitude);
        // A window of w samples places a period p to about p² / 20w.
        let pinned = !seasons.is_empty() && seasons.iter().all(|season| season.period.powi(2) <= 4.0 * window as f64);
        if part.len() == samples.len() || pinned || window == WINDOWS.1 {
            break (seasons, work_bytes);
        }
        window *= 4;
    };
    if samples.len() >= 2 * window {
        // Means over whole seasons hold nothing of those seasons.
        let longest = seasons.iter().map(Season::shift).max().unwrap_or(1);
        let block = (samples.len() / 8192).clamp(16, (window / 16).max(16)).next_multiple_of(longest);
        let mean = |block: &[f32]| (sum_pairs(block, block, |sample, _| sample) / block.len() as f64) as f32;
        let means: Vec<f32> = samples.chunks_exact(block).map(mean).collect();
        let strongest = seasons.first().map_or(0.0, |season| season.power);
        for slow in within(&means, last / block, signal.least_amplitude).0 {
            // A longer season most often holds a whole number of the shorter.
            let (period, whole) =
                (slow.period * block as f64, (slow.period * (block / longest) as f64).round() * longest as f64);
            let period = if longest > 1 && (whole / period - 1.0).abs() < 0.005 {
                whole.min(last as f64)
            } else {
                refine_period(samples, period, block as f64 / 2.0, last)
            };
            if slow.power >= 0.05 * strongest && !seasons.iter().any(|season| season.is_near(period)) {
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
    if samples.len() < 8 || last < 2 {
        return (Vec::new(), 0);
    }
    let least_power = f64::from(least_amplitude).powi(2) / 2.0;
    let spectrum = Spectrum::new(samples);
    let mut lines = spectrum.lines(least_amplitude);
    let mut doubtful: Vec<(SpectralLine, f32)> = spectrum.likeliest().collect();
    doubtful.retain(|(line, _)| line.power > least_power && lines.iter().all(|known| known.power < line.power));
    lines.extend(
        doubtful
            .iter()
            .filter(|(line, height)| sine_fit::explains(samples, line.frequency, *height))
            .map(|each| each.0),
    );
    lines.retain(|line| line.power > least_power && line.frequency * (last as f64 * 1.02 + 0.5) >= 1.0);
    // The taper leaks a 600th of a line's power to its sides.
    let strongest = lines.iter().map(|line| line.power).fold(0.0, f64::max);
    lines.retain(|line| line.power >= 0.005 * strongest);
    let mut seasons = HarmonicGrouping { samples, last }.group(lines);

    let echo = spectrum.echo(last).filter(|&lag| lags::echoes_throughout(samples, lag));
    let near_peaks =
        doubtful.iter().flat_map(|(line, _)| [1.0, 2.0, 3.0].map(|times| (times / line.frequency).round() as usize));
    let nominees: Vec<usize> = if samples.len() <= SHORT {
        (2..=last).collect()
    } else {
        near_peaks
            .filter(|&lag| lag <= last + last / 16)
            .map(|lag| lags::descend(samples, lag.clamp(2, last), lag / 12, last).0)
            .collect()
    };
    let repeat = nominees.into_iter().filter(|&lag| lags::repeats_closely(samples, lag)).min();
    for lag in [echo, repeat].into_iter().flatten() {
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
    let improves =
        |season: &Season| left < if lag < season.shift() { 1.1 } else { 0.6 } * change(samples, season.shift());
    // Unrelated seasons nearly coincide now and then, which explains nothing new.
    let is_harmonic =
        |season: &Season| (lag as f64 / season.period - (lag as f64 / season.period).round()).abs() <= 0.03;
    let is_coincidence = seasons.len() > 1
        && !seasons.iter().all(is_harmonic)
        && seasons.iter().map(|season| season.power).sum::<f64>() >= 0.7 * power;
    if power <= least_power || left > 0.9 * between {
        return;
    }
    if let Some(season) =
        seasons.iter_mut().find(|season| season.is_near(lag as f64) || season.shift().abs_diff(lag) <= 1)
    {
        if (season.period - lag as f64).abs() >= 0.7 && left < 0.8 * change(samples, season.shift()) {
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
    let rounding = 1.5 * (period - period.round()).powi(2) * change(samples, 1);
    let left = change(samples, period.round() as usize) - rounding;
    let lags = (2..=8).map(|times| (f64::from(times) * period).round() as usize);
    let halves = |&lag: &usize| {
        let share = change(samples, lag) / left;
        (0.0..0.5).contains(&share) && -share.ln() * ((samples.len() - lag) as f64).sqrt() >= 8.0
    };
    lags.take_while(|&lag| lag <= last && 5 * lag <= 2 * samples.len() && left > 1e-6).find(halves)
}

/// Merges into a season those of its harmonics that do not repeat well by themselves.
fn drop_harmonics(seasons: &mut Vec<Season>, samples: &[f32]) {
    seasons.sort_by(|a, b| b.period.total_cmp(&a.period));
    let mut kept: Vec<Season> = Vec::new();
    for season in seasons.drain(..) {
        let times = |longer: &Season| (longer.period / season.period).round();
        let holds =
            |longer: &&mut Season| (longer.period / season.period - times(longer)).abs() <= 0.1 + 0.02 * times(longer);

        match kept.iter_mut().rev().find(holds) {
            Some(longer) if !lags::stands_alone(samples, season.shift()) => longer.power += season.power,
            Some(longer) => {
                let whole = times(longer) * season.period;
                if (whole / longer.period - 1.0).abs() < 0.005 && season.period.fract() == 0.0 {
                    longer.period = whole;
                }
                kept.push(season);
            }
            None => kept.push(season),
        }
    }
    kept.sort_by(|a, b| b.power.total_cmp(&a.power));
    *seasons = kept;
}
