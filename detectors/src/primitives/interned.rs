//! A stream stored whole, with each symbol replaced by a small number: its *id*.
//!
//! Bytes are their own ids. Other symbols are numbered in order of appearance. An id takes one byte until
//! there are more than 256 of them, and then four.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use serde::{Deserialize, Serialize};

use super::declared_length::DeclaredLength;
use crate::api::{Code, Error, Mismatch, Options, Symbol};

/// The type of the ids: `u8` or `u32`.
pub(crate) trait Id: bytemuck::Pod + Ord + std::hash::Hash + Into<u32> + TryFrom<u32> + std::fmt::Debug {}
impl Id for u8 {}
impl Id for u32 {}

/// An id as an index.
pub(crate) fn index<I: Id>(id: I) -> usize {
    id.into() as usize
}

/// How often each id below `id_limit` occurs, with zero for the wildcard, and then how often that does.
pub(crate) fn count_ids<I: Id>(ids: &[I], id_limit: usize, wildcard: Option<u32>) -> (Vec<u32>, usize) {
    let mut counts = vec![0; id_limit];
    ids.iter().for_each(|&id| counts[index(id)] += 1);
    let wildcards = wildcard.map_or(0, |id| std::mem::take(&mut counts[id as usize]));
    (counts, wildcards as usize)
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Ids {
    Narrow(Vec<u8>),
    Wide(Vec<u32>),
}

/// Evaluates `$body` with `$ids` bound to the ids of an [`Interned`] stream, of either width.
macro_rules! with_ids {
    ($stream:expr, $ids:ident => $body:expr) => {
        match $stream.ids() {
            $crate::primitives::Ids::Narrow($ids) => $body,
            $crate::primitives::Ids::Wide($ids) => $body,
        }
    };
}
pub(crate) use with_ids;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Interned<S> {
    ids: Ids,
    alphabet: Vec<S>,
    /// Finds a symbol in `alphabet`. Rebuilt after a restore.
    #[serde(skip)]
    index: HashTable<u32>,
    #[serde(skip)]
    hasher: foldhash::fast::RandomState,
    alphabet_heap_bytes: usize,
    limit: u64,
}

impl<S: Symbol> Interned<S> {
    const IS_BYTES: bool = size_of::<S::Code>() == 1;

    /// An empty stream that refuses to grow past `limit` symbols.
    pub(crate) fn new(limit: u64) -> Self {
        let (ids, index, hasher) = (Ids::Narrow(Vec::new()), HashTable::new(), Default::default());
        Interned { ids, alphabet: Vec::new(), index, hasher, alphabet_heap_bytes: 0, limit: limit.min(u32::MAX.into()) }
    }

    pub(crate) fn push(&mut self, symbols: &[S]) -> Result<(), Error> {
        if (self.len() + symbols.len()) as u64 > self.limit {
            return Err(Error::TooManyKept { limit: self.limit });
        }
        if let (Ids::Narrow(ids), Some(codes), true) = (&mut self.ids, S::as_codes(symbols), Self::IS_BYTES) {
            // Growing by powers of two makes the capacity independent of the pieces' sizes.
            ids.reserve_exact((ids.len() + codes.len()).next_power_of_two().max(64) - ids.len());
            match bytemuck::cast_slice(codes) {
                &[byte] => ids.push(byte),
                bytes => ids.extend_from_slice(bytes),
            }
            return Ok(());
        }
        for symbol in symbols {
            let id = self.intern(symbol);
            match &mut self.ids {
                Ids::Wide(ids) => ids.push(id),
                Ids::Narrow(ids) if id < 256 => ids.push(id as u8),
                Ids::Narrow(ids) => {
                    let mut wide = Vec::with_capacity((ids.len() + 1).next_power_of_two());
                    wide.extend(ids.iter().map(|&id| u32::from(id)).chain([id]));
                    self.ids = Ids::Wide(wide);
                }
            }
        }
        Ok(())
    }

    fn intern(&mut self, symbol: &S) -> u32 {
        if Self::IS_BYTES {
            return symbol.code(0).into() as u32;
        }
        let Interned { alphabet, index, hasher, .. } = self;
        let hash = hasher.hash_one(symbol);
        // Indexes what a restore left out, and the symbol added last.
        for id in index.len()..alphabet.len() {
            let rehash = |&id: &u32| hasher.hash_one(&alphabet[id as usize]);
            index.insert_unique(rehash(&(id as u32)), id as u32, rehash);
        }
        index.find(hash, |&id| alphabet[id as usize] == *symbol).copied().unwrap_or_else(|| {
            let owned = symbol.clone();
            self.alphabet_heap_bytes += owned.heap_bytes();
            alphabet.push(owned);
            alphabet.len() as u32 - 1
        })
    }

    pub(crate) fn ids(&self) -> &Ids {
        &self.ids
    }

    pub(crate) fn len(&self) -> usize {
        with_ids!(self, ids => ids.len())
    }

    /// Every id is below this.
    pub(crate) fn id_limit(&self) -> usize {
        if Self::IS_BYTES { 256 } else { self.alphabet.len() }
    }

    /// The id of the options' wildcard, if that can occur. Takes a scan of the alphabet.
    pub(crate) fn wildcard_id(&self, options: &Options<S>) -> Option<u32> {
        let symbol = options.wildcard.as_ref()?;
        if Self::IS_BYTES {
            return Some(symbol.code(0).into() as u32);
        }
        self.alphabet.iter().position(|known| known == symbol).map(|id| id as u32)
    }

    pub(crate) fn symbol(&self, id: u32) -> S {
        if Self::IS_BYTES { S::from_code(S::Code::truncate(id.into())) } else { self.alphabet[id as usize].clone() }
    }

    /// The symbol at `position`.
    pub(crate) fn at(&self, position: usize) -> S {
        self.symbol(with_ids!(self, ids => index(ids[position]) as u32))
    }

    /// The mismatch of the symbol at `position` with the one `shift` later.
    pub(crate) fn mismatch(&self, position: usize, shift: usize) -> Mismatch<S> {
        Mismatch { position: position as u64, left: self.at(position), right: self.at(position + shift) }
    }

    /// Gives the stream to `read`, in pieces.
    pub(crate) fn replay(&self, read: impl FnMut(&[S]) -> Result<(), Error>) -> Result<(), Error> {
        self.replay_from(0, read)
    }

    /// The same, from the position `start` on.
    pub(crate) fn replay_from(
        &self,
        start: usize,
        mut read: impl FnMut(&[S]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        const PIECE: usize = 64;
        let piece = |from: usize| (from..self.len().min(from + PIECE)).map(|at| self.at(at)).collect::<Vec<S>>();
        (start..self.len()).step_by(PIECE).try_for_each(|from| read(&piece(from)))
    }

    /// The most that the stream has taken: while a vector doubles, its old half may still be held.
    pub(crate) fn peak_bytes(&self) -> usize {
        self.heap_bytes() + (self.heap_bytes() - self.alphabet_heap_bytes) / 2
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        let ids = match &self.ids {
            Ids::Narrow(ids) => ids.capacity(),
            Ids::Wide(ids) => ids.capacity() * size_of::<u32>(),
        };
        ids + self.alphabet.capacity() * size_of::<S>() + self.alphabet_heap_bytes + self.index.allocation_size()
    }
}

/// The state of a detector that only stores its stream, and does all its work at the end.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Buffered<S> {
    pub(crate) options: Options<S>,
    pub(crate) length: DeclaredLength,
    pub(crate) stream: Interned<S>,
}

impl<S: Symbol> Buffered<S> {
    pub(crate) fn new(options: &Options<S>) -> Self {
        let (length, stream) = (DeclaredLength::new(options.length), Interned::new(options.max_kept));
        Buffered { options: options.clone(), length, stream }
    }

    pub(crate) fn push(&mut self, symbols: &[S]) -> Result<(), Error> {
        self.length.count(symbols.len())?;
        self.stream.push(symbols)
    }
}
