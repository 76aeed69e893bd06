//! The cells of CSV, TSV and Zeek rows. Spaces around a cell do not count, unless they are quoted.

use std::ops::Range;
use std::sync::Arc;

use csv_core::{ReadFieldResult, ReaderBuilder, Terminator};

use crate::input::error::InputError;
use crate::input::table::{Cells, Frame, Layout};

/// The delimiter of a table with one column. UTF-8 never holds this byte.
pub const NO_DELIMITER: u8 = 0xff;

pub struct Delimited {
    pub delimiter: u8,
    /// Zeek has no quoting, and its lines that start with `#` are not rows.
    pub is_zeek: bool,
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
        if self.is_zeek && row.starts_with('#') {
            return match row.strip_prefix("#fields") {
                Some(names) if !self.is_header(names.trim_start(), cells)? => {
                    Err(InputError::fatal("the #fields differ from those above; give each log as a file of its own"))
                }
                _ => Ok(false),
            };
        }
        // Few programs that write tabs quote their cells, so there a lone quote is just a character.
        if has_open_quote && self.delimiter != b'\t' {
            return Err(InputError::bad_row(
                "a quote opens and never closes; close it, or write \"\" for a quote in a cell",
            ));
        }
        self.split_cells(row, !self.is_zeek && !has_open_quote, cells)?;
        let width = self.header.len();
        if width > 0 && cells.len() > width && cells.iter(row).skip(width).any(|cell| !cell.is_empty()) {
            return Err(InputError::bad_row(format!(
                "the row has {} cells, but the header has {width}; quote cells that hold the delimiter, or set --delimiter",
                cells.len()
            )));
        }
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
        Delimited { delimiter, is_zeek: false, header: [].into(), max_columns, unquoter: None, unquoted: Vec::new() }
    }

    fn is_header(&mut self, row: &str, cells: &mut Cells) -> Result<bool, InputError> {
        let row = row.trim_start_matches('\u{feff}');
        self.split_cells(row, !self.is_zeek, cells)?;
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
            let end = if quoting && bytes.get(start) == Some(&b'"') {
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
        Err(InputError::bad_row(format!("the row has more than {} columns; raise --max-columns", self.max_columns)))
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

#[inline]
fn trimmed(row: &str, place: Range<usize>) -> Range<usize> {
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
    fn a_run_of_spaces_is_one_delimiter() {
        assert_eq!(split("  a   \"b c\" d", b' '), ["a", "b c", "d"]);
    }
}
