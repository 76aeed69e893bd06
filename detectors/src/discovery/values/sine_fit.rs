//! The test for a wave of too few cycles for the spectrum to show the background noise around it.
//!
//! Two models are fitted: a trend plus noise that remembers its last value, and the same plus a
//! wave of up to three harmonics. The wave must leave much less to chance.

use std::f64::consts::TAU;

/// The most cycles for which this test is needed, and the fewest for which it holds.
const CYCLES: std::ops::RangeInclusive<f64> = 2.5..=64.0;
/// The log-likelihood ratio that a sine needs, and what each further harmonic, or a memory of 1, adds to that.
const EVIDENCE: (f64, f64) = (10.5, 3.0);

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
        if norm > 1e-3 {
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

/// Whether a wave of this frequency explains the samples. `height` is its power over that of the
/// frequencies beside it.
pub(super) fn explains(samples: &[f32], frequency: f64, height: f32) -> bool {
    if height < 5.0 || !CYCLES.contains(&(frequency * samples.len() as f64)) {
        return false;
    }
    // In means of about twelve to a cycle, fast noise has gone, and the rest is simple enough for the model.
    let block = ((1.0 / 12.0 / frequency).round() as usize).max(1);
    let frequency = frequency * block as f64;
    let sums = samples.chunks_exact(block).map(|block| block.iter().map(|&sample| f64::from(sample)).sum());
    let mut fit = LeastSquares { terms: Vec::new(), residual: sums.collect() };
    fit.add(|_| 1.0);
    fit.add(|at| at);
    if frequency * fit.residual.len() as f64 >= 3.5 {
        fit.add(|at| at * at);
    }
    let (before, memory_before) = fit.noise();
    (0..3).any(|overtones| {
        let turn = TAU * frequency * f64::from(overtones + 1);
        fit.add(|at| (turn * at).cos());
        fit.add(|at| (turn * at).sin());
        let (after, memory) = fit.noise();
        let gain = before * (1.0 - memory_before.powi(2)) / (after * (1.0 - memory.max(0.0).powi(2)));
        let freedom = fit.residual.len() as f64 - fit.terms.len() as f64 - 2.0;
        let stands_out = 2.0 * after <= before && memory <= 0.4 || height >= 12.0 && memory <= 0.7;
        stands_out && freedom / 2.0 * gain.ln() >= EVIDENCE.0 + EVIDENCE.1 * (f64::from(overtones) + memory.max(0.0))
    })
}
