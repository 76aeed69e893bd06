//! The types of symbol that rows are turned into.

use periodflow::{Sample, Token};

use crate::input::{Content, Row};

/// What rows are turned into.
pub trait FromRow: Sized + Send + 'static {
    /// Adds the row's symbols. The row comes from an input of the matching [`Shape`](crate::input::Shape).
    fn append(symbols: &mut Vec<Self>, row: &Row);
}

/// Symbols that are only counted. A vector of them takes no memory.
impl FromRow for () {
    fn append(symbols: &mut Vec<()>, row: &Row) {
        let count = match row.content {
            Content::Bytes(bytes) => bytes.len(),
            Content::Text(text) => text.len(),
            _ => 1,
        };
        symbols.resize(symbols.len() + count, ());
    }
}

impl FromRow for u8 {
    fn append(symbols: &mut Vec<u8>, row: &Row) {
        if let Content::Bytes(bytes) = row.content {
            symbols.extend_from_slice(bytes);
        }
    }
}

impl FromRow for char {
    fn append(symbols: &mut Vec<char>, row: &Row) {
        if let Content::Text(text) = row.content {
            symbols.extend_from_slice(text);
        }
    }
}

impl FromRow for Token {
    #[inline]
    fn append(symbols: &mut Vec<Token>, row: &Row) {
        if let Content::Token(text) = row.content {
            symbols.push(text.into());
        }
    }
}

impl FromRow for Sample {
    #[inline]
    fn append(symbols: &mut Vec<Sample>, row: &Row) {
        symbols.push(row.sample());
    }
}
