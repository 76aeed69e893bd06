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
use super::field::{ProductSum, Residue, dot};
use super::power_table::{CacheLine, PARITIES, STEP};
use crate::primitives::simd::Backend;
use products::dot_products;
use vector::Total;

/// Blocks that pass over a table row together, while it is in the nearest cache.
const BATCH: usize = 4;
/// A block longer than this is cut in two if it would otherwise be alone.
const WORTH_HALVING: usize = 1024;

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

/// Adds blocks to the rows, given the centre of each, and `sums(exponent, block)` for the codes and then the squares:
/// `even + odd`, and `even − odd`.
#[inline(always)]
fn add_blocks(
    sketch: &mut SketchRows,
    basis: &Basis,
    centres: impl Iterator<Item = u64>,
    sums: [impl Fn(usize, usize) -> [Residue; PARITIES]; 2],
) {
    // Each block's factors at one exponent, and the ratios that lead to the next.
    let (mut factors, mut ratios, mut blocks) = ([[Residue::ZERO; 2]; BATCH], [[Residue::ZERO; 2]; BATCH], 0);
    for centre in centres {
        factors[blocks] = basis.opposite_powers(centre);
        ratios[blocks] = factors[blocks].map(|factor| factor * factor);
        blocks += 1;
    }
    for exponent in 0..basis.rows() / 2 {
        for (rows, sums) in [&mut *sketch.codes, &mut *sketch.squares].into_iter().zip(&sums) {
            let Some(below) = (rows.len() / 2).checked_sub(exponent + 1) else { continue };
            let above = rows.len() - 1 - below;
            let [mut up, mut down] = [rows[above], rows[below]].map(ProductSum::from);
            for (block, factors) in factors[..blocks].iter().enumerate() {
                let [sum, difference] = sums(exponent, block);
                (up, down) = (up.plus(factors[0], sum), down.plus(factors[1], difference));
            }
            (rows[above], rows[below]) = (up.reduced(), down.reduced());
        }
        for (factors, ratios) in factors[..blocks].iter_mut().zip(&ratios) {
            *factors = [factors[0] * ratios[0], factors[1] * ratios[1]];
        }
    }
}

/// One block of any codes, in scalar arithmetic.
fn append_block<E: Element>(sketch: &mut SketchRows, basis: &Basis, start: u64, elements: &[E]) {
    let (table, centre) = (basis.kernel(), elements.len() / 2);
    let folded = [false, true].map(|squared| {
        let value = |element: &E| if squared { basis.square(element.code()) } else { Residue::new(element.code()) };
        let fold = |u: usize| {
            let right = elements.get(centre + u).map_or(Residue::ZERO, value);
            let left = if u > 0 { value(&elements[centre - u]) } else { Residue::ZERO };
            [right + left, right - left]
        };
        (0..=centre).map(fold).collect::<Vec<[Residue; PARITIES]>>()
    });
    let sums = folded.each_ref().map(|folded| {
        move |exponent: usize, _| {
            let [even, odd] = std::array::from_fn(|parity| {
                let row = &table.entries[(PARITIES * exponent + parity) * table.reach..];
                dot(folded.iter().map(|halves| halves[parity]).zip(row.iter().copied()))
            });
            [even + odd, even - odd]
        }
    });
    add_blocks(sketch, basis, std::iter::once(start + centre as u64), sums);
}

/// The room that the kernel works in, shared by all the streams of a thread.
struct Scratch {
    /// For each parity: the folded codes of every block, then the folded squares of every block.
    folded: Vec<CacheLine>,
    /// For each row of the table, its products with those.
    sums: Vec<[Total; 2 * BATCH]>,
}

thread_local! {
    static SCRATCH: RefCell<Scratch> = const { RefCell::new(Scratch { folded: Vec::new(), sums: Vec::new() }) };
}

fn append_bytes(backend: Backend, sketch: &mut SketchRows, basis: &Basis, start: u64, bytes: &[u8]) {
    let table = basis.kernel();
    SCRATCH.with_borrow_mut(|Scratch { folded, sums }| {
        folded.resize(folded.len().max(PARITIES * 2 * BATCH * table.reach / STEP), CacheLine([0; STEP]));
        sums.resize(sums.len().max(basis.rows()), Default::default());
        for (start, batch) in (start..).step_by(BATCH * table.block()).zip(bytes.chunks(BATCH * table.block())) {
            // Blocks of one size waste no steps on padding, and two at a time share each load from the table.
            let blocks =
                batch.len().div_ceil(table.block()).next_multiple_of(1 + usize::from(batch.len() > WORTH_HALVING));
            let block = batch.len().div_ceil(blocks);
            let steps = (block / 2 + 1).div_ceil(STEP);
            let (even, odd) = folded[..PARITIES * 2 * blocks * steps].split_at_mut(2 * blocks * steps);
            backend.run(
                #[inline(always)]
                || {
                    let ((even_codes, even_squares), (odd_codes, odd_squares)) =
                        (even.split_at_mut(blocks * steps), odd.split_at_mut(blocks * steps));
                    for (index, bytes) in batch.chunks(block).enumerate() {
                        let lines = index * steps..(index + 1) * steps;
                        let codes = [&mut even_codes[lines.clone()], &mut odd_codes[lines.clone()]];
                        fold(bytes, codes, [&mut even_squares[lines.clone()], &mut odd_squares[lines]]);
                    }
                },
            );
            for (parity, inputs) in [&*even, &*odd].into_iter().enumerate() {
                for exponent in 0..basis.rows() / 2 {
                    let row = PARITIES * exponent + parity;
                    let wanted = if exponent < sketch.squares.len() / 2 { 2 * blocks } else { blocks };
                    let limbs = |row: usize| &table.limbs[row * (table.reach / STEP)..][..steps];
                    let next = if row + PARITIES < basis.rows() { row + PARITIES } else { 1 - parity };
                    dot_products(backend, [limbs(row), limbs(next)], inputs, &mut sums[row][..wanted]);
                }
            }
            let centres =
                (start..).step_by(block).zip(batch.chunks(block)).map(|(at, bytes)| at + bytes.len() as u64 / 2);
            let sums = &sums[..];
            let of_kind = |first: usize| {
                move |exponent: usize, block: usize| {
                    let [even, odd] = [0, 1].map(|parity| sums[PARITIES * exponent + parity][first + block]);
                    [1, -1].map(|sign| Residue::from_halves(even[0] + sign * odd[0], even[1] + sign * odd[1]))
                }
            };
            add_blocks(sketch, basis, centres, [of_kind(0), of_kind(blocks)]);
        }
    });
}

/// Writes the sums and the differences of the values that lie opposite each other, then zeros.
#[inline(always)]
fn fold(bytes: &[u8], codes: [&mut [CacheLine]; PARITIES], squares: [&mut [CacheLine]; PARITIES]) {
    let [[a, b], [c, d]] = [codes, squares].map(|kind| kind.map(bytemuck::cast_slice_mut::<_, i16>));
    let (left, right) = (&bytes[..=bytes.len() / 2], &bytes[bytes.len() / 2..]);
    // A zero byte has no code and no square, so the last step is padded with those.
    let whole = right.len() - right.len() % STEP;
    let (mut left_end, mut right_end) = ([0; STEP], [0; STEP]);
    let (left_rest, left) = left.split_at(left.len() - whole);
    left_end[STEP - left_rest.len()..].copy_from_slice(left_rest);
    right_end[..right.len() - whole].copy_from_slice(&right[whole..]);
    fold_pairs(left, &right[..whole], a, b, c, d);
    fold_pairs(&left_end, &right_end, &mut a[whole..], &mut b[whole..], &mut c[whole..], &mut d[whole..]);
    // The centre stands on both sides.
    a[0] /= 2;
    c[0] /= 2;
    [a, b, c, d].into_iter().filter_map(|values| values.get_mut(whole + STEP..)).flatten().for_each(|value| *value = 0);
}

#[inline(always)]
fn fold_pairs(
    left: &[u8],
    right: &[u8],
    even_codes: &mut [i16],
    odd_codes: &mut [i16],
    even_squares: &mut [i16],
    odd_squares: &mut [i16],
) {
    // Equal lengths leave the loop no checks, and so no last round of its own.
    let pairs = right.len().min(even_codes.len());
    let (left, right, even_codes) = (&left[left.len() - pairs..], &right[..pairs], &mut even_codes[..pairs]);
    let (odd_codes, even_squares, odd_squares) =
        (&mut odd_codes[..pairs], &mut even_squares[..pairs], &mut odd_squares[..pairs]);
    for u in 0..pairs {
        let (earlier, later) = (left[pairs - 1 - u], right[u]);
        (even_codes[u], odd_codes[u]) = (i16::from(later) + i16::from(earlier), i16::from(later) - i16::from(earlier));
        let (earlier, later) = (small_square(earlier), small_square(later));
        (even_squares[u], odd_squares[u]) = (later + earlier, later - earlier);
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
