//! What goes wrong with an input, and where.

use std::fmt::{self, Display};
use std::io;

use crate::failure::Failure;
use crate::text::safe;

/// A fault in an input. It reads `file:line: cause; what to do`, and is safe for a terminal.
#[derive(Debug)]
pub struct InputError(Box<ErrorDetails>);

#[derive(Debug)]
struct ErrorDetails {
    severity: Severity,
    file: String,
    line: Option<u64>,
    message: String,
}

#[derive(Debug, PartialEq)]
enum Severity {
    BadRow,
    Fatal,
    /// The options are at fault, and not the data.
    Usage,
}

impl InputError {
    #[cold]
    fn new(severity: Severity, message: String) -> Self {
        InputError(Box::new(ErrorDetails { severity, file: String::new(), line: None, message }))
    }

    pub fn bad_row(message: impl Into<String>) -> Self {
        Self::new(Severity::BadRow, message.into())
    }

    pub fn fatal(message: impl Into<String>) -> Self {
        Self::new(Severity::Fatal, message.into())
    }

    pub fn usage(message: impl Into<String>) -> Self {
        Self::new(Severity::Usage, message.into())
    }

    pub fn line_too_long(limit: usize) -> Self {
        Self::bad_row(format!("the line is longer than {limit} bytes; raise --max-line"))
    }

    pub fn too_deep(limit: usize) -> Self {
        Self::bad_row(format!("the JSON is nested more than {limit} deep; raise --max-depth"))
    }

    /// The same fault, where reading cannot go on after it.
    pub fn into_fatal(mut self) -> Self {
        if self.is_bad_row() {
            self.0.severity = Severity::Fatal;
        }
        self
    }

    pub fn at(mut self, line: u64) -> Self {
        self.0.line.get_or_insert(line);
        self
    }

    #[cold]
    pub fn in_column(mut self, name: &str) -> Self {
        self.0.message = format!("in the column {}, {}", quoted(name), self.0.message);
        self
    }

    pub fn within(mut self, file: &str) -> Self {
        self.0.file = display_name(file).to_owned();
        self
    }

    /// Whether only one row is at fault. The reader has passed it, and can go on.
    pub fn is_bad_row(&self) -> bool {
        self.0.severity == Severity::BadRow
    }
}

#[cfg(feature = "kafka")]
impl InputError {
    pub fn is_usage(&self) -> bool {
        self.0.severity == Severity::Usage
    }

    /// The message, without its place.
    pub fn into_cause(self) -> String {
        self.0.message
    }

    pub fn without_line(mut self) -> Self {
        self.0.line = None;
        self
    }
}

impl From<InputError> for Failure {
    fn from(error: InputError) -> Self {
        match error.0.severity {
            Severity::Usage => Failure::Usage(error.to_string()),
            Severity::BadRow | Severity::Fatal => Failure::Failed(error.to_string()),
        }
    }
}

impl From<io::Error> for InputError {
    fn from(error: io::Error) -> Self {
        Self::fatal(error.to_string())
    }
}

impl Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ErrorDetails { file, line, message, .. } = &*self.0;
        let place = line.map_or_else(|| file.clone(), |line| place_in(file, line));
        write!(f, "{}: {}", safe(&place), safe(message))
    }
}

impl std::error::Error for InputError {}

pub const TOPIC_SCHEME: &str = "kafka://";

/// A row's place for messages: its line in a file, or its offset in a partition.
pub fn place_in(name: &str, line: u64) -> String {
    if name.starts_with(TOPIC_SCHEME) { format!("{name}, offset {line}") } else { format!("{name}:{line}") }
}

/// An input's name for messages.
pub fn display_name(name: &str) -> &str {
    if name == "-" { "standard input" } else { name }
}

/// A message shows this many characters of a cell or a column's name.
pub const SHOWN_CHARACTERS: usize = 60;

/// Users' text in quotes, cut short enough for a message.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(SHOWN_CHARACTERS) {
        Some((cut, _)) => format!("\"{}…\"", &text[..cut]),
        None => format!("\"{text}\""),
    }
}
