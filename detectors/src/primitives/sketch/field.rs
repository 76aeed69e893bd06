//! The integers modulo the prime 2⁶¹ − 1.

use std::ops::{Add, AddAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use serde::{Deserialize, Serialize};

pub(crate) const MODULUS: u64 = (1 << 61) - 1;
/// The order of the multiplicative group.
pub(crate) const ORDER: u64 = MODULUS - 1;
/// The primes that divide `ORDER`. They are small, which makes logarithms cheap.
const PRIMES: [u64; 12] = [2, 3, 5, 7, 11, 13, 31, 41, 61, 151, 331, 1321];
/// Their powers whose product is `ORDER`.
const FACTORS: [u64; 12] = [2, 9, 25, 7, 11, 13, 31, 41, 61, 151, 331, 1321];

/// Always below the modulus.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Residue(u64);

impl Residue {
    pub(crate) const ZERO: Residue = Residue(0);
    pub(crate) const ONE: Residue = Residue(1);

    #[inline]
    pub(crate) fn new(value: u64) -> Self {
        Residue::once((value & MODULUS) + (value >> 61))
    }

    /// Reduces a value below twice the modulus.
    #[inline]
    fn once(value: u64) -> Self {
        Residue(value.min(value.wrapping_sub(MODULUS)))
    }

    #[inline]
    pub(crate) fn from_wide(value: u128) -> Self {
        Residue::new((value as u64 & MODULUS) + ((value >> 61) as u64 & MODULUS) + (value >> 122) as u64)
    }

    /// Reduces a value whose magnitude is below 2¹²⁰.
    #[inline]
    pub(crate) fn from_signed(value: i128) -> Self {
        Residue::from_wide((value + (i128::from(MODULUS) << 60)) as u128)
    }

    /// A word of a wide symbol, which has 60 bits.
    #[inline(always)]
    pub(crate) fn of_word(word: u64) -> Self {
        Residue(word & (MODULUS >> 1))
    }

    /// `self + a · b` from 32-bit products, which vector units have.
    #[inline(always)]
    pub(crate) fn plus_product_by_halves(self, a: Residue, b: Residue) -> Self {
        let halves = |value: u64| (u64::from((value >> 32) as u32), u64::from(value as u32));
        let ((a_high, a_low), (b_high, b_low)) = (halves(a.0), halves(b.0));
        let (high, middle, low) = (a_high * b_high, a_high * b_low + a_low * b_high, a_low * b_low);
        // 2⁶¹ is 1, so 2⁶⁴ is 8.
        Residue::new(self.0 + (high << 3) + (middle >> 29) + ((middle << 32) & MODULUS) + (low >> 61) + (low & MODULUS))
    }

    #[inline]
    pub(crate) fn value(self) -> u64 {
        self.0
    }

    pub(crate) fn pow(self, mut exponent: u64) -> Self {
        let (mut result, mut square) = (Residue::ONE, self);
        while exponent > 0 {
            if exponent & 1 == 1 {
                result *= square;
            }
            (square, exponent) = (square * square, exponent >> 1);
        }
        result
    }

    /// The inverse, or zero for zero.
    pub(crate) fn inverse(self) -> Self {
        self.pow(MODULUS - 2)
    }

    /// Whether the powers of this are all the nonzero residues.
    pub(crate) fn is_generator(self) -> bool {
        self != Residue::ZERO && PRIMES.iter().all(|&prime| self.pow(ORDER / prime) != Residue::ONE)
    }

    /// The exponent that takes `generator` to this, after Pohlig and Hellman.
    pub(crate) fn log(self, generator: Residue) -> Option<u64> {
        let (mut exponent, mut known) = (0, 1);
        for factor in FACTORS {
            let (base, target) = (generator.pow(ORDER / factor), self.pow(ORDER / factor));
            let digit = powers(Residue::ONE, base).take(factor as usize).position(|power| power == target)? as u64;
            exponent = (0..factor).map(|times| exponent + times * known).find(|e| e % factor == digit)?;
            known *= factor;
        }
        Some(exponent)
    }
}

/// `first`, `first · ratio`, `first · ratio²`, …
pub(crate) fn powers(first: Residue, ratio: Residue) -> impl Iterator<Item = Residue> {
    std::iter::successors(Some(first), move |&last| Some(last * ratio))
}

/// The sum of the products, reduced once for many terms.
#[inline]
pub(crate) fn dot(pairs: impl Iterator<Item = (Residue, Residue)>) -> Residue {
    let mut sum = 0u128;
    for (index, (a, b)) in pairs.enumerate() {
        sum += u128::from(a.0) * u128::from(b.0);
        if index % 32 == 31 {
            sum = Residue::from_wide(sum).0.into();
        }
    }
    Residue::from_wide(sum)
}

/// Inverts nonzero residues, for one inversion and three products each.
pub(crate) fn invert_all(values: &mut [Residue]) {
    let mut product = Residue::ONE;
    let mut before = Vec::with_capacity(values.len());
    for &value in &*values {
        before.push(product);
        product *= value;
    }
    let mut inverse = product.inverse();
    for (value, before) in values.iter_mut().zip(before).rev() {
        (*value, inverse) = (inverse * before, inverse * *value);
    }
}

impl Add for Residue {
    type Output = Residue;
    #[inline]
    fn add(self, other: Residue) -> Residue {
        Residue::once(self.0 + other.0)
    }
}

impl Sub for Residue {
    type Output = Residue;
    #[inline]
    fn sub(self, other: Residue) -> Residue {
        Residue::once(self.0 + MODULUS - other.0)
    }
}

impl Neg for Residue {
    type Output = Residue;
    #[inline]
    fn neg(self) -> Residue {
        Residue::ZERO - self
    }
}

impl Mul for Residue {
    type Output = Residue;
    #[inline]
    fn mul(self, other: Residue) -> Residue {
        let product = u128::from(self.0) * u128::from(other.0);
        Residue::once((product as u64 & MODULUS) + (product >> 61) as u64)
    }
}

macro_rules! assign_by {
    ($($trait:ident::$method:ident is $operator:tt),*) => {$(
        impl $trait for Residue {
            #[inline]
            fn $method(&mut self, other: Residue) {
                *self = *self $operator other;
            }
        }
    )*};
}
assign_by!(AddAssign::add_assign is +, SubAssign::sub_assign is -, MulAssign::mul_assign is *);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arithmetic_equals_that_of_wide_integers() {
        let edges = [0, 1, 2, 1 << 60, MODULUS - 2, MODULUS - 1];
        for (a, b) in edges.into_iter().flat_map(|a| edges.map(|b| (a, b))) {
            let (x, y, modulus) = (Residue::new(a), Residue::new(b), u128::from(MODULUS));
            assert_eq!(u128::from((x * y).0), u128::from(a) * u128::from(b) % modulus);
            assert_eq!(x - y + y, x);
            assert_eq!(x.plus_product_by_halves(x, y), x + x * y);
            assert_eq!(Residue::from_signed(-i128::from(a) * 77), -x * Residue::new(77));
            assert_eq!(dot(std::iter::repeat_n((x, y), 1000)), x * y * Residue::new(1000));
        }
    }

    #[test]
    fn a_logarithm_undoes_a_power() {
        assert_eq!(FACTORS.iter().product::<u64>(), ORDER);
        let generator = (2..).map(Residue::new).find(|g| g.is_generator()).unwrap();
        for exponent in [0, 1, 1320, 1 << 40, ORDER - 1] {
            assert_eq!(generator.pow(exponent).log(generator), Some(exponent));
        }
    }
}
