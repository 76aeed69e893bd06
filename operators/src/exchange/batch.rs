//! The form in which records cross from one process to another.

use std::io::Write;

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use timely::bytes::arc::Bytes;
use timely::communication::Bytesable;
use timely::dataflow::channels::ContainerBytes;
use timely::{Accountable, Bincode};

#[cfg(feature = "abomonation")]
use super::flat;
use crate::{Key, Piece};

/// Records from one worker, in the order in which it sent them. Encoded as Timely encodes its own messages.
pub(crate) struct Batch<K, P>(Bincode<BatchContents<K, P>>);

#[derive(Serialize, Deserialize)]
#[serde(bound = "K: Key, P: Piece")]
pub(crate) struct BatchContents<K, P> {
    pub(crate) sender: usize,
    #[serde(serialize_with = "pack_records", deserialize_with = "unpack_records")]
    pub(crate) records: Vec<(K, P)>,
}

impl<K, P> Batch<K, P> {
    pub(crate) fn new(sender: usize, records: Vec<(K, P)>) -> Self {
        Batch(BatchContents { sender, records }.into())
    }

    pub(crate) fn contents(&mut self) -> &mut BatchContents<K, P> {
        &mut self.0
    }
}

impl<K, P> Default for Batch<K, P> {
    fn default() -> Self {
        Batch::new(0, Vec::new())
    }
}

impl<K, P> Accountable for Batch<K, P> {
    fn record_count(&self) -> i64 {
        self.0.records.record_count()
    }
}

impl<K: Key, P: Piece> ContainerBytes for Batch<K, P> {
    fn from_bytes(bytes: Bytes) -> Self {
        #[cfg(feature = "abomonation")]
        if let Some((sender, records)) = flat::read(&bytes) {
            return Batch::new(sender, records);
        }
        Batch(Bincode::from_bytes(bytes))
    }

    fn length_in_bytes(&self) -> usize {
        #[cfg(feature = "abomonation")]
        if let Some(size) = flat::measure(self.0.sender, &self.0.records) {
            return size;
        }
        self.0.length_in_bytes()
    }

    fn into_bytes<W: Write>(&self, writer: &mut W) {
        #[cfg(feature = "abomonation")]
        if flat::write(self.0.sender, &self.0.records, writer).is_some() {
            return;
        }
        self.0.into_bytes(writer);
    }
}

fn pack_records<K: Key, P: Piece, Z: Serializer>(records: &[(K, P)], serializer: Z) -> Result<Z::Ok, Z::Error> {
    #[derive(Serialize)]
    #[serde(bound = "K: Key, P: Piece")]
    struct Packed<'a, K, P>(&'a K, #[serde(serialize_with = "P::pack")] &'a P);
    serializer.collect_seq(records.iter().map(|(key, piece)| Packed(key, piece)))
}

fn unpack_records<'de, K: Key, P: Piece, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<(K, P)>, D::Error> {
    #[derive(Deserialize)]
    #[serde(bound = "K: Key, P: Piece")]
    struct Unpacked<K, P>(K, #[serde(deserialize_with = "P::unpack")] P);
    Ok(Vec::deserialize(deserializer)?.into_iter().map(|Unpacked(key, piece)| (key, piece)).collect())
}

/// Names the encoding. Processes that give different names cannot read each other's messages.
pub(crate) fn wire_format() -> String {
    #[cfg(feature = "abomonation")]
    return flat::format();
    #[cfg(not(feature = "abomonation"))]
    "serde".to_owned()
}

#[cfg(test)]
mod tests {
    use std::fmt::Debug;

    use timely::bytes::arc::BytesMut;

    use super::*;
    use crate::Chunk;

    /// Checks that the pieces come back as they went, and returns the bytes that they went as.
    fn round_trip<P: Piece + PartialEq + Debug>(pieces: Vec<P>) -> Vec<u8> {
        let records: Vec<_> = pieces.into_iter().enumerate().map(|(at, piece)| ("k".repeat(at), piece)).collect();
        let (batch, mut bytes) = (Batch::new(3, records.clone()), Vec::new());
        batch.into_bytes(&mut bytes);
        assert_eq!((bytes.len(), bytes.len() % 8), (batch.length_in_bytes(), 0));
        let mut back = Batch::<String, P>::from_bytes(BytesMut::from(bytes.clone()).freeze());
        assert_eq!((back.contents().sender, &back.contents().records), (3, &records));
        bytes
    }

    fn chunks<S: Clone>(symbols: [S; 3]) -> Vec<Chunk<S>> {
        vec![
            Chunk::whole(symbols.to_vec()),
            Chunk::new(9, Vec::new()).last(),
            Chunk::new(1 << 40, symbols[1..].to_vec()),
        ]
    }

    #[test]
    fn every_kind_of_piece_crosses_unchanged() {
        round_trip(chunks([0u8, 7, 255]));
        round_trip(chunks([0u32, 7, u32::MAX]));
        round_trip(chunks([0u64, 7, u64::MAX]));
        round_trip(chunks(['a', 'é', '→']));
        round_trip(chunks(["", "on", "off"].map(String::from)));
        round_trip(vec![vec![1u8, 2, 3], vec![]]);
        round_trip(vec![vec![1u64, 2, 3]]);
        round_trip(Vec::<Chunk<u8>>::new());
    }

    #[test]
    fn characters_cross_as_raw_memory_only_with_abomonation() {
        let raw = ['a', 'b', 'c'].map(|character| u32::from(character).to_ne_bytes()).concat();
        let is_raw = round_trip(chunks(['a', 'b', 'c'])).windows(raw.len()).any(|window| window == raw);
        assert_eq!(is_raw, cfg!(feature = "abomonation"));
    }
}
