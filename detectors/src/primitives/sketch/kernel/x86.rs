//! The AVX2 and AVX-512 back ends of the kernel.

#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::vector::{Vector, tiles};
use crate::primitives::sketch::power_table::{CacheLine, LIMBS};

#[target_feature(enable = "avx2")]
pub(super) fn products_avx2(row: &[[CacheLine; LIMBS]], inputs: &[CacheLine], totals: &mut [i128]) {
    // SAFETY: this function is compiled for, and only called with, AVX2.
    unsafe { tiles::<__m256i, 1>(row, tiles::<__m256i, 2>(row, (inputs, totals))) };
}

#[target_feature(enable = "avx2,avx512f,avx512bw,avx512vnni")]
pub(super) fn products_avx512(row: &[[CacheLine; LIMBS]], inputs: &[CacheLine], totals: &mut [i128]) {
    // SAFETY: this function is compiled for, and only called with, these features.
    unsafe { tiles::<__m512i, 1>(row, tiles::<__m512i, 2>(row, tiles::<__m512i, 4>(row, (inputs, totals)))) };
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
    unsafe fn across(sums: [Self; LIMBS]) -> [i64; LIMBS] {
        // SAFETY: the caller vouches for AVX2.
        unsafe {
            let [a, b, c, d] = [widen(sums[0]), widen(sums[1]), widen(sums[2]), widen(sums[3])];
            let ab = _mm256_add_epi64(_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b));
            let cd = _mm256_add_epi64(_mm256_unpacklo_epi64(c, d), _mm256_unpackhi_epi64(c, d));
            let (low, high) = (_mm256_permute2x128_si256::<0x20>(ab, cd), _mm256_permute2x128_si256::<0x31>(ab, cd));
            bytemuck::cast(_mm256_add_epi64(low, high))
        }
    }
}

/// Eight 32-bit lanes as four 64-bit lanes with the same sum.
#[inline]
#[target_feature(enable = "avx2")]
fn widen(sum: __m256i) -> __m256i {
    let (low, high) = (_mm256_castsi256_si128(sum), _mm256_extracti128_si256::<1>(sum));
    _mm256_add_epi64(_mm256_cvtepi32_epi64(low), _mm256_cvtepi32_epi64(high))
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
    unsafe fn across(sums: [Self; LIMBS]) -> [i64; LIMBS] {
        // SAFETY: the caller vouches for AVX-512, which includes AVX2.
        unsafe { __m256i::across([halve(sums[0]), halve(sums[1]), halve(sums[2]), halve(sums[3])]) }
    }
}

/// Adds the halves. Each lane then holds as many products as one of AVX2 does.
#[inline]
#[target_feature(enable = "avx2,avx512f")]
fn halve(sum: __m512i) -> __m256i {
    _mm256_add_epi32(_mm512_castsi512_si256(sum), _mm512_extracti64x4_epi64::<1>(sum))
}
