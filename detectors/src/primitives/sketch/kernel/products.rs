//! Dot products with a table row: the choice of back end, and the portable one.

#![allow(unsafe_code)]

use super::vector::{TableRow, Total};
use crate::primitives::simd::Backend;
use crate::primitives::sketch::power_table::{CacheLine, LIMBS};

/// Multiplies the first of `rows` by the first `totals.len()` inputs, which lie end to end and are each as long.
/// The second row comes next, and is fetched meanwhile.
pub(super) fn dot_products(backend: Backend, rows: [&TableRow; 2], inputs: &[CacheLine], totals: &mut [Total]) {
    match backend {
        Backend::Portable => portable(rows[0], inputs, totals),
        #[cfg(target_arch = "x86_64")]
        // SAFETY: this variant exists only after AVX2 was detected.
        Backend::Avx2(_) => unsafe { super::x86::products_avx2(rows, inputs, totals) },
        #[cfg(target_arch = "x86_64")]
        // SAFETY: this variant exists only after AVX-512 F, BW and VNNI were detected.
        Backend::Avx512(_) => unsafe { super::x86::products_avx512(rows, inputs, totals) },
    }
}

fn portable(row: &TableRow, inputs: &[CacheLine], totals: &mut [Total]) {
    for (total, input) in totals.iter_mut().zip(inputs.chunks(row.len())) {
        let mut sums = [0; LIMBS];
        for (limbs, values) in row.iter().zip(input) {
            for (sum, limb) in sums.iter_mut().zip(limbs) {
                *sum +=
                    i64::from(limb.0.iter().zip(&values.0).map(|(&a, &b)| i32::from(a) * i32::from(b)).sum::<i32>());
            }
        }
        *total = [sums[0] + (sums[1] << 16), sums[2] + (sums[3] << 16)];
    }
}
