//! Maps a stream's values to `f32`s of a moderate size, whatever their own size and offset.

use serde::{Deserialize, Serialize};

/// Values that vary by less than this share of their size are measured from their middle, to keep their digits.
const NARROW: f64 = 1e-3;
/// Values are held to this many units, so that no sum of them overflows.
const LARGEST: f64 = 1e18;
/// Fewer units than this are what rounding has left of zero.
const NEGLIGIBLE: f32 = 1e-15;
/// Values of more units than this, or of less than its inverse, lose digits.
const ILL_SUITED: f32 = 1e12;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Units {
    origin: f64,
    /// Zero while all values have been zero.
    unit: f64,
}

impl Units {
    /// Units that suit a stream's first values, which are finite.
    pub(super) fn suiting(mut values: Vec<f64>) -> Self {
        values.sort_by(f64::total_cmp);
        let quartile = |which: usize| values.get(values.len() * which / 4).copied().unwrap_or(0.0);
        let size = quartile(1).abs().max(quartile(3).abs());
        let origin = if quartile(3) - quartile(1) < NARROW * size { quartile(2) } else { 0.0 };
        Units { origin, unit: if size.is_normal() { size } else { 0.0 } }
    }

    #[inline]
    pub(super) fn inward(&mut self, value: f64) -> f32 {
        if self.unit == 0.0 {
            if !value.is_normal() {
                return 0.0;
            }
            self.unit = value.abs();
        }
        ((value - self.origin) / self.unit).clamp(-LARGEST, LARGEST) as f32
    }

    /// Whether a value is so large or so small that these units do not suit it.
    #[inline]
    pub(super) fn is_ill_suited(inward: f32) -> bool {
        inward != 0.0 && !(1.0 / ILL_SUITED..ILL_SUITED).contains(&inward.abs())
    }

    pub(super) fn outward(&self, value: f32) -> f64 {
        let value = if value.abs() < NEGLIGIBLE { 0.0 } else { value };
        (f64::from(value) * self.unit + self.origin).clamp(f64::MIN, f64::MAX)
    }
}
