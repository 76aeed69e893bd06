//! Gathers rows by stream, so that the dataflow moves chunks and not single symbols.

use std::hash::BuildHasher;

use hashbrown::HashTable;

use super::from_row::FromRow;
use super::stream_id::StreamId;
use crate::failure::Failure;
use crate::input::{Block, Content, Faults, Row};

/// A batch is full at about this many bytes of symbols, which stay in the processor's cache.
const BATCH_BYTES: usize = 256 << 10;
/// With many keys it grows by this much for each, or its chunks would be too short to pay.
const BYTES_PER_KEY: usize = 1 << 10;
/// That growth ends here, to bound the memory of the batches in flight.
const MAX_BATCH_BYTES: usize = 16 << 20;
/// What a stream counts for, so that many short ones fill a batch too.
const GROUP_BYTES: usize = 128;
/// A key that has come this often will likely get its full share, so its room is reserved at once.
const FREQUENT_KEY: usize = 4;
/// A row of this many bytes is one of a long run, such as a block of a file.
const LONG_ROW_BYTES: usize = BATCH_BYTES / 16;

/// Consecutive symbols of one stream.
pub struct Group<S> {
    pub id: StreamId,
    pub symbols: Vec<S>,
    /// The length of the whole stream, if its file tells it.
    pub length: Option<u64>,
    pub is_last: bool,
}

pub struct RowBatch<S> {
    pub groups: Vec<Group<S>>,
    /// Files that could not be read to their end, each with the cause.
    pub unreadable: Vec<(StreamId, String)>,
    /// The bad rows, under `--skip-bad-rows`.
    pub skipped: Faults,
    skips_bad_rows: bool,
    /// The input bytes that this batch stands for.
    pub bytes_read: u64,
    /// With this batch, all inputs before this one have been read.
    pub unfinished_input: usize,
    /// Finds a table's key in `groups`.
    index: HashTable<usize>,
    hasher: foldhash::fast::RandomState,
    bytes: usize,
}

impl<S: FromRow> RowBatch<S> {
    pub fn new(skips_bad_rows: bool) -> Self {
        let (groups, unreadable, skipped, bytes_read, unfinished_input, index, hasher, bytes) = Default::default();
        RowBatch { groups, unreadable, skipped, skips_bad_rows, bytes_read, unfinished_input, index, hasher, bytes }
    }

    pub fn add_table_block(&mut self, block: Block) -> Result<(), Failure> {
        let mut faults = Faults::default();
        block.rows(&mut faults, |row| self.push_keyed(row));
        self.add_faults(faults)
    }

    #[inline]
    fn push_keyed(&mut self, row: &Row) {
        let RowBatch { groups, index, hasher, .. } = self;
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
        if symbols.len() == FREQUENT_KEY {
            symbols.reserve(BYTES_PER_KEY / size_of::<S>().max(1) - FREQUENT_KEY);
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
        if !symbols.is_empty() && size >= LONG_ROW_BYTES {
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

    /// Fails for the first of a block's faults that may not be skipped.
    pub fn add_faults(&mut self, faults: Faults) -> Result<(), Failure> {
        if let Some(first) = faults.described.first().filter(|_| !self.skips_bad_rows) {
            return Err(Failure::Failed(format!("{first} (--skip-bad-rows passes over such rows)")));
        }
        self.bytes += faults.bad_rows as usize;
        self.skipped.bad_rows += faults.bad_rows;
        self.skipped
            .described
            .extend(faults.described.into_iter().take(Faults::DESCRIBED - self.skipped.described.len()));
        faults.fatal.map_or(Ok(()), |fault| Err(fault.into()))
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
