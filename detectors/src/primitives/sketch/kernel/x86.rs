//! The AVX2 and AVX-512 back ends of the kernel.

#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::vector::{TableRow, Total, Vector, tiles};
use crate::primitives::sketch::power_table::{CacheLine, LIMBS};

#[target_feature(enable = "avx2")]
pub(super) fn products_avx2(rows: [&TableRow; 2], inputs: &[CacheLine], totals: &mut [Total]) {
    // SAFETY: this function is compiled for, and only called with, AVX2.
    unsafe { tiles::<__m256i, 1>(rows, tiles::<__m256i, 2>(rows, (inputs, totals))) };
}

#[target_feature(enable = "avx2,avx512f,avx512bw,avx512vnni")]
pub(super) fn products_avx512(rows: [&TableRow; 2], inputs: &[CacheLine], totals: &mut [Total]) {
    // SAFETY: this function is compiled for, and only called with, these features.
    unsafe { tiles::<__m512i, 1>(rows, tiles::<__m512i, 2>(rows, tiles::<__m512i, 4>(rows, (inputs, totals)))) };
}

impl Vector for __m256i {
    const PARTS: usize = 2;

    #[inline(always)]
    unsafe fn load(line: &CacheLine, part: usize) -> Self {
        bytemuck::cast_ref::<CacheLine, [__m256i; 2]>(line)[part]
    }

    #[inline(always)]
    unsafe fn add_products(self, a: Self, b: Self) -> Self {
        // SAFETY: the caller vouches for AVX2.
        unsafe { _mm256_add_epi32(self, _mm256_madd_epi16(a, b)) }
    }

    #[inline(always)]
    unsafe fn totals([first, second]: [[Self; LIMBS]; 2]) -> [Total; 2] {
        // SAFETY: the caller vouches for AVX2.
        unsafe {
            let [a, b] = [widen(first[0], first[1]), widen(first[2], first[3])];
            let [c, d] = [widen(second[0], second[1]), widen(second[2], second[3])];
            let ab = _mm256_add_epi64(_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b));
            let cd = _mm256_add_epi64(_mm256_unpacklo_epi64(c, d), _mm256_unpackhi_epi64(c, d));
            let (straight, crossed) = (_mm256_blend_epi32::<0xf0>(ab, cd), _mm256_permute2x128_si256::<0x21>(ab, cd));
            bytemuck::cast(_mm256_add_epi64(straight, crossed))
        }
    }
}

/// Four 64-bit lanes whose sum is that of `low + high · 2¹⁶` over eight 32-bit lanes.
#[inline]
#[target_feature(enable = "avx2")]
fn widen(low: __m256i, high: __m256i) -> __m256i {
    let times = |sums: __m256i, factor: i64| {
        let (odd_lanes, factor) = (_mm256_srli_epi64::<32>(sums), _mm256_set1_epi64x(factor));
        _mm256_add_epi64(_mm256_mul_epi32(sums, factor), _mm256_mul_epi32(odd_lanes, factor))
    };
    _mm256_add_epi64(times(low, 1), times(high, 1 << 16))
}

impl Vector for __m512i {
    const PARTS: usize = 1;

    #[inline(always)]
    unsafe fn load(line: &CacheLine, _: usize) -> Self {
        bytemuck::cast(*line)
    }

    #[inline(always)]
    unsafe fn add_products(self, a: Self, b: Self) -> Self {
        // SAFETY: the caller vouches for AVX-512 VNNI.
        unsafe { _mm512_dpwssd_epi32(self, a, b) }
    }

    #[inline(always)]
    unsafe fn totals([first, second]: [[Self; LIMBS]; 2]) -> [Total; 2] {
        // SAFETY: the caller vouches for AVX-512, which includes AVX2.
        unsafe { __m256i::totals([halve(first), halve(second)]) }
    }
}

/// Adds the halves. Each lane then holds as many products as one of AVX2 does.
#[inline]
#[target_feature(enable = "avx2,avx512f")]
fn halve([a, b, c, d]: [__m512i; LIMBS]) -> [__m256i; LIMBS] {
    let half = |sum: __m512i| _mm256_add_epi32(_mm512_castsi512_si256(sum), _mm512_extracti64x4_epi64::<1>(sum));
    [half(a), half(b), half(c), half(d)]
}
