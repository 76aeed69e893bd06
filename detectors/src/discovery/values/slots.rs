//! The test for a short season in few rows: the means of its slots must differ.
//!
//! It looks at the changes from row to row, so a trend or a wandering level costs it nothing. A plain analysis of
//! variance nominates periods. Each harmonic of a nominee is then judged by how it varies from cycle to cycle, which is
//! the noise at its own frequency, whatever the colour of that noise.

use std::f64::consts::{PI, TAU};

use realfft::num_complex::Complex;

use super::harmonics::Season;
use super::signal::{changes, mean_of, sum_pairs};
use super::smoothing;
use crate::discovery::significance::{log_ratio_term, of_sum};

/// The longest period that is tried. Longer ones have rows enough for the spectrum.
const LONGEST: usize = 64;
/// The cycles that a period needs,
const FEWEST_CYCLES: usize = 3;
/// and those that a multiple needs to replace it.
const CYCLES_FOR_MULTIPLE: usize = 4;
/// The periods that are judged harmonic by harmonic.
const NOMINEES: usize = 3;
/// Changes are clipped at this many times their mean size.
const CLIP: f32 = 2.0;
/// The evidence that a period needs, beyond its prior.
const EVIDENCE: f64 = 4.0;
/// From this many rows on it needs more, since a season that barely shows in many rows is too faint to name:
const SHORT: f64 = 120.0;
/// this much for each factor of e.
const EVIDENCE_PER_LENGTH: f64 = 2.0;
/// The prior of a period falls with its square from this one on,
const COMMONEST: usize = 4;
/// and this is the sum of those shares.
const PRIOR_SUM: f64 = 0.41;
/// The evidence that the further harmonics of a multiple need. It is little, since a multiple of a season is still a
/// period, and a harmonic is none.
const MULTIPLE_EVIDENCE: f64 = 0.5;
/// To that comes this many times the fall in the prior.
const MULTIPLE_PRIOR: f64 = 2.0;
/// The share of the power that those harmonics must hold.
const MULTIPLE_SHARE: f64 = 0.02;
/// A multiple's errors of prediction must fall by this share of one error for each further slot,
const GAIN_PER_SLOT: f32 = 0.3;
/// beyond this many.
const FREE_SLOTS: f32 = 10.0;
/// Sums of squares are kept above this, so that their ratios stay finite.
const NOTHING: f64 = 1e-12;

/// One harmonic of a period.
#[derive(Clone, Copy)]
struct Harmonic {
    /// In noise, a gamma variable of this shape.
    evidence: f64,
    shape: f64,
    /// The variance that it accounts for in the samples.
    power: f64,
}

/// A period with its harmonics, from the first up.
pub(super) struct SlotFit {
    pub(super) period: usize,
    harmonics: Vec<Harmonic>,
}

impl SlotFit {
    pub(super) fn season(&self) -> Season {
        Season { period: self.period as f64, power: self.power() }
    }

    fn power(&self) -> f64 {
        self.harmonics.iter().map(|harmonic| harmonic.power).sum()
    }

    /// The harmonics that a period of one part in `parts` lacks.
    fn beyond(&self, parts: usize) -> impl Iterator<Item = &Harmonic> + Clone {
        self.harmonics.iter().zip(1_usize..).filter(move |each| !each.1.is_multiple_of(parts)).map(|each| each.0)
    }

    /// Whether a period of one part in `parts` leaves out much of its power.
    pub(super) fn exceeds_part(&self, parts: usize) -> bool {
        self.beyond(parts).map(|harmonic| harmonic.power).sum::<f64>() >= MULTIPLE_SHARE * self.power()
    }

    fn evidence(&self) -> f64 {
        weigh(self.harmonics.iter()) - log_prior(self.period)
    }
}

fn log_prior(period: usize) -> f64 {
    (PRIOR_SUM * period.max(COMMONEST).pow(2) as f64).ln()
}

/// The evidence in these harmonics together, or in the first alone, as a smooth season has it.
fn weigh<'a>(mut harmonics: impl Iterator<Item = &'a Harmonic> + Clone) -> f64 {
    let (sum, shape) = harmonics.clone().fold((0.0, 0.0), |sums, each| (sums.0 + each.evidence, sums.1 + each.shape));
    match harmonics.next() {
        Some(first) if first.shape < shape => of_sum(sum, shape).max(of_sum(first.evidence, first.shape)) - 2_f64.ln(),
        _ => of_sum(sum, shape),
    }
}

/// The clipped changes from each sample to the next, with a mean of zero.
struct Changes(Vec<f32>);

/// The shortest period of up to `last` samples that explains their changes.
pub(super) fn find(samples: &[f32], last: usize) -> Option<SlotFit> {
    let count = samples.len().checked_sub(1)?;
    let last = last.min(LONGEST).min(count / FEWEST_CYCLES);
    if last < 2 {
        return None;
    }
    let changes = Changes::new(changes(samples));
    let mut nominees: Vec<(usize, f64)> =
        (2..=last).map(|period| (period, changes.between_slots(period) - log_prior(period))).collect();
    nominees.sort_by(|a, b| b.1.total_cmp(&a.1));
    let fits = nominees.iter().take(NOMINEES).map(|nominee| changes.fit(nominee.0));
    let mut best = fits.max_by(|a, b| a.evidence().total_cmp(&b.evidence()))?;
    let needed = EVIDENCE + EVIDENCE_PER_LENGTH * (count as f64 / SHORT).ln().max(0.0);
    if best.evidence() < needed || changes.net_of_smoothing(&best).evidence() < needed {
        return None;
    }
    let has_cycles = |period: usize| CYCLES_FOR_MULTIPLE * period <= count;
    let mut divisors = (2..best.period).filter(|&divisor| best.period.is_multiple_of(divisor));
    if let Some(divisor) = divisors.find(|&divisor| !changes.improves(&best, divisor)) {
        best = changes.fit(divisor);
    }
    for multiple in (2 * best.period..=last).take_while(|&multiple| has_cycles(multiple)) {
        if multiple.is_multiple_of(best.period) && changes.predicts_better(multiple, best.period) {
            let wider = changes.fit(multiple);
            if changes.improves(&wider, best.period) {
                best = wider;
            }
        }
    }
    Some(best)
}

impl Changes {
    fn new(mut changes: Vec<f32>) -> Self {
        let centre = |changes: &mut [f32]| {
            let mean = mean_of(changes, |change| change);
            changes.iter_mut().for_each(|change| *change -= mean);
        };
        centre(&mut changes);
        let limit = CLIP * mean_of(&changes, f32::abs);
        changes.iter_mut().for_each(|change| *change = change.max(-limit).min(limit));
        centre(&mut changes);
        Changes(changes)
    }

    fn slot_means(&self, period: usize) -> Vec<f32> {
        let mut sums = vec![0.0; period];
        for cycle in self.0.chunks(period) {
            sums.iter_mut().zip(cycle).for_each(|(sum, change)| *sum += change);
        }
        sums.iter_mut().enumerate().for_each(|(slot, sum)| *sum /= (self.0.len() - slot).div_ceil(period) as f32);
        sums
    }

    fn residuals(&self, period: usize) -> impl Iterator<Item = f32> {
        self.0.iter().zip(self.slot_means(period).into_iter().cycle()).map(|(change, mean)| change - mean)
    }

    /// Whether the other cycles predict each change better at `multiple` than at `period`.
    fn predicts_better(&self, multiple: usize, period: usize) -> bool {
        let error = |period: usize| self.residuals(period).map(f32::abs).sum::<f32>() / (self.0.len() - period) as f32;
        let gain = GAIN_PER_SLOT * ((multiple - period) as f32 - FREE_SLOTS) / self.0.len() as f32;
        error(multiple) < (1.0 - gain) * error(period)
    }

    /// Whether `fit` explains more than its divisor `period` does. Harmonics may be far from independent, as among
    /// spikes of any height, so it must predict better too.
    fn improves(&self, fit: &SlotFit, period: usize) -> bool {
        let parts = fit.period / period;
        let evidence = || weigh(Changes::new(self.residuals(period).collect()).fit(fit.period).beyond(parts));
        fit.exceeds_part(parts)
            && self.predicts_better(fit.period, period)
            && evidence() >= MULTIPLE_EVIDENCE + MULTIPLE_PRIOR * (log_prior(fit.period) - log_prior(period))
    }

    /// The evidence of an F-test of the slots' means, which holds only for white noise.
    fn between_slots(&self, period: usize) -> f64 {
        let (means, count) = (self.slot_means(period), self.0.len() as f64);
        let between = sum_pairs(&means, &means, |a, b| a * b) * count / period as f64;
        let share = (between / sum_pairs(&self.0, &self.0, |a, b| a * b).max(NOTHING)).clamp(NOTHING, 1.0 - NOTHING);
        let by_chance = (period - 1) as f64 / (count - 1.0);
        let divergence = log_ratio_term(by_chance, share) + log_ratio_term(1.0 - by_chance, 1.0 - share);
        if share > by_chance { count / 2.0 * divergence } else { 0.0 }
    }

    fn fit(&self, period: usize) -> SlotFit {
        let turns: Vec<Complex<f32>> =
            (0..period).map(|slot| Complex::cis((TAU * slot as f64 / period as f64) as f32)).collect();
        let harmonic = |number: usize| {
            let wave: Vec<Complex<f32>> = (0..period).map(|slot| turns[slot * number % period]).collect();
            let cycles = self.0.rchunks_exact(period);
            let (count, mut sum, mut total) = (cycles.len() as f64, Complex::<f32>::ZERO, NOTHING);
            for cycle in cycles {
                let amplitude: Complex<f32> = wave.iter().zip(cycle).map(|(turn, change)| turn * change).sum();
                (sum, total) = (sum + amplitude, total + f64::from(amplitude.norm_sqr()));
            }
            let steady = f64::from(sum.norm_sqr()) / count;
            // At two samples to a wave there is only a cosine.
            let shape = if 2 * number == period { 0.5 } else { 1.0 };
            let gain_of_change = (2.0 * (PI * number as f64 / period as f64).sin()).powi(2);
            Harmonic {
                evidence: shape * (count - 1.0) * (total / (total - steady).max(f64::from(f32::EPSILON) * total)).ln(),
                shape,
                power: 2.0 * shape * steady / count / (period * period) as f64 / gain_of_change,
            }
        };
        SlotFit { period, harmonics: (1..=period / 2).map(harmonic).collect() }
    }

    /// The fit, less what a moving average adds. Its humps are too narrow for single cycles to show.
    fn net_of_smoothing(&self, fit: &SlotFit) -> SlotFit {
        let width = smoothing::width(&self.residuals(fit.period).collect::<Vec<_>>());
        let lessened = |(harmonic, number): (&Harmonic, usize)| {
            let gain = |width: usize| 1.0 - (TAU * (width * number) as f64 / fit.period as f64).cos();
            Harmonic { evidence: harmonic.evidence / width.map_or(1.0, gain).max(1.0), ..*harmonic }
        };
        SlotFit { period: fit.period, harmonics: fit.harmonics.iter().zip(1..).map(lessened).collect() }
    }
}
