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
    /// A sample, and the time on the run's clock that stands in for its own.
    Placed(Box<(Sample, i64)>),
    /// No row: the stream has a declared schedule from this time on.
    Expected(i64),
}

impl WatchedRow {
    /// Its time on the run's clock.
    #[inline]
    pub fn time(&self) -> Option<i64> {
        match &self.payload {
            RowPayload::Sample(sample) => sample.time,
            RowPayload::Placed(placed) => Some(placed.1),
            RowPayload::Expected(time) => Some(*time),
            RowPayload::Letters(_) | RowPayload::End => None,
        }
    }

    pub fn sample(&self) -> Option<&Sample> {
        match &self.payload {
            RowPayload::Sample(sample) => Some(sample),
            RowPayload::Placed(placed) => Some(&placed.0),
            RowPayload::Letters(_) | RowPayload::End | RowPayload::Expected(_) => None,
        }
    }

    pub fn place_at(&mut self, place: i64) {
        if let Some(sample) = self.sample().filter(|sample| sample.time != Some(place)) {
            self.payload = RowPayload::Placed(Box::new((sample.clone(), place)));
        }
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
