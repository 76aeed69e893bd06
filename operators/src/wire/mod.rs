//! The form in which records cross from one process to another.

pub(crate) mod symbols;

use std::io::Write;

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use timely::bytes::arc::Bytes;
use timely::communication::Bytesable;
use timely::dataflow::channels::ContainerBytes;
use timely::{Accountable, Bincode};

use crate::{Key, Piece};

/// Records from one worker, in the order in which it sent them.
pub(crate) type Parcel<K, P> = Sealed<Contents<K, P>>;

#[derive(Serialize, Deserialize)]
#[serde(bound = "K: Key, P: Piece")]
pub(crate) struct Contents<K, P> {
    pub(crate) sender: usize,
    #[serde(serialize_with = "pack_records", deserialize_with = "unpack_records")]
    pub(crate) records: Vec<(K, P)>,
}

/// Gives its contents the encoding that Timely gives its own messages.
pub(crate) struct Sealed<C>(Bincode<C>);

impl<K, P> Parcel<K, P> {
    pub(crate) fn new(sender: usize, records: Vec<(K, P)>) -> Self {
        Sealed(Contents { sender, records }.into())
    }

    pub(crate) fn contents(&mut self) -> &mut Contents<K, P> {
        &mut self.0
    }
}

impl<K, P> Default for Parcel<K, P> {
    fn default() -> Self {
        Parcel::new(0, Vec::new())
    }
}

impl<K, P> Accountable for Parcel<K, P> {
    fn record_count(&self) -> i64 {
        self.0.records.record_count()
    }
}

impl<K: Key, P: Piece> ContainerBytes for Parcel<K, P> {
    fn from_bytes(bytes: Bytes) -> Self {
        Sealed(Bincode::from_bytes(bytes))
    }

    fn length_in_bytes(&self) -> usize {
        self.0.length_in_bytes()
    }

    fn into_bytes<W: Write>(&self, writer: &mut W) {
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
    struct Packed<K, P>(K, #[serde(deserialize_with = "P::unpack")] P);
    Ok(Vec::deserialize(deserializer)?.into_iter().map(|Packed(key, piece)| (key, piece)).collect())
}

/// Names the encoding. Processes that give different names cannot read each other's messages.
pub(crate) fn format() -> String {
    "serde".to_owned()
}
