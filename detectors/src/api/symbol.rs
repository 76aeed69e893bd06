//! What streams are made of, and the numbers that the engines see in their place.

use std::fmt::Debug;
use std::hash::Hash;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// Codes stay below this, so that each is an element of the sketches' field.
pub(crate) const CODE_LIMIT: u64 = 1 << 60;

/// An element of a stream. Bytes are the fast case.
///
/// For a type of your own, implement [`code`](Self::code) and, as far as possible, [`from_code`](Self::from_code).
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
pub(super) const HASHED: u64 = CODE_LIMIT / 2;

/// The code of a symbol that is too large to be its own.
pub(super) fn hashed_code(bytes: &[u8], seed: u64) -> u64 {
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

/// A symbol of many words, which counts as one mismatch and comes back whole from a sketch.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Wide {
    /// A hash of the words.
    pub(crate) code: u64,
    /// The weight, then the content, with no zeros at the end.
    pub(crate) words: Arc<[u64]>,
}

impl PartialEq for Wide {
    fn eq(&self, other: &Self) -> bool {
        self.code == other.code
    }
}

impl Eq for Wide {}
