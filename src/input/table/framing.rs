//! Where rows end. A row is a line, unless a quoted cell or an indented JSON object spans several.

use std::ops::Range;

use memchr::{memchr, memchr_iter, memchr2, memrchr};

use crate::input::buffer::Buffer;
use crate::input::error::InputError;
use crate::input::options::ReadOptions;

/// On a live pipe, a quote that is still open after this many lines is taken for a stray one.
const LIVE_QUOTED_LINES: u64 = 100;

#[derive(Clone, Copy, PartialEq)]
pub enum Spanning {
    Never,
    /// Quoted cells, which follow this delimiter.
    Quotes(u8),
    /// JSON objects, perhaps in an array.
    Objects,
}

#[derive(Clone, Copy)]
pub struct Framing {
    pub newline: u8,
    pub spanning: Spanning,
    /// Set for TSV, whose quotes may be plain characters.
    pub tabs_per_row: Option<usize>,
    max_line: usize,
    live: bool,
}

/// The row at the start of some bytes.
#[derive(Clone, Copy, Default)]
pub struct Frame {
    /// Its length, without the line ending.
    pub length: usize,
    /// Where the next row starts.
    pub next: usize,
    /// The line endings before `next`.
    pub lines: u64,
    /// A quote never closes, so the row was ended with its first line.
    pub has_open_quote: bool,
    /// The row is too long, and goes on beyond `next`.
    pub is_cut: bool,
}

impl Framing {
    /// Looks at the first line ending: LF, CRLF or a lone CR.
    pub fn detect(buffer: &mut Buffer, options: &ReadOptions) -> Result<Self, InputError> {
        let newline = loop {
            let rest = buffer.rest();
            if rest.contains(&b'\n') {
                break b'\n';
            } else if rest.trim_ascii_end().contains(&b'\r') {
                break b'\r';
            } else if buffer.ended() || rest.len() > options.max_line {
                break b'\n';
            }
            buffer.fill()?;
        };
        Ok(Framing {
            newline,
            spanning: Spanning::Never,
            tabs_per_row: None,
            max_line: options.max_line,
            live: options.live,
        })
    }

    #[inline]
    pub fn check_length(&self, frame: &Frame) -> Result<(), InputError> {
        if frame.length > self.max_line { Err(InputError::line_too_long(self.max_line)) } else { Ok(()) }
    }

    /// The first row of `bytes`, if all of it is there. `ended` says that nothing follows them.
    #[inline]
    fn next(&self, bytes: &[u8], ended: bool) -> Option<Frame> {
        let stop = match self.spanning {
            Spanning::Never => memchr(self.newline, bytes),
            Spanning::Quotes(delimiter) => match memchr2(self.newline, b'"', bytes) {
                Some(at) if bytes[at] == b'"' => return self.quoted_row(bytes, ended, delimiter),
                stop => stop,
            },
            Spanning::Objects => return self.object(bytes, ended),
        };
        self.ending_at(stop, bytes, ended)
    }

    /// All the whole rows of `bytes`, as one frame. Rows that are plain lines are not looked at singly.
    /// The frames of the rest, which come last, are returned too.
    pub fn whole_rows(&self, bytes: &[u8], ended: bool) -> Option<(Frame, Vec<Frame>)> {
        let rows_are_lines = match self.spanning {
            Spanning::Never => true,
            Spanning::Quotes(_) => memchr(b'"', bytes).is_none(),
            Spanning::Objects => false,
        };
        let next = if rows_are_lines { memrchr(self.newline, bytes).map_or(0, |at| at + 1) } else { 0 };
        let mut all = Frame { next, lines: self.count_lines(&bytes[..next]), ..Frame::default() };
        let mut known = Vec::new();
        while let Some(row) = self.next(&bytes[all.next..], ended) {
            known.push(row);
            all = Frame { next: all.next + row.next, lines: all.lines + row.lines, ..row };
        }
        (all.next > 0).then_some((all, known))
    }

    /// Each frame of the rows that [`whole_rows`](Self::whole_rows) found.
    pub fn frames(self, bytes: &[u8], known: Vec<Frame>) -> impl Iterator<Item = Frame> {
        let lines = &bytes[..bytes.len() - known.iter().map(|frame| frame.next).sum::<usize>()];
        let mut start = 0;
        let line = move |end: usize| {
            let start = std::mem::replace(&mut start, end + 1);
            self.ending_at(Some(end - start), &lines[start..], true)
        };
        memchr_iter(self.newline, lines).filter_map(line).chain(known)
    }

    /// The row that starts `offset` bytes into the buffer. Reads on for it if `wait` is set.
    pub fn peek(&self, buffer: &mut Buffer, offset: usize, wait: bool) -> Result<Option<Frame>, InputError> {
        loop {
            let frame = self.next(&buffer.rest()[offset..], buffer.ended());
            if frame.is_some() || buffer.ended() || !wait {
                return Ok(frame);
            }
            buffer.fill()?;
        }
    }

    fn count_lines(&self, bytes: &[u8]) -> u64 {
        memchr_iter(self.newline, bytes).count() as u64
    }

    #[inline]
    fn ending_at(&self, newline: Option<usize>, bytes: &[u8], ended: bool) -> Option<Frame> {
        let row = &bytes[..newline.unwrap_or(bytes.len())];
        let length = row.len() - usize::from(row.last() == Some(&b'\r'));
        match newline {
            Some(at) => Some(Frame { length, next: at + 1, lines: 1, ..Frame::default() }),
            None if length > self.max_line || ended && !bytes.is_empty() => {
                Some(Frame { length, next: bytes.len(), is_cut: !ended, ..Frame::default() })
            }
            None => None,
        }
    }

    fn quoted_row(&self, bytes: &[u8], ended: bool, delimiter: u8) -> Option<Frame> {
        let first_line = || {
            let line = self.ending_at(memchr(self.newline, bytes), bytes, ended)?;
            Some(Frame { has_open_quote: true, ..line })
        };
        let (mut at, mut inner_lines) = (0, 0);
        loop {
            let stop = memchr2(self.newline, b'"', &bytes[at..]).map(|found| at + found);
            let Some(quote) = stop.filter(|&stop| bytes[stop] == b'"') else {
                let row = self.ending_at(stop, bytes, ended)?;
                return Some(Frame { lines: row.lines + inner_lines, ..row });
            };
            at = quote + 1;
            let before = bytes[..quote].iter().rfind(|&&byte| byte != b' ' || byte == delimiter);
            if before.is_some_and(|&byte| byte != delimiter) {
                continue;
            }
            let closing = Self::closing_quote(bytes, at);
            let cell = &bytes[at..closing.unwrap_or(bytes.len())];
            let lines = cell.iter().filter(|&&byte| byte == self.newline).count() as u64;
            if self.live && lines > LIVE_QUOTED_LINES || lines > 0 && self.joins_rows(bytes, at..at + cell.len()) {
                return first_line();
            }
            let Some(closing) = closing else {
                return if ended || bytes.len() > self.max_line { first_line() } else { None };
            };
            // Two stray quotes would otherwise swallow all the rows between them.
            if lines > 0 && bytes.get(closing + 1).is_some_and(|next| ![delimiter, b'\r', b'\n'].contains(next)) {
                return first_line();
            }
            (at, inner_lines) = (closing + 1, inner_lines + lines);
        }
    }

    /// The first quote at or after `at` that is not doubled.
    pub fn closing_quote(bytes: &[u8], mut at: usize) -> Option<usize> {
        loop {
            at += memchr(b'"', &bytes[at..])?;
            if bytes.get(at + 1) != Some(&b'"') {
                return Some(at);
            }
            at += 2;
        }
    }

    /// Whether two of the lines that a quoted cell would join are whole rows of TSV as they stand.
    fn joins_rows(&self, bytes: &[u8], cell: Range<usize>) -> bool {
        let Some(tabs) = self.tabs_per_row else { return false };
        let start = memrchr(self.newline, &bytes[..cell.start]).map_or(0, |at| at + 1);
        let end = memchr(self.newline, &bytes[cell.end..]).map_or(bytes.len(), |at| cell.end + at);
        let lines = bytes[start..end].split(|&byte| byte == self.newline);
        // A line of a quoted text may be indented with tabs.
        let is_row = |line: &&[u8]| {
            memchr_iter(b'\t', line).count() >= tabs && (tabs == 0 || line.trim_ascii_start().contains(&b'\t'))
        };
        lines.filter(is_row).nth(1).is_some()
    }

    fn object(&self, bytes: &[u8], ended: bool) -> Option<Frame> {
        let span =
            |length, next| Some(Frame { length, next, lines: self.count_lines(&bytes[..next]), ..Frame::default() });
        let between = bytes.iter().take_while(|byte| byte.is_ascii_whitespace() || b"[,]".contains(byte)).count();
        if between > 0 {
            return span(0, between);
        }
        if bytes.first() != Some(&b'{') {
            return self.ending_at(memchr(self.newline, bytes), bytes, ended);
        }
        match json_depths(bytes).find(|&(_, depth)| depth == 0) {
            Some((at, _)) => span(at + 1, at + 1),
            None => self.ending_at(None, bytes, ended).map(|row| Frame { lines: self.count_lines(bytes), ..row }),
        }
    }
}

/// Each byte outside strings, with its place.
pub fn outside_json_strings(json: &[u8]) -> impl Iterator<Item = (usize, u8)> {
    let (mut in_string, mut is_escaped) = (false, false);
    json.iter().copied().enumerate().filter(move |(_, byte)| {
        match byte {
            _ if is_escaped => is_escaped = false,
            b'\\' => is_escaped = in_string,
            b'"' => in_string = !in_string,
            _ => return !in_string,
        }
        false
    })
}

/// The place of each bracket outside strings, with the depth after it.
pub fn json_depths(json: &[u8]) -> impl Iterator<Item = (usize, usize)> {
    outside_json_strings(json).filter(|(_, byte)| b"{[]}".contains(byte)).scan(0_usize, |depth, (at, byte)| {
        *depth = if matches!(byte, b'{' | b'[') { *depth + 1 } else { depth.saturating_sub(1) };
        Some((at, *depth))
    })
}
