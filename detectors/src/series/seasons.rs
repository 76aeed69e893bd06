//! Groups a signal's lines and echo into seasons, each without its harmonics and multiples.
//!
//! A window in the middle grows until it pins a season down. Block means of the whole then show
//! any longer one. So a long signal with a short season costs little more than one pass.

use super::lags::{self, change, change_between};
use super::signal::{Signal, sum_pairs};
use super::spectrum::{Line, Spectrum};
use super::wave;
use crate::discovery::curve::middle;

/// The first window and the last. With their padding, they fill transforms of 2¹¹ and 2²¹.
const WINDOWS: (usize, usize) = (1638, 1638 << 10);
/// Up to this length, every lag is tried.
const SHORT: usize = 96;
/// The most seasons reported.
const MOST: usize = 4;

#[derive(Clone, Copy, Debug)]
pub(super) struct Season {
    /// In samples. A whole number unless the data show otherwise.
    pub(super) period: f64,
    /// The variance that it accounts for, apart from any shorter season that is listed.
    power: f64,
}

impl Season {
    pub(super) fn shift(&self) -> usize {
        self.period.round() as usize
    }

    fn is_near(&self, period: f64) -> bool {
        (self.period / period - 1.0).abs() < 0.1
    }
}

/// The seasons of up to `last` samples, strongest first, and the bytes of work space that took.
pub(super) fn find(signal: &Signal, last: usize) -> (Vec<Season>, usize) {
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
                polished(samples, period, block as f64 / 2.0, last)
            };
            if slow.power >= 0.05 * strongest && !seasons.iter().any(|season| season.is_near(period)) {
                seasons.push(Season { period, ..slow });
            }
        }
    }
    seasons.sort_by(|a, b| b.power.total_cmp(&a.power));
    seasons.truncate(MOST);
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
    let mut doubtful: Vec<(Line, f32)> = spectrum.likeliest().collect();
    doubtful.retain(|(line, _)| line.power > least_power && lines.iter().all(|known| known.power < line.power));
    lines.extend(
        doubtful.iter().filter(|(line, height)| wave::explains(samples, line.frequency, *height)).map(|each| each.0),
    );
    lines.retain(|line| line.power > least_power && line.frequency * (last as f64 * 1.02 + 0.5) >= 1.0);
    // The taper leaks a 600th of a line's power to its sides.
    let strongest = lines.iter().map(|line| line.power).fold(0.0, f64::max);
    lines.retain(|line| line.power >= 0.005 * strongest);
    let mut seasons = Families { samples, last }.group(lines);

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

/// Sorts lines into families of harmonics.
struct Families<'a> {
    samples: &'a [f32],
    last: usize,
}

impl Families<'_> {
    /// Which harmonic of `base` a line is, if any.
    fn harmonic(&self, line: &Line, base: f64) -> Option<usize> {
        let number = (line.frequency / base).round();
        let tolerance = (0.5 / self.samples.len() as f64 * (1.0 + number / 16.0)).min(0.15 * base);
        (number >= 1.0 && (line.frequency - number * base).abs() <= tolerance).then_some(number as usize)
    }

    /// The number and the power of the lines that are harmonics of `base`.
    fn size(&self, lines: &[Line], base: f64) -> (usize, f64) {
        let members = lines.iter().filter(|line| self.harmonic(line, base).is_some());
        members.fold((0, 0.0), |(count, power), line| (count + 1, power + line.power))
    }

    fn group(&self, mut lines: Vec<Line>) -> Vec<Season> {
        let mut seasons: Vec<Season> = Vec::new();
        while let Some(&top) = lines.iter().max_by(|a, b| a.power.total_cmp(&b.power)) {
            if seasons.len() >= MOST || seasons.iter().any(|season| top.power < 0.05 * season.power) {
                break;
            }
            let base = top.frequency / self.order(&lines, &top) as f64;
            let family: Vec<(usize, Line)> =
                lines.iter().filter_map(|&line| Some((self.harmonic(&line, base)?, line))).collect();
            lines.retain(|line| self.harmonic(line, base).is_none() && line.frequency != top.frequency);
            for season in self.split(&family, &top, base) {
                if !seasons.iter().any(|known| known.is_near(season.period)) {
                    seasons.push(season);
                }
            }
        }
        seasons
    }

    /// Which harmonic of its season the strongest line is.
    fn order(&self, lines: &[Line], top: &Line) -> usize {
        let total: f64 = lines.iter().map(|line| line.power).sum();
        let (mut order, mut family) = (1, self.size(lines, top.frequency));
        for candidate in 2..=((self.last as f64 + 0.5) * top.frequency).min(512.0) as usize {
            if !candidate.is_multiple_of(order) || family.1 > 0.96 * total {
                continue;
            }
            let base = top.frequency / candidate as f64;
            let wider = self.size(lines, base);
            // Two unrelated waves also have a common multiple, but no line there and no other harmonics.
            let has_own_line = lines.iter().any(|line| self.harmonic(line, base) == Some(1));
            let implied =
                wider.0 >= family.0 + 2 + usize::from(candidate > 8) && wider.1 >= 0.9 * total && candidate <= 24;
            if (has_own_line || implied) && wider.1 >= 1.04 * family.1 {
                (order, family) = (candidate, wider);
            }
        }
        order
    }

    /// The family's season, and any within it: a harmonic that towers over its neighbours, as a day in a week.
    fn split(&self, family: &[(usize, Line)], top: &Line, base: f64) -> Vec<Season> {
        let total: f64 = family.iter().map(|member| member.1.power).sum();
        let doubt = (0.02 + 1.5 / top.contrast.sqrt()).min(0.3) / self.samples.len() as f64 / top.frequency;
        let period = |number: usize| {
            let period = 1.0 / (base * number as f64);
            polished(self.samples, period, period * doubt, self.last)
        };
        let mut seasons = Vec::new();
        let mut left = total;
        for &(number, line) in family.iter().rev().filter(|member| member.0 > 1) {
            let own = family.iter().filter(|member| member.0.is_multiple_of(number));
            let power = own.map(|member| member.1.power).sum::<f64>() - (total - left);
            let mut neighbours =
                family.iter().filter(|other| other.0 != number && 2 * other.0 > number && other.0 < 2 * number);
            let least = [0.85, 0.85, 0.85, 0.4, 0.4].get(number).copied().unwrap_or(0.08);
            if power >= least * total && neighbours.all(|other| line.power >= 3.0 * other.1.power) {
                seasons.push(Season { period: period(number), power });
                left -= power;
            }
        }
        seasons.push(Season { period: period(1), power: left });
        seasons
    }
}

/// The period as a whole number, if `doubt` allows one, or if a lag nearby repeats far better.
fn polished(samples: &[f32], period: f64, doubt: f64, last: usize) -> f64 {
    let period = period.clamp(2.0, last as f64);
    let nearest = period.round() as usize;
    if doubt > 0.05 {
        let (lag, left) = lags::descend(samples, nearest, (4.0 * doubt) as usize + 1, last);
        if lag != nearest && left < 0.7 * change(samples, nearest) {
            return lag as f64;
        }
    }
    if (period - nearest as f64).abs() <= doubt { nearest as f64 } else { period }
}
