//! The part of a sketch that gives wide symbols back.
//!
//! Each word of a wide symbol is a code of its own, and all share the positions that the syndromes
//! locate. A word is sketched twice: alone, and times its symbol's code. The two codes of a mismatch
//! differ, so the two differences give both words, even where those are equal.

use serde::{Deserialize, Serialize};

use super::element::Element;
use super::field::{PartlyReduced, Residue, SplitFactor};
use crate::primitives::simd::Backend;

/// The value rows for the words, then those for the products. All are as long as the widest symbol
/// so far, and there are none before the first.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Payload(Vec<Vec<PartlyReduced>>);

/// `sums[i] += factor · terms[i]`.
fn add_multiple<T: Copy>(
    sums: &mut [PartlyReduced],
    factor: Residue,
    terms: &[T],
    residue: impl Fn(T) -> PartlyReduced,
) {
    let factor = SplitFactor::from(factor);
    Backend::chosen().run(
        #[inline(always)]
        move || {
            for (sum, &term) in sums.iter_mut().zip(terms) {
                *sum = sum.plus_product(factor, residue(term));
            }
        },
    );
}

impl Payload {
    fn widen(&mut self, rows: usize, width: usize) {
        self.0.resize(rows.max(self.0.len()), Vec::new());
        for row in self.0.iter_mut().filter(|row| row.len() < width) {
            row.reserve_exact(width - row.len());
            row.resize(width, PartlyReduced::default());
        }
    }

    /// Adds `sign` times an element's words, given the value rows' factors at its position.
    pub(super) fn add<E: Element>(&mut self, element: &E, factors: &[Residue], sign: Residue) {
        let words = element.payload();
        if words.is_empty() {
            return;
        }
        self.widen(2 * factors.len(), words.len());
        let scales = [sign, sign * Residue::new(element.code())];
        let scaled = scales.iter().flat_map(|&scale| factors.iter().map(move |&factor| factor * scale));
        for (row, factor) in self.0.iter_mut().zip(scaled) {
            add_multiple(row, factor, words, PartlyReduced::of_word);
        }
    }

    pub(super) fn combine(&mut self, other: &Payload, operation: impl Fn(Residue, Residue) -> Residue) {
        self.widen(other.0.len(), other.0.first().map_or(0, Vec::len));
        for (sums, terms) in self.0.iter_mut().zip(&other.0) {
            sums.iter_mut().zip(terms).for_each(|(sum, &term)| *sum = operation(sum.reduced(), term.reduced()).into());
        }
    }

    /// Adds `other`, with each row times its factor.
    pub(super) fn add_scaled(&mut self, other: &Payload, factors: &[Residue]) {
        self.widen(other.0.len(), other.0.first().map_or(0, Vec::len));
        for ((sums, terms), &factor) in self.0.iter_mut().zip(&other.0).zip(factors.iter().cycle()) {
            add_multiple(sums, factor, terms, |term| term);
        }
    }

    pub(super) fn scale(&mut self, factors: &[Residue]) {
        for (row, &factor) in self.0.iter_mut().zip(factors.iter().cycle()) {
            let factor = SplitFactor::from(factor);
            Backend::chosen().run(
                #[inline(always)]
                || {
                    for sum in row.iter_mut() {
                        *sum = PartlyReduced::default().plus_product(factor, *sum);
                    }
                },
            );
        }
    }

    /// The words of both symbols of a mismatch, given their codes and the weights of the value rows that isolate it.
    pub(super) fn words(&self, weights: &[Residue], left: Residue, right: Residue) -> (Vec<u64>, Vec<u64>) {
        let (of_words, of_products) = self.0.split_at(self.0.len() / 2);
        let zeros = vec![PartlyReduced::default(); of_words.first().map_or(0, Vec::len)];
        let (mut changes, mut lefts, apart) = (zeros.clone(), zeros, (right - left).inverse());
        for ((words, products), &weight) in of_words.iter().zip(of_products).zip(weights) {
            add_multiple(&mut changes, weight, words, |term| term);
            add_multiple(&mut lefts, weight * apart, products, |term| term);
        }
        add_multiple(&mut lefts, -right * apart, &changes, |term| term);
        let pairs = lefts.into_iter().zip(changes).map(|(left, change)| (left.reduced(), change.reduced()));
        pairs.map(|(left, change)| (left.value(), (left + change).value())).unzip()
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.0.iter().map(|row| size_of_val(row) + row.capacity() * size_of::<PartlyReduced>()).sum()
    }
}
