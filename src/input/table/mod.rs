//! The formats with one symbol per row.
//!
//! ```text
//! framing (where a row ends) → delimited | json | candump (its cells) → columns (their roles) → number, time
//! ```
//!
//! All that has to be inferred is settled when the table is opened (`header`, `survey`). From then
//! on each row is parsed on its own, so blocks of rows can go to other threads.

mod candump;
mod cells;
mod columns;
mod date;
mod delimited;
mod framing;
mod header;
mod holding;
mod json;
mod json_scanner;
mod number;
mod shape;
mod survey;
mod time;

pub(super) use candump::is_candump;
use cells::Cells;
use columns::{Columns, Record};
use delimited::Delimited;
use framing::{Frame, Framing};
use json::Fields;
pub(super) use shape::looks_like_table;

use super::buffer::Buffer;
use super::encoding::Charset;
use super::{Format, InputArgs, InputError, Kind, Row, Step};

#[derive(Clone)]
enum Layout {
    Lines,
    Delimited(Delimited),
    Json(Fields),
    Candump,
}

impl Layout {
    /// Finds the cells of a row. Returns false for a row that holds no data.
    #[inline]
    fn split(&mut self, text: &str, frame: &Frame, cells: &mut Cells) -> Result<bool, InputError> {
        match self {
            Layout::Lines => {
                cells.clear(1);
                cells.set(0, 0..text.len());
                Ok(true)
            }
            Layout::Delimited(delimited) => delimited.split_row(text, frame.has_open_quote, cells),
            Layout::Json(fields) => fields.split(text, cells),
            Layout::Candump => candump::split(text, cells),
        }
    }
}

#[derive(Clone)]
pub(super) struct Table {
    framing: Framing,
    charset: Charset,
    layout: Layout,
    columns: Columns,
    /// The line that comes next.
    pub(super) line: u64,
    /// Whether the buffer starts in a line that was refused for its length.
    pub(super) within_long_line: bool,
    converted: String,
    cells: Cells,
    record: Record,
}

impl Table {
    /// Reads the header, and as many rows ahead as the notation needs. Rows get `key` unless
    /// columns name their stream.
    pub(super) fn open(
        format: Format,
        buffer: &mut Buffer,
        charset: Charset,
        key: &str,
        args: &InputArgs,
    ) -> Result<Self, InputError> {
        let mut table = Table {
            framing: Framing::detect(buffer, args)?,
            charset,
            layout: Layout::Lines,
            columns: Columns::without_header(args),
            line: 1,
            within_long_line: false,
            converted: String::new(),
            cells: Cells::default(),
            record: Record::new(key),
        };
        match format {
            Format::Csv | Format::Tsv => table.read_header(buffer, format, args)?,
            Format::Jsonl => table.find_fields(buffer, args)?,
            Format::Candump => (table.layout, table.columns) = (Layout::Candump, candump::columns(args)?),
            _ => {}
        }
        table.survey(buffer, args)?;
        Ok(table)
    }

    pub(super) fn kind(&self) -> Kind {
        self.columns.kind()
    }

    pub(super) fn sole_key(&self) -> Option<&str> {
        self.columns.key.is_empty().then(|| self.row().key)
    }

    #[inline]
    pub(super) fn row(&self) -> Row<'_> {
        self.record.row()
    }

    #[inline]
    pub(super) fn step(&mut self, buffer: &mut Buffer) -> Result<Step, InputError> {
        self.leave_long_line(buffer);
        while let Some(frame) = self.framing.next(buffer.rest(), buffer.ended()) {
            self.record.line = self.line;
            let parsed = self.parse(&buffer.rest()[..frame.length], &frame);
            buffer.consume(frame.next);
            self.line += frame.lines;
            self.within_long_line = frame.is_cut;
            if parsed.map_err(|error| error.at(self.record.line))? {
                return Ok(Step::Row);
            }
        }
        Ok(Step::Starved)
    }

    #[inline]
    fn parse(&mut self, bytes: &[u8], frame: &Frame) -> Result<bool, InputError> {
        self.framing.check_length(frame)?;
        let text = self.charset.decode(bytes, &mut self.converted)?;
        let has_data = self.layout.split(text, frame, &mut self.cells)?;
        if has_data {
            self.columns.read(text, &self.cells, &mut self.record)?;
        }
        Ok(has_data)
    }

    #[inline]
    fn leave_long_line(&mut self, buffer: &mut Buffer) {
        if self.within_long_line {
            let newline = memchr::memchr(self.framing.newline, buffer.rest());
            buffer.consume(newline.map_or(buffer.rest().len(), |at| at + 1));
            self.within_long_line = newline.is_none();
            self.line += u64::from(newline.is_some());
        }
    }

    /// Consumes the whole rows in `buffer`, and returns them with a parser of their own.
    pub(super) fn split_off(&mut self, buffer: &mut Buffer) -> Option<(Table, Buffer)> {
        self.leave_long_line(buffer);
        let rows = self.framing.all(buffer.rest(), buffer.ended())?;
        let block = (self.clone(), buffer.split_off(rows.next));
        self.line += rows.lines;
        self.within_long_line = rows.is_cut;
        Some(block)
    }
}
