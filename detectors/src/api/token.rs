//! Text as a symbol. Checkpoints hold tokens and hashes of their codes, so neither form ever changes.

use std::fmt::{self, Debug, Display};

use compact_str::{CompactString, format_compact};
use serde::{Deserialize, Serialize};

use super::symbol::{HASHED, Symbol, hashed_code};

/// Text of up to this many bytes is its own code, with its length in the top byte.
const PACKED_BYTES: usize = 7;

fn text_code(text: &str, seed: u64) -> u64 {
    if text.len() > PACKED_BYTES {
        return hashed_code(text.as_bytes(), seed);
    }
    let packed = text.bytes().rev().fold(0, |packed, byte| packed << 8 | u64::from(byte));
    packed | (text.len() as u64) << 56
}

fn text_from_code(code: u64) -> CompactString {
    match code.to_le_bytes().get(..(code >> 56) as usize) {
        Some(bytes) if code < HASHED => CompactString::from_utf8_lossy(bytes),
        _ => format_compact!("<token {code:015x}>"),
    }
}

/// Any text as one symbol: a line, a cell, an event's name. Up to 24 bytes need no allocation.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Token(CompactString);

impl Token {
    /// The text.
    #[inline]
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl From<&str> for Token {
    #[inline]
    fn from(text: &str) -> Self {
        Token(text.into())
    }
}

impl From<String> for Token {
    fn from(text: String) -> Self {
        Token(text.into())
    }
}

impl From<char> for Token {
    fn from(character: char) -> Self {
        Token::from(&*character.encode_utf8(&mut [0; 4]))
    }
}

impl std::borrow::Borrow<str> for Token {
    fn borrow(&self) -> &str {
        &self.0
    }
}

impl Display for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(&self.0, f)
    }
}

impl Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Debug::fmt(&self.0, f)
    }
}

impl Symbol for Token {
    type Code = u64;

    #[inline]
    fn code(&self, seed: u64) -> u64 {
        text_code(&self.0, seed)
    }

    fn from_code(code: u64) -> Self {
        Token(text_from_code(code))
    }

    fn is_reversible(&self) -> bool {
        self.0.len() <= PACKED_BYTES
    }

    fn heap_bytes(&self) -> usize {
        if self.0.is_heap_allocated() { self.0.capacity() } else { 0 }
    }
}

impl Symbol for String {
    type Code = u64;

    fn code(&self, seed: u64) -> u64 {
        text_code(self, seed)
    }

    fn from_code(code: u64) -> Self {
        text_from_code(code).into()
    }

    fn is_reversible(&self) -> bool {
        self.len() <= PACKED_BYTES
    }

    fn heap_bytes(&self) -> usize {
        self.capacity()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::api::symbol::CODE_LIMIT;

    #[test]
    fn short_text_is_its_own_code() {
        for text in ["", "a", "a\0", "né→", "1234567"] {
            let token = Token::from(text);
            assert!(token.is_reversible());
            assert_eq!(Token::from_code(token.code(1)), token);
        }
    }

    #[test]
    fn long_text_is_hashed_into_the_field() {
        let token = Token::from("12345678");
        assert!(!token.is_reversible());
        assert!((HASHED..CODE_LIMIT).contains(&token.code(1)));
        assert_ne!(token.code(1), token.code(2));
        assert!(Token::from_code(token.code(1)).as_str().starts_with("<token "));
    }
}
