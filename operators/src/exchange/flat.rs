//! Chunks of plain numbers as their raw memory, through `abomonation`.
//!
//! A batch is the size of its head (8 bytes), the head in postcard (the sender, and each chunk's
//! key, place and size), and then each chunk's symbols. Every part is padded to 8 bytes.
//!
//! Decoding trusts the bytes, so only a copy of this very binary may write them. The handshake
//! compares [`format()`]. Snapshots never come here.

#![allow(clippy::ptr_arg, reason = "only a sized type can be told apart through `Any`")]

use std::any::Any;
use std::io::Write;

use abomonation::Abomonation;
use xxhash_rust::xxh3::xxh3_64;

use crate::{Chunk, Key, Piece, Place};

type Records<K, S> = Vec<(K, Chunk<S>)>;
type Head<K> = (usize, Vec<(K, Place, usize)>);

/// Returns from the caller with `$body`, if `$value` is a vector of keyed flat chunks.
macro_rules! if_flat {
    ($value:expr, $downcast:ident, $flat:ident => $body:expr) => {
        if_flat!($value, $downcast, $flat => $body; u8, u32, u64, char)
    };
    ($value:expr, $downcast:ident, $flat:ident => $body:expr; $($symbol:ty),*) => {$(
        if let Some($flat) = <dyn Any>::$downcast::<Records<K, $symbol>>($value) {
            return Some($body);
        }
    )*};
}

pub(super) fn format() -> String {
    // A binary that cannot be read matches no other.
    let binary =
        std::env::current_exe().and_then(std::fs::read).map_or_else(|_| rand::random(), |bytes| xxh3_64(&bytes));
    format!("abomonation in binary {binary:016x}")
}

/// The size of the encoding, if the chunks are flat.
pub(super) fn measure<K: Key, P: Piece>(sender: usize, records: &Vec<(K, P)>) -> Option<usize> {
    if_flat!(records, downcast_ref, flat => {
        let symbols = flat.iter().map(|(_, chunk)| padded(abomonation::measure(&chunk.symbols)));
        8 + padded(head(sender, flat).len()) + symbols.sum::<usize>()
    });
    None
}

/// Encodes the chunks, if they are flat.
pub(super) fn write<K: Key, P: Piece>(sender: usize, records: &Vec<(K, P)>, writer: &mut impl Write) -> Option<()> {
    if_flat!(records, downcast_ref, flat => encode(sender, flat, writer).expect("Timely makes room for the measured size"));
    None
}

/// Decodes what [`write()`] wrote, if the chunks are flat.
pub(super) fn read<K: Key, P: Piece>(bytes: &[u8]) -> Option<(usize, Vec<(K, P)>)> {
    let mut records = Vec::<(K, P)>::new();
    if_flat!(&mut records, downcast_mut, flat => {
        let sender;
        (sender, *flat) = decode(bytes).expect("a copy of this binary wrote it");
        (sender, records)
    });
    None
}

fn padded(size: usize) -> usize {
    size.next_multiple_of(8)
}

fn head<K: Key, S: Abomonation>(sender: usize, records: &Records<K, S>) -> Vec<u8> {
    let places = records.iter().map(|(key, chunk)| (key, chunk.place, abomonation::measure(&chunk.symbols)));
    postcard::to_stdvec(&(sender, places.collect::<Vec<_>>())).expect("keys serialize")
}

#[allow(unsafe_code)]
fn encode<K: Key, S: Abomonation>(
    sender: usize,
    records: &Records<K, S>,
    writer: &mut impl Write,
) -> std::io::Result<()> {
    let padding = |size| &[0; 8][..padded(size) - size];
    let head = head(sender, records);
    [&(head.len() as u64).to_le_bytes(), &head[..], padding(head.len())]
        .iter()
        .try_for_each(|part| writer.write_all(part))?;
    for (_, chunk) in records {
        // SAFETY: `S` is an integer or `char`, and neither it nor a vector's header has padding,
        // so every byte that is read is initialized.
        unsafe { abomonation::encode(&chunk.symbols, writer) }?;
        writer.write_all(padding(abomonation::measure(&chunk.symbols)))?;
    }
    Ok(())
}

#[allow(unsafe_code)]
fn decode<K: Key, S: Abomonation + Clone>(mut bytes: &[u8]) -> Option<(usize, Records<K, S>)> {
    let size = usize::try_from(u64::from_le_bytes(bytes.split_off(..8)?.try_into().ok()?)).ok()?;
    let (sender, places): Head<K> = postcard::from_bytes(bytes.split_off(..padded(size))?).ok()?;
    // Decoding works in place, and needs memory that is aligned and not shared.
    let mut words = Vec::<u64>::new();
    let records = places.into_iter().map(|(key, place, size)| {
        words.resize(size.div_ceil(8), 0);
        let aligned = bytemuck::cast_slice_mut(&mut words);
        aligned.copy_from_slice(bytes.split_off(..padded(size))?);
        // SAFETY: `encode` wrote these bytes from a `Vec<S>`, in a copy of this binary, so the
        // layout is the same and each symbol is valid. They are aligned to 8 bytes, which is
        // enough for the header and for `S`. The vector is only copied, never dropped or grown.
        let (symbols, _) = unsafe { abomonation::decode::<Vec<S>>(aligned) }?;
        Some((key, Chunk { place, symbols: symbols.clone() }))
    });
    Some((sender, records.collect::<Option<_>>()?))
}
