//! Dot products of 16-bit values with a table row of 16-bit limbs, written once for all back ends.
//!
//! ```text
//! for each step, input and limb:   sums[input][limb] += pairwise(input[step] · row[step][limb])
//! total[input] = Σ across(sums[input][limb]) · 2^(16 · limb)
//! ```

#![allow(unsafe_code)]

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
    /// The sum of each register's lanes.
    unsafe fn across(sums: [Self; LIMBS]) -> [i64; LIMBS];
}

/// The number that has these 16-bit limbs.
pub(super) fn join(limbs: [i64; LIMBS]) -> i128 {
    i128::from(limbs[0] + (limbs[1] << 16)) + (i128::from(limbs[2] + (limbs[3] << 16)) << 32)
}

/// Takes inputs `N` at a time while that many are left, and returns the rest.
///
/// # Safety
/// The processor must have `V`'s instructions.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "fixed ranges unroll into registers")]
pub(super) unsafe fn tiles<'a, V: Vector, const N: usize>(
    row: &[[CacheLine; LIMBS]],
    (mut inputs, totals): (&'a [CacheLine], &'a mut [i128]),
) -> (&'a [CacheLine], &'a mut [i128]) {
    let (tiles, rest) = totals.as_chunks_mut::<N>();
    for tile in tiles {
        let lines: [&[CacheLine]; N] = std::array::from_fn(|index| &inputs[index * row.len()..][..row.len()]);
        inputs = &inputs[N * row.len()..];
        // SAFETY: the caller vouches for the instructions.
        unsafe {
            let mut sums = [[V::zeroed(); LIMBS]; N];
            for step in 0..row.len() {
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
            for index in 0..N {
                tile[index] = join(V::across(sums[index]));
            }
        }
    }
    (inputs, rest)
}
