//! The evaluation points of a family of sketches, and the tables that all its streams share.
//!
//! With a random generator β, *row* `j` evaluates at β to the `j`-th odd exponent, in the order −(2h − 1), …, −1, 1, …,
//! 2h − 1. Rows that lie opposite each other are mutual inverses, which the kernel uses to halve its work.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::field::{Residue, invert_all, powers};
use super::power_table::PowerTable;

/// The tables for one seed and budget. Cheap to clone, and stored as just those two numbers.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(from = "(u64, usize)", into = "(u64, usize)")]
pub(crate) struct Basis(Arc<BasisTables>);

#[derive(Debug)]
struct BasisTables {
    seed: u64,
    budget: usize,
    generator: Residue,
    /// Scales the squares of wide codes.
    scale: Residue,
    /// `digits[place][digit]` is β and its inverse, each to the power `digit · 256^place`.
    digits: Vec<[(Residue, Residue); 256]>,
    kernel: PowerTable,
}

impl From<(u64, usize)> for Basis {
    fn from((seed, budget): (u64, usize)) -> Self {
        Basis::new(seed, budget)
    }
}

impl From<Basis> for (u64, usize) {
    fn from(basis: Basis) -> Self {
        (basis.0.seed, basis.0.budget)
    }
}

impl Basis {
    /// The basis whose sketches tell up to `budget` mismatches.
    pub(crate) fn new(seed: u64, budget: usize) -> Self {
        /// The tables that stay cached with no stream using them. Building one is dear, and holding one takes memory.
        const REMEMBERED: usize = 4;
        static RECENT: Mutex<Vec<Arc<BasisTables>>> = Mutex::new(Vec::new());
        let mut recent = RECENT.lock().unwrap_or_else(PoisonError::into_inner);
        let known = recent.iter().position(|tables| (tables.seed, tables.budget) == (seed, budget));
        let tables = known.map_or_else(|| Arc::new(BasisTables::new(seed, budget)), |index| recent.remove(index));
        // Tables in use stay, so that no family of streams ever has two copies.
        let mut age = 0..;
        recent.retain(|tables| age.next() < Some(REMEMBERED - 1) || Arc::strong_count(tables) > 1);
        recent.insert(0, Arc::clone(&tables));
        Basis(tables)
    }

    pub(crate) fn budget(&self) -> usize {
        self.0.budget
    }

    /// The number of rows: twice the budget to locate mismatches, and two to check the result.
    pub(crate) fn rows(&self) -> usize {
        2 * (self.0.budget + 1)
    }

    /// The middle rows, enough to find a budget's worth of values at known positions.
    pub(crate) fn value_rows(&self) -> Range<usize> {
        let (middle, half) = (self.0.budget + 1, self.0.budget.div_ceil(2));
        middle - half..middle + half
    }

    pub(super) fn generator(&self) -> Residue {
        self.0.generator
    }

    pub(super) fn kernel(&self) -> &PowerTable {
        &self.0.kernel
    }

    /// A second value of each symbol. Its difference and that of the codes name both symbols.
    ///
    /// For a byte it is the square modulo 257, which stays within nine bits.
    #[inline]
    pub(super) fn square(&self, code: u64) -> Residue {
        match u8::try_from(code) {
            Ok(byte) => Residue::new(small_square(byte) as u64),
            Err(_) => self.0.scale * Residue::new(code) * Residue::new(code),
        }
    }

    pub(super) fn scale(&self) -> Residue {
        self.0.scale
    }

    /// β and its inverse, to the power `position`.
    #[inline]
    pub(super) fn opposite_powers(&self, position: u64) -> [Residue; 2] {
        let places = (u64::BITS - position.leading_zeros()).div_ceil(8) as usize;
        let digits = self.0.digits.iter().zip(position.to_le_bytes()).take(places);
        let factors = digits.map(|(place, digit)| <[Residue; 2]>::from(place[usize::from(digit)]));
        factors.reduce(|a, b| [a[0] * b[0], a[1] * b[1]]).unwrap_or([Residue::ONE; 2])
    }

    /// Each row's point, to the power `position`.
    pub(crate) fn shift(&self, position: u64) -> ShiftFactors {
        let [mut up, mut down] = self.opposite_powers(position);
        let mut factors = vec![Residue::ZERO; self.rows()];
        let (below, above) = factors.split_at_mut(self.0.budget + 1);
        let (up_twice, down_twice) = (up * up, down * down);
        for (low, high) in below.iter_mut().rev().zip(above) {
            (*low, *high) = (down, up);
            (up, down) = (up * up_twice, down * down_twice);
        }
        ShiftFactors { factors, value_rows: self.value_rows() }
    }
}

#[inline(always)]
pub(super) fn small_square(byte: u8) -> i16 {
    let square = u16::from(byte) * u16::from(byte);
    // 255 / 2¹⁶ is close enough to 1 / 257 for every square but zero, which needs no quotient.
    (square - ((u32::from(square) * 255) >> 16) as u16 * 257) as i16
}

/// A factor for each row. Multiplying a sketch by those of a position moves its symbols that far.
#[derive(Clone, Debug)]
pub(crate) struct ShiftFactors {
    pub(super) factors: Vec<Residue>,
    pub(super) value_rows: Range<usize>,
}

impl ShiftFactors {
    pub(super) fn for_values(&self) -> &[Residue] {
        &self.factors[self.value_rows.clone()]
    }

    pub(crate) fn negated(mut self) -> ShiftFactors {
        self.factors.iter_mut().for_each(|factor| *factor = -*factor);
        self
    }

    /// The factors that sum a unit repeated for ever with this period: `1 / (x^period − 1)`.
    pub(crate) fn into_series(self) -> ShiftFactors {
        let ones = ShiftFactors { factors: vec![Residue::ONE; self.factors.len()], ..self.clone() };
        self.into_inverse_of_difference(&ones)
    }

    /// `1 / (self − other)`, for the shifts of two different positions.
    pub(crate) fn into_inverse_of_difference(mut self, other: &ShiftFactors) -> ShiftFactors {
        self.factors.iter_mut().zip(&other.factors).for_each(|(factor, &less)| *factor -= less);
        invert_all(&mut self.factors);
        self
    }
}

impl BasisTables {
    fn new(seed: u64, budget: usize) -> Self {
        let mut draws = (0u64..).map(|index| Residue::new(xxh3_64_with_seed(&index.to_le_bytes(), seed)));
        let mut draw = || draws.find(|drawn| drawn.is_generator()).expect("a sixth of all residues are generators");
        let (generator, scale) = (draw(), draw());
        let place = |place: u32| {
            let base = generator.pow(1 << (8 * place));
            let mut pairs = powers(Residue::ONE, base).zip(powers(Residue::ONE, base.inverse()));
            std::array::from_fn(|_| pairs.next().unwrap_or_default())
        };
        let (digits, kernel) = ((0..8).map(place).collect(), PowerTable::new(generator, budget + 1));
        BasisTables { seed, budget, generator, scale, digits, kernel }
    }
}
