//! Power spectra and autocorrelations of real signals.
//!
//! Plans are cached per thread and shared by all streams. Sizes are 2ᵃ or 3·2ᵃ, so the cache stays small.

use std::cell::RefCell;
use std::sync::Arc;

use realfft::num_complex::Complex;
use realfft::{RealFftPlanner, RealToComplex};

thread_local! {
    static PLANNER: RefCell<RealFftPlanner<f32>> = RefCell::new(RealFftPlanner::new());
}

/// The work space of a transform with its power spectrum, per point.
pub(crate) const BYTES_PER_POINT: usize = 14;

/// The least transform size of at least `length`.
pub(crate) fn size_for(length: usize) -> usize {
    let power = length.max(8).next_power_of_two();
    if power / 4 * 3 >= length { power / 4 * 3 } else { power }
}

/// Generic callers must not name the planner, or each crate that uses them would compile all its kernels again.
#[inline(never)]
fn forward_plan(size: usize) -> Arc<dyn RealToComplex<f32>> {
    PLANNER.with_borrow_mut(|planner| planner.plan_fft_forward(size))
}

/// Adds the power spectrum of `signal`, padded with zeros, to `power`, which has `size / 2 + 1` bins.
pub(crate) fn add_power(signal: impl Iterator<Item = f32>, power: &mut [f32]) {
    let size = (power.len() - 1) * 2;
    let plan = forward_plan(size);
    let mut input = Vec::with_capacity(size);
    input.extend(signal);
    input.resize(size, 0.0);
    let mut spectrum = plan.make_output_vec();
    plan.process(&mut input, &mut spectrum).expect("the buffers have the plan's sizes");
    for (total, bin) in power.iter_mut().zip(&spectrum) {
        *total += bin.norm_sqr();
    }
}

/// The circular autocorrelation that has this power spectrum, at lags `0..=last`.
pub(crate) fn autocorrelation(power: &[f32], last: usize) -> Vec<f32> {
    let size = (power.len() - 1) * 2;
    let plan = PLANNER.with_borrow_mut(|planner| planner.plan_fft_inverse(size));
    let mut spectrum: Vec<_> = power.iter().map(|&power| Complex::new(power / size as f32, 0.0)).collect();
    let mut lags = plan.make_output_vec();
    plan.process(&mut spectrum, &mut lags).expect("the buffers have the plan's sizes, and the spectrum is real");
    lags.truncate(last + 1);
    lags.shrink_to_fit();
    lags
}
