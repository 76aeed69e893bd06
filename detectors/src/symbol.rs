//! What streams are made of, and the numbers that the engines see in their place.

use std::fmt::{self, Debug, Display};
use std::hash::Hash;

use compact_str::{CompactString, format_compact};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::sketch::Wide;

/// Codes stay below this, so that each is an element of the sketches' field.
pub(crate) const CODE_LIMIT: u64 = 1 << 60;

/// An element of a stream. Bytes are the fast case.
///
/// To use a type of your own, implement [`code`](Self::code), and [`from_code`](Self::from_code)
/// as well as it can be done.
pub trait Symbol: Clone + Eq + Hash + Debug + Serialize + DeserializeOwned + Send + Sync + 'static {
    /// The type of its code: `u8` or `u64`.
    type Code: Code;

    /// A number below 2⁶⁰ that stands for this symbol. Different symbols must get different
    /// codes, or do so with overwhelming probability over `seed`.
    fn code(&self, seed: u64) -> Self::Code;

    /// The symbol that has this code. Where the code is a hash, a placeholder: detectors then
    /// keep a bounded dictionary, and show the placeholder only for a symbol that did not fit.
    fn from_code(code: Self::Code) -> Self;

    /// Whether [`from_code`](Self::from_code) gives this very symbol back.
    fn is_reversible(&self) -> bool {
        true
    }

    /// The bytes that this symbol holds on the heap.
    fn heap_bytes(&self) -> usize {
        0
    }

    /// Whether sketches carry the whole symbol, as they do an encoded grammar.
    #[doc(hidden)]
    const IS_WIDE: bool = false;

    #[doc(hidden)]
    fn to_wide(&self) -> Option<Wide> {
        None
    }

    #[doc(hidden)]
    fn from_wide(wide: Wide) -> Self {
        Self::from_code(Self::Code::truncate(wide.code))
    }

    /// The symbols as their own codes, when that needs no copy.
    #[doc(hidden)]
    fn as_codes(_symbols: &[Self]) -> Option<&[Self::Code]> {
        None
    }
}

mod sealed {
    pub trait Sealed {}
    impl Sealed for u8 {}
    impl Sealed for u64 {}
}

/// The number that stands for a [`Symbol`]: `u8` or `u64`.
pub trait Code:
    sealed::Sealed + bytemuck::Pod + Ord + Hash + Debug + Default + Into<u64> + Serialize + DeserializeOwned + Send + Sync
{
    /// The low bits of `value`.
    #[doc(hidden)]
    fn truncate(value: u64) -> Self;
}

impl Code for u8 {
    fn truncate(value: u64) -> Self {
        value as u8
    }
}

impl Code for u64 {
    fn truncate(value: u64) -> Self {
        value
    }
}

impl Symbol for u8 {
    type Code = u8;

    fn code(&self, _seed: u64) -> u8 {
        *self
    }

    fn from_code(code: u8) -> Self {
        code
    }

    fn as_codes(symbols: &[u8]) -> Option<&[u8]> {
        Some(symbols)
    }
}

impl Symbol for char {
    type Code = u64;

    fn code(&self, _seed: u64) -> u64 {
        u64::from(*self)
    }

    fn from_code(code: u64) -> Self {
        char::from_u32(code as u32).unwrap_or(char::REPLACEMENT_CHARACTER)
    }
}

impl Symbol for u32 {
    type Code = u64;

    fn code(&self, _seed: u64) -> u64 {
        u64::from(*self)
    }

    fn from_code(code: u64) -> Self {
        code as u32
    }
}

/// Marks a code as a hash. Reversible codes stay below it.
const HASHED: u64 = CODE_LIMIT / 2;

fn hashed_code(bytes: &[u8], seed: u64) -> u64 {
    HASHED | (xxh3_64_with_seed(bytes, seed) % HASHED)
}

impl Symbol for u64 {
    type Code = u64;

    fn code(&self, seed: u64) -> u64 {
        if self.is_reversible() { *self } else { hashed_code(&self.to_le_bytes(), seed) }
    }

    fn from_code(code: u64) -> Self {
        code
    }

    fn is_reversible(&self) -> bool {
        *self < HASHED
    }
}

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
