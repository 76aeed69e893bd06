//! Groups the lines of a spectrum into seasons: each season is a family of harmonics of one base frequency.
//!
//! The strongest line left names a family, which is then taken out. The cost depends on the number of
//! lines, and on the signal only where a period is refined.

use super::lags::{self, change};
use super::spectrum::SpectralLine;

/// The most seasons reported.
pub(super) const MOST_SEASONS: usize = 4;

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
        (self.period / period - 1.0).abs() < 0.1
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
        let tolerance = (0.5 / self.samples.len() as f64 * (1.0 + number / 16.0)).min(0.15 * base);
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
            if seasons.len() >= MOST_SEASONS || seasons.iter().any(|season| top.power < 0.05 * season.power) {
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
    fn split(&self, family: &[(usize, SpectralLine)], top: &SpectralLine, base: f64) -> Vec<Season> {
        let total: f64 = family.iter().map(|member| member.1.power).sum();
        let doubt = (0.02 + 1.5 / top.contrast.sqrt()).min(0.3) / self.samples.len() as f64 / top.frequency;
        let period = |number: usize| {
            let period = 1.0 / (base * number as f64);
            refine_period(self.samples, period, period * doubt, self.last)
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
pub(super) fn refine_period(samples: &[f32], period: f64, doubt: f64, last: usize) -> f64 {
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
