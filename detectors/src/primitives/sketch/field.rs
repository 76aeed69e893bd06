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

    /// Reduces `low + high · 2³²`, each of whose parts has a magnitude below 2⁶⁰.
    #[inline]
    pub(crate) fn from_halves(low: i64, high: i64) -> Self {
        Residue::new((MODULUS as i64 + low + (high >> 29)) as u64 + ((high << 32) as u64 & MODULUS))
    }

    /// `a · b + c · d`, with one reduction.
    #[inline]
    pub(crate) fn sum_of_products([a, b]: [Residue; 2], [c, d]: [Residue; 2]) -> Self {
        let ProductSum(sum) = ProductSum::default().plus(a, b).plus(c, d);
        Residue::new((sum as u64 & MODULUS) + (sum >> 61) as u64)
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

/// A residue that is only kept below 2⁶², which spares vector code its comparisons.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct PartlyReduced(u64);

impl From<Residue> for PartlyReduced {
    #[inline]
    fn from(residue: Residue) -> Self {
        PartlyReduced(residue.0)
    }
}

/// A factor, and 2³¹ times it, each in two parts for the 32-bit products that vector units have.
#[derive(Clone, Copy)]
pub(crate) struct SplitFactor([[u32; 2]; 2]);

/// The low 31 bits, and the next 32.
#[inline(always)]
fn split(value: u64) -> [u32; 2] {
    [value as u32 & u32::MAX >> 1, (value >> 31) as u32]
}

impl From<Residue> for SplitFactor {
    #[inline]
    fn from(factor: Residue) -> Self {
        SplitFactor([split(factor.0), split((factor * Residue(1 << 31)).0)])
    }
}

impl PartlyReduced {
    /// A word of a wide symbol, which has 60 bits.
    #[inline(always)]
    pub(crate) fn of_word(word: u64) -> Self {
        PartlyReduced(word & (MODULUS >> 1))
    }

    #[inline(always)]
    pub(crate) fn plus_product(self, SplitFactor([factor, moved]): SplitFactor, term: PartlyReduced) -> Self {
        let [term_low, term_high] = split(term.0).map(u64::from);
        let low = term_low * u64::from(factor[0]) + term_high * u64::from(moved[0]);
        let high = term_low * u64::from(factor[1]) + term_high * u64::from(moved[1]);
        // 2⁶¹ is 1. The terms are below 2⁶², 2⁶³, 2³² and 2⁶¹.
        let sum = self.0 + low + (high >> 30) + ((high << 31) & MODULUS);
        PartlyReduced((sum & MODULUS) + (sum >> 61))
    }

    #[inline]
    pub(crate) fn reduced(self) -> Residue {
        Residue::new(self.0)
    }
}

/// A sum of up to [`MOST_PRODUCTS`] products that is not yet reduced.
#[derive(Clone, Copy, Default)]
pub(crate) struct ProductSum(u128);

/// So many products and a residue fit 128 bits.
const MOST_PRODUCTS: usize = 32;

impl From<Residue> for ProductSum {
    #[inline]
    fn from(residue: Residue) -> Self {
        ProductSum(residue.0.into())
    }
}

impl ProductSum {
    #[inline]
    pub(crate) fn plus(self, a: Residue, b: Residue) -> Self {
        ProductSum(self.0 + u128::from(a.0) * u128::from(b.0))
    }

    #[inline]
    pub(crate) fn reduced(self) -> Residue {
        Residue::from_wide(self.0)
    }
}

/// The sum of the products, reduced once for many terms.
#[inline]
pub(crate) fn dot(mut pairs: impl ExactSizeIterator<Item = (Residue, Residue)>) -> Residue {
    let mut total = Residue::ZERO;
    while pairs.len() > 0 {
        let terms = pairs.len().min(MOST_PRODUCTS);
        total = pairs.by_ref().take(terms).fold(ProductSum::from(total), |sum, (a, b)| sum.plus(a, b)).reduced();
    }
    total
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
            assert_eq!(Residue::sum_of_products([x, y], [y, y]), (x + y) * y);
            for term in [y.into(), PartlyReduced((1 << 62) - 1)] {
                assert_eq!(term.plus_product(x.into(), term).reduced(), (Residue::ONE + x) * term.reduced());
            }
            assert_eq!(
                Residue::from_halves(-77, -(a as i64 / 2)),
                -Residue::new(a / 2) * Residue::new(1 << 32) - Residue::new(77)
            );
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
