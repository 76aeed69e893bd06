//! Landau and Vishkin's furthest-reaching diagonals, run backwards and on many bands at once.
//!
//! `reach[e][diagonal]` is the least row from which the rest of the text aligns with `e` errors. Running from the end
//! lets neighbouring shifts share their work: a shift's distance is the least `e` at which its diagonal reaches row 0.
//!
//! In periodic strings, a band that is moved by one period fills its table as before, except that a row at which the
//! text deviates from the period is now one period earlier. So each row is held as a [`MovingRow`], a linear function
//! of the number of moves, and every comparison lowers `valid_moves` to the number of moves for which it comes out the
//! same. One run thus settles a whole progression of shifts, at the cost of a few queries for each diagonal and error.

use std::ops::Range;

use super::strings::Side::{Pattern, Text};
use super::strings::{SidePosition, Strings};

/// What an alignment may do.
#[derive(Clone, Copy, Debug)]
pub(crate) struct AlignRules {
    pub(crate) budget: usize,
    /// Whether symbols may be inserted and deleted, or only substituted.
    pub(crate) indels: bool,
    /// Whether any prefix of the pattern will do, or only all of it.
    pub(crate) any_prefix: bool,
}

impl AlignRules {
    /// The rules of an edit period.
    pub(crate) fn edits(budget: usize) -> Self {
        AlignRules { budget, indels: true, any_prefix: true }
    }

    /// How far an alignment within the budget can stray from its first diagonal.
    pub(super) fn slack(self) -> usize {
        if self.indels { self.budget } else { 0 }
    }
}

/// `value + slope · moves`.
#[derive(Clone, Copy, Debug)]
struct MovingRow {
    value: i64,
    slope: i64,
}

impl MovingRow {
    const ZERO: MovingRow = MovingRow { value: 0, slope: 0 };

    fn less(self, amount: i64) -> MovingRow {
        MovingRow { value: self.value - amount, ..self }
    }
}

/// An error in an alignment: the row and the column that it uses up, or stands before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TracedEdit {
    pub(crate) row: u64,
    pub(crate) column: u64,
    pub(crate) uses_row: bool,
    pub(crate) uses_column: bool,
}

/// The shifts `first`, `first + period`, … (`count` of them), which may be negative.
pub(crate) struct SweptShifts {
    /// The copies of the band in which they align.
    pub(crate) copies: Range<u64>,
    pub(crate) first: i64,
    pub(crate) count: u64,
    pub(crate) distance: u64,
}

/// Neighbouring diagonals, and the copies of them that lie `period` apart.
pub(crate) struct Band<'a> {
    strings: &'a mut dyn Strings,
    rules: AlignRules,
    lowest: i64,
    width: usize,
    period: i64,
    /// The copies of the band, this one included, for which the run so far would be the same.
    valid_moves: u64,
}

impl<'a> Band<'a> {
    /// The bytes that a run holds for each diagonal.
    pub(crate) const BYTES_PER_DIAGONAL: usize = 2 * size_of::<Option<MovingRow>>() + size_of::<Option<u32>>();

    /// The most diagonals that are tried side by side, besides the slack around them.
    pub(super) const WIDEST: u64 = 1 << 14;

    /// The bytes that [`trace`](Self::trace) holds at this distance.
    pub(crate) fn trace_bytes(distance: usize) -> usize {
        (2 * distance + 1) * ((distance + 1) * size_of::<i64>() + Self::BYTES_PER_DIAGONAL)
    }

    pub(crate) fn new(strings: &'a mut dyn Strings, rules: AlignRules, lowest: i64, width: usize) -> Self {
        Band { strings, rules, lowest, width, period: 1, valid_moves: 1 }
    }

    /// The diagonals that an alignment within the budget can visit, if it visits `diagonal`.
    pub(crate) fn around(strings: &'a mut dyn Strings, rules: AlignRules, diagonal: i64) -> Self {
        Band::new(strings, rules, diagonal - rules.slack() as i64, 2 * rules.slack() + 1)
    }

    /// Sweeps `copies` copies of the band, `period` apart, and shows `found` the shifts that align inside them.
    ///
    /// Where one run settles fewer copies than overlap the band, the next copies are joined into one wide band that
    /// does not move. So a sweep costs at most a few times as much as trying each of its diagonals once.
    /// Returns the most diagonals that it held.
    pub(crate) fn sweep(mut self, period: u64, copies: u64, found: &mut dyn FnMut(SweptShifts)) -> usize {
        let (width, overlapping) = (self.width, (self.width as u64).div_ceil(period));
        let (mut done, mut joined, mut last_joined, mut widest) = (0, 1, 0, 0);
        self.period = period as i64;
        self.strings.expect_period(period);
        while done < copies {
            self.width = width + ((joined - 1) * period) as usize;
            widest = widest.max(self.width);
            self.valid_moves = if joined == 1 { copies - done } else { 1 };
            let distances = self.run(&mut |_| {});
            let settled = joined + self.valid_moves - 1;
            for residue in 0..self.width.min(period as usize) {
                let mut class = (residue..self.width).step_by(period as usize).peekable();
                while let Some(at) = class.next() {
                    let Some(distance) = distances[at] else { continue };
                    let alike = std::iter::from_fn(|| class.next_if(|&next| distances[next] == distances[at])).count();
                    let (first, count) = (self.lowest + at as i64, alike as u64 + self.valid_moves);
                    found(SweptShifts { copies: done..done + settled, first, count, distance: distance.into() });
                }
            }
            self.lowest += self.period * settled as i64;
            done += settled;
            (joined, last_joined) = match joined {
                1 if settled < overlapping => {
                    ((2 * last_joined).min(Self::WIDEST / period).max(overlapping).min(copies - done), 0)
                }
                1 => (1, 0),
                _ => (1, joined),
            };
        }
        widest
    }

    /// The distance of each diagonal of the band, where it is within the budget.
    pub(crate) fn distances(mut self) -> impl Iterator<Item = (u64, u64)> + use<> {
        let distances = (self.lowest..).zip(self.run(&mut |_| {}));
        distances.filter_map(|(shift, distance)| Some((u64::try_from(shift).ok()?, distance?.into())))
    }

    /// The errors of a best alignment of the text from column `shift`, in order.
    pub(crate) fn trace(mut self, shift: u64) -> Option<Vec<TracedEdit>> {
        let mut reach: Vec<Vec<i64>> = Vec::new();
        let distances =
            self.run(&mut |rows| reach.push(rows.iter().map(|r| r.map_or(i64::MAX, |r| r.value)).collect()));
        let mut at = usize::try_from(shift as i64 - self.lowest).ok()?;
        let distance = (*distances.get(at)?)? as usize;
        let (mut row, mut steps) = (0, Vec::new());
        for before in reach[..distance].iter().rev() {
            // Matching as far as the symbols agree is never worse than spending an error earlier.
            let diagonal = self.lowest + at as i64;
            row += self.strings.agree_after((Pattern, row), (Text, (row as i64 + diagonal) as u64));
            let column = (row as i64 + diagonal) as u64;
            let rows_left = row < self.strings.length(Pattern);
            let columns_left = column < self.strings.length(Text);
            let moves = [(at, true, true), (at + 1, false, true), (at.wrapping_sub(1), true, false)];
            let (next, uses_row, uses_column) = moves.into_iter().find(|&(next, uses_row, uses_column)| {
                let fits = (rows_left || !uses_row) && (columns_left || !uses_column);
                fits && before.get(next).is_some_and(|&least| least <= row as i64 + i64::from(uses_row))
            })?;
            steps.push(TracedEdit { row, column, uses_row, uses_column });
            (at, row) = (next, row + u64::from(uses_row));
        }
        Some(steps)
    }

    /// Fills the table, showing `each_level` the reach of every diagonal at 0, 1, … errors.
    fn run(&mut self, each_level: &mut dyn FnMut(&[Option<MovingRow>])) -> Vec<Option<u32>> {
        let mut distances = vec![None; self.width];
        let (mut before, mut now) = (vec![None; self.width], vec![None; self.width]);
        for errors in 0..=self.rules.budget as u32 {
            for at in 0..self.width {
                now[at] = if distances[at].is_some() { before[at] } else { self.reach(at, errors, &before) };
                if distances[at].is_none() && now[at].is_some_and(|row| self.at_most(row, MovingRow::ZERO)) {
                    distances[at] = Some(errors);
                }
            }
            each_level(&now);
            if distances.iter().all(Option::is_some) {
                break;
            }
            std::mem::swap(&mut before, &mut now);
        }
        distances
    }

    fn reach(&mut self, at: usize, errors: u32, before: &[Option<MovingRow>]) -> Option<MovingRow> {
        let diagonal = self.lowest + at as i64;
        let rows = MovingRow { value: self.strings.length(Pattern) as i64, slope: 0 };
        // The rows at which this diagonal meets the last column, and the first.
        let last = MovingRow { value: self.strings.length(Text) as i64 - diagonal, slope: -self.period };
        let first = MovingRow { value: -diagonal, slope: -self.period };
        let row = if errors == 0 {
            (self.rules.any_prefix || self.at_most(rows, last)).then_some(last)?
        } else {
            let neighbour = |at: usize| before.get(at).copied().flatten().filter(|_| self.rules.indels);
            let ways =
                [before[at].map(|r| r.less(1)), neighbour(at + 1), neighbour(at.wrapping_sub(1)).map(|r| r.less(1))];
            let best = ways.into_iter().flatten().reduce(|a, b| if self.at_most(a, b) { a } else { b })?;
            let within = |row, edge| if self.at_most(edge, row) { row } else { edge };
            [MovingRow::ZERO, first].into_iter().fold(best, within)
        };
        if !(self.at_most(MovingRow::ZERO, row) && self.at_most(row, rows) && self.at_most(row, last)) {
            return None;
        }
        let mut row = self.slide(row, diagonal);
        while row.value > 0.max(-diagonal)
            && self.strings.is_free(row.value as u64 - 1, (row.value + diagonal) as u64 - 1)
        {
            row = self.slide(row.less(1), diagonal);
        }
        Some(row)
    }

    /// Whether `a ≤ b` now. Lowers `valid_moves` to the moves for which that stays so.
    #[inline]
    fn at_most(&mut self, a: MovingRow, b: MovingRow) -> bool {
        let (gap, closing) = (b.value - a.value, a.slope - b.slope);
        if self.valid_moves > 1 && closing != 0 && (gap >= 0) == (closing > 0) {
            let room = if gap >= 0 { gap } else { -gap - 1 };
            self.valid_moves = self.valid_moves.min(1 + (room / closing.abs()) as u64);
        }
        gap >= 0
    }

    /// Follows the diagonal back from `row` while the symbols agree.
    #[inline]
    fn slide(&mut self, row: MovingRow, diagonal: i64) -> MovingRow {
        let (from_row, from_column) = (row.value as u64, (row.value + diagonal) as u64);
        let length = self.strings.agree_before((Pattern, from_row), (Text, from_column));
        let end = row.less(length as i64);
        if self.valid_moves == 1 {
            return end;
        }
        if length == from_column {
            self.valid_moves = 1;
            return end;
        }
        // A slide reads the symbols that agree, and the one that stops it, if there is one.
        let read = length + u64::from(length < from_row);
        let row_is_fixed = row.slope == 0;
        // The slide stays predictable over several moves in one of two ways. The side that moves may show the
        // same symbols each time, so that the slide keeps its length. Or the slide may stop each time at the
        // same deviation of that side.
        let (same_length, same_deviation) = if row_is_fixed {
            let same_length = self.periodic_after((Text, from_column - read)).saturating_sub(read);
            let in_text = self.periodic_after((Text, from_column - length)).saturating_sub(length);
            let in_pattern = self.periodic_before((Pattern, from_row)).saturating_sub(length + 1);
            (same_length, in_text.min(in_pattern))
        } else {
            let same_length = self.periodic_before((Pattern, from_row)).saturating_sub(length + 1);
            (same_length, if self.periodic_before((Text, from_column)) >= read { length } else { 0 })
        };
        self.valid_moves = self.valid_moves.min(1 + same_length.max(same_deviation) / self.period as u64);
        if same_length >= same_deviation { end } else { MovingRow { slope: -self.period - row.slope, ..end } }
    }

    /// The length of the longest stretch with the band's period that starts at this place.
    fn periodic_after(&mut self, (side, at): SidePosition) -> u64 {
        let (period, room) = (self.period as u64, self.strings.length(side) - at);
        if room <= period { room } else { period + self.strings.agree_after((side, at), (side, at + period)) }
    }

    /// The length of the longest stretch with the band's period that ends at this place.
    fn periodic_before(&mut self, (side, at): SidePosition) -> u64 {
        let period = self.period as u64;
        if at <= period { at } else { period + self.strings.agree_before((side, at - period), (side, at)) }
    }
}
