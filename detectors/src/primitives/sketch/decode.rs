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
        let [mut current, mut previous, mut next] = [(); 3].map(|()| Vec::with_capacity(budget + 2));
        current.push(Residue::ONE);
        previous.push(Residue::ONE);
        let (mut previous_discrepancy, mut age, mut length) = (Residue::ONE, 0, 0);
        for row in 0..rows.len() {
            age += 1;
            let discrepancy = dot(current.iter().copied().zip(rows[..=row].iter().rev().copied()));
            if discrepancy == Residue::ZERO {
                continue;
            }
            let grows = 2 * length <= row;
            if grows && row + 1 - length > budget {
                return None;
            }
            // Scaling by the earlier discrepancy, in place of dividing by it, leaves the roots alone.
            next.clear();
            next.extend(current.iter().map(|&term| term * previous_discrepancy));
            next.resize(current.len().max(previous.len() + age), Residue::ZERO);
            next[age..].iter_mut().zip(&previous).for_each(|(term, &earlier)| *term -= discrepancy * earlier);
            if grows {
                std::mem::swap(&mut previous, &mut current);
                (length, previous_discrepancy, age) = (row + 1 - length, discrepancy, 0);
            }
            std::mem::swap(&mut current, &mut next);
        }
        current.resize(length + 1, Residue::ZERO);
        current.reverse();
        Some(Locator(current))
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
