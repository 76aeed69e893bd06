//! The cells of CSV and TSV rows. Spaces around a cell do not count, unless they are quoted.

use std::ops::Range;
use std::sync::Arc;

use csv_core::{ReadFieldResult, ReaderBuilder, Terminator};

use crate::input::error::InputError;
use crate::input::table::{Cells, Frame, Framing, Layout};

/// The delimiter of a table with one column. UTF-8 never holds this byte.
pub const NO_DELIMITER: u8 = 0xff;

pub struct Delimited {
    pub delimiter: u8,
    /// Few programs that write tabs quote their cells, so there a quote may be just a character.
    pub has_bare_quotes: bool,
    /// The columns' names. Empty if the table has no header.
    pub header: Arc<[String]>,
    pub max_columns: usize,
    /// Built at the first quoted cell.
    unquoter: Option<Box<csv_core::Reader>>,
    unquoted: Vec<u8>,
}

impl Clone for Delimited {
    /// Leaves out the unquoter, because a clone of one loses part of its tables.
    fn clone(&self) -> Self {
        Delimited { header: self.header.clone(), unquoter: None, unquoted: Vec::new(), ..*self }
    }
}

impl Layout for Delimited {
    /// A row that is empty or repeats the header holds no data.
    #[inline]
    fn split(
        &mut self,
        row: &str,
        &Frame { has_open_quote, .. }: &Frame,
        cells: &mut Cells,
    ) -> Result<bool, InputError> {
        // Files that are joined with `cat` keep their byte-order marks and their headers.
        if row.starts_with('\u{feff}') && self.is_header(row, cells)? {
            return Ok(false);
        }
        if has_open_quote && !self.has_bare_quotes {
            return Err(InputError::bad_row(
                "a quote opens and never closes; close it, or write \"\" for a quote in a cell",
            ));
        }
        self.split_cells(row, true, cells)?;
        let width = self.header.len();
        // A quote in each of two cells would otherwise join them.
        if cells.len() < width && self.has_bare_quotes && row.split('\t').count() == width {
            self.split_cells(row, false, cells)?;
        }
        check_width(row, cells, width)?;
        // A lone "" is how a table of one column writes a missing value.
        let is_empty = cells.iter(row).all(str::is_empty) && row != "\"\"";
        Ok(!(is_empty || width > 1 && cells.iter(row).eq(self.header.iter())))
    }

    fn delimiter(&self) -> u8 {
        self.delimiter
    }
}

impl Delimited {
    pub fn new(delimiter: u8, max_columns: usize) -> Self {
        let has_bare_quotes = delimiter == b'\t';
        Delimited { delimiter, has_bare_quotes, header: [].into(), max_columns, unquoter: None, unquoted: Vec::new() }
    }

    fn is_header(&mut self, row: &str, cells: &mut Cells) -> Result<bool, InputError> {
        let row = row.trim_start_matches('\u{feff}');
        self.split_cells(row, true, cells)?;
        Ok(cells.iter(row).eq(self.header.iter()))
    }

    /// Splits any row.
    #[inline]
    pub fn split_cells(&mut self, row: &str, quoting: bool, cells: &mut Cells) -> Result<(), InputError> {
        cells.clear(0);
        let (bytes, delimiter) = (row.as_bytes(), self.delimiter);
        let mut start = 0;
        while cells.len() < self.max_columns {
            while bytes.get(start) == Some(&b' ') {
                start += 1;
            }
            let end = if quoting && bytes.get(start) == Some(&b'"') && self.is_quoted(&bytes[start..]) {
                self.unquote(bytes, start, cells)
            } else {
                let end =
                    bytes[start..].iter().position(|&byte| byte == delimiter).map_or(bytes.len(), |at| start + at);
                cells.push(trimmed(row, start..end));
                end
            };
            if end >= bytes.len() {
                return Ok(());
            }
            start = end + 1;
        }
        Err(too_many_columns(self.max_columns))
    }

    /// Whether the quote that opens a cell is no part of it. Among bare quotes, another must close the cell.
    #[inline]
    fn is_quoted(&self, cell: &[u8]) -> bool {
        let ends_cell =
            |quote: usize| cell[quote + 1..].iter().find(|&&byte| byte != b' ').is_none_or(|&next| next == b'\t');
        !self.has_bare_quotes || Framing::closing_quote(cell, 1).is_some_and(ends_cell)
    }

    /// Adds the quoted cell at `start`, and returns where it ends.
    fn unquote(&mut self, row: &[u8], start: usize, cells: &mut Cells) -> usize {
        let bytes = &row[start..];
        if let Some(length) = bytes[1..].iter().position(|&byte| byte == b'"')
            && bytes.get(length + 2).is_none_or(|&next| next == self.delimiter)
        {
            cells.push(start + 1..start + 1 + length);
            return start + length + 2;
        }
        let unquoter = self.unquoter.get_or_insert_with(|| {
            // The row is already cut out, so the terminator is a byte that cannot occur.
            Box::new(ReaderBuilder::new().delimiter(self.delimiter).terminator(Terminator::Any(0xfe)).build())
        });
        unquoter.reset();
        if self.unquoted.len() < bytes.len() {
            self.unquoted.resize(bytes.len(), 0);
        }
        let (result, read, written) = unquoter.read_field(bytes, &mut self.unquoted);
        let length = read - usize::from(matches!(result, ReadFieldResult::Field { .. }));
        let padding = length - bytes[..length].trim_ascii_end().len();
        cells.push_text(&String::from_utf8_lossy(&self.unquoted[..written.saturating_sub(padding)]));
        start + length
    }
}

/// Refuses a row that has more filled cells than a header of this width, if there is one.
#[inline]
pub fn check_width(row: &str, cells: &Cells, width: usize) -> Result<(), InputError> {
    if width > 0 && cells.len() > width && cells.iter(row).skip(width).any(|cell| !cell.is_empty()) {
        return Err(InputError::bad_row(format!(
            "the row has {} cells, but the header has {width}; quote cells that hold the delimiter, or set --delimiter",
            cells.len()
        )));
    }
    Ok(())
}

pub fn too_many_columns(limit: usize) -> InputError {
    InputError::bad_row(format!("the row has more than {limit} columns; raise --max-columns"))
}

#[inline]
pub fn trimmed(row: &str, place: Range<usize>) -> Range<usize> {
    match &row.as_bytes()[place.clone()] {
        [] | [b'!'..=b'~'] | [b'!'..=b'~', .., b'!'..=b'~'] => place,
        _ => {
            let cell = row[place.clone()].trim_start();
            let start = place.end - cell.len();
            start..start + cell.trim_end().len()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split(row: &str, delimiter: u8) -> Vec<String> {
        let mut cells = Cells::default();
        Delimited::new(delimiter, 100).split_cells(row, true, &mut cells).unwrap();
        cells.iter(row).map(str::to_owned).collect()
    }

    #[test]
    fn quotes_keep_delimiters_spaces_and_quotes() {
        assert_eq!(split(r#" a , " b,""c""" ,5" disk,"","#, b','), ["a", r#" b,"c""#, "5\" disk", "", ""]);
    }

    #[test]
    fn between_tabs_only_quotes_around_a_whole_cell_are_dropped() {
        let row = "\"Hi\" she said\t\"3\t\"a\t\"\"b\"\"\"";
        assert_eq!(split(row, b'\t'), ["\"Hi\" she said", "\"3", "a\t\"b\""]);
    }

    #[test]
    fn a_run_of_spaces_is_one_delimiter() {
        assert_eq!(split("  a   \"b c\" d", b' '), ["a", "b c", "d"]);
    }
}
