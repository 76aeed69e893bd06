//! What goes wrong with an input, and where.

use std::fmt::{self, Display};
use std::io;

use crate::output::safe;

/// A fault in an input. It reads `file:line: cause; what to do`, and is safe for a terminal.
#[derive(Debug)]
pub struct InputError(Box<Details>);

#[derive(Debug)]
struct Details {
    severity: Severity,
    file: String,
    line: Option<u64>,
    message: String,
}

#[derive(Debug, PartialEq)]
enum Severity {
    BadRow,
    Fatal,
    Usage,
}

impl InputError {
    #[cold]
    fn new(severity: Severity, message: String) -> Self {
        InputError(Box::new(Details { severity, file: String::new(), line: None, message }))
    }

    pub(super) fn bad_row(message: impl Into<String>) -> Self {
        Self::new(Severity::BadRow, message.into())
    }

    pub(super) fn fatal(message: impl Into<String>) -> Self {
        Self::new(Severity::Fatal, message.into())
    }

    pub(super) fn usage(message: impl Into<String>) -> Self {
        Self::new(Severity::Usage, message.into())
    }

    pub(super) fn line_too_long(limit: usize) -> Self {
        Self::bad_row(format!("the line is longer than {limit} bytes; raise --max-line"))
    }

    /// The same fault, where reading cannot go on after it.
    pub(super) fn into_fatal(mut self) -> Self {
        if self.is_bad_row() {
            self.0.severity = Severity::Fatal;
        }
        self
    }

    pub(super) fn at(mut self, line: u64) -> Self {
        self.0.line.get_or_insert(line);
        self
    }

    pub(super) fn within(mut self, file: &str) -> Self {
        self.0.file = if file == "-" { "standard input" } else { file }.to_owned();
        self
    }

    /// Whether only one row is at fault. The reader has passed it, and can go on.
    pub fn is_bad_row(&self) -> bool {
        self.0.severity == Severity::BadRow
    }

    /// Whether the options are at fault, and not the data.
    pub fn is_usage(&self) -> bool {
        self.0.severity == Severity::Usage
    }
}

impl From<io::Error> for InputError {
    fn from(error: io::Error) -> Self {
        Self::fatal(error.to_string())
    }
}

impl Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { file, line, message, .. } = &*self.0;
        let line = line.map(|line| format!(":{line}")).unwrap_or_default();
        write!(f, "{}{line}: {}", safe(file), safe(message))
    }
}

impl std::error::Error for InputError {}

/// Users' text in quotes, cut short enough for a message.
pub(super) fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((cut, _)) => format!("\"{}…\"", &text[..cut]),
        None => format!("\"{text}\""),
    }
}
