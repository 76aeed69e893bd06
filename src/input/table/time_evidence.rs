//! Counts what a column's cells show of how it writes dates, so that one odd first row does not decide for all.

use super::date;
use super::time::{TimeNotation, billionths};
use crate::input::options::DateOrder;

/// Digits are dates if more than this percentage of them can be. The others will be bad rows.
const COMPACT_PERCENT: usize = 90;
/// A live input may show fewer cells than this at its start. Then later ones still have a say, up to this many.
const TELLING_CELLS: usize = 16;
/// An order that is in use gives way to one that is ahead by this many dates.
const TELLING_LEAD: usize = 2;

/// What cells have shown of the order of dates, and of whether digits are dates.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    cells: usize,
    day_first: usize,
    month_first: usize,
    numbers: usize,
    compact: usize,
}

impl Tally {
    pub fn add(&mut self, cell: &str) {
        self.cells += 1;
        if billionths(cell).is_some() {
            (self.numbers, self.compact) = (self.numbers + 1, self.compact + usize::from(date::is_compact(cell)));
        } else if let Some(date) = date::parse(cell) {
            let [day_first, month_first] = [DateOrder::Dmy, DateOrder::Mdy].map(|order| date.instant(order).is_some());
            self.day_first += usize::from(day_first && !month_first);
            self.month_first += usize::from(month_first && !day_first);
        }
    }

    /// The order that the dates show, unless they do too little against the one `in_use`.
    pub fn order(&self, in_use: Option<DateOrder>) -> Option<DateOrder> {
        let is_telling = self.day_first.abs_diff(self.month_first) >= if in_use.is_some() { TELLING_LEAD } else { 1 };
        is_telling.then_some(if self.day_first > self.month_first { DateOrder::Dmy } else { DateOrder::Mdy }).or(in_use)
    }

    fn digits_are_dates(&self) -> bool {
        self.compact * 100 > self.numbers * COMPACT_PERCENT || self.compact > 1 && self.compact + 1 == self.numbers
    }
}

/// The evidence on what the options left open.
#[derive(Clone, Copy, Default)]
pub struct Evidence {
    infers_order: bool,
    infers_digits: bool,
    /// Of the cells that could be seen when the input was opened, and of those that have been cut since.
    at_start: Tally,
    cut: Tally,
    /// The order of an earlier run or file.
    earlier_order: Option<DateOrder>,
}

impl Evidence {
    /// `given` is what the options say.
    pub fn new(given: &TimeNotation, at_start: Tally) -> Self {
        Evidence {
            infers_order: given.order.is_none(),
            infers_digits: given.unit.is_none(),
            at_start,
            ..Self::default()
        }
    }

    /// Whether too few cells have been seen to rely on.
    pub fn is_scant(&self) -> bool {
        (self.infers_order || self.infers_digits) && self.at_start.cells.max(self.cut.cells) < TELLING_CELLS
    }

    /// Counts a cell that is about to be read.
    pub fn add(&mut self, cell: &str, times: &mut TimeNotation) {
        self.cut.add(cell);
        self.apply(times);
    }

    pub fn resume(&mut self, order: DateOrder, times: &mut TimeNotation) {
        self.earlier_order = Some(order);
        self.apply(times);
    }

    pub fn apply(&self, times: &mut TimeNotation) {
        let tally = if self.cut.cells > self.at_start.cells { &self.cut } else { &self.at_start };
        if self.infers_order {
            times.order = tally.order(self.earlier_order);
        }
        if self.infers_digits {
            times.digits_are_dates = tally.digits_are_dates();
        }
    }
}
