//! Turns files and pipes into keyed symbols, for every command.
//!
//! ```text
//! source → buffer (gunzip, transcode) → format → runs | bases | table → Reader::next
//! ```
//!
//! A reader holds one buffer, which grows only for a long row or to look ahead, and reuses its
//! space for every row.

mod args;
mod bases;
mod buffer;
mod encoding;
mod error;
mod format;
mod reader;
mod runs;
mod source;
mod table;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

pub use args::{InputArgs, count};
pub use error::InputError;
pub use format::Format;
use periodflow::{Reading, Sample};
pub use reader::{Position, Reader};
pub use source::Source;

/// What a reader's rows hold, which decides the type of symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Kind {
    /// [`Content::Bytes`].
    Bytes,
    /// [`Content::Bytes`], as capital letters. `N` is the wildcard.
    Bases,
    /// [`Content::Text`].
    Text,
    /// [`Content::Token`], with no time.
    Tokens,
    /// Rows with a time, a value or both: see [`Row::sample`].
    Samples,
}

/// What comes next in an input.
#[derive(Debug, PartialEq)]
pub enum Event<'a> {
    /// More of one stream.
    Row(Row<'a>),
    /// The stream with this key is complete: a file or a FASTA record has ended. The same key may
    /// come again, for another record of the same name.
    Close(&'a str),
    /// Everything read so far has been delivered, and the next call may block.
    Pause,
    /// The input has ended.
    End,
}

/// One row of a table, or a run of symbols.
#[derive(Debug, PartialEq)]
pub struct Row<'a> {
    /// The stream. Show it through [`stream_name`].
    pub key: &'a str,
    /// The tenant's cell, if one was asked for.
    pub tenant: Option<&'a str>,
    /// Nanoseconds since the Unix epoch.
    pub time: Option<i64>,
    /// The line on which the row starts, from 1. It is 0 for bytes and text.
    pub line: u64,
    /// What the row says.
    pub content: Content<'a>,
}

/// The symbols or the reading of a [`Row`].
#[derive(Clone, Copy, Debug, PartialEq)]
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
}

impl Row<'_> {
    /// The row as one sample of a series. For readers of [`Kind::Samples`].
    pub fn sample(&self) -> Sample {
        let reading = match self.content {
            Content::Token(text) => Reading::Symbol(text.into()),
            Content::Value(value) => Reading::Value(value),
            Content::Event => Reading::Event,
            Content::Missing | Content::Bytes(_) | Content::Text(_) => Reading::Missing,
        };
        Sample { time: self.time, reading }
    }
}

/// Joins a key's cells when one of them holds a `/`, so that (`a/b`, `c`) and (`a`, `b/c`) stay
/// two streams. Unicode sets this code point aside for such internal use.
const HIDDEN_SLASH: char = '\u{ffff}';

/// The name under which a key is shown: its cells, joined by `/`.
pub fn stream_name(key: &str) -> Cow<'_, str> {
    if key.contains(HIDDEN_SLASH) { key.replace(HIDDEN_SLASH, "/").into() } else { key.into() }
}

/// How far a parser got with the bytes at hand.
enum Step {
    Row,
    Close,
    Starved,
}
