//! What every format is read as.

use std::borrow::Cow;

use periodflow::{Reading, Sample};
use serde::{Deserialize, Serialize};

/// What the streams of an input are made of, which decides the type of symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Shape {
    /// One stream, of [`Content::Bytes`].
    Bytes,
    /// One stream, of [`Content::Text`].
    Text,
    /// One stream, of [`Content::Token`].
    Lines,
    /// Records of [`Content::Bytes`] in capital letters, each closed by [`Content::End`].
    Bases,
    /// Keyed rows of [`Content::Token`], with no time.
    Cells,
    /// Keyed rows with a time, a value or both: see [`Row::sample`].
    Series,
}

impl Shape {
    /// Whether each file is one stream.
    pub fn is_whole_file(self) -> bool {
        matches!(self, Shape::Bytes | Shape::Text | Shape::Lines)
    }

    /// Whether a stream's rows may be anywhere, in any file.
    pub fn is_table(self) -> bool {
        matches!(self, Shape::Cells | Shape::Series)
    }

    pub fn describe(self) -> &'static str {
        match self {
            Shape::Bytes => "bytes",
            Shape::Text => "text",
            Shape::Lines => "lines",
            Shape::Bases => "sequences",
            Shape::Cells => "a table of symbols",
            Shape::Series => "a table of times or values",
        }
    }
}

/// One row of a table, or a run of symbols.
pub struct Row<'a> {
    /// The stream. Show it through [`stream_name`].
    pub key: &'a str,
    /// The tenant's cell. Empty unless one was asked for.
    pub tenant: &'a str,
    /// Nanoseconds since the Unix epoch.
    pub time: Option<i64>,
    /// The line on which a table's row starts, from 1.
    pub line: u64,
    pub content: Content<'a>,
    /// Whether a sequence is of amino acids, and not of bases.
    pub is_protein: bool,
}

/// The symbols or the reading of a [`Row`].
#[derive(Clone, Copy)]
pub enum Content<'a> {
    /// A run of bytes or bases.
    Bytes(&'a [u8]),
    /// A run of characters.
    Text(&'a [char]),
    /// One symbol.
    Token(&'a str),
    /// A finite number.
    Value(f64),
    /// An empty cell where a number belongs.
    Missing,
    /// Nothing but the time.
    Event,
    /// The record is complete.
    End,
}

impl<'a> Row<'a> {
    /// A row with no tenant, time or line.
    pub fn new(key: &'a str, content: Content<'a>) -> Self {
        Row { key, tenant: "", time: None, line: 0, content, is_protein: false }
    }

    /// The row as one sample of a series.
    #[inline]
    pub fn sample(&self) -> Sample {
        let reading = match self.content {
            Content::Token(text) => Reading::Symbol(text.into()),
            Content::Value(value) => Reading::Value(value),
            Content::Event => Reading::Event,
            Content::Missing | Content::Bytes(_) | Content::Text(_) | Content::End => Reading::Missing,
        };
        Sample { time: self.time, reading }
    }
}

/// Joins a key's cells when one of them holds a `/`, so that (`a/b`, `c`) and (`a`, `b/c`) stay
/// two streams. Unicode sets this code point aside for such internal use.
pub const HIDDEN_SLASH: char = '\u{ffff}';

/// The name under which a key is shown: its cells, joined by `/`.
pub fn stream_name(key: &str) -> Cow<'_, str> {
    if key.contains(HIDDEN_SLASH) { key.replace(HIDDEN_SLASH, "/").into() } else { key.into() }
}
