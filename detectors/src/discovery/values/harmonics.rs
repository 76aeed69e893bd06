//! Groups the lines of a spectrum into seasons: each season is a family of harmonics of one base frequency.
//!
//! The strongest line left names a family, which is then taken out. The cost depends on the number of
//! lines, and on the signal only where a period is refined.

use super::lags::{self, change};
use super::spectrum::SpectralLine;

/// The most seasons reported.
pub(super) const MOST_SEASONS: usize = 4;
/// A season with less than this share of another's power is not worth reporting.
pub(super) const LEAST_POWER_SHARE: f64 = 0.05;
/// Periods within this share of each other are one season.
const NEAR: f64 = 0.1;
/// A harmonic may be off by half a cycle over the signal, and by as much again for each this many of its number,
const TOLERANCE_DOUBLES: f64 = 16.0;
/// but by no more than this share of the base frequency, or any line would be a harmonic.
const MOST_TOLERANCE: f64 = 0.15;
/// The highest harmonic that the strongest line is taken to be. Each is a pass over the lines.
const HIGHEST_ORDER: f64 = 512.0;
/// A family with this share of the power is not widened.
const COMPLETE: f64 = 0.96;
/// A wider family must have this many times the power.
const LEAST_GAIN: f64 = 1.04;
/// A base with no line of its own needs this share of the power, two more harmonics (three above the
/// first of these orders), and an order up to the second. Low bases fit lines by chance.
const IMPLIED_SHARE: f64 = 0.9;
const IMPLIED_LOW_ORDER: usize = 8;
const IMPLIED_HIGHEST_ORDER: usize = 24;
/// How far a line's frequency may be off, in cycles over the signal: this much for the interpolation,
const LEAST_UNCERTAINTY: f64 = 0.02;
/// plus this over the root of its contrast for the noise,
const NOISE_UNCERTAINTY: f64 = 1.5;
/// up to this.
const MOST_UNCERTAINTY: f64 = 0.3;
/// By its number, the share of the family's power that makes a harmonic a season. Any shape that is not a
/// sine has strong low harmonics.
const LOW_HARMONIC_SHARES: [f64; 5] = [0.85, 0.85, 0.85, 0.4, 0.4];
/// The same for higher numbers.
const HIGH_HARMONIC_SHARE: f64 = 0.08;
/// Such a harmonic also has this many times the power of each within an octave of it.
const OVER_NEIGHBOURS: f64 = 3.0;
/// From this uncertainty on, in samples, nearby lags are tried,
const WORTH_REFINING: f64 = 0.05;
/// up to this many times as far.
const REFINE_REACH: f64 = 4.0;
/// One of them must leave less than this share of the change.
const REFINE_SHARE: f64 = 0.7;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Season {
    /// In samples. A whole number unless the data show otherwise.
    pub(crate) period: f64,
    /// The variance that it accounts for, apart from any shorter season that is listed.
    pub(super) power: f64,
}

impl Season {
    pub(crate) fn shift(&self) -> usize {
        self.period.round() as usize
    }

    pub(super) fn is_near(&self, period: f64) -> bool {
        (self.period / period - 1.0).abs() < NEAR
    }
}

/// Sorts lines into families of harmonics.
pub(super) struct HarmonicGrouping<'a> {
    pub(super) samples: &'a [f32],
    pub(super) last: usize,
}

impl HarmonicGrouping<'_> {
    /// Which harmonic of `base` a line is, if any.
    fn harmonic(&self, line: &SpectralLine, base: f64) -> Option<usize> {
        let number = (line.frequency / base).round();
        let tolerance =
            (0.5 / self.samples.len() as f64 * (1.0 + number / TOLERANCE_DOUBLES)).min(MOST_TOLERANCE * base);
        (number >= 1.0 && (line.frequency - number * base).abs() <= tolerance).then_some(number as usize)
    }

    /// The number and the power of the lines that are harmonics of `base`.
    fn size(&self, lines: &[SpectralLine], base: f64) -> (usize, f64) {
        let members = lines.iter().filter(|line| self.harmonic(line, base).is_some());
        members.fold((0, 0.0), |(count, power), line| (count + 1, power + line.power))
    }

    pub(super) fn group(&self, mut lines: Vec<SpectralLine>) -> Vec<Season> {
        let mut seasons: Vec<Season> = Vec::new();
        while let Some(&top) = lines.iter().max_by(|a, b| a.power.total_cmp(&b.power)) {
            if seasons.len() >= MOST_SEASONS
                || seasons.iter().any(|season| top.power < LEAST_POWER_SHARE * season.power)
            {
                break;
            }
            let base = top.frequency / self.order(&lines, &top) as f64;
            let family: Vec<(usize, SpectralLine)> =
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
    fn order(&self, lines: &[SpectralLine], top: &SpectralLine) -> usize {
        let total: f64 = lines.iter().map(|line| line.power).sum();
        let (mut order, mut family) = (1, self.size(lines, top.frequency));
        for candidate in 2..=((self.last as f64 + 0.5) * top.frequency).min(HIGHEST_ORDER) as usize {
            if !candidate.is_multiple_of(order) || family.1 > COMPLETE * total {
                continue;
            }
            let base = top.frequency / candidate as f64;
            let wider = self.size(lines, base);
            // Two unrelated waves also have a common multiple, but no line there and no other harmonics.
            let has_own_line = lines.iter().any(|line| self.harmonic(line, base) == Some(1));
            let implied = wider.0 >= family.0 + 2 + usize::from(candidate > IMPLIED_LOW_ORDER)
                && wider.1 >= IMPLIED_SHARE * total
                && candidate <= IMPLIED_HIGHEST_ORDER;
            if (has_own_line || implied) && wider.1 >= LEAST_GAIN * family.1 {
                (order, family) = (candidate, wider);
            }
        }
        order
    }

    /// The family's season, and any within it: a harmonic far stronger than its neighbours, as a day in a week.
    fn split(&self, family: &[(usize, SpectralLine)], top: &SpectralLine, base: f64) -> Vec<Season> {
        let total: f64 = family.iter().map(|member| member.1.power).sum();
        let uncertainty = (LEAST_UNCERTAINTY + NOISE_UNCERTAINTY / top.contrast.sqrt()).min(MOST_UNCERTAINTY)
            / self.samples.len() as f64
            / top.frequency;
        let period = |number: usize| {
            let period = 1.0 / (base * number as f64);
            refine_period(self.samples, period, period * uncertainty, self.last)
        };
        let mut seasons = Vec::new();
        let mut left = total;
        for &(number, line) in family.iter().rev().filter(|member| member.0 > 1) {
            let own = family.iter().filter(|member| member.0.is_multiple_of(number));
            let power = own.map(|member| member.1.power).sum::<f64>() - (total - left);
            let mut neighbours =
                family.iter().filter(|other| other.0 != number && 2 * other.0 > number && other.0 < 2 * number);
            let least = LOW_HARMONIC_SHARES.get(number).copied().unwrap_or(HIGH_HARMONIC_SHARE);
            if power >= least * total && neighbours.all(|other| line.power >= OVER_NEIGHBOURS * other.1.power) {
                seasons.push(Season { period: period(number), power });
                left -= power;
            }
        }
        seasons.push(Season { period: period(1), power: left });
        seasons
    }
}

/// The period as a whole number, if `uncertainty` allows one, or if a lag nearby repeats far better.
pub(super) fn refine_period(samples: &[f32], period: f64, uncertainty: f64, last: usize) -> f64 {
    let period = period.clamp(2.0, last as f64);
    let nearest = period.round() as usize;
    if uncertainty > WORTH_REFINING {
        let (lag, left) = lags::descend(samples, nearest, (REFINE_REACH * uncertainty) as usize + 1, last);
        if lag != nearest && left < REFINE_SHARE * change(samples, nearest) {
            return lag as f64;
        }
    }
    if (period - nearest as f64).abs() <= uncertainty { nearest as f64 } else { period }
}
