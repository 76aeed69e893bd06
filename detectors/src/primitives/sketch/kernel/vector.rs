//! Dot products of 16-bit values with a table row of 16-bit limbs, written once for all back ends.
//!
//! ```text
//! for each step, input and limb:   sums[input][limb] += pairwise(input[step] · row[step][limb])
//! total[input] = Σ across(sums[input][limb]) · 2^(16 · limb)
//! ```

#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};

use crate::primitives::sketch::power_table::{CacheLine, LIMBS};

/// A register that holds 16-bit values, or 32-bit sums of their products.
///
/// Callers of the methods owe that the processor has the implementor's instructions.
#[cfg(target_arch = "x86_64")]
pub(super) trait Vector: Copy + bytemuck::Zeroable {
    /// How many registers a line fills.
    const PARTS: usize;

    unsafe fn load(line: &CacheLine, part: usize) -> Self;
    /// Adds the products of `a` and `b`, two to each 32-bit lane.
    unsafe fn add_products(self, a: Self, b: Self) -> Self;
    /// The totals of two inputs, from the sums of their limbs.
    unsafe fn totals(sums: [[Self; LIMBS]; 2]) -> [Total; 2];
}

pub(super) type TableRow = [[CacheLine; LIMBS]];

/// A dot product, as `low + high · 2³²`.
pub(super) type Total = [i64; 2];

/// Takes inputs `N` at a time while that many are left, and returns the rest.
///
/// # Safety
/// The processor must have `V`'s instructions.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "fixed ranges unroll into registers")]
pub(super) unsafe fn tiles<'a, V: Vector, const N: usize>(
    [row, next_row]: [&TableRow; 2],
    (mut inputs, totals): (&'a [CacheLine], &'a mut [Total]),
) -> (&'a [CacheLine], &'a mut [Total]) {
    let (tiles, rest) = totals.as_chunks_mut::<N>();
    let next_row = &next_row[..row.len()];
    for (number, tile) in tiles.iter_mut().enumerate() {
        let lines: [&[CacheLine]; N] = std::array::from_fn(|index| &inputs[index * row.len()..][..row.len()]);
        inputs = &inputs[N * row.len()..];
        // SAFETY: the caller vouches for the instructions.
        unsafe {
            let mut sums = [[V::zeroed(); LIMBS]; N];
            for step in 0..row.len() {
                // Two tiles share the fetching of the next row between them.
                for line in &next_row[step][number % 2 * LIMBS / 2..][..LIMBS / 2] {
                    _mm_prefetch::<_MM_HINT_T1>(std::ptr::from_ref(line).cast());
                }
                for part in 0..V::PARTS {
                    for limb in 0..LIMBS {
                        let factors = V::load(&row[step][limb], part);
                        for index in 0..N {
                            sums[index][limb] =
                                sums[index][limb].add_products(V::load(&lines[index][step], part), factors);
                        }
                    }
                }
            }
            for index in (0..N).step_by(2) {
                let partner = (index + 1).min(N - 1);
                [tile[index], tile[partner]] = V::totals([sums[index], sums[partner]]);
            }
        }
    }
    (inputs, rest)
}
