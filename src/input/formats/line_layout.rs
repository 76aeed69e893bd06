//! What logs and traces share: a row is one line, and other lines lie between the rows.
//!
//! A format says what a line is, as a [`LineSyntax`]. [`LineLayout`] counts the lines that give no
//! row, and keeps the syntax's state the same wherever blocks are cut.

use std::borrow::Cow;
use std::sync::Arc;

use super::left_out::LeftOutLines;
use crate::input::buffer::WINDOW;
use crate::input::encoding::Charset;
use crate::input::error::InputError;
use crate::input::format::{Cutter, Opening};
use crate::input::options::ReadOptions;
use crate::input::table::{Cells, Columns, Frame, Framing, Layout, TableCutter};

/// A block ends after this many lines that may stand for several rows, which bounds the memory of its rows.
const REPEATS_PER_BLOCK: usize = 8;
const CUT_SHORT: &str = "the last line is cut short";
/// The kind of the lines whose cells cannot be read. Each has a cause of its own.
const BAD_CELLS: &str = "bad cells";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LineKind {
    /// The cells are set, and stand for this many rows.
    Rows(u64),
    /// A header or a comment.
    Structure,
    /// A line that the format allows, and that gives no row for this reason.
    Remark(&'static str),
    /// A line that the format does not allow, for this reason.
    Misfit(&'static str),
    /// It has more cells than `--max-columns`.
    TooWide,
}

pub trait LineSyntax: Clone + Send + 'static {
    /// Text that every line has that stands for several rows.
    const REPEAT_MARK: Option<&str> = None;

    /// Reads a line that is not blank.
    fn split(&mut self, line: &str, cells: &mut Cells) -> LineKind;

    /// As [`Layout::skim`], given the lines that [`split`](Self::split) is given.
    fn skim<'a>(&mut self, _lines: impl DoubleEndedIterator<Item = Cow<'a, str>>) {}

    fn context(&self) -> String {
        String::new()
    }

    fn set_context(&mut self, _context: &str) {}
}

/// What becomes of a line that cannot be read. One that passes a limit is always a bad row.
#[derive(Clone, Copy, PartialEq)]
pub enum UnreadableLines {
    LeftOut,
    /// But for a last line with no ending, which is left out.
    BadRows,
}

pub fn select_columns(names: &[impl AsRef<str>], options: &ReadOptions) -> Result<Columns, InputError> {
    if names.len() > options.max_columns {
        return Err(too_wide(options.max_columns).into_fatal());
    }
    Columns::select(&names.iter().map(|name| name.as_ref().to_owned()).collect::<Vec<_>>(), options)
}

/// Whether the cell at `index` is read, and so has to be worked out.
pub fn is_read(columns: &mut Columns, index: usize) -> bool {
    columns.iter_mut().any(|column| column.index == index)
}

pub fn open_lines(
    opening: Opening,
    framing: Framing,
    syntax: impl LineSyntax,
    columns: Columns,
    unreadable: UnreadableLines,
) -> Result<Box<dyn Cutter>, InputError> {
    let &ReadOptions { max_line, max_columns, live, .. } = opening.options;
    let charset = opening.charset.clone();
    let left_out = Arc::new(LeftOutLines::new(charset.warnings.clone(), live));
    let layout = LineLayout { syntax, unreadable, left_out, charset, max_line, max_columns, last: LineKind::Structure };
    TableCutter::open(opening, framing, layout, columns, 1)
}

fn too_wide(limit: usize) -> InputError {
    InputError::bad_row(format!("there are more than {limit} columns; raise --max-columns"))
}

/// A line without a terminal's colours, or the NUL bytes that a crash leaves before it. `None` if it is blank.
pub fn content(line: &str) -> Option<Cow<'_, str>> {
    let line = line.trim_start_matches('\0');
    let mut text = Cow::Borrowed(line);
    if memchr::memchr(b'\x1b', line.as_bytes()).is_some() {
        let mut parts = line.split("\x1b[");
        let first = parts.next();
        let is_code = |character: char| character.is_ascii_digit() || character == ';';
        let rest = parts.map(|part| part.trim_start_matches(is_code).strip_prefix('m').unwrap_or(part));
        text = first.into_iter().chain(rest).collect();
    }
    Some(text).filter(|text| !text.trim_ascii_start().is_empty())
}

#[derive(Clone)]
struct LineLayout<S> {
    syntax: S,
    unreadable: UnreadableLines,
    left_out: Arc<LeftOutLines>,
    charset: Charset,
    max_line: usize,
    max_columns: usize,
    /// What the line that was split last is.
    last: LineKind,
}

impl<S: LineSyntax> Layout for LineLayout<S> {
    fn split(&mut self, line: &str, _: &Frame, cells: &mut Cells) -> Result<bool, InputError> {
        let Some(text) = content(line) else { return Ok(false) };
        self.last = self.syntax.split(&text, cells);
        if text.len() < line.len() && matches!(self.last, LineKind::Rows(_)) {
            cells.copy_from(&text);
        }
        match self.last {
            LineKind::Rows(_) => Ok(true),
            LineKind::Structure => Ok(false),
            LineKind::Remark(cause) | LineKind::Misfit(cause) => Err(InputError::bad_row(cause)),
            LineKind::TooWide => Err(too_wide(self.max_columns)),
        }
    }

    fn copies(&self) -> u64 {
        if let LineKind::Rows(copies) = self.last { copies } else { 0 }
    }

    fn block_limit(&self, bytes: &[u8], newline: u8) -> Option<usize> {
        let window = &bytes[..bytes.len().min(WINDOW)];
        let mark = memchr::memmem::find_iter(window, S::REPEAT_MARK?).nth(REPEATS_PER_BLOCK - 1)?;
        Some(mark + memchr::memchr(newline, &bytes[mark..])?)
    }

    fn excuse(&mut self, fault: InputError, frame: &Frame, line: u64) -> Option<InputError> {
        let is_left_out = self.unreadable == UnreadableLines::LeftOut;
        match std::mem::replace(&mut self.last, LineKind::Structure) {
            _ if !fault.is_bad_row() || frame.length > self.max_line => return Some(fault),
            LineKind::TooWide => return Some(fault),
            LineKind::Remark(kind) => self.left_out.add(kind, fault, line),
            _ if frame.lines == 0 && line > 1 => self.left_out.add(CUT_SHORT, InputError::bad_row(CUT_SHORT), line),
            LineKind::Misfit(kind) if is_left_out => self.left_out.add(kind, fault, line),
            _ if is_left_out => self.left_out.add(BAD_CELLS, fault, line),
            _ => return Some(fault),
        }
        None
    }

    fn skim(&mut self, rows: &[u8], newline: u8) {
        let lines = rows.split(|&byte| byte == newline).map(|line| line.strip_suffix(b"\r").unwrap_or(line));
        let decode = |line| match str::from_utf8(line) {
            Ok(text) => content(text),
            Err(_) => content(self.charset.decode(line, &mut String::new()).ok()?).map(|text| text.into_owned().into()),
        };
        self.syntax.skim(lines.filter(|line| line.len() <= self.max_line).filter_map(decode));
    }

    fn context(&self) -> String {
        self.syntax.context()
    }

    fn set_context(&mut self, context: &str) {
        self.syntax.set_context(context);
    }
}
