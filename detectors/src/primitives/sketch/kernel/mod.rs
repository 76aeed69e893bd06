//! Adding a stretch of symbols to a sketch: the engine's inner loop.
//!
//! A block is folded about its centre `c`. For a point `x` and its inverse, which are both rows,
//!
//! ```text
//! even = Σ (T[c+u] + T[c−u]) · (x^u + x^−u) / 2
//! odd  = Σ (T[c+u] − T[c−u]) · (x^u − x^−u) / 2
//! row of x += x^c · (even + odd)        row of 1/x += x^−c · (even − odd)
//! ```
//!
//! so two rows cost one product for each symbol. For bytes, the folded values have ten bits and each table entry is
//! four 16-bit limbs, which is what vector multiply-adds take. Sums are reduced once for each block.

mod products;
mod vector;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::cell::RefCell;

use super::basis::{Basis, small_square};
use super::element::Element;
use super::field::{Residue, dot};
use super::power_table::{CacheLine, PARITIES, STEP};
use crate::primitives::simd::Backend;
use products::dot_products;

/// Blocks that pass over a table row together, while it is in the nearest cache.
const BATCH: usize = 4;

/// The rows of a sketch that the kernel adds to.
pub(super) struct SketchRows<'a> {
    pub(super) codes: &'a mut [Residue],
    pub(super) squares: &'a mut [Residue],
}

/// Adds the codes and the squares of `elements`, the first of which stands at `start`.
pub(super) fn append<E: Element>(sketch: &mut SketchRows, basis: &Basis, start: u64, elements: &[E]) {
    if let Some(bytes) = E::as_bytes(elements) {
        return append_bytes(Backend::chosen(), sketch, basis, start, bytes);
    }
    let block = basis.kernel().block();
    for (start, elements) in (start..).step_by(block).zip(elements.chunks(block)) {
        let may_be_bytes = size_of::<E>() == size_of::<u64>() && elements.len() >= STEP;
        if may_be_bytes && elements.iter().all(|element| element.code() < 256) {
            let bytes: Vec<u8> = elements.iter().map(|element| element.code() as u8).collect();
            append_bytes(Backend::chosen(), sketch, basis, start, &bytes);
        } else {
            append_block(sketch, basis, start, elements);
        }
    }
}

/// The even and odd sums of one block, for each positive exponent in turn.
struct BlockSums {
    codes: Vec<[Residue; PARITIES]>,
    squares: Vec<[Residue; PARITIES]>,
}

impl BlockSums {
    fn new(basis: &Basis) -> Self {
        let zeros = |rows: usize| vec![[Residue::ZERO; PARITIES]; rows / 2];
        BlockSums { codes: zeros(basis.rows()), squares: zeros(basis.value_rows().len()) }
    }

    fn add_to(&self, sketch: &mut SketchRows, basis: &Basis, centre: u64) {
        let shift = basis.shift(centre);
        for (rows, factors, sums) in [
            (&mut *sketch.codes, &shift.factors[..], &self.codes),
            (&mut *sketch.squares, shift.for_values(), &self.squares),
        ] {
            for (index, &[even, odd]) in sums.iter().enumerate() {
                let (above, below) = (sums.len() + index, sums.len() - 1 - index);
                rows[above] += factors[above] * (even + odd);
                rows[below] += factors[below] * (even - odd);
            }
        }
    }
}

/// One block of any codes, in scalar arithmetic.
fn append_block<E: Element>(sketch: &mut SketchRows, basis: &Basis, start: u64, elements: &[E]) {
    let (table, centre) = (basis.kernel(), elements.len() / 2);
    let mut sums = BlockSums::new(basis);
    for (sums, squared) in [(&mut sums.codes, false), (&mut sums.squares, true)] {
        let value = |element: &E| if squared { basis.square(element.code()) } else { Residue::new(element.code()) };
        let fold = |u: usize| {
            let right = elements.get(centre + u).map_or(Residue::ZERO, value);
            let left = if u > 0 { value(&elements[centre - u]) } else { Residue::ZERO };
            [right + left, right - left]
        };
        let folded: Vec<[Residue; PARITIES]> = (0..=centre).map(fold).collect();
        for (index, (sum, row)) in sums.iter_mut().flatten().zip(table.entries.chunks(table.reach)).enumerate() {
            *sum = dot(folded.iter().map(|halves| halves[index % PARITIES]).zip(row.iter().copied()));
        }
    }
    sums.add_to(sketch, basis, start + centre as u64);
}

thread_local! {
    /// Folded blocks, shared by all the streams of a thread.
    static FOLDED: RefCell<Vec<CacheLine>> = const { RefCell::new(Vec::new()) };
}

fn append_bytes(backend: Backend, sketch: &mut SketchRows, basis: &Basis, start: u64, bytes: &[u8]) {
    let table = basis.kernel();
    let mut sums: Vec<BlockSums> = Vec::new();
    FOLDED.with_borrow_mut(|folded| {
        for (start, batch) in (start..).step_by(BATCH * table.block()).zip(bytes.chunks(BATCH * table.block())) {
            // Blocks of one size waste no steps on padding.
            let block = batch.len().div_ceil(batch.len().div_ceil(table.block()));
            let (blocks, steps) = (batch.len().div_ceil(block), (block / 2 + 1).div_ceil(STEP));
            sums.resize_with(blocks, || BlockSums::new(basis));
            folded.resize(PARITIES * 2 * blocks * steps, CacheLine([0; STEP]));
            // For each parity: the codes of every block, then the squares of every block.
            let (even, odd) = folded.split_at_mut(2 * blocks * steps);
            backend.run(
                #[inline(always)]
                || {
                    for (index, bytes) in batch.chunks(block).enumerate() {
                        let (codes, squares) = (index * steps, (blocks + index) * steps);
                        fold(bytes, i16::from, &mut even[codes..][..steps], &mut odd[codes..][..steps]);
                        fold(bytes, small_square, &mut even[squares..][..steps], &mut odd[squares..][..steps]);
                    }
                },
            );
            for (parity, inputs) in [&*even, &*odd].into_iter().enumerate() {
                for exponent in 0..basis.rows() / 2 {
                    let row = &table.limbs[(PARITIES * exponent + parity) * (table.reach / STEP)..][..steps];
                    let wanted = if exponent < sums[0].squares.len() { 2 * blocks } else { blocks };
                    let mut totals = [0; 2 * BATCH];
                    dot_products(backend, row, inputs, &mut totals[..wanted]);
                    for (index, &total) in totals[..wanted].iter().enumerate() {
                        let sums =
                            if index < blocks { &mut sums[index].codes } else { &mut sums[index - blocks].squares };
                        sums[exponent][parity] = Residue::from_signed(total);
                    }
                }
            }
            for ((start, bytes), sums) in (start..).step_by(block).zip(batch.chunks(block)).zip(&sums) {
                sums.add_to(sketch, basis, start + bytes.len() as u64 / 2);
            }
        }
    });
}

/// Writes the sums and the differences of the values that lie opposite each other, then zeros.
#[inline(always)]
fn fold(bytes: &[u8], value: impl Fn(u8) -> i16, even: &mut [CacheLine], odd: &mut [CacheLine]) {
    let (even, odd): (&mut [i16], &mut [i16]) = (bytemuck::cast_slice_mut(even), bytemuck::cast_slice_mut(odd));
    let (left, right) = bytes.split_at(bytes.len() / 2);
    let pairs = right.len() - 1;
    let (paired_left, paired_right) = (&left[left.len() - pairs..], &right[1..]);
    let (even_pairs, odd_pairs) = (&mut even[1..=pairs], &mut odd[1..=pairs]);
    for u in 0..pairs {
        let (later, earlier) = (value(paired_right[u]), value(paired_left[pairs - 1 - u]));
        (even_pairs[u], odd_pairs[u]) = (later + earlier, later - earlier);
    }
    (even[0], odd[0]) = (value(right[0]), 0);
    even[pairs + 1..].fill(0);
    odd[pairs + 1..].fill(0);
    if left.len() > pairs {
        (even[pairs + 1], odd[pairs + 1]) = (value(left[0]), -value(left[0]));
    }
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;

    /// The rows of the codes and of the squares, after `add` has added to zeros.
    fn rows_after(basis: &Basis, add: impl FnOnce(&mut SketchRows)) -> [Vec<Residue>; 2] {
        let [mut codes, mut squares] = [basis.rows(), basis.value_rows().len()].map(|rows| vec![Residue::ZERO; rows]);
        add(&mut SketchRows { codes: &mut codes, squares: &mut squares });
        [codes, squares]
    }

    fn append_by_definition(sketch: &mut SketchRows, basis: &Basis, start: u64, bytes: &[u8]) {
        for (position, &byte) in (start..).zip(bytes) {
            let (shift, code, square) = (basis.shift(position), Residue::new(byte.into()), basis.square(byte.into()));
            sketch.codes.iter_mut().zip(&shift.factors).for_each(|(sum, &factor)| *sum += code * factor);
            sketch.squares.iter_mut().zip(shift.for_values()).for_each(|(sum, &factor)| *sum += square * factor);
        }
    }

    #[test]
    fn every_back_end_gives_the_sums_of_the_definition() {
        let mut rng = StdRng::seed_from_u64(3);
        for budget in [0, 3, 8, 301] {
            let basis = Basis::new(9, budget);
            for length in [0, 1, 2, 3, 62, 63, 64, 65, 511, 512, 2046, 2047, 2048, 8188, 8189, 17_001] {
                for bytes in [vec![255; length], (0..length).map(|_| rng.random()).collect()] {
                    let start = rng.random_range(0..1 << 50);
                    let truth = rows_after(&basis, |rows| append_by_definition(rows, &basis, start, &bytes));
                    let scalar = rows_after(&basis, |rows| {
                        let blocks = (start..).step_by(500).zip(bytes.chunks(500));
                        blocks.for_each(|(at, block)| append_block(rows, &basis, at, block));
                    });
                    assert_eq!(scalar, truth, "{length}");
                    for backend in Backend::available() {
                        let vectored = rows_after(&basis, |rows| append_bytes(backend, rows, &basis, start, &bytes));
                        assert_eq!(vectored, truth, "{length}, {backend:?}");
                    }
                }
            }
        }
    }
}
