//! Dot products with a table row: the choice of back end, and the portable one.

#![allow(unsafe_code)]

use super::vector::join;
use crate::primitives::simd::Backend;
use crate::primitives::sketch::power_table::{CacheLine, LIMBS};

/// Multiplies `row` by the first `totals.len()` inputs, which lie end to end and are each as long.
pub(super) fn dot_products(backend: Backend, row: &[[CacheLine; LIMBS]], inputs: &[CacheLine], totals: &mut [i128]) {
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

fn portable(row: &[[CacheLine; LIMBS]], inputs: &[CacheLine], totals: &mut [i128]) {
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
