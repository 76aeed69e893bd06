//! The queries through which an alignment reads its pattern and its text.

use std::ops::Range;

/// One of the two strings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Pattern,
    Text,
}

/// A position between two symbols of one of the strings.
pub(crate) type SidePosition = (Side, u64);

/// The positions `first`, `first + step`, … (`count` of them).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Spaced {
    pub(crate) first: u64,
    pub(crate) step: u64,
    pub(crate) count: u64,
}

/// The queries that an alignment puts to its two strings.
pub(crate) trait Strings {
    fn length(&self, side: Side) -> u64;

    /// How many symbols agree, reading forwards from two places.
    fn agree_after(&mut self, a: SidePosition, b: SidePosition) -> u64;

    /// How many symbols agree, reading backwards from two places.
    fn agree_before(&mut self, a: SidePosition, b: SidePosition) -> u64;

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
