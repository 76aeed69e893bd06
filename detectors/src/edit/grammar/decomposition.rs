//! The levels of several independent decompositions of one stream.
//!
//! Repetitions differ in their Split functions alone, which is where a decomposition can fail. So
//! the first two Compress steps, which are most of the work, are done once for all of them, as is
//! the storing of rules. The Split between those two is left out, and the next one makes up for it.
//! Reading costs a constant for each symbol and repetition.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::compress::{Groups, Nodes, PendingItems};
use super::first_step::FirstStep;
use super::rules::Grammar;
use super::store::{RuleStore, SymbolBatch};
use crate::api::Code;

/// The first Split cuts this many times as often, to make up for the one that is left out before it.
const FIRST_SPLIT_RATE: u64 = 3;

/// The open block of one repetition at one level.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct OpenBlock {
    pending: PendingItems,
    /// How many nodes the block has had, and the name of the last.
    nodes: usize,
    last: u64,
    split_salt: u64,
    compress_salts: [u64; 2],
    #[serde(skip)]
    groups: Groups,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "")]
pub(crate) struct Decomposition<C: Code> {
    seed: u64,
    /// A pair splits its block if its hash is below this.
    threshold: u64,
    symbols: FirstStep<C>,
    shared: PendingItems,
    /// The groups of the two shared steps.
    #[serde(skip)]
    groups: [Groups; 2],
    repetitions: Vec<Vec<OpenBlock>>,
    /// `None` if blocks are only counted.
    store: Option<RuleStore<C>>,
}

/// Gets the repetition of each definite block, and its grammar unless blocks are only counted.
type OnBlock<'a, C> = dyn FnMut(usize, Option<Grammar<C>>) + 'a;

fn salt(seed: u64, purpose: [u64; 3]) -> u64 {
    xxh3_64_with_seed(purpose.map(u64::to_le_bytes).as_flattened(), seed) | 1 << 63 | 1
}

fn compress_salts(seed: u64, depth: usize) -> [u64; 2] {
    [0, 1].map(|which| salt(seed, [which, depth as u64, 0]))
}

impl<C: Code> Decomposition<C> {
    /// About one pair in `split` splits its block.
    pub(crate) fn new(seed: u64, split: u64, repetitions: usize, builds_grammars: bool) -> Self {
        Decomposition {
            seed,
            threshold: u64::MAX / split.max(1),
            symbols: FirstStep::new(compress_salts(seed, 0)),
            shared: PendingItems::default(),
            groups: Default::default(),
            repetitions: vec![Vec::new(); repetitions],
            store: builds_grammars.then(RuleStore::default),
        }
    }

    /// Reads a batch, which is the last one if `has_ended`.
    pub(crate) fn read(&mut self, symbols: &[C], has_ended: bool, on_block: &mut OnBlock<C>) {
        let (batch, start) = (SymbolBatch { start: self.symbols.end(), symbols }, self.shared.start);
        let [first, second] = &mut self.groups;
        self.store.iter_mut().for_each(RuleStore::prepare);
        self.symbols.group(batch, has_ended, first, self.store.as_mut());
        self.shared.add(first.nodes());
        self.shared.group(compress_salts(self.seed, 1), has_ended, second);
        self.store.iter_mut().for_each(|store| store.add_groups(&self.shared, second, batch));
        self.shared.drop_grouped(second);
        for (repetition, levels) in self.repetitions.iter_mut().enumerate() {
            let (seed, threshold, store) = (self.seed, self.threshold, self.store.as_mut());
            let mut pass = BatchPass { seed, threshold, repetition, levels, store, batch, on_block };
            pass.split(0, start, second.nodes(), has_ended);
        }
        if let Some(store) = &mut self.store {
            let active =
                || self.repetitions.iter().flatten().flat_map(|level| level.pending.items()).chain(self.shared.items());
            active().for_each(|&item| store.keep(item, batch));
            store.sweep(active().map(|item| item.name));
        }
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        let level = |level: &OpenBlock| level.pending.heap_bytes() + level.groups.heap_bytes();
        let levels = |levels: &Vec<OpenBlock>| {
            levels.capacity() * size_of::<OpenBlock>() + levels.iter().map(level).sum::<usize>()
        };
        let store = self.store.as_ref().map_or(0, RuleStore::heap_bytes);
        // The largest buffer is held twice while it grows.
        let shared = self.shared.heap_bytes() * 3 / 2;
        let groups: usize = self.groups.iter().map(Groups::heap_bytes).sum();
        self.symbols.heap_bytes() + shared + groups + self.repetitions.iter().map(levels).sum::<usize>() + store
    }
}

/// One batch's way up the levels of one repetition.
struct BatchPass<'a, 'b, C: Code> {
    seed: u64,
    threshold: u64,
    repetition: usize,
    levels: &'a mut Vec<OpenBlock>,
    store: Option<&'a mut RuleStore<C>>,
    batch: SymbolBatch<'a, C>,
    on_block: &'a mut OnBlock<'b, C>,
}

impl<C: Code> BatchPass<'_, '_, C> {
    /// Splits nodes that begin at `start`, and compresses each piece as part of its block.
    fn split(&mut self, depth: usize, mut start: u64, mut nodes: Nodes, has_ended: bool) {
        if depth == self.levels.len() {
            let split_salt = salt(self.seed, [2, depth as u64, self.repetition as u64]);
            let compress_salts = compress_salts(self.seed, depth + 2);
            self.levels.push(OpenBlock { split_salt, compress_salts, ..OpenBlock::default() });
        }
        while let Some(cut) = self.first_cut(depth, nodes.names) {
            self.compress(depth, start, nodes.range(0..cut), true);
            start = nodes.ends[..cut].last().copied().unwrap_or(start);
            nodes = nodes.range(cut..nodes.names.len());
        }
        if has_ended || !nodes.names.is_empty() {
            self.compress(depth, start, nodes, has_ended);
        }
    }

    fn first_cut(&self, depth: usize, names: &[u64]) -> Option<usize> {
        let level = &self.levels[depth];
        let threshold = self.threshold.saturating_mul(if depth == 0 { FIRST_SPLIT_RATE } else { 1 });
        // A run stays whole: cutting it would make a block of every copy.
        let cuts = |left: u64, right: u64| {
            left.rotate_left(17).wrapping_add(right).wrapping_mul(level.split_salt) < threshold && left != right
        };
        if level.nodes > 0 && cuts(level.last, *names.first()?) {
            return Some(0);
        }
        names.array_windows().position(|&[left, right]| cuts(left, right)).map(|index| index + 1)
    }

    fn compress(&mut self, depth: usize, start: u64, nodes: Nodes, has_ended: bool) {
        let level = &mut self.levels[depth];
        if level.nodes == 0 {
            level.pending.restart(start);
        }
        level.pending.add(nodes);
        level.last = nodes.names.last().copied().unwrap_or(level.last);
        let so_far = level.nodes.saturating_add(nodes.names.len());
        level.nodes = if has_ended { 0 } else { so_far };
        if has_ended && so_far <= 1 {
            for &root in level.pending.items() {
                (self.on_block)(self.repetition, self.store.as_mut().map(|store| store.grammar(root, self.batch)));
            }
            return level.pending.restart(0);
        }
        let (start, mut groups) = (level.pending.start, std::mem::take(&mut level.groups));
        level.pending.group(level.compress_salts, has_ended, &mut groups);
        if let Some(store) = &mut self.store {
            store.add_groups(&level.pending, &groups, self.batch);
        }
        level.pending.drop_grouped(&groups);
        self.split(depth + 1, start, groups.nodes(), has_ended);
        self.levels[depth].groups = groups;
    }
}
