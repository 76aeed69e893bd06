//! The logs of programs and servers. Each format is a [`LineSyntax`](super::line_layout::LineSyntax).

mod access;
mod logfmt;
mod opening;
mod pattern;
mod quoted;
mod syslog;
mod syslog_line;
mod syslog_time;
mod template;
mod values;

pub use access::ACCESS;
pub use logfmt::LOGFMT;
pub use pattern::{PATTERN, compile_pattern};
pub use syslog::SYSLOG;

use std::borrow::Cow;

use crate::input::format::{Format, InputStart};
use crate::input::options::ReadOptions;
use crate::input::table::find_column;

/// Other lines may outnumber a log's own by this much, not counting those that are indented.
const LINES_PER_ENTRY: usize = 10;

/// A log that is recognised by its content.
struct KnownLog {
    format: &'static Format,
    /// Whether a line is surely one of this log's. The reader takes others too.
    is_entry: fn(&str) -> bool,
    /// The options that a user may try first, given such a line.
    options_to_try: fn(&str) -> String,
}

static KNOWN_LOGS: [KnownLog; 3] = [
    KnownLog { format: &SYSLOG, is_entry: syslog::is_entry, options_to_try: |_| syslog::USUAL.as_options() },
    KnownLog { format: &ACCESS, is_entry: access::is_entry, options_to_try: |_| access::USUAL.as_options() },
    KnownLog { format: &LOGFMT, is_entry: logfmt::is_entry, options_to_try: logfmt::options_to_try },
];

/// The lines that are neither blank nor indented, as those of a stack trace are.
pub fn outer_lines(text: &str) -> impl Iterator<Item = Cow<'_, str>> {
    text.split(['\n', '\r']).filter_map(super::line_layout::content).filter(|line| !line.starts_with([' ', '\t']))
}

/// The log that an input looks like, and the options to try on it.
pub fn recognise(start: &InputStart) -> Option<(&'static Format, String)> {
    let lines: Vec<_> = outer_lines(start.text).collect();
    let count = |log: &KnownLog| lines.iter().filter(|line| (log.is_entry)(line)).count();
    let (entries, log) = KNOWN_LOGS.iter().rev().map(|log| (count(log), log)).max_by_key(|&(count, _)| count)?;
    let first = lines.iter().find(|line| (log.is_entry)(line))?;
    (entries * LINES_PER_ENTRY >= lines.len()).then(|| (log.format, (log.options_to_try)(first)))
}

/// Whether a line could be a header with all the named columns. The input is then a table, whatever its cells hold.
pub fn has_header(start: &InputStart, options: &ReadOptions) -> bool {
    let has_names = |cells: Vec<&str>| {
        let names: Vec<String> = cells.into_iter().map(|cell| cell.trim().to_owned()).collect();
        options.columns().all(|column| !find_column(&names, column).is_empty())
    };
    let is_header = |(index, line): (usize, &&str)| {
        let words: Vec<&str> = line.split_whitespace().collect();
        let next = start.line(index + 1).split_whitespace().count();
        !KNOWN_LOGS.iter().any(|log| (log.is_entry)(line))
            && ([',', '\t', ';', '|'].into_iter().any(|delimiter| has_names(line.split(delimiter).collect()))
                || next == words.len() && has_names(words))
    };
    options.columns().next().is_some() && start.lines.iter().enumerate().any(is_header)
}

/// Whether an input has no header, and opens with a time of day as a log would.
pub fn is_unknown_log(start: &InputStart, options: &ReadOptions) -> bool {
    let is_clock = |bytes: &[u8]| matches!(bytes, [b':', b'0'..=b'5', b'0'..=b'9', b':', b'0'..=b'5']);
    start.line(0).as_bytes().windows(5).any(is_clock) && !has_header(start, options)
}
