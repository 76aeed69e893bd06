//! What a sample of a column's cells shows: whether they are numbers, their decimal mark and their unit.

use std::collections::BTreeMap;

use super::plain::{Decimal, is_missing, is_number, readings};
use super::units::{self, Quantity};
use crate::input::options::DecimalMark;

/// A column with more different units than this holds words.
const MOST_UNITS: usize = 32;

#[derive(Clone, Default)]
pub struct NumberTally {
    /// The cells that are not missing.
    pub filled: usize,
    /// The cells that can only have a decimal point, and only a decimal comma.
    points: usize,
    commas: usize,
    has_plain: bool,
    /// The mark in a cell that could have either.
    doubtful: Option<DecimalMark>,
    /// Bare zeros, which fit any unit.
    zeros: usize,
    /// How many other numbers have each unit.
    units: BTreeMap<String, usize>,
}

impl NumberTally {
    /// Counts a cell of a table that has this delimiter.
    pub fn add(&mut self, cell: &str, delimiter: u8) {
        let (digits, unit) = Quantity::of(cell).map_or((cell, ""), |quantity| (quantity.digits, quantity.unit));
        let readings = readings(digits);
        let number = readings[0].or(readings[1]);
        if is_missing(cell) || number.is_some_and(|number| !number.is_finite()) {
            self.has_plain |= number.is_some_and(f64::is_infinite);
            return;
        }
        self.filled += 1;
        match readings {
            [None, None] => return,
            [Some(_), None] => self.points += 1,
            [None, Some(_)] => self.commas += 1,
            [point, comma] if point == comma => self.has_plain = true,
            // "1.234" is in doubt only beside semicolons, and "1,234" except beside commas.
            _ => match (digits.contains(','), delimiter) {
                (false, b';') => self.doubtful = Some(DecimalMark::Point),
                (false, _) | (true, b',') => {}
                (true, _) => self.doubtful = Some(DecimalMark::Comma),
            },
        }
        if number == Some(0.0) && unit.is_empty() {
            self.zeros += 1;
        } else if let Some(count) = self.units.get_mut(unit) {
            *count += 1;
        } else if self.units.len() < MOST_UNITS {
            self.units.insert(unit.to_owned(), 1);
        }
    }

    /// The mark that most cells have, of those that show one.
    pub fn mark(&self) -> Option<DecimalMark> {
        if self.commas > self.points {
            Some(DecimalMark::Comma)
        } else {
            (self.points > 0).then_some(DecimalMark::Point)
        }
    }

    /// Whether it takes more cells to know the decimal mark.
    pub fn is_in_doubt(&self) -> bool {
        self.doubtful.is_some() && self.mark().is_none()
    }

    /// What is known of the decimal mark, given the one that the table's other columns show.
    pub fn decimal(&self, delimiter: u8, beside: Option<DecimalMark>) -> Decimal {
        match (self.mark(), beside, self.doubtful) {
            (Some(mark), ..) => Decimal::Known(mark),
            (None, Some(mark), _) => Decimal::Presumed(mark),
            // If every number has the mark, the wrong reading only scales them all, which moves no period.
            (None, None, Some(mark)) if !self.has_plain => Decimal::Presumed(mark),
            (None, None, None) if delimiter != b';' => Decimal::Presumed(DecimalMark::Point),
            _ => Decimal::Unknown,
        }
    }

    /// The base unit that most cells fit.
    pub fn unit(&self) -> Option<&str> {
        self.units.keys().rev().map(|unit| units::base_of(unit)).max_by_key(|base| self.fitting(base))
    }

    /// How many cells are numbers in that unit.
    pub fn numbers(&self) -> usize {
        self.zeros + self.unit().map_or(0, |base| self.fitting(base))
    }

    fn fitting(&self, base: &str) -> usize {
        self.units.iter().filter(|(unit, _)| units::factor(unit, base).is_some()).map(|(_, count)| count).sum()
    }
}

/// Whether a cell is a number with a unit of measure, beyond doubt. `12B` and `3 apples` are not.
pub fn is_quantity(cell: &str) -> bool {
    Quantity::of(cell).is_some_and(|Quantity { digits, unit, .. }| {
        let could_be_id = unit.len() == 1 && cell.bytes().all(|byte| byte.is_ascii_alphanumeric());
        is_number(digits) && units::is_known(units::base_of(unit)) && !could_be_id
    })
}
