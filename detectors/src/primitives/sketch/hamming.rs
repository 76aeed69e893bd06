//! The sketch itself, and its arithmetic. Each operation is one pass over the rows.

use serde::{Deserialize, Serialize};

use super::basis::{Basis, ShiftFactors};
use super::element::Element;
use super::field::Residue;
use super::kernel::{self, SketchRows};
use super::payload::Payload;

/// The rows that locate mismatches. They are all that filtering a candidate needs.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Syndromes(pub(super) Vec<Residue>);

fn add_products(sums: &mut [Residue], terms: &[Residue], factors: &[Residue]) {
    for ((sum, &term), &factor) in sums.iter_mut().zip(terms).zip(factors) {
        *sum += term * factor;
    }
}

impl Syndromes {
    /// Adds `other`, moved by `shift`.
    pub(crate) fn plus_moved(mut self, other: &Syndromes, shift: &ShiftFactors) -> Self {
        add_products(&mut self.0, &other.0, &shift.factors);
        self
    }

    pub(crate) fn moved(mut self, shift: &ShiftFactors) -> Self {
        self.0.iter_mut().zip(&shift.factors).for_each(|(sum, &factor)| *sum *= factor);
        self
    }

    pub(crate) fn plus(mut self, other: &Syndromes) -> Self {
        self.0.iter_mut().zip(&other.0).for_each(|(sum, &term)| *sum += term);
        self
    }

    pub(crate) fn minus(mut self, other: &Syndromes) -> Self {
        self.0.iter_mut().zip(&other.0).for_each(|(sum, &term)| *sum -= term);
        self
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        self.0.capacity() * size_of::<Residue>()
    }
}

/// The sketch of some symbols at their positions in a stream.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Sketch {
    /// Of the codes, in every row.
    pub(crate) syndromes: Syndromes,
    /// Of the squares, in the value rows.
    pub(super) squares: Vec<Residue>,
    pub(super) payload: Payload,
}

impl Sketch {
    pub(crate) fn empty(basis: &Basis) -> Self {
        let [codes, squares] = [basis.rows(), basis.value_rows().len()].map(|rows| vec![Residue::ZERO; rows]);
        Sketch { syndromes: Syndromes(codes), squares, payload: Payload::default() }
    }

    /// The sketch of `elements`, the first of which stands at `start`.
    pub(crate) fn of<E: Element>(basis: &Basis, start: u64, elements: &[E]) -> Self {
        let mut sketch = Sketch::empty(basis);
        sketch.append(basis, start, elements);
        sketch
    }

    /// Adds `elements`, the first of which stands at `start`.
    pub(crate) fn append<E: Element>(&mut self, basis: &Basis, start: u64, elements: &[E]) {
        let mut rows = SketchRows { codes: &mut self.syndromes.0, squares: &mut self.squares };
        kernel::append(&mut rows, basis, start, elements);
        for (position, element) in (start..).zip(elements).filter(|(_, element)| !element.payload().is_empty()) {
            self.payload.add(element, basis.shift(position).for_values(), Residue::ONE);
        }
    }

    /// Puts `new` in place of `old`.
    pub(crate) fn replace<E: Element>(&mut self, basis: &Basis, position: u64, old: &E, new: &E) {
        let shift = basis.shift(position);
        let change = Residue::new(new.code()) - Residue::new(old.code());
        self.syndromes.0.iter_mut().zip(&shift.factors).for_each(|(sum, &factor)| *sum += change * factor);
        let change = basis.square(new.code()) - basis.square(old.code());
        self.squares.iter_mut().zip(shift.for_values()).for_each(|(sum, &factor)| *sum += change * factor);
        self.payload.add(old, shift.for_values(), -Residue::ONE);
        self.payload.add(new, shift.for_values(), Residue::ONE);
    }

    /// Multiplies each row by its factor.
    pub(crate) fn moved(mut self, shift: &ShiftFactors) -> Self {
        self.syndromes = self.syndromes.moved(shift);
        self.squares.iter_mut().zip(shift.for_values()).for_each(|(sum, &factor)| *sum *= factor);
        self.payload.scale(shift.for_values());
        self
    }

    /// Adds `other`, moved by `shift`.
    pub(crate) fn add_moved(&mut self, other: &Sketch, shift: &ShiftFactors) {
        add_products(&mut self.syndromes.0, &other.syndromes.0, &shift.factors);
        add_products(&mut self.squares, &other.squares, shift.for_values());
        self.payload.add_scaled(&other.payload, shift.for_values());
    }

    pub(crate) fn plus(self, other: &Sketch) -> Self {
        self.combine(other, |a, b| a + b)
    }

    pub(crate) fn minus(self, other: &Sketch) -> Self {
        self.combine(other, |a, b| a - b)
    }

    fn combine(mut self, other: &Sketch, operation: impl Fn(Residue, Residue) -> Residue) -> Self {
        self.payload.combine(&other.payload, &operation);
        for (sums, terms) in [(&mut self.syndromes.0, &other.syndromes.0), (&mut self.squares, &other.squares)] {
            sums.iter_mut().zip(terms).for_each(|(sum, &term)| *sum = operation(*sum, term));
        }
        self
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        self.syndromes.heap_bytes() + self.squares.capacity() * size_of::<Residue>() + self.payload.heap_bytes()
    }
}

/// Sketches `bytes` and returns one word of the result, so that the kernel can be timed alone.
#[doc(hidden)]
pub fn sketch_for_benchmark(bytes: &[u8], budget: usize) -> u64 {
    Sketch::of(&Basis::new(0, budget), 0, bytes).syndromes.0[0].value()
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;
    use crate::api::Wide;

    /// Changes a few elements, and reads the changes back from the sketches.
    fn round_trip<E: Element>(draw: impl Fn(&mut StdRng) -> E) {
        let mut rng = StdRng::seed_from_u64(2);
        for budget in [0, 1, 2, 5, 8, 33] {
            let basis = Basis::new(budget as u64, budget);
            for changes in [0, 1, budget / 2, budget, budget + 1, 3 * budget + 2] {
                let left: Vec<E> = (0..300).map(|_| draw(&mut rng)).collect();
                let mut right = left.clone();
                (0..changes).for_each(|_| *right.choose_mut(&mut rng).unwrap() = draw(&mut rng));
                let start = rng.random_range(0..1 << 40);
                let moved = Sketch::of(&basis, 0, &left).moved(&basis.shift(start));
                let difference = Sketch::of(&basis, start, &right).minus(&moved);
                let truth = (start..).zip(left.into_iter().zip(right)).filter(|(_, (left, right))| left != right);
                let truth: Vec<_> = truth.map(|(position, (left, right))| (position, left, right)).collect();
                let found = difference.syndromes.locate(budget).map(|locator| {
                    let decoded = locator.decode::<E>(&basis, &difference).unwrap();
                    decoded.into_iter().map(|each| (each.position, each.left, each.right)).collect::<Vec<_>>()
                });
                for (found, truth) in found.iter().flatten().zip(&truth) {
                    assert_eq!((found.1.payload(), found.2.payload()), (truth.1.payload(), truth.2.payload()));
                }
                assert_eq!(found, (truth.len() <= budget).then_some(truth));
            }
        }
    }

    #[test]
    fn bytes_come_back_from_a_difference() {
        round_trip::<u8>(|rng| rng.random());
    }

    #[test]
    fn small_and_large_codes_come_back_from_a_difference() {
        round_trip::<u64>(|rng| rng.random::<u64>() >> [4, 55, 56].choose(rng).unwrap());
    }

    #[test]
    fn wide_symbols_come_back_though_they_share_words() {
        round_trip(|rng| {
            let words = (0..rng.random_range(0..9)).map(|_| rng.random_range(0..3)).collect();
            Wide::from_parts(rng.random::<u64>() >> 4, words)
        });
    }
}
