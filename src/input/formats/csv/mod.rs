//! CSV, TSV and Zeek logs: reads the top of the table, down to its header.

mod delimited;
mod header;
pub mod zeek;

use delimited::{Delimited, NO_DELIMITER};
use header::{TopLine, ZEEK_HEADER};

use crate::input::error::InputError;
use crate::input::format::{ColumnNames, Cutter, Format, InputStart, Opening};
use crate::input::options::TimeUnit;
use crate::input::table::{Cells, Columns, Framing, Spanning, TableCutter, find_column, number};

pub static CSV: Format = Format {
    name: "csv",
    aliases: &[],
    help: "A table with commas, semicolons or bars",
    extensions: &["csv"],
    column_names: ColumnNames::InHeader,
    recognise,
    open: |opening| open(opening, false),
};

pub static TSV: Format = Format {
    name: "tsv",
    aliases: &["zeek"],
    help: "A table with tabs, or a Zeek log",
    extensions: &["tsv", "tab"],
    column_names: ColumnNames::InHeader,
    recognise: |start| start.text.starts_with(zeek::SEPARATOR) || start.text.starts_with(ZEEK_HEADER),
    open: |opening| open(opening, true),
};

/// The columns that every version of SavvyCAN writes.
const SAVVYCAN_COLUMNS: [&str; 5] = ["Time Stamp", "ID", "Extended", "Bus", "LEN"];
/// The header is within this many lines, not counting comments.
const TOP_LINES: usize = 100;
/// A live pipe is waited on for only this many.
const LIVE_TOP_LINES: usize = 8;
/// The search also ends after this many bytes.
const TOP_BYTES: usize = 1 << 20;

fn recognise(start: &InputStart) -> bool {
    let is_cut = !start.is_whole && !start.text.ends_with('\n');
    start.expects_table || header::looks_like_table(&start.lines[..start.lines.len().saturating_sub(is_cut.into())])
}

fn open(mut opening: Opening, prefers_tabs: bool) -> Result<Box<dyn Cutter>, InputError> {
    let options = opening.options;
    let mut framing = Framing::detect(opening.buffer, options)?;
    let delimiters = header::delimiters(prefers_tabs, options);
    let top = top_lines(&mut opening, framing, &delimiters)?;
    if let Some(index) = top.iter().position(|line| line.text.starts_with(ZEEK_HEADER)) {
        opening.buffer.consume(top[index].start);
        return zeek::open(opening, framing, &top[..index], &top[index]);
    }
    let Opening { buffer, charset, .. } = &mut opening;
    let Some((index, delimiter)) = header::locate_header(&top, &delimiters, options) else {
        // Nothing but comments and blank lines.
        buffer.consume(buffer.rest().len());
        let layout = Delimited::new(NO_DELIMITER, options.max_columns);
        return TableCutter::open(opening, framing, layout, Columns::without_header(options), 1);
    };
    buffer.consume(top[index].start);
    let (line, is_unnamed) = (top[index].number, options.columns().next().is_none());
    if is_unnamed && top[..index].iter().any(|line| !line.text.starts_with('#') && !line.text.starts_with("sep=")) {
        charset.warn(&format!("the lines above line {line} are taken for a title, and are not read"));
    }

    let mut layout = Delimited::new(delimiter, options.max_columns);
    framing.spanning = Spanning::Quotes(delimiter);
    let frame = framing.peek(buffer, 0, true)?.unwrap_or_default();
    let (mut spare, mut cells) = (String::new(), Cells::default());
    let text = charset.decode(&buffer.rest()[..frame.length], &mut spare).map_err(|error| error.at(line))?;
    layout.split_cells(text, true, &mut cells).map_err(|error| error.at(line))?;
    let mut names: Vec<String> = cells.iter(text).map(str::to_owned).collect();
    if names.len() == 1 && options.delimiter.is_none() {
        layout = Delimited::new(NO_DELIMITER, options.max_columns);
        framing.spanning = Spanning::Quotes(NO_DELIMITER);
        layout.has_bare_quotes = prefers_tabs;
    }
    framing.tabs_per_row = layout.has_bare_quotes.then(|| names.iter().rposition(|name| !name.is_empty()).unwrap_or(0));

    let below = top.get(index + 1).map(|line| line.text.as_str());
    let are_quantities =
        || number::is_quantity(&names[0]) && below.is_some_and(|row| number::is_quantity(row.trim_matches('"')));
    let is_lone_datum =
        names.len() == 1 && (header::is_datum(&names[0]) || header::recurs(&top, index) || are_quantities());
    let first_row = if options.no_header || is_lone_datum && is_unnamed {
        names = (1..=names.len()).map(|number| number.to_string()).collect();
        line
    } else {
        buffer.consume(frame.next);
        layout.header = names.as_slice().into();
        line + frame.lines
    };
    let mut columns = Columns::select(&names, options).map_err(|error| error.at(line))?;
    if columns.time.as_ref().is_some_and(|time| counts_microseconds(&names, time.index, &top[index + 1..], delimiter)) {
        columns.times.unit.get_or_insert(TimeUnit::Us);
    }
    TableCutter::open(opening, framing, layout, columns, first_row)
}

/// Whether a column is SavvyCAN's time. Some loggers borrow its header and write seconds with a fraction, or dates.
/// Most of the first `rows` decide, so that one odd row does not.
fn counts_microseconds(names: &[String], column: usize, rows: &[TopLine], delimiter: u8) -> bool {
    let is_count = |row: &&TopLine| {
        let time = row.text.split(char::from(delimiter)).nth(column).unwrap_or("").trim().trim_matches('"');
        time.parse::<i64>().is_ok() || time.parse::<f64>().is_ok_and(|time| time > 0.0 && time.fract() == 0.0)
    };
    find_column(names, SAVVYCAN_COLUMNS[0]) == [column]
        && SAVVYCAN_COLUMNS.iter().all(|name| !find_column(names, name).is_empty())
        && rows.iter().filter(is_count).count() * 2 >= rows.len()
}

/// The first lines that are not blank. On a live pipe, no more than it takes to see the header.
fn top_lines(opening: &mut Opening, framing: Framing, delimiters: &[u8]) -> Result<Vec<TopLine>, InputError> {
    let Opening { buffer, charset, options, .. } = opening;
    let (mut top, mut start, mut number, mut counted) = (Vec::new(), 0, 1, 0);
    let mut has_header = false;
    while counted < TOP_LINES && start < TOP_BYTES {
        let wait = buffer.may_wait() || !has_header && counted < LIVE_TOP_LINES;
        let Some(frame) = framing.peek(buffer, start, wait)? else { break };
        if frame.is_cut || framing.check_length(&frame).is_err() {
            if has_header {
                break;
            }
            return Err(InputError::line_too_long(options.max_line).at(number));
        }
        let bytes = &buffer.rest()[start..start + frame.length];
        let text = charset.decode(bytes, &mut String::new()).unwrap_or("?").to_owned();
        if !text.trim().is_empty() {
            let is_comment = text.starts_with('#');
            let is_unnamed = options.no_header || options.columns().next().is_none();
            has_header |= text.starts_with(ZEEK_HEADER)
                || is_unnamed && !is_comment
                || header::has_columns(&text, delimiters, options);
            counted += usize::from(!is_comment);
            top.push(TopLine { start, number, text });
        } else if top.is_empty() {
            buffer.consume(frame.next);
            number += 1;
            continue;
        }
        (start, number) = (start + frame.next, number + 1);
    }
    Ok(top)
}
