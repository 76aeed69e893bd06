//! Cuts a table into blocks, and parses a block into rows.

use std::sync::Arc;

use super::cells::Cells;
use super::columns::{Columns, Joined, SplitRow};
use super::framing::{Frame, Framing, json_depths};
use super::inference::Inference;
use super::layout::Layout;
use super::rollover::Rollover;
use super::time::TimeNotation;
use super::time_evidence::Evidence;
use crate::input::block::{Parse, Visit};
use crate::input::buffer::{Buffer, LastLine, WINDOW};
use crate::input::encoding::Charset;
use crate::input::error::InputError;
use crate::input::format::{Cutter, Opening};
use crate::input::options::DateOrder;
use crate::input::row::Shape;
use crate::stored::v1::{ReaderPosition, TimePosition};

/// A last row of more lines than this is not being written: it has a stray quote.
const UNFINISHED_LINES: usize = 100;

#[derive(Clone)]
pub struct TableCutter<L> {
    pub(super) framing: Framing,
    pub(super) charset: Charset,
    pub(super) layout: L,
    pub(super) columns: Arc<Columns>,
    pub(super) times: TimeNotation,
    evidence: Evidence,
    pub(super) rollover: Rollover,
    /// The key of the rows, unless columns name their stream.
    pub(super) key: Arc<str>,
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
        layout: L,
        mut columns: Columns,
        line: u64,
    ) -> Result<Box<dyn Cutter>, InputError> {
        let evidence =
            Inference { opening: &mut opening, framing, layout: &mut layout.clone() }.settle(&mut columns)?;
        let key = if layout.is_whole_file() { opening.name } else { opening.table_key };
        let times = std::mem::take(&mut columns.times);
        let rollover = Rollover::new(opening.buffer.origin.written, times.is_shuffled);
        let (charset, columns) = (opening.charset, Arc::new(columns));
        Ok(Box::new(TableCutter {
            framing,
            charset,
            layout,
            columns,
            times,
            evidence,
            rollover,
            key,
            line,
            within_long_line: false,
        }))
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
                    let cell = self.columns.time_cell(text, &cells)?;
                    let time = cell.map(|cell| self.rollover.complete(self.times.read(cell)?));
                    let row = SplitRow { text, cells: &cells, line: self.line, time: time.transpose()? };
                    for _ in 0..self.layout.copies() {
                        self.columns.read(&row, &self.key, &mut joined, visit)?;
                    }
                }
                Ok::<_, InputError>(())
            };
            if let Some(fault) = parse_row().err().and_then(|fault| self.layout.excuse(fault, &frame, self.line)) {
                let is_fatal = !fault.is_bad_row();
                visit(Err(fault.at(self.line)));
                if is_fatal {
                    return;
                }
            }
            (start, self.line) = (start + frame.next, self.line + frame.lines);
        }
    }

    /// Takes from whole rows what later ones depend on. Returns the table as it was before them, to parse them.
    pub(super) fn pass_over(&mut self, bytes: &[u8], known: &[Frame]) -> Self {
        if self.evidence.is_scant() {
            self.skim_times(bytes, known, |table, cell| {
                table.evidence.add(cell, &mut table.times);
                table.evidence.is_scant()
            });
        }
        let table = self.clone();
        if self.columns.time.is_some() && self.rollover.is_needed() {
            // The times of later rows may depend on these.
            self.skim_times(bytes, known, |table, cell| {
                let _ = table.times.read(cell).and_then(|time| table.rollover.complete(time));
                table.rollover.is_needed()
            });
        }
        self.layout.skim(bytes, self.framing.newline);
        table
    }

    /// Shows `visit` the time cells of whole rows, for as long as it asks for more. Bad rows are told of when parsed.
    fn skim_times(&mut self, bytes: &[u8], known: &[Frame], visit: impl Fn(&mut Self, &str) -> bool) {
        let (mut layout, mut cells, mut converted) = (self.layout.clone(), Cells::default(), String::new());
        let (framing, columns, mut start) = (self.framing, self.columns.clone(), 0);
        for frame in framing.frames(bytes, known.to_vec()) {
            let mut skim_row = || {
                framing.check_length(&frame)?;
                let text = self.charset.decode(&bytes[start..start + frame.length], &mut converted)?;
                let is_row = layout.split(text, &frame, &mut cells)?;
                Ok::<_, InputError>(!is_row || visit(self, columns.time_cell(text, &cells)?.unwrap_or_default()))
            };
            if let Ok(false) = skim_row() {
                return;
            }
            start += frame.next;
        }
    }

    /// The whole rows in a buffer that holds no more than a usual block, or a longer row.
    fn last_rows(&self, buffer: &Buffer) -> Option<(Frame, Vec<Frame>)> {
        let (rest, last_line) = (buffer.rest(), buffer.origin.last_line);
        if !buffer.ended() || last_line == LastLine::Row || is_whole_object(rest) {
            return self.framing.whole_rows(rest, buffer.ended());
        }
        self.framing.whole_rows(rest, false).or_else(|| {
            let mut ends = memchr::memchr_iter(self.framing.newline, rest);
            let is_stuck = last_line == LastLine::Cut || ends.clone().count() > UNFINISHED_LINES;
            self.framing.whole_rows(&rest[..=ends.next_back().filter(|_| is_stuck)?], true)
        })
    }

    /// Deals with a last line that has no line ending, and may not be judged.
    fn leave_last_line(&self, buffer: &mut Buffer) -> Option<Parse> {
        let (line, is_blank) = (self.line, buffer.rest().trim_ascii().is_empty());
        if !is_blank && buffer.origin.last_line == LastLine::Unfinished {
            self.charset.warn(&format!("line {line} is not finished yet, and is left for the next run"));
        }
        if is_blank || buffer.origin.last_line != LastLine::Cut {
            return None;
        }
        buffer.consume(buffer.rest().len());
        let fault = InputError::bad_row("the last line has no line ending, and may be cut short").at(line);
        Some(Box::new(|visit| visit(Err(fault))))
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
        self.columns.is_one_stream().then_some(&self.key)
    }

    fn cut(&mut self, buffer: &mut Buffer) -> Option<Parse> {
        self.leave_long_line(buffer);
        // A buffer that has grown to look ahead still gives blocks of the usual size.
        let size = self.layout.block_limit(buffer.rest(), self.framing.newline).unwrap_or(WINDOW);
        let usual = buffer.rest().get(..=size).and_then(|bytes| self.framing.whole_rows(bytes, false));
        let rows = usual.or_else(|| self.last_rows(buffer));
        let Some((all, known)) = rows else { return buffer.ended().then(|| self.leave_last_line(buffer)).flatten() };
        let bytes = buffer.split_off(all.next);
        let table = self.pass_over(&bytes, &known);
        (self.line, self.within_long_line) = (self.line + all.lines, all.is_cut);
        Some(Box::new(move |visit| table.parse(&bytes, known, visit)))
    }

    #[cfg(feature = "kafka")]
    fn for_messages(
        self: Box<Self>,
        options: &crate::input::options::ReadOptions,
    ) -> Option<Box<dyn super::MessageCutter>> {
        super::messages::MessageTable::open(*self, options)
    }

    fn position(&self) -> ReaderPosition {
        let (line, within_long_line, context) = (self.line, self.within_long_line, self.layout.context());
        let is_day_first =
            self.times.order.filter(|&order| order != DateOrder::Ymd).map(|order| order == DateOrder::Dmy);
        let times = self.columns.time.as_ref().map(|_| TimePosition { is_day_first, ..self.rollover.to_stored() });
        ReaderPosition { line, within_long_line, context, times, ..ReaderPosition::default() }
    }

    fn resume(&mut self, position: &ReaderPosition) {
        (self.line, self.within_long_line) = (position.line, position.within_long_line);
        self.layout.set_context(&position.context);
        self.rollover.resume(position.times.as_ref());
        if let Some(is_day_first) = position.times.as_ref().and_then(|times| times.is_day_first) {
            self.evidence.resume(if is_day_first { DateOrder::Dmy } else { DateOrder::Mdy }, &mut self.times);
        }
    }
}

/// Whether `line` is one JSON object, which shows its own end.
fn is_whole_object(line: &[u8]) -> bool {
    let line = line.trim_ascii();
    line.starts_with(b"{")
        && json_depths(line).find(|&(_, depth)| depth == 0).is_some_and(|(at, _)| at + 1 == line.len())
}
