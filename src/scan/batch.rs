//! Gathers rows by stream, so that the dataflow moves chunks and not single symbols.

use std::hash::BuildHasher;

use hashbrown::HashTable;

use super::stream::StreamId;
use super::symbols::FromRow;
use crate::input::{Content, Row};

/// A batch is full at about this many bytes of symbols, which stay in the processor's cache.
const BATCH_BYTES: usize = 256 << 10;
/// With many keys it grows by this much for each, or its chunks would be too short to pay.
const BYTES_PER_KEY: usize = 1 << 10;
const MAX_BATCH_BYTES: usize = 16 << 20;
/// What a stream counts for, so that many short ones fill a batch too.
const GROUP_BYTES: usize = 128;
/// How many skipped rows are described. The rest are only counted.
pub const DESCRIBED_ROWS: usize = 5;

/// Consecutive symbols of one stream.
pub struct Group<S> {
    pub id: StreamId,
    pub symbols: Vec<S>,
    /// The length of the whole stream, if its file tells it.
    pub length: Option<u64>,
    pub is_last: bool,
}

pub struct Batch<S> {
    pub groups: Vec<Group<S>>,
    /// Files that could not be read to their end, each with the cause.
    pub unreadable: Vec<(StreamId, String)>,
    pub skipped_rows: u64,
    /// Why the first few were skipped.
    pub complaints: Vec<String>,
    /// The input bytes that this batch stands for.
    pub bytes_read: u64,
    /// With this batch, all inputs before this one have been read.
    pub unfinished_source: usize,
    /// Finds a table's key in `groups`.
    index: HashTable<usize>,
    hasher: foldhash::fast::RandomState,
    bytes: usize,
}

impl<S> Default for Batch<S> {
    fn default() -> Self {
        let (groups, unreadable, complaints, index, hasher) = Default::default();
        Batch {
            groups,
            unreadable,
            complaints,
            index,
            hasher,
            skipped_rows: 0,
            bytes_read: 0,
            unfinished_source: 0,
            bytes: 0,
        }
    }
}

impl<S: FromRow> Batch<S> {
    /// Adds a row of a table.
    #[inline]
    pub fn push_keyed(&mut self, row: &Row) {
        let Batch { groups, index, hasher, .. } = self;
        let hash = hasher.hash_one(row.key);
        let at = match index.find(hash, |&at| groups[at].id.name() == row.key) {
            Some(&at) => at,
            None => {
                groups.push(Group {
                    id: StreamId::Keyed(row.key.into()),
                    symbols: Vec::new(),
                    length: None,
                    is_last: false,
                });
                self.bytes += GROUP_BYTES + row.key.len();
                *index.insert_unique(hash, groups.len() - 1, |&at| hasher.hash_one(groups[at].id.name())).get()
            }
        };
        let symbols = &mut groups[at].symbols;
        // A key that has come a few times will likely get its full share, so skip the steps between.
        if symbols.len() == 4 {
            symbols.reserve(BYTES_PER_KEY / size_of::<S>().max(1) - 4);
        }
        S::append(symbols, row);
        self.bytes += size_in_memory(row);
    }

    /// Adds a row of a file or a record.
    #[inline]
    pub fn push_local(&mut self, id: &StreamId, length: Option<u64>, row: &Row) {
        let (size, room) = (size_in_memory(row), BATCH_BYTES.saturating_sub(self.bytes));
        let symbols = &mut self.local(id, length).symbols;
        // A second long row means that more will follow: make room for them all, and copy no more.
        if !symbols.is_empty() && size >= BATCH_BYTES / 16 {
            symbols.reserve_exact((room + size) / size_of::<S>().max(1));
        }
        S::append(symbols, row);
        self.bytes += size;
    }

    /// The group that takes the next symbols of a file or a record.
    #[inline]
    pub fn local(&mut self, id: &StreamId, length: Option<u64>) -> &mut Group<S> {
        if self.groups.last().is_none_or(|last| last.id.origin() != id.origin()) {
            self.groups.push(Group { id: id.clone(), symbols: Vec::new(), length, is_last: false });
            self.bytes += GROUP_BYTES;
        }
        let last = self.groups.len() - 1;
        &mut self.groups[last]
    }

    pub fn skip_row(&mut self, why: impl ToString) {
        self.skipped_rows += 1;
        self.bytes += 1;
        if self.complaints.len() < DESCRIBED_ROWS {
            self.complaints.push(why.to_string());
        }
    }

    /// Whether it is time to send the batch, which `workers` will share.
    pub fn is_full(&self, workers: usize) -> bool {
        self.bytes >= (self.index.len() * BYTES_PER_KEY).clamp(BATCH_BYTES, MAX_BATCH_BYTES).max(BATCH_BYTES * workers)
    }
}

/// About how many bytes a row's symbols take.
#[inline]
fn size_in_memory(row: &Row) -> usize {
    match row.content {
        Content::Bytes(bytes) => size_of_val(bytes),
        Content::Text(text) => size_of_val(text),
        Content::Token(token) => size_of::<periodflow::Token>() + token.len(),
        _ => size_of::<periodflow::Sample>(),
    }
}
