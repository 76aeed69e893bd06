//! Groups a signal's lines and echo into seasons, each without its harmonics and multiples.
//!
//! A window in the middle grows until it pins a season down. Block means of the whole then show
//! any longer one. So a long signal with a short season costs little more than one pass.

use super::signal::{Signal, change, quantile, sum_pairs};
use super::spectrum::{Line, Spectrum};
use super::wave;
use crate::discovery::curve::middle;

/// The first window and the last. With their padding, they fill transforms of 2¹¹ and 2²¹.
const WINDOWS: (usize, usize) = (1638, 1638 << 10);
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
            let period = polished(samples, slow.period * block as f64, block as f64 / 2.0, last);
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
    let spectrum = Spectrum::new(samples);
    let mut lines = spectrum.lines(least_amplitude);
    if lines.is_empty() && samples.len() <= wave::LONGEST {
        let real = |line: &Line| {
            2.0 * line.power > f64::from(least_amplitude).powi(2) && wave::explains(samples, line.frequency)
        };
        lines.extend(spectrum.highest(2.3).filter(real));
    }
    let strongest = lines.iter().map(|line| line.power).fold(0.0, f64::max);
    // The taper leaks a 600th of a line's power to its sides.
    lines.retain(|line| line.power >= 0.005 * strongest && line.frequency * (last as f64 * 1.02 + 0.5) >= 1.0);
    let mut seasons = Families { samples, last }.group(lines);

    let above_rounding = || change(samples, 1) > 2.0 * f64::from(least_amplitude).powi(2);
    if let Some(lag) = spectrum.echo(last).filter(|&lag| above_rounding() && echoes_throughout(samples, lag)) {
        let left = change(samples, lag);
        let best = seasons
            .iter()
            .map(|season| (change(samples, season.shift()), season.period))
            .min_by(|a, b| a.0.total_cmp(&b.0));
        let known =
            seasons.iter().any(|season| season.period.floor() as usize == lag || season.period.ceil() as usize == lag);
        if !known && best.is_none_or(|(least, period)| left < if (lag as f64) < period { 1.1 } else { 0.6 } * least) {
            // The lines were the strongest harmonics of this season, unless they repeat well by themselves.
            let unrelated = [0.29, 0.47, 0.71].map(|share| change(samples, (lag as f64 * share).ceil() as usize));
            let variance = unrelated.iter().sum::<f64>() / 6.0;
            seasons.retain(|season| season.shift() < lag && change(samples, season.shift()) < 0.8 * variance);
            let explained: f64 = seasons.iter().map(|season| season.power).sum();
            seasons.push(Season { period: lag as f64, power: (variance - left / 2.0 - explained).max(0.0) });
        }
    }
    seasons.sort_by(|a, b| b.power.total_cmp(&a.power));
    (seasons, spectrum.work_bytes())
}

/// Whether most stretches of the signal share in the echo. Two steps or bursts make one by themselves.
fn echoes_throughout(samples: &[f32], lag: usize) -> bool {
    let steps: Vec<f32> = samples.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let correlation = |from: usize, to: usize| {
        let (early, late) = (&steps[from..to], &steps[from + lag..to + lag]);
        (2.0 * sum_pairs(early, late, |a, b| a * b) / sum_pairs(early, late, |a, b| a * a + b * b).max(1e-30)) as f32
    };
    let pairs = steps.len() - lag;
    let parts = (pairs / lag).clamp(3, 9);
    let mut each: Vec<f32> =
        (0..parts).map(|part| correlation(pairs * part / parts, pairs * (part + 1) / parts)).collect();
    quantile(&mut each, 0.4) >= (0.4 * correlation(0, pairs)).max(0.1)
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
        let at_nearest = change(samples, nearest);
        let mut best = (nearest, at_nearest);
        let mut stride = (2.0 * doubt).ceil() as usize;
        while stride > 0 {
            let tried = [best.0.saturating_sub(stride).max(2), (best.0 + stride).min(last)]
                .map(|lag| (lag, change(samples, lag)));
            match tried
                .into_iter()
                .find(|&(lag, left)| left < best.1 && lag.abs_diff(nearest) as f64 <= 4.0 * doubt + 1.0)
            {
                Some(better) => best = better,
                None => stride /= 2,
            }
        }
        if best.1 < 0.7 * at_nearest {
            return best.0 as f64;
        }
    }
    if (period - nearest as f64).abs() <= doubt { nearest as f64 } else { period }
}
