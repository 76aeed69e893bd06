//! Reading mismatches out of the difference of two sketches.
//!
//! A difference at position `i` adds a geometric sequence with ratio β^(2i) to the rows. Berlekamp
//! and Massey's algorithm finds the shortest recurrence that the rows obey, whose length is the
//! number of mismatches, in `budget²` steps. Only when the mismatches themselves are wanted does
//! the rest run: the recurrence's roots give the positions, and a Vandermonde system the symbols.

use super::basis::Basis;
use super::element::Element;
use super::field::{Residue, dot};
use super::hamming::{Sketch, Syndromes};
use super::roots;
use crate::api::Mismatch;

/// The polynomial that vanishes at the mismatches' ratios, constant term first.
pub(crate) struct Locator(Vec<Residue>);

impl Syndromes {
    /// The locator of this difference, unless it has more than `budget` mismatches.
    ///
    /// The two spare rows must obey the recurrence too. With more mismatches than it has roots,
    /// that takes a random β to be the root of a nonzero polynomial of degree about `n · budget²`.
    pub(crate) fn locate(&self, budget: usize) -> Option<Locator> {
        let rows = &self.0;
        if rows.iter().all(|&row| row == Residue::ZERO) {
            return Some(Locator(Vec::new()));
        }
        // The terms past a polynomial's degree stay zero.
        let mut room = vec![Residue::ZERO; 3 * (budget + 1)];
        let (mut current, rest) = room.split_at_mut(budget + 1);
        let (mut previous, mut next) = rest.split_at_mut(budget + 1);
        (current[0], previous[0]) = (Residue::ONE, Residue::ONE);
        let (mut previous_discrepancy, mut age, mut length) = (Residue::ONE, 0, 0);
        for row in 0..rows.len() {
            age += 1;
            let recent = rows[row - length..=row].iter().rev();
            let discrepancy = -dot(current[..=length].iter().copied().zip(recent.copied()));
            if discrepancy == Residue::ZERO {
                continue;
            }
            let new_length = length.max(row + 1 - length);
            if new_length > budget {
                return None;
            }
            // Scaling by the earlier discrepancy, in place of dividing by it, leaves the roots alone.
            let (low, high) = next[..=new_length].split_at_mut(age);
            low.iter_mut().zip(&*current).for_each(|(term, &old)| *term = old * previous_discrepancy);
            for ((term, &old), &earlier) in high.iter_mut().zip(&current[age..]).zip(&*previous) {
                *term = Residue::sum_of_products([old, previous_discrepancy], [earlier, discrepancy]);
            }
            if new_length > length {
                std::mem::swap(&mut previous, &mut current);
                (length, previous_discrepancy, age) = (new_length, -discrepancy, 0);
            }
            std::mem::swap(&mut current, &mut next);
        }
        Some(Locator(current[..=length].iter().rev().copied().collect()))
    }
}

impl Locator {
    /// The number of mismatches.
    pub(crate) fn count(&self) -> usize {
        self.0.len().saturating_sub(1)
    }

    /// The mismatches of `difference`, which is the right string's sketch less the left one's.
    pub(crate) fn decode<E: Element>(&self, basis: &Basis, difference: &Sketch) -> Option<Vec<Mismatch<E>>> {
        let value_rows = basis.value_rows();
        let mut found = Vec::with_capacity(self.count());
        for ratio in roots::distinct_roots(&self.0)? {
            let position = ratio.log(basis.generator())? / 2;
            // This combination of the rows cancels every other mismatch, and leaves this one's value.
            let mut weights = roots::without_root(&self.0, ratio);
            let scale = (roots::evaluate(&weights, ratio) * basis.shift(position).for_values()[0]).inverse();
            weights.iter_mut().for_each(|weight| *weight *= scale);
            let value = |rows: &[Residue]| dot(weights.iter().copied().zip(rows.iter().copied()));

            let (left, right) =
                codes(basis, value(&difference.syndromes.0[value_rows.clone()]), value(&difference.squares))?;
            let (left_words, right_words) = difference.payload.words(&weights, left, right);
            let (left, right) = (E::from_parts(left.value(), left_words), E::from_parts(right.value(), right_words));
            found.push(Mismatch { position, left, right });
        }
        found.sort_unstable_by_key(|each| each.position);
        Some(found)
    }
}

/// The two codes whose values and squares differ by these amounts.
fn codes(basis: &Basis, change: Residue, square_change: Residue) -> Option<(Residue, Residue)> {
    let with_a_byte = (0..256).map(Residue::new).flat_map(|byte| [byte, byte - change]);
    let both_wide = (square_change * (basis.scale() * change).inverse() - change) * Residue::new(2).inverse();
    (with_a_byte.chain([both_wide]).map(|left| (left, left + change)))
        .find(|(left, right)| basis.square(right.value()) - basis.square(left.value()) == square_change)
}
