//! Fits the table's columns into the width of the terminal.

use std::io::{self, Write};

use unicode_width::UnicodeWidthStr;

use super::summary::{COLUMNS, TableColumn};
use crate::text::{fit, fit_name};

pub const TITLES: [&str; COLUMNS] =
    ["STREAM", "START", "LENGTH", "PERIOD", "STEPS", "DISTANCE", "ERRORS", "CHANCE", "BREAKS", "DETAIL"];
/// A narrow terminal loses columns in this order.
const DISPENSABLE: [TableColumn; 8] = [
    TableColumn::Chance,
    TableColumn::Steps,
    TableColumn::Remark,
    TableColumn::Errors,
    TableColumn::Where,
    TableColumn::Length,
    TableColumn::Distance,
    TableColumn::Start,
];
const GAP: usize = 2;
/// Names and remarks are cut to these widths before any column is dropped.
pub const LEAST_NAME: usize = 16;
const LEAST_REMARK: usize = 14;
/// With no terminal to fit, one very long name must still not push every row's numbers out of sight.
const WIDEST_NAME: usize = 64;

/// The width of each column, with 0 for one that is left out.
pub struct ColumnWidths {
    widths: [usize; COLUMNS],
    limit: Option<usize>,
}

impl ColumnWidths {
    /// Fits columns that would like these widths into `limit`.
    pub fn new(mut wanted: [usize; COLUMNS], limit: Option<usize>) -> Self {
        const NAME: usize = TableColumn::Stream as usize;
        const REMARK: usize = TableColumn::Remark as usize;
        wanted
            .iter_mut()
            .zip(TITLES)
            .filter(|(width, _)| **width > 0)
            .for_each(|(width, title)| *width = title.len().max(*width));
        let Some(room) = limit else {
            wanted[NAME] = wanted[NAME].min(WIDEST_NAME);
            return ColumnWidths { widths: wanted, limit };
        };
        let used =
            |widths: &[usize]| widths.iter().filter(|&&width| width > 0).map(|width| width + GAP).sum::<usize>() - GAP;
        let mut widths = wanted;
        (widths[NAME], widths[REMARK]) = (wanted[NAME].min(LEAST_NAME), wanted[REMARK].min(LEAST_REMARK));
        for column in DISPENSABLE {
            if used(&widths) > room {
                widths[column as usize] = 0;
            }
        }
        for (column, most) in [(NAME, room / 3), (REMARK, room), (NAME, room)] {
            if widths[column] > 0 {
                let most = wanted[column].min(most).max(widths[column]);
                widths[column] = (widths[column] + room).saturating_sub(used(&widths)).clamp(1, most);
            }
        }
        ColumnWidths { widths, limit }
    }

    pub fn write<'a>(&self, out: &mut dyn Write, cells: impl Iterator<Item = &'a str>) -> io::Result<()> {
        let mut line = String::new();
        for (index, (cell, width)) in cells.zip(self.widths).enumerate().filter(|(_, (_, width))| *width > 0) {
            let is_name = index == TableColumn::Stream as usize;
            let cell = if is_name && self.limit.is_some() { fit_name(cell, width) } else { cell.into() };
            let padding = " ".repeat(width.saturating_sub(cell.width()));
            let is_left = is_name || index >= TableColumn::Where as usize;
            line.extend(if is_left { [&*cell, &padding] } else { [&padding, &*cell] });
            line.extend([' '; GAP]);
        }
        writeln!(out, "{}", fit(line.trim_end(), self.limit.unwrap_or(usize::MAX)))
    }
}
