//! The bias and the noise of a forecast, learnt apart for each size of it, so that nights have a band of their own.

use serde::{Deserialize, Serialize};

/// The classes of size. Each spans half an octave, and the last takes all that is smaller.
const CLASSES: usize = 14;
/// The rows that a class remembers of its bias. Fewer follow a drift better, and learn more of a slow decay.
const BIAS_MEMORY: f32 = 300.0;
/// The rows that it remembers of its noise.
const NOISE_MEMORY: f32 = 600.0;
/// The rows that the noise of all sizes counts for in a new class.
const PRIOR_ROWS: f32 = 4.0;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct SizeClass {
    /// As a share of the forecast's size.
    bias: f32,
    /// The mean distance of a value from the corrected forecast.
    noise: f32,
    rows: u16,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Bands {
    /// For positive forecasts and for negative ones, the largest first.
    classes: [[SizeClass; CLASSES]; 2],
    /// The half octave of the first class.
    top: u16,
}

#[inline]
fn half_octave(size: f32) -> u16 {
    (size.abs().to_bits() >> 22) as u16
}

impl Bands {
    /// The class of a forecast, and the size that its bias is a share of.
    #[inline]
    fn place(&self, forecast: f32) -> (usize, f32) {
        let least = f32::from_bits(u32::from(self.top.saturating_sub(CLASSES as u16 - 1).max(2)) << 22);
        let size = forecast.abs().max(least);
        (usize::from(self.top.saturating_sub(half_octave(size))).min(CLASSES - 1), size)
    }

    /// The corrected forecast and its noise. `overall` is the noise of all sizes together.
    #[inline]
    pub(super) fn correct(&self, forecast: f32, overall: f32) -> (f32, f32) {
        let (index, size) = self.place(forecast);
        let SizeClass { bias, noise, rows } = self.classes[usize::from(forecast < 0.0)][index];
        let rows = f32::from(rows);
        let prior = (PRIOR_ROWS / (rows + 1.0)).min(1.0).powi(2);
        (forecast + bias * size, noise + prior * (overall - noise).max(0.0))
    }

    /// Learns that a value lay `error` above the corrected forecast.
    #[inline]
    pub(super) fn learn(&mut self, forecast: f32, error: f32) {
        let rise = usize::from(half_octave(forecast).saturating_sub(self.top)).min(CLASSES);
        if rise > 0 {
            // A stream that grows keeps its bias in the new classes.
            for classes in &mut self.classes {
                let first = SizeClass { rows: classes[0].rows.min(PRIOR_ROWS as u16), ..classes[0] };
                classes.rotate_right(rise);
                classes[..rise].fill(if rise == 1 { first } else { SizeClass::default() });
            }
            self.top = half_octave(forecast);
        }
        let (index, size) = self.place(forecast);
        let class = &mut self.classes[usize::from(forecast < 0.0)][index];
        class.rows = class.rows.saturating_add(1);
        let rows = f32::from(class.rows);
        if self.top > CLASSES as u16 {
            class.bias += error / (size * (rows + PRIOR_ROWS).min(BIAS_MEMORY));
        }
        class.noise += (error.abs() - class.noise) / rows.min(NOISE_MEMORY);
    }
}
