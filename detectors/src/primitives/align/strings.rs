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

/// The strings reversed and swapped, so that a band runs forwards: it starts at `row` in any column, and ends
/// at the end of the text. The pattern is the text reversed, and the text is the pattern from `row` on, reversed.
pub(super) struct Reversed<'a> {
    pub(super) strings: &'a mut dyn Strings,
    pub(super) row: u64,
}

impl Reversed<'_> {
    fn original(&self, (side, position): SidePosition) -> SidePosition {
        let side = if side == Side::Pattern { Side::Text } else { Side::Pattern };
        (side, self.strings.length(side) - position)
    }

    /// What a diagonal of the original strings becomes.
    pub(super) fn diagonal(&self, original: i64) -> i64 {
        original + self.strings.length(Side::Pattern) as i64 - self.strings.length(Side::Text) as i64
    }
}

impl Strings for Reversed<'_> {
    fn length(&self, side: Side) -> u64 {
        self.original((side, 0)).1 - if side == Side::Text { self.row } else { 0 }
    }

    fn agree_after(&mut self, a: SidePosition, b: SidePosition) -> u64 {
        let room = (self.length(a.0) - a.1).min(self.length(b.0) - b.1);
        self.strings.agree_before(self.original(b), self.original(a)).min(room)
    }

    fn agree_before(&mut self, a: SidePosition, b: SidePosition) -> u64 {
        self.strings.agree_after(self.original(b), self.original(a))
    }

    fn expect_period(&mut self, period: u64) {
        self.strings.expect_period(period);
    }

    fn is_free(&self, row: u64, column: u64) -> bool {
        self.strings.is_free(self.original((Side::Text, column + 1)).1, self.original((Side::Pattern, row + 1)).1)
    }
}
