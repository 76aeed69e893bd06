//! The first Compress step, which reads the stream's own symbols 64 at a time.
//!
//! Symbols have random ranks. A group starts after each local minimum: where the rank rises, and its last
//! change was a fall. With a bit for each rise, fall and tie, one addition carries every fall across
//! the ties that follow it. A group's name is a hash of its symbols, or of its runs if it is long.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::compress::{Groups, Item, mix};
use super::store::{RuleStore, SHORT, SymbolBatch};
use crate::api::Code;
use crate::primitives::{common_prefix, pack_flags};

const LANES: usize = 64;
/// A group of fewer bytes than this is named in one step.
const WORD: usize = 16;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct FirstStep<C> {
    salts: [u64; 2],
    /// The runs of the open group, which starts at `start`.
    runs: Vec<Item>,
    pub(super) start: u64,
    /// The rank of the last symbol, and whether the last change of rank was a fall.
    last: Option<(C, bool)>,
}

impl<C: Code> FirstStep<C> {
    pub(super) fn new(salts: [u64; 2]) -> Self {
        FirstStep { salts, runs: Vec::new(), start: 0, last: None }
    }

    pub(super) fn end(&self) -> u64 {
        self.runs.last().map_or(self.start, |run| run.end)
    }

    /// A bijection, so that only equal symbols tie.
    #[inline(always)]
    fn rank(&self, code: C) -> C {
        C::truncate((code.into() ^ self.salts[0] >> 1).wrapping_mul(self.salts[1]))
    }

    /// A bit for each symbol of the block that starts a group.
    #[inline]
    fn starts(&mut self, block: &[C]) -> u64 {
        let (before, was_falling) = self.last.unwrap_or((self.rank(block[0]), false));
        let mut ranks = [before; LANES + 1];
        ranks[1..].iter_mut().zip(block).for_each(|(rank, &code)| *rank = self.rank(code));
        let last = ranks[block.len()];
        ranks[block.len()..].fill(last);
        let bits =
            |holds: fn(&C, &C) -> bool| pack_flags(&std::array::from_fn(|at| holds(&ranks[at + 1], &ranks[at]).into()));
        let (rises, falls) = (bits(C::gt), bits(C::lt));
        let (after_falls, carried_out) = (falls << 1 | u64::from(was_falling)).overflowing_add(!(rises | falls));
        self.last = Some((last, carried_out || falls >> (LANES - 1) == 1));
        after_falls & rises
    }

    /// Finds the groups that the batch completes, and stores the rules of those that need one.
    pub(super) fn group(
        &mut self,
        batch: SymbolBatch<C>,
        has_ended: bool,
        groups: &mut Groups,
        mut store: Option<&mut RuleStore<C>>,
    ) {
        let (names, ends) = groups.reset(batch.symbols.len() / 2 + 2);
        let mut count = 0;
        for (start, block) in (batch.start..).step_by(LANES).zip(batch.symbols.chunks(LANES)) {
            let mut starts = self.starts(block);
            while starts != 0 {
                ends[count] = start + u64::from(starts.trailing_zeros());
                (count, starts) = (count + 1, starts & (starts - 1));
            }
        }
        let batch_end = batch.start + batch.symbols.len() as u64;
        if has_ended && batch_end > 0 {
            ends[count] = batch_end;
            count += 1;
        }
        let bytes: &[u8] = bytemuck::cast_slice(batch.symbols);
        let mut start = self.start;
        for (name, &end) in names.iter_mut().zip(&ends[..count]) {
            // A group that began in an earlier batch gets an offset that no batch has.
            let (offset, length) = (start.wrapping_sub(batch.start) as usize, (end - start) as usize);
            let word = bytes.get(offset.saturating_mul(size_of::<C>())..).and_then(<[u8]>::first_chunk);
            *name = match word {
                Some(&word) if length < WORD / size_of::<C>() => self.name_of_word(word, length * size_of::<C>()),
                _ => self.close(start, end, batch, store.as_deref_mut()),
            };
            start = end;
        }
        groups.count = count;
        self.start = start;
        self.add_runs(start.max(batch.start), batch_end, batch);
    }

    #[inline(always)]
    fn name_of_word(&self, word: [u8; WORD], bytes: usize) -> u64 {
        /// For each length, the mask that keeps so many bytes.
        const MASKS: [u128; WORD] = {
            let (mut masks, mut length) = ([0; WORD], 0);
            while length < WORD {
                masks[length] = (1 << (8 * length)) - 1;
                length += 1;
            }
            masks
        };
        let masked = u128::from_le_bytes(word) & MASKS[bytes];
        mix(masked as u64 ^ self.salts[0], (masked >> 64) as u64 ^ self.salts[1] ^ (bytes as u64) << 56)
    }

    fn name_of_short(&self, symbols: &[C]) -> u64 {
        let (bytes, mut word): (&[u8], _) = (bytemuck::cast_slice(symbols), [0; WORD]);
        if bytes.len() >= WORD {
            return xxh3_64_with_seed(bytes, self.salts[0]);
        }
        word[..bytes.len()].copy_from_slice(bytes);
        self.name_of_word(word, bytes.len())
    }

    /// Names any group, and stores its rule if it is long or began in an earlier batch.
    #[inline(never)]
    fn close(&mut self, start: u64, end: u64, batch: SymbolBatch<C>, store: Option<&mut RuleStore<C>>) -> u64 {
        if let Some(symbols) = batch.get(start, end).filter(|_| end - start <= SHORT) {
            return self.name_of_short(symbols);
        }
        self.add_runs(start.max(batch.start), end, batch);
        let lengths =
            self.runs.iter().scan(start, |from, run| Some((run.name, run.end - std::mem::replace(from, run.end))));
        let name = if end - start <= SHORT {
            let symbols = lengths.flat_map(|(code, length)| (0..length).map(move |_| C::truncate(code)));
            self.name_of_short(&symbols.collect::<Vec<C>>())
        } else {
            lengths.fold(0, |name: u64, (code, length)| {
                mix(name.rotate_left(23) ^ code ^ self.salts[0], length ^ self.salts[1])
            })
        };
        if let Some(store) = store {
            store.add_group(name, start, &self.runs, true, batch);
        }
        self.runs.clear();
        name
    }

    fn add_runs(&mut self, mut from: u64, to: u64, batch: SymbolBatch<C>) {
        while let Some(symbols @ [code, rest @ ..]) = batch.get(from, to) {
            from += 1 + common_prefix(symbols, rest) as u64;
            self.runs.pop_if(|run| run.name == (*code).into());
            self.runs.push(Item { name: (*code).into(), end: from, unit: 1 });
        }
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.runs.capacity() * size_of::<Item>()
    }
}
