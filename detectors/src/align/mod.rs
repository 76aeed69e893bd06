//! Bounded alignment of a pattern with the suffixes of a text, through comparison queries alone.
//!
//! The exact engines answer the queries from the kept stream, and the edit pipeline answers them
//! from grammars that it never expands. A *row* is a position in the pattern, a *column* one in
//! the text, and a *diagonal* is a column less a row.

mod band;
mod mirror;
mod plain;
mod search;

use std::ops::Range;

pub(crate) use band::{Band, Step};
pub(crate) use plain::Plain;
pub(crate) use search::search;

/// One of the two strings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Pattern,
    Text,
}

/// A position between two symbols of one of the strings.
pub(crate) type Place = (Side, u64);

/// The positions `first`, `first + step`, … (`count` of them).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Spaced {
    pub(crate) first: u64,
    pub(crate) step: u64,
    pub(crate) count: u64,
}

/// What an alignment may do.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rules {
    pub(crate) budget: usize,
    /// Whether symbols may be inserted and deleted, or only substituted.
    pub(crate) indels: bool,
    /// Whether any prefix of the pattern will do, or only all of it.
    pub(crate) any_prefix: bool,
}

/// The queries that an alignment puts to its two strings.
pub(crate) trait Strings {
    fn length(&self, side: Side) -> u64;

    /// How many symbols agree, reading forwards from two places.
    fn agree_after(&mut self, a: Place, b: Place) -> u64;

    /// How many symbols agree, reading backwards from two places.
    fn agree_before(&mut self, a: Place, b: Place) -> u64;

    /// A hint that the coming queries fall in stretches with this period.
    fn expect_period(&mut self, _period: u64) {}

    /// Whether these two symbols, though different, cost nothing.
    fn is_free(&self, _row: u64, _column: u64) -> bool {
        false
    }
}

/// Strings in which a search can also find pieces of the pattern.
pub(crate) trait Searchable: Strings {
    /// The columns at which these rows of the pattern occur exactly: all that lie in `starts`, and
    /// perhaps others. Occurrences that overlap by half or more share a progression.
    fn occurrences(&mut self, rows: Range<u64>, starts: Range<u64>) -> Vec<Spaced>;
}
