//! A cheap test in front of the levels' checks and the final one, for budgets at which a check by sketch is dear.
//!
//! The symbols are summed by their position modulo a prime. Two strings differ in at least as many places as their sums
//! do, so the test never drops a period. It drops most candidates that are over the budget by a quarter or more.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::window::RawWindow;
use crate::primitives::sketch::Element;
use crate::primitives::{Backend, count_mismatches, proper_divisors};

/// Below this budget, a check by sketch costs little more than this test.
const LEAST_BUDGET: usize = 16;
/// With more classes, fewer mismatches share one, and each candidate takes more room.
const CLASSES_PER_MISMATCH: usize = 4;
/// Fewer would leave the vector loop too short.
const FEWEST_CLASSES: usize = 128;
/// Spreads a code over the top byte of its product.
const MIXER: u64 = 0x9e37_79b9_7f4a_7c15;

type Sums = Box<[u8]>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct ClassFilter {
    budget: usize,
    /// Of the stream up to `position`.
    sums: Sums,
    position: u64,
    /// Of each level's prefix.
    prefixes: Vec<Sums>,
    /// Of the stream up to some of the candidates. From its mirror position on, each has those up to there added.
    candidates: BTreeMap<u64, Sums>,
    most_candidates: usize,
}

impl ClassFilter {
    /// A filter at the start of the stream, if the budget calls for one.
    pub(super) fn new(budget: usize) -> Option<Self> {
        if budget < LEAST_BUDGET {
            return None;
        }
        let is_prime = |&number: &usize| proper_divisors(number).len() == 1;
        let classes = ((CLASSES_PER_MISMATCH * budget).max(FEWEST_CLASSES)..).find(is_prime)?;
        let (sums, prefixes, candidates) = (vec![0; classes].into(), Vec::new(), BTreeMap::new());
        Some(ClassFilter { budget, sums, position: 0, prefixes, candidates, most_candidates: 0 })
    }

    pub(super) fn read_to<E: Element>(&mut self, window: &RawWindow<E>, end: u64) {
        let mut symbols = window.get(std::mem::replace(&mut self.position, end)..end);
        let mut class = ((end - symbols.len() as u64) % self.sums.len() as u64) as usize;
        let value = |code: u64| if size_of::<E>() == 1 { code as u8 } else { (code.wrapping_mul(MIXER) >> 56) as u8 };
        Backend::chosen().run(
            #[inline(always)]
            || {
                while !symbols.is_empty() {
                    let (sums, row);
                    sums = &mut self.sums[std::mem::take(&mut class)..];
                    (row, symbols) = symbols.split_at(sums.len().min(symbols.len()));
                    for (sum, symbol) in sums.iter_mut().zip(row) {
                        *sum = sum.wrapping_add(value(symbol.code()));
                    }
                }
            },
        );
    }

    /// The stream so far is the next level's prefix.
    pub(super) fn add_prefix(&mut self) {
        self.prefixes.push(self.sums.clone());
    }

    /// The position reached is a candidate.
    pub(super) fn add_candidate(&mut self) {
        self.candidates.insert(self.position, self.sums.clone());
        self.most_candidates = self.most_candidates.max(self.candidates.len());
    }

    pub(super) fn forget(&mut self, shift: u64) {
        self.candidates.remove(&shift);
    }

    /// Whether the text since a candidate may be within the budget of a level's prefix, if the candidate has sums.
    pub(super) fn passes(&self, shift: u64, level: usize) -> Option<bool> {
        let mut expected = self.candidates.get(&shift)?.clone();
        add_moved(&mut expected, self.prefixes.get(level)?, shift);
        Some(count_mismatches(&expected, &self.sums, None) <= self.budget)
    }

    /// The position reached is a candidate's mirror.
    pub(super) fn add_mirror(&mut self, shift: u64) {
        self.candidates.get_mut(&shift).into_iter().for_each(|sums| add_moved(sums, &self.sums, shift));
    }

    /// Whether a final candidate is sure to be over the budget, now that the stream has ended.
    pub(super) fn refutes(&self, shift: u64) -> bool {
        self.candidates.get(&shift).is_some_and(|expected| count_mismatches(expected, &self.sums, None) > self.budget)
    }

    pub(super) fn peak_bytes(&self) -> usize {
        /// What a half-empty B-tree takes for each entry.
        const ENTRY: usize = 2 * size_of::<(u64, Sums)>();
        (2 + self.prefixes.len() + self.most_candidates) * (self.sums.len() + ENTRY)
    }
}

/// Adds the sums of a prefix, as if it stood at `shift`.
fn add_moved(sums: &mut [u8], prefix: &[u8], shift: u64) {
    let (wrapped, moved) = sums.split_at_mut((shift % prefix.len() as u64) as usize);
    for (sums, terms) in [(wrapped, &prefix[moved.len()..]), (moved, prefix)] {
        sums.iter_mut().zip(terms).for_each(|(sum, &term)| *sum = sum.wrapping_add(term));
    }
}
