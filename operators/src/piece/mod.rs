//! The pieces in which a stream travels.

pub(crate) mod symbols;

use std::cmp::Ordering;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::Data;

/// Where a piece stands in its stream.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Place {
    /// The position of the piece's first symbol.
    pub offset: u64,
    /// The length of the whole stream, if this piece declares it.
    pub length: Option<u64>,
    /// Whether the stream ends with this piece.
    pub last: bool,
}

/// Symbols that know their place, so that they may come from any worker in any order.
///
/// ```
/// use periodflow_operators::Chunk;
///
/// let head = Chunk::new(0, b"abcab".to_vec()).with_length(9);
/// let tail = Chunk::new(5, b"cabc".to_vec()).last();
/// assert_eq!(head.end(), tail.place.offset);
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(bound = "S: Data")]
#[non_exhaustive]
pub struct Chunk<S> {
    /// Where the symbols stand.
    pub place: Place,
    /// The symbols. There may be none.
    #[serde(with = "symbols")]
    pub symbols: Vec<S>,
}

impl<S> Chunk<S> {
    /// The symbols that start at `offset`.
    pub fn new(offset: u64, symbols: Vec<S>) -> Self {
        Chunk { place: Place { offset, length: None, last: false }, symbols }
    }

    /// A whole stream in one chunk.
    pub fn whole(symbols: Vec<S>) -> Self {
        let length = symbols.len() as u64;
        Chunk::new(0, symbols).with_length(length).last()
    }

    /// Declares the length of the whole stream. A stream of another length gets an error.
    ///
    /// It helps most on the first chunk: a detector that knows the length keeps fewer symbols.
    #[must_use]
    pub fn with_length(mut self, length: u64) -> Self {
        self.place.length = Some(length);
        self
    }

    /// Ends the stream with this chunk. Its answer then need not wait for the input to close.
    #[must_use]
    pub fn last(mut self) -> Self {
        self.place.last = true;
        self
    }

    /// The offset of the chunk that follows.
    pub fn end(&self) -> u64 {
        self.place.offset.saturating_add(self.symbols.len() as u64)
    }
}

/// How a stream's pieces are put in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// By timestamp, then by sending worker, then as sent. Pieces from any worker but the first
    /// wait until their timestamp is complete.
    Sent,
    /// By [`Piece::place`]. Only a piece that comes before its turn waits.
    Placed,
    /// By timestamp, then by [`Piece::compare`], then as under `Sent`. Every piece waits until its
    /// timestamp is complete.
    Sorted,
}

/// Some consecutive symbols of one stream: a [`Chunk`], a `Vec`, or a record of your own.
pub trait Piece: Data {
    /// What the stream is made of.
    type Symbol: 'static;

    /// How pieces of this type are put in order.
    const ORDER: Order = Order::Sent;

    /// The symbols.
    fn symbols(&self) -> &[Self::Symbol];

    /// Where the symbols stand. Consulted only under [`Order::Placed`].
    fn place(&self) -> Place {
        Place::default()
    }

    /// Orders the pieces of one timestamp. Consulted only under [`Order::Sorted`].
    fn compare(&self, _other: &Self) -> Ordering {
        Ordering::Equal
    }

    /// Serializes the piece for another process.
    #[doc(hidden)]
    fn pack<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        self.serialize(serializer)
    }

    /// Undoes [`pack`](Self::pack).
    #[doc(hidden)]
    fn unpack<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::deserialize(deserializer)
    }
}

impl<S: Data> Piece for Chunk<S> {
    type Symbol = S;
    const ORDER: Order = Order::Placed;

    fn symbols(&self) -> &[S] {
        &self.symbols
    }

    fn place(&self) -> Place {
        self.place
    }
}

impl<S: Data> Piece for Vec<S> {
    type Symbol = S;

    fn symbols(&self) -> &[S] {
        self
    }

    fn pack<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        symbols::serialize(self, serializer)
    }

    fn unpack<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        symbols::deserialize(deserializer)
    }
}
