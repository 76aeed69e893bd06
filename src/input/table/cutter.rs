//! Cuts a table into blocks, and parses a block into rows.

use std::sync::Arc;

use super::cells::Cells;
use super::columns::{Columns, Joined};
use super::framing::{Frame, Framing};
use super::inference::Inference;
use super::layout::Layout;
use crate::input::block::{Parse, Visit};
use crate::input::buffer::{Buffer, WINDOW};
use crate::input::encoding::Charset;
use crate::input::error::InputError;
use crate::input::format::{Cutter, Opening};
use crate::input::row::Shape;
use crate::stored::v1::ReaderPosition;

#[derive(Clone)]
pub struct TableCutter<L> {
    framing: Framing,
    charset: Charset,
    layout: L,
    columns: Arc<Columns>,
    /// The key of the rows, unless columns name their stream.
    key: Arc<str>,
    /// The line that comes next.
    line: u64,
    /// Whether the buffer starts in a line that was refused for its length.
    within_long_line: bool,
}

impl<L: Layout + Clone> TableCutter<L> {
    /// Opens a table whose rows begin at `line`, and infers what the options leave open.
    pub fn open(
        mut opening: Opening,
        framing: Framing,
        mut layout: L,
        mut columns: Columns,
        line: u64,
    ) -> Result<Box<dyn Cutter>, InputError> {
        Inference { opening: &mut opening, framing, layout: &mut layout }.settle(&mut columns)?;
        let key = if layout.is_whole_file() { opening.name } else { opening.table_key };
        let (charset, columns) = (opening.charset, Arc::new(columns));
        Ok(Box::new(TableCutter { framing, charset, layout, columns, key, line, within_long_line: false }))
    }

    /// Parses whole rows, of which the last few have the `known` frames.
    fn parse(mut self, bytes: &[u8], known: Vec<Frame>, visit: &mut Visit) {
        let (mut cells, mut joined, mut converted) = (Cells::default(), Joined::default(), String::new());
        // Checking a whole block is several times faster than checking each of its rows.
        let valid_text = str::from_utf8(bytes).unwrap_or_default();
        let (framing, mut start) = (self.framing, 0);
        for frame in framing.frames(bytes, known) {
            let row = start..start + frame.length;
            let mut parse_row = || {
                framing.check_length(&frame)?;
                let text = match valid_text.get(row.clone()) {
                    Some(text) => text,
                    None => self.charset.decode(&bytes[row.clone()], &mut converted)?,
                };
                if self.layout.split(text, &frame, &mut cells)? {
                    visit(Ok(&self.columns.read(text, &cells, &self.key, self.line, &mut joined)?));
                }
                Ok::<_, InputError>(())
            };
            if let Err(fault) = parse_row() {
                let is_fatal = !fault.is_bad_row();
                visit(Err(fault.at(self.line)));
                if is_fatal {
                    return;
                }
            }
            (start, self.line) = (start + frame.next, self.line + frame.lines);
        }
    }

    fn leave_long_line(&mut self, buffer: &mut Buffer) {
        if self.within_long_line {
            let newline = memchr::memchr(self.framing.newline, buffer.rest());
            buffer.consume(newline.map_or(buffer.rest().len(), |at| at + 1));
            self.within_long_line = newline.is_none();
            self.line += u64::from(newline.is_some());
        }
    }
}

impl<L: Layout + Clone> Cutter for TableCutter<L> {
    fn shape(&self) -> Shape {
        match self.columns.is_series() {
            _ if self.layout.is_whole_file() => Shape::Lines,
            true => Shape::Series,
            false => Shape::Cells,
        }
    }

    fn sole_key(&self) -> Option<&str> {
        self.columns.key.is_empty().then_some(&self.key)
    }

    fn cut(&mut self, buffer: &mut Buffer) -> Option<Parse> {
        self.leave_long_line(buffer);
        // A buffer that has grown to look ahead still gives blocks of the usual size.
        let usual = buffer.rest().get(..=WINDOW).and_then(|bytes| self.framing.whole_rows(bytes, false));
        let (all, known) = usual.or_else(|| self.framing.whole_rows(buffer.rest(), buffer.ended()))?;
        let (table, bytes) = (self.clone(), buffer.split_off(all.next));
        (self.line, self.within_long_line) = (self.line + all.lines, all.is_cut);
        Some(Box::new(move |visit| table.parse(&bytes, known, visit)))
    }

    fn position(&self) -> ReaderPosition {
        ReaderPosition { line: self.line, within_long_line: self.within_long_line, ..ReaderPosition::default() }
    }

    fn resume(&mut self, position: &ReaderPosition) {
        (self.line, self.within_long_line) = (position.line, position.within_long_line);
    }
}
