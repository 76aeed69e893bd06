//! Finds a table's header and its delimiter, below any title.
//!
//! The header is the first line that holds every column that the options name. Where they name
//! none, or no line holds them all, it is the first line that is as wide as most lines.

use std::collections::HashSet;

use super::cells::Cells;
use super::columns::{Columns, find};
use super::delimited::{Delimited, NO_DELIMITER};
use super::framing::Spanning;
use super::{Layout, Table, date, number};
use crate::input::buffer::Buffer;
use crate::input::{Format, InputArgs, InputError};

const DELIMITERS: [u8; 4] = [b',', b'\t', b';', b'|'];
/// The header is within this many lines, not counting comments.
const TOP_LINES: usize = 100;
/// A live pipe is waited on for only this many.
const LIVE_TOP_LINES: usize = 8;
/// The search also ends after this many bytes.
const TOP_BYTES: usize = 1 << 20;

/// A line near the top, with its place in the buffer.
struct Line {
    start: usize,
    number: u64,
    text: String,
}

impl Table {
    pub(super) fn read_header(
        &mut self,
        buffer: &mut Buffer,
        format: Format,
        args: &InputArgs,
    ) -> Result<(), InputError> {
        let mut delimiters = args.delimiter.map_or(DELIMITERS.to_vec(), |delimiter| vec![delimiter]);
        delimiters.sort_by_key(|&delimiter| (delimiter == b'\t') != (format == Format::Tsv));
        let top = self.top_lines(buffer, &delimiters, args)?;
        let texts: Vec<&str> = top.iter().map(|line| line.text.as_str()).collect();
        let zeek = texts.iter().position(|text| text.starts_with("#fields")).map(|index| {
            (
                index,
                args.delimiter
                    .or(texts[index].as_bytes().get("#fields".len()).copied().filter(u8::is_ascii))
                    .unwrap_or(b'\t'),
            )
        });
        let found = zeek
            .or_else(|| by_names(&texts, &delimiters, args))
            .or_else(|| {
                by_names(&texts, &[args.delimiter.unwrap_or(b' ')], args).filter(|&(index, delimiter)| {
                    by_shape(&texts[index..], &[delimiter]) == Some((0, delimiter))
                        && by_shape(&texts, &delimiters).is_none()
                })
            })
            .or_else(|| by_shape(&texts, &delimiters))
            .or_else(|| {
                Some((texts.iter().position(|text| !text.starts_with('#'))?, args.delimiter.unwrap_or(NO_DELIMITER)))
            });
        let Some((index, delimiter)) = found else {
            // Nothing but comments and blank lines.
            buffer.consume(buffer.rest().len());
            return Ok(());
        };
        buffer.consume(top[index].start);
        self.line = top[index].number;

        let mut delimited = Delimited::new(delimiter, args.max_columns);
        delimited.is_zeek = zeek.is_some();
        self.framing.spanning = if delimited.is_zeek { Spanning::Never } else { Spanning::Quotes(delimiter) };
        let frame = self.framing.peek(buffer, 0, true)?.unwrap_or_default();
        let line = self.line;
        let text =
            self.charset.decode(&buffer.rest()[..frame.length], &mut self.converted).map_err(|error| error.at(line))?;
        let text = if delimited.is_zeek { text.get("#fields".len() + 1..).unwrap_or_default() } else { text };
        delimited.split(text, true, &mut self.cells).map_err(|error| error.at(line))?;
        let mut names: Vec<String> = self.cells.iter(text).map(str::to_owned).collect();
        if names.len() == 1 && args.delimiter.is_none() && !delimited.is_zeek {
            delimited = Delimited::new(NO_DELIMITER, args.max_columns);
            self.framing.spanning = Spanning::Quotes(NO_DELIMITER);
        }

        let is_lone_datum = names.len() == 1 && (is_datum(&names[0]) || texts[index + 1..].contains(&texts[index]));
        if args.no_header || is_lone_datum && args.columns().next().is_none() {
            names = (1..=names.len()).map(|number| number.to_string()).collect();
        } else {
            buffer.consume(frame.next);
            self.line += frame.lines;
            delimited.header = names.as_slice().into();
        }
        self.columns = Columns::select(&names, args).map_err(|error| error.at(line))?;
        self.layout = Layout::Delimited(delimited);
        Ok(())
    }

    /// The first lines that are not blank. On a live pipe, no more than it takes to see the header.
    fn top_lines(&mut self, buffer: &mut Buffer, delimiters: &[u8], args: &InputArgs) -> Result<Vec<Line>, InputError> {
        let framing = self.framing;
        let (mut top, mut start, mut number, mut counted) = (Vec::<Line>::new(), 0, 1, 0);
        let mut is_seen = false;
        while counted < TOP_LINES && start < TOP_BYTES {
            let wait = buffer.is_patient() || !is_seen && counted < LIVE_TOP_LINES;
            let Some(frame) = framing.peek(buffer, start, wait)? else { break };
            if frame.is_cut || framing.check_length(&frame).is_err() {
                if is_seen {
                    break;
                }
                return Err(InputError::line_too_long(args.max_line).at(number));
            }
            let bytes = &buffer.rest()[start..start + frame.length];
            let text = self.charset.decode(bytes, &mut self.converted).unwrap_or("?").to_owned();
            if !text.trim().is_empty() {
                let is_comment = text.starts_with('#');
                let is_unnamed = args.no_header || args.columns().next().is_none();
                is_seen |= text.starts_with("#fields")
                    || is_unnamed && !is_comment
                    || by_names(&[&text], delimiters, args).is_some();
                counted += usize::from(!is_comment);
                top.push(Line { start, number, text });
            } else if top.is_empty() {
                buffer.consume(frame.next);
                number += 1;
                continue;
            }
            (start, number) = (start + frame.next, number + 1);
        }
        Ok(top)
    }
}

fn cells_of(line: &str, delimiter: u8) -> Vec<String> {
    let mut cells = Cells::default();
    // Past the bound, the cells so far will do: the header's width is checked when it is read.
    let _ = Delimited::new(delimiter, TOP_BYTES).split(line, true, &mut cells);
    cells.iter(line).map(str::to_owned).collect()
}

/// The index of the line that holds all the named columns, and its delimiter.
fn by_names(lines: &[&str], delimiters: &[u8], args: &InputArgs) -> Option<(usize, u8)> {
    if args.no_header || args.columns().next().is_none() {
        return None;
    }
    let mut matches = lines.iter().enumerate().filter_map(|(index, line)| {
        let fits = delimiters.iter().rev().filter_map(|&delimiter| {
            let names = cells_of(line, delimiter);
            let filled = names.iter().filter(|name| !name.is_empty()).count();
            args.columns().all(|column| !find(&names, column).is_empty()).then_some((filled, names.len(), delimiter))
        });
        fits.max_by_key(|&(filled, width, _)| (filled, width)).map(|(filled, _, delimiter)| (index, filled, delimiter))
    });
    let first = matches.next()?;
    // A title may be just a column's name.
    let (index, _, delimiter) = matches.find(|later| first.1 == 1 && later.1 > 1).unwrap_or(first);
    Some((index, delimiter))
}

/// The index of the first line that is as wide as most, and the delimiter that gives that width.
fn by_shape(lines: &[&str], delimiters: &[u8]) -> Option<(usize, u8)> {
    let shapes = delimiters.iter().rev().filter_map(|&delimiter| {
        let rows: Vec<Vec<String>> = lines
            .iter()
            .map(|line| if line.starts_with('#') { Vec::new() } else { cells_of(line, delimiter) })
            .collect();
        let votes = |width: usize| rows.iter().filter(|row| row.len() == width).count();
        let width = rows.iter().map(Vec::len).filter(|&width| width > 0).max_by_key(|&width| (votes(width), width))?;
        let index =
            rows.iter().position(|row| row.len() >= width && row.iter().filter(|cell| !cell.is_empty()).count() > 1)?;
        // "load" above "3,5" is one column with decimal commas.
        let is_one_column = delimiter == b',' && index == 1 && lines[1..].iter().all(|line| number::is_number(line));
        (width > 1 && !is_one_column).then_some((votes(width), index, delimiter))
    });
    shapes.max_by_key(|&(votes, index, _)| (votes, usize::MAX - index)).map(|(_, index, delimiter)| (index, delimiter))
}

fn is_datum(cell: &str) -> bool {
    number::is_number(cell) || date::parse(cell).is_some()
}

/// Whether these first lines of an input are a header and rows, or a column of numbers.
pub(in crate::input) fn looks_like_table(lines: &[&str]) -> bool {
    let Some((first, rows)) = lines.split_first() else { return false };
    // Long rows of digits are a pattern that someone has wrapped, not measurements.
    let is_measurement = |line: &&str| number::is_number(line) && (line.len() < 16 || line.contains('.'));
    if rows.len() >= 8 && rows.iter().all(is_measurement) {
        return true;
    }
    by_shape(lines, &DELIMITERS).is_some_and(|(index, delimiter)| {
        let names = cells_of(lines[index], delimiter);
        let is_even = lines[index..].iter().filter(|line| cells_of(line, delimiter).len() == names.len()).count() * 2
            > lines.len();
        let are_names = names.iter().all(|name| name.len() <= 40 && !is_datum(name))
            && names.iter().collect::<HashSet<_>>().len() == names.len();
        index < 4
            && rows.len() >= index + 2
            && is_even
            && are_names
            && !first.contains(", ")
            && !lines[index + 1..].contains(&lines[index])
    })
}
