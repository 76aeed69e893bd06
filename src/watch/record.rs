//! The one record that carries every kind of input through the dataflow.

use std::cmp::Ordering;
use std::collections::VecDeque;

use periodflow::{Order, Piece, Sample, Token};
use serde::{Deserialize, Serialize};

/// A stream's tenant, which is empty without `--tenant`, and its name.
pub type StreamKey = (Token, Token);
pub type KeyedRow = (StreamKey, WatchedRow);
/// A row's place in the order of all rows: its time, or the least time if it has none, and its sequence.
pub type Rank = (i64, u64);

/// A character as itself, a byte as [`FIRST_BYTE`] plus its value, or [`WILDCARD`].
pub type Letter = u32;
pub const FIRST_BYTE: Letter = char::MAX as Letter + 1;
pub const WILDCARD: Letter = Letter::MAX;

/// A sequence has the row's number within its input in this many low bits, and the input's number above.
const ROW_BITS: u32 = 48;
pub const MOST_INPUTS: u64 = 1 << (u64::BITS - ROW_BITS);

pub fn sequence(input: u64, row: u64) -> u64 {
    (input << ROW_BITS) | (row % (1 << ROW_BITS))
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct WatchedRow {
    /// See [`sequence`].
    pub sequence: u64,
    pub payload: RowPayload,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum RowPayload {
    Sample(Sample),
    Letters(Vec<Letter>),
    /// The stream is complete.
    End,
}

impl WatchedRow {
    #[inline]
    pub fn time(&self) -> Option<i64> {
        if let RowPayload::Sample(sample) = &self.payload { sample.time } else { None }
    }

    #[inline]
    pub fn rank(&self) -> Rank {
        (self.time().unwrap_or(i64::MIN), self.sequence)
    }
}

impl Piece for WatchedRow {
    type Symbol = WatchedRow;
    const ORDER: Order = Order::Sorted;

    fn symbols(&self) -> &[WatchedRow] {
        std::slice::from_ref(self)
    }

    #[inline]
    fn compare(&self, other: &Self) -> Ordering {
        self.rank().cmp(&other.rank())
    }
}

/// Rows of one input, in order of rank.
///
/// A block is parsed before the number of rows ahead of it is known. So its rows count their sequences
/// from 0, until the worker that sends them adds `first_sequence`.
pub struct SortedRun {
    pub rows: VecDeque<KeyedRow>,
    pub first_sequence: u64,
}

impl SortedRun {
    /// A run of rows that have their full sequences.
    pub fn of(mut rows: Vec<KeyedRow>) -> Self {
        rows.sort_by_key(|(_, row)| row.rank());
        SortedRun { rows: rows.into(), first_sequence: 0 }
    }

    pub fn rank_of(&self, (_, row): &KeyedRow) -> Rank {
        (row.rank().0, self.first_sequence.wrapping_add(row.sequence))
    }

    /// Removes the rows up to the rank `bound`, and returns them.
    pub fn split_up_to(&mut self, bound: Rank) -> SortedRun {
        let rows = match self.rows.partition_point(|row| self.rank_of(row) <= bound) {
            count if count == self.rows.len() => std::mem::take(&mut self.rows),
            count => self.rows.drain(..count).collect(),
        };
        // Otherwise one row that waits for long would keep the memory of its whole block.
        if self.rows.len() < self.rows.capacity() / 4 {
            self.rows.shrink_to_fit();
        }
        SortedRun { rows, first_sequence: self.first_sequence }
    }

    pub fn into_rows(self) -> Vec<KeyedRow> {
        let mut rows = Vec::from(self.rows);
        rows.iter_mut().for_each(|(_, row)| row.sequence = self.first_sequence.wrapping_add(row.sequence));
        rows
    }
}
