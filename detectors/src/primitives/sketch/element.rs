//! What the sketch engine reads in place of symbols.

use std::fmt::Debug;

use crate::api::Wide;

/// A byte, a code, or a [`Wide`] symbol.
pub(crate) trait Element: Clone + Eq + Debug {
    /// Below 2⁶⁰, and equal exactly for equal elements.
    fn code(&self) -> u64;

    fn weight(&self) -> u64 {
        1
    }

    /// Words below 2⁶⁰ that a mismatch gives back with the code. Zeros follow without end.
    fn payload(&self) -> &[u64] {
        &[]
    }

    fn from_parts(code: u64, payload: Vec<u64>) -> Self;

    fn heap_bytes(&self) -> usize {
        0
    }

    /// Lets generic code reach the byte kernel.
    fn as_bytes(_elements: &[Self]) -> Option<&[u8]> {
        None
    }
}

impl Element for u8 {
    fn code(&self) -> u64 {
        u64::from(*self)
    }

    fn from_parts(code: u64, _: Vec<u64>) -> Self {
        code as u8
    }

    fn as_bytes(elements: &[u8]) -> Option<&[u8]> {
        Some(elements)
    }
}

impl Element for u64 {
    fn code(&self) -> u64 {
        *self
    }

    fn from_parts(code: u64, _: Vec<u64>) -> Self {
        code
    }
}

impl Element for Wide {
    fn code(&self) -> u64 {
        self.code
    }

    fn weight(&self) -> u64 {
        self.words.first().copied().unwrap_or(0)
    }

    fn payload(&self) -> &[u64] {
        &self.words
    }

    fn from_parts(code: u64, payload: Vec<u64>) -> Self {
        let width = payload.iter().rposition(|&word| word != 0).map_or(0, |last| last + 1);
        Wide { code, words: payload[..width].into() }
    }

    fn heap_bytes(&self) -> usize {
        (self.words.len() + 2) * size_of::<u64>()
    }
}

/// The bytes that a vector of elements holds on the heap.
pub(crate) fn heap_bytes<E: Element>(elements: &Vec<E>) -> usize {
    elements.capacity() * size_of::<E>() + elements.iter().map(E::heap_bytes).sum::<usize>()
}
