//! The test for a wave of too few cycles for the spectrum to show the background noise around it.
//!
//! Two models are fitted: a trend plus first-order autoregressive noise, and the same plus a
//! wave of up to three harmonics. The wave must leave much less to chance.

use std::f64::consts::TAU;

/// The most cycles for which this test is needed, and the fewest for which it holds.
const CYCLES: std::ops::RangeInclusive<f64> = 2.5..=64.0;
/// The log-likelihood ratio that a sine needs, and what each further harmonic, or an autocorrelation of 1, adds.
const EVIDENCE: (f64, f64) = (10.5, 3.0);
/// A peak lower than this over its neighbours is not worth a fit.
const LEAST_HEIGHT: f32 = 5.0;
/// In this many means to a cycle, fast noise has gone, and the rest is simple enough for the model.
const MEANS_PER_CYCLE: f64 = 12.0;
/// With fewer cycles the trend is a straight line, since a parabola would take part of the wave.
const CYCLES_FOR_CURVE: f64 = 3.5;
/// A term with less than this left, once the others are taken out, adds nothing to the fit.
const LEAST_NORM: f64 = 1e-3;
/// A wave must halve the variance and leave at most this autocorrelation, since smooth noise imitates waves.
const LOW_AUTOCORRELATION: f64 = 0.4;
/// A peak of this height need not halve it, and may leave this much.
const TALL_PEAK: f32 = 12.0;
const TALL_AUTOCORRELATION: f64 = 0.7;

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// A least-squares fit that grows by one term at a time.
struct LeastSquares {
    /// Orthonormal.
    terms: Vec<Vec<f64>>,
    residual: Vec<f64>,
}

impl LeastSquares {
    fn add(&mut self, term: impl Fn(f64) -> f64) {
        let remove = |from: &mut [f64], unit: &[f64]| {
            let share = dot(from, unit);
            from.iter_mut().zip(unit).for_each(|(value, unit)| *value -= share * unit);
        };
        let mut term: Vec<f64> = (0..self.residual.len()).map(|at| term(at as f64)).collect();
        self.terms.iter().for_each(|unit| remove(&mut term, unit));
        let norm = dot(&term, &term).sqrt();
        if norm > LEAST_NORM {
            term.iter_mut().for_each(|value| *value /= norm);
            remove(&mut self.residual, &term);
            self.terms.push(term);
        }
    }

    /// The residual's sum of squares, and its correlation with its predecessor.
    fn noise(&self) -> (f64, f64) {
        let total = dot(&self.residual, &self.residual).max(1e-12);
        (total, dot(&self.residual, &self.residual[1..]) / total)
    }
}

/// Whether a wave of this frequency explains the samples. `height` is its power over that of the frequencies beside it.
pub(super) fn explains(samples: &[f32], frequency: f64, height: f32) -> bool {
    if height < LEAST_HEIGHT || !CYCLES.contains(&(frequency * samples.len() as f64)) {
        return false;
    }
    let block = ((1.0 / MEANS_PER_CYCLE / frequency).round() as usize).max(1);
    let frequency = frequency * block as f64;
    let sums = samples.chunks_exact(block).map(|block| block.iter().map(|&sample| f64::from(sample)).sum());
    let mut fit = LeastSquares { terms: Vec::new(), residual: sums.collect() };
    fit.add(|_| 1.0);
    fit.add(|at| at);
    if frequency * fit.residual.len() as f64 >= CYCLES_FOR_CURVE {
        fit.add(|at| at * at);
    }
    let (before, autocorrelation_before) = fit.noise();
    (0..3).any(|overtones| {
        let turn = TAU * frequency * f64::from(overtones + 1);
        fit.add(|at| (turn * at).cos());
        fit.add(|at| (turn * at).sin());
        let (after, autocorrelation) = fit.noise();
        let gain = before * (1.0 - autocorrelation_before.powi(2)) / (after * (1.0 - autocorrelation.max(0.0).powi(2)));
        let freedom = fit.residual.len() as f64 - fit.terms.len() as f64 - 2.0;
        let stands_out = 2.0 * after <= before && autocorrelation <= LOW_AUTOCORRELATION
            || height >= TALL_PEAK && autocorrelation <= TALL_AUTOCORRELATION;
        stands_out
            && freedom / 2.0 * gain.ln() >= EVIDENCE.0 + EVIDENCE.1 * (f64::from(overtones) + autocorrelation.max(0.0))
    })
}
