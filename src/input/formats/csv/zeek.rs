//! Zeek's logs, whose header declares the separator and the marks of unset and empty fields.
//!
//! Nothing is quoted, because Zeek escapes any separator in a cell. Lines that start with `#` are not rows.

use std::ops::Range;
use std::sync::Arc;

use super::delimited::{check_width, too_many_columns, trimmed};
use super::header::{TopLine, ZEEK_HEADER as FIELDS};
use crate::input::error::InputError;
use crate::input::format::{Cutter, Opening};
use crate::input::table::{Cells, Columns, Frame, Framing, Layout, TableCutter};

pub const SEPARATOR: &str = "#separator";
/// Zeek's default marks, which stand for any others that a log declares.
pub const UNSET: &str = "-";
pub const EMPTY: &str = "(empty)";
const MARKS: [(&str, &str); 2] = [("#unset_field", UNSET), ("#empty_field", EMPTY)];

#[derive(Clone)]
struct ZeekRow {
    /// Never empty.
    separator: Arc<str>,
    /// Each mark that is not the default, and the default.
    marks: Arc<[(String, &'static str)]>,
    /// The lines of the header that decide how rows are read.
    declarations: Arc<[String]>,
    width: usize,
    max_columns: usize,
}

/// Opens a log whose buffer starts at the line `fields`.
pub fn open(
    opening: Opening,
    framing: Framing,
    above: &[TopLine],
    fields: &TopLine,
) -> Result<Box<dyn Cutter>, InputError> {
    let (options, line) = (opening.options, fields.number);
    let declared = |name: &str| above.iter().rev().find_map(|line| line.text.strip_prefix(name));
    let names = &fields.text[FIELDS.len()..];
    // An editor may have changed the separators and left their declaration.
    let separator = (options.delimiter.map(|byte| char::from(byte).to_string()))
        .or(declared(SEPARATOR).map(unescape).filter(|text| !text.is_empty() && names.starts_with(text)))
        .unwrap_or_else(|| names.chars().next().unwrap_or('\t').to_string());
    let mark = |&(name, default): &(&str, &'static str)| {
        let mark = declared(name)?.strip_prefix(&separator)?.split(&separator).next()?.trim();
        (mark != default).then(|| (mark.to_owned(), default))
    };
    let mut layout = ZeekRow {
        marks: MARKS.iter().filter_map(mark).collect(),
        declarations: above.iter().chain([fields]).map(|line| line.text.trim_end().to_owned()).collect(),
        separator: separator.as_str().into(),
        width: 0,
        max_columns: options.max_columns,
    };
    let (names, mut cells) = (names.strip_prefix(&separator).unwrap_or(names), Cells::default());
    layout.split_cells(names, &mut cells).map_err(|error| error.at(line))?;
    layout.width = cells.len();
    let name = |(index, name): (usize, &str)| if options.no_header { (index + 1).to_string() } else { name.to_owned() };
    let names: Vec<String> = cells.iter(names).enumerate().map(name).collect();
    let columns = Columns::select(&names, options).map_err(|error| error.at(line))?;
    let frame = framing.peek(opening.buffer, 0, true)?.unwrap_or_default();
    opening.buffer.consume(frame.next);
    TableCutter::open(opening, framing, layout, columns, line + 1)
}

/// The separator in ` \x09`.
fn unescape(declared: &str) -> String {
    let mut parts = declared.trim().split("\\x");
    let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
    for (digits, rest) in parts.filter_map(|part| part.split_at_checked(2)) {
        bytes.extend(u8::from_str_radix(digits, 16).into_iter().chain(rest.bytes()));
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

impl Layout for ZeekRow {
    #[inline]
    fn split(&mut self, row: &str, _: &Frame, cells: &mut Cells) -> Result<bool, InputError> {
        if row.starts_with('#') || row.starts_with("\u{feff}#") {
            return self.check_declaration(row.trim_start_matches('\u{feff}').trim_end()).map(|()| false);
        }
        self.split_cells(row, cells)?;
        check_width(row, cells, self.width)?;
        if cells.iter(row).all(str::is_empty) {
            return Ok(false);
        }
        for (mark, default) in self.marks.iter() {
            for index in 0..cells.len() {
                if cells.get(row, index) == Some(mark) {
                    cells.set_text(index, default);
                }
            }
        }
        Ok(true)
    }

    /// Zeek writes decimal points whatever its separator is.
    fn delimiter(&self) -> u8 {
        b'\t'
    }
}

impl ZeekRow {
    #[inline]
    fn split_cells(&self, row: &str, cells: &mut Cells) -> Result<(), InputError> {
        cells.clear(0);
        let mut start = 0;
        while cells.len() < self.max_columns {
            let separator = self.next_separator(row.as_bytes(), start);
            cells.push(trimmed(row, start..separator.as_ref().map_or(row.len(), |place| place.start)));
            let Some(separator) = separator else { return Ok(()) };
            start = separator.end;
        }
        Err(too_many_columns(self.max_columns))
    }

    #[inline]
    fn next_separator(&self, row: &[u8], start: usize) -> Option<Range<usize>> {
        let at = match self.separator.as_bytes() {
            &[only] => row[start..].iter().position(|&byte| byte == only),
            several => memchr::memmem::find(&row[start..], several),
        }?;
        Some(start + at..start + at + self.separator.len())
    }

    /// Logs that are joined with `cat` must agree with the first.
    fn check_declaration(&self, line: &str) -> Result<(), InputError> {
        let differs = |name: &&str| {
            let earlier = self.declarations.iter().rfind(|earlier| earlier.starts_with(name));
            line.starts_with(name) && earlier.is_some_and(|earlier| earlier != line)
        };
        [FIELDS, MARKS[0].0, MARKS[1].0].into_iter().find(differs).map_or(Ok(()), |name| {
            Err(InputError::fatal(format!("the {name} differ from those above; give each log as a file of its own")))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_separator_is_declared_in_escapes_or_as_it_is() {
        assert_eq!([r" \x09", r" \x7c\x7c", " ||", r" <\xc2\xa7>"].map(unescape), ["\t", "||", "||", "<§>"]);
    }
}
