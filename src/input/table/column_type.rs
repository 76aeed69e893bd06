//! What a column that nobody named holds, judged by a sample of its cells.

use std::collections::HashSet;

use super::date::{self, SECOND};
use super::number::{self, NumberTally};
use super::time::billionths;

/// At most this many different whole numbers are codes, not measurements.
const FEW_CODES: usize = 16;
/// Epoch times are later than this many seconds, which is in 2001.
const EARLIEST_EPOCH: i128 = 1_000_000_000;
/// A column has a type if more than this percentage of its cells do. The others will be bad rows.
const AGREEING_PERCENT: usize = 90;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum ColumnType {
    /// Dates, or rising epoch numbers.
    Times,
    Measurements,
    Codes,
    Words,
}

impl ColumnType {
    pub fn of(cells: &[String]) -> Self {
        let is_most = |count: usize| is_most(count, cells.len());
        let (numbers, words): (Vec<&String>, Vec<&String>) = cells.iter().partition(|cell| number::is_number(cell));
        let dates = words.iter().filter(|word| date::parse(word).is_some()).count();
        let as_time = |cell: &&String| {
            billionths(cell).filter(|&count| count > EARLIEST_EPOCH * i128::from(SECOND) || date::is_compact(cell))
        };
        let times: Vec<i128> = numbers.iter().filter_map(as_time).collect();
        let falls = times.windows(2).filter(|pair| pair[1] < pair[0]).count();
        let are_whole = numbers.iter().all(|cell| cell.parse::<i64>().is_ok());
        if is_most(dates) || is_most(times.len() - falls) {
            ColumnType::Times
        } else if !is_most(numbers.len()) {
            Self::of_words(cells, &words)
        } else if are_whole && numbers.iter().collect::<HashSet<_>>().len() <= FEW_CODES {
            ColumnType::Codes
        } else {
            ColumnType::Measurements
        }
    }

    /// Cells that are no bare numbers are still numbers if they share a unit of measure.
    fn of_words(cells: &[String], words: &[&String]) -> Self {
        let mut tally = NumberTally::default();
        cells.iter().for_each(|cell| tally.add(cell, b','));
        let quantities = words.iter().filter(|word| number::is_quantity(word)).count();
        if !is_most(quantities, words.len()) || !is_most(tally.numbers(), cells.len()) {
            ColumnType::Words
        } else if cells.iter().collect::<HashSet<_>>().len() <= FEW_CODES {
            ColumnType::Codes
        } else {
            ColumnType::Measurements
        }
    }
}

/// Whether so many of a column's cells give it their type.
pub fn is_most(count: usize, cells: usize) -> bool {
    count * 100 > cells * AGREEING_PERCENT
}
