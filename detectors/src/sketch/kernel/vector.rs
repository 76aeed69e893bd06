//! Dot products of 16-bit values with a table row of 16-bit limbs, written once for all back ends.
//!
//! ```text
//! for each step, input and limb:   sums[input][limb] += pairwise(input[step] · row[step][limb])
//! total[input] = Σ across(sums[input][limb]) · 2^(16 · limb)
//! ```

#![allow(unsafe_code)]

use bytemuck::{Pod, Zeroable};

use crate::simd::Backend;

pub(super) const LIMBS: usize = 4;
/// Values in a cache line.
pub(super) const STEP: usize = 32;

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct Line(pub(super) [i16; STEP]);

/// A register that holds 16-bit values, or 32-bit sums of their products.
///
/// Callers of the methods owe that the processor has the implementor's instructions.
#[cfg(target_arch = "x86_64")]
pub(super) trait Vector: Copy {
    /// How many registers a line fills.
    const PARTS: usize;

    unsafe fn zero() -> Self;
    unsafe fn load(line: &Line, part: usize) -> Self;
    /// Adds the products of `a` and `b`, two to each 32-bit lane.
    unsafe fn add_products(self, a: Self, b: Self) -> Self;
    /// The sum of each register's lanes.
    unsafe fn across(sums: [Self; LIMBS]) -> [i64; LIMBS];
}

/// Multiplies `row` by the first `totals.len()` inputs, which lie end to end and are each as long.
pub(super) fn products(backend: Backend, row: &[[Line; LIMBS]], inputs: &[Line], totals: &mut [i128]) {
    match backend {
        Backend::Portable => portable(row, inputs, totals),
        #[cfg(target_arch = "x86_64")]
        // SAFETY: this variant exists only after AVX2 was detected.
        Backend::Avx2(_) => unsafe { super::x86::products_avx2(row, inputs, totals) },
        #[cfg(target_arch = "x86_64")]
        // SAFETY: this variant exists only after AVX-512 F, BW and VNNI were detected.
        Backend::Avx512(_) => unsafe { super::x86::products_avx512(row, inputs, totals) },
    }
}

fn join(limbs: [i64; LIMBS]) -> i128 {
    i128::from(limbs[0] + (limbs[1] << 16)) + (i128::from(limbs[2] + (limbs[3] << 16)) << 32)
}

fn portable(row: &[[Line; LIMBS]], inputs: &[Line], totals: &mut [i128]) {
    for (total, input) in totals.iter_mut().zip(inputs.chunks(row.len())) {
        let mut sums = [0; LIMBS];
        for (limbs, values) in row.iter().zip(input) {
            for (sum, limb) in sums.iter_mut().zip(limbs) {
                *sum +=
                    i64::from(limb.0.iter().zip(&values.0).map(|(&a, &b)| i32::from(a) * i32::from(b)).sum::<i32>());
            }
        }
        *total = join(sums);
    }
}

/// Takes inputs `N` at a time while that many are left, and returns the rest.
///
/// # Safety
/// The processor must have `V`'s instructions.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "fixed ranges unroll into registers")]
pub(super) unsafe fn tiles<'a, V: Vector, const N: usize>(
    row: &[[Line; LIMBS]],
    (mut inputs, totals): (&'a [Line], &'a mut [i128]),
) -> (&'a [Line], &'a mut [i128]) {
    let (tiles, rest) = totals.as_chunks_mut::<N>();
    for tile in tiles {
        let lines: [&[Line]; N] = std::array::from_fn(|index| &inputs[index * row.len()..][..row.len()]);
        inputs = &inputs[N * row.len()..];
        // SAFETY: the caller vouches for the instructions.
        unsafe {
            let mut sums = [[V::zero(); LIMBS]; N];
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
