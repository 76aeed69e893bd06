//! Tells a table's header and its delimiter from its first lines.
//!
//! The header is the first line that holds every column that the options name. Where they name
//! none, or no line holds them all, it is the first line that is as wide as most lines.

use std::collections::HashSet;

use super::delimited::{Delimited, NO_DELIMITER};
use crate::input::options::ReadOptions;
use crate::input::table::{Cells, date, find_column, number};

pub const ZEEK_HEADER: &str = "#fields";
const DELIMITERS: [u8; 4] = [b',', b'\t', b';', b'|'];
/// The lines that a title may take, where only the shape of the lines shows it.
const TITLE_LINES: usize = 6;
/// Bounds the work on one line. A header's width is checked when it is read.
const MAX_CELLS: usize = 1 << 20;
/// Fewer numbers than this, each on a line, are more likely a pattern that someone has typed.
const FEWEST_MEASUREMENTS: usize = 8;
/// A longer row of digits is a pattern that someone has wrapped, and not a measurement.
const LONGEST_WHOLE_NUMBER: usize = 15;
/// A longer cell is more likely text than a column's name.
const LONGEST_NAME: usize = 40;

/// A line near the top that is not blank, with its place in the buffer.
pub struct TopLine {
    pub start: usize,
    pub number: u64,
    pub text: String,
}

/// The delimiters to try, the likeliest first.
pub fn delimiters(prefers_tabs: bool, options: &ReadOptions) -> Vec<u8> {
    let mut delimiters = options.delimiter.map_or(DELIMITERS.to_vec(), |delimiter| vec![delimiter]);
    delimiters.sort_by_key(|&delimiter| (delimiter == b'\t') != prefers_tabs);
    delimiters
}

/// The index of the header, or of the first row, and the delimiter.
pub fn locate_header(top: &[TopLine], delimiters: &[u8], options: &ReadOptions) -> Option<(usize, u8)> {
    let lines: Vec<&str> = top.iter().map(|line| line.text.as_str()).collect();
    // Any title has spaces, so they are the last resort, and the rows must bear them out.
    let by_spaces = || {
        let (index, space) = by_names(&lines, b" ", options).filter(|_| options.delimiter.is_none())?;
        (by_shape(&lines[index..], b" ")?.0 == 0).then_some((index, space))
    };
    by_names(&lines, delimiters, options).or_else(|| by_shape(&lines, delimiters)).or_else(by_spaces).or_else(|| {
        let index = top_of_lone_column(top)?;
        let trailing = lines[index].bytes().last().filter(|last| delimiters.contains(last));
        Some((index, options.delimiter.or(trailing).unwrap_or(NO_DELIMITER)))
    })
}

fn cells_of(line: &str, delimiter: u8) -> Vec<String> {
    let mut cells = Cells::default();
    // Past the bound, the cells so far will do.
    let _ = Delimited::new(delimiter, MAX_CELLS).split_cells(line, true, &mut cells);
    cells.iter(line).map(str::to_owned).collect()
}

fn filled(cells: &[String]) -> usize {
    cells.iter().filter(|cell| !cell.is_empty()).count()
}

pub fn is_datum(cell: &str) -> bool {
    number::is_number(cell) || date::parse(cell).is_some()
}

pub fn recurs(top: &[TopLine], index: usize) -> bool {
    top[index + 1..].iter().any(|line| line.text == top[index].text)
}

pub fn has_columns(line: &str, delimiters: &[u8], options: &ReadOptions) -> bool {
    by_names(&[line], delimiters, options).is_some()
}

/// The index of the line that holds all the named columns, and its delimiter.
fn by_names(lines: &[&str], delimiters: &[u8], options: &ReadOptions) -> Option<(usize, u8)> {
    if options.no_header || options.columns().next().is_none() {
        return None;
    }
    let mut matches = (0..lines.len()).filter_map(|index| {
        let splits = delimiters.iter().rev().map(|&delimiter| (cells_of(lines[index], delimiter), delimiter));
        let fits = splits.filter(|(names, _)| options.columns().all(|column| !find_column(names, column).is_empty()));
        let (names, delimiter) = fits.max_by_key(|(names, _)| (filled(names), names.len()))?;
        (!is_row(lines, index, delimiter)).then(|| (index, filled(&names), delimiter))
    });
    let first = matches.next()?;
    // A title may be just a column's name.
    let (index, _, delimiter) = if first.1 == 1 { matches.find(|later| later.1 > 1).unwrap_or(first) } else { first };
    Some((index, delimiter))
}

/// Whether a line is one of a table's rows, so that a name in it is only a cell's value.
fn is_row(lines: &[&str], index: usize, delimiter: u8) -> bool {
    let cells = cells_of(lines[index], delimiter);
    let shares_a_cell = |line: &&str| {
        *line != lines[index] && cells_of(line, delimiter).iter().zip(&cells).any(|(a, b)| a == b && !a.is_empty())
    };
    index > 0
        && filled(&cells) > 1
        && filled(&cells_of(lines[index - 1], delimiter)) >= filled(&cells)
        && (cells.iter().any(|cell| is_datum(cell)) || lines[index + 1..].iter().any(shares_a_cell))
}

/// The index of the first line that is as wide as most, and the delimiter that gives that width.
fn by_shape(lines: &[&str], delimiters: &[u8]) -> Option<(usize, u8)> {
    let shapes = delimiters.iter().rev().filter_map(|&delimiter| {
        let split = |line: &&str| if line.starts_with('#') { Vec::new() } else { cells_of(line, delimiter) };
        let rows: Vec<Vec<String>> = lines.iter().map(split).collect();
        let votes = |width: usize| rows.iter().filter(|row| row.len() == width).count();
        let width = rows.iter().map(Vec::len).filter(|&width| width > 0).max_by_key(|&width| (votes(width), width))?;
        let index = rows.iter().position(|row| row.len() >= width && filled(row) > 1)?;
        // "load" above "3,5" is one column with decimal commas.
        let are_decimals = index > 0 && lines[index..].iter().all(|line| number::is_number(line));
        let is_wide = rows[index..].iter().filter(|row| filled(row) > 1).count() * 2 > rows.len() - index;
        (width > 1 && is_wide && !(delimiter == b',' && are_decimals)).then_some((votes(width), index, delimiter))
    });
    shapes.max_by_key(|&(votes, index, _)| (votes, usize::MAX - index)).map(|(_, index, delimiter)| (index, delimiter))
}

/// The first line of a table of one column: the one above its numbers, or else below the only blank line.
fn top_of_lone_column(top: &[TopLine]) -> Option<usize> {
    let first = top.iter().position(|line| !line.text.starts_with('#') && !line.text.starts_with("sep="))?;
    let holds_datum = |line: &TopLine| is_datum(line.text.trim_matches([',', ';', '"']));
    let title = first..top.len().min(first + TITLE_LINES);
    if let Some(datum) = title.clone().find(|&index| holds_datum(&top[index]))
        && top[datum..].iter().filter(|line| holds_datum(line)).count() * 2 > top.len() - datum
    {
        return (first..datum).rfind(|&index| !number::is_missing(top[index].text.trim_matches('"'))).or(Some(first));
    }
    let follows_blank = |&index: &usize| top[index].number > top[index - 1].number + 1 || top[index - 1].text == "\"\"";
    let below_blank = (first + 1..top.len()).rfind(follows_blank);
    Some(
        below_blank
            .filter(|&index| title.contains(&index) && !recurs(top, first) && !recurs(top, index))
            .unwrap_or(first),
    )
}

/// Whether these first lines of an input are a header and rows, or a column of numbers.
pub fn looks_like_table(lines: &[&str]) -> bool {
    let Some((first, rows)) = lines.split_first() else { return false };
    let is_measurement =
        |line: &&str| number::is_number(line) && (line.len() <= LONGEST_WHOLE_NUMBER || line.contains('.'));
    if rows.len() >= FEWEST_MEASUREMENTS && rows.iter().all(is_measurement) {
        return true;
    }
    let Some((index, delimiter)) = by_shape(lines, &DELIMITERS) else { return false };
    let (names, rows) = (cells_of(lines[index], delimiter), &lines[index + 1..]);
    let are_names = names.iter().all(|name| name.len() <= LONGEST_NAME && !is_datum(name))
        && names.iter().collect::<HashSet<_>>().len() == names.len()
        && !rows.contains(&lines[index]);
    let is_even = rows.iter().filter(|row| cells_of(row, delimiter).len() == names.len()).count() * 2 > rows.len();
    let is_prose = first.contains(", ");
    index < TITLE_LINES && rows.len() >= 2 && are_names && is_even && !is_prose
}
