//! The strings reversed and swapped, so that a [`Band`](super::band::Band) runs forwards.

use super::strings::{Side, SidePosition, Strings};

/// Its pattern is the text reversed, and its text is the pattern from `row` on, reversed. So a band
/// on it starts at `row` in any column, and ends at the end of the text.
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
