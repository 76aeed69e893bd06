//! The few symbols around the read position that the sketch engine holds raw.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// The stream from `start` up to the last symbol read.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct RawWindow<E> {
    pub(super) start: u64,
    pub(super) symbols: Vec<E>,
}

impl<E> RawWindow<E> {
    pub(super) fn end(&self) -> u64 {
        self.start + self.symbols.len() as u64
    }

    pub(super) fn index(&self, position: u64) -> usize {
        (position - self.start) as usize
    }

    pub(super) fn get(&self, positions: Range<u64>) -> &[E] {
        &self.symbols[self.index(positions.start)..self.index(positions.end)]
    }

    pub(super) fn forget_before(&mut self, position: u64) {
        self.symbols.drain(..self.index(position));
        self.start = position;
    }
}
