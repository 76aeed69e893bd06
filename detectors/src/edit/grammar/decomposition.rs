//! The levels of several independent decompositions of one stream.
//!
//! Repetitions differ in their Split functions alone, which is where a decomposition can fail. So the [`FirstStep`],
//! which is most of the work, is done once for all of them, as is the storing of rules. Where its cuts lie close together,
//! the text between them is a plain grammar, and goes through no level. That is most of a varied stream.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::compress::{Groups, Item, PendingItems};
use super::first_step::{FirstStep, RecentSymbols};
use super::rules::{Grammar, LONGEST_PLAIN};
use super::store::RuleStore;
use crate::api::Code;

/// A pair of nodes above the leaves ends its block this many times as rarely as a position does.
const PAIR_SPLIT_RARITY: u64 = 2;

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

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Repetition {
    levels: Vec<OpenBlock>,
    /// Where the items that it has taken end.
    taken: u64,
    /// Whether the text since the first step's last cut is too long for a plain grammar.
    is_long: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "")]
pub(crate) struct Decomposition<C: Code> {
    seed: u64,
    /// A pair splits its block if its hash is below this.
    threshold: u64,
    first_step: FirstStep<C>,
    repetitions: Vec<Repetition>,
    /// `None` if blocks are only counted.
    store: Option<RuleStore<C>>,
}

/// Gets the repetition of each definite block, and its grammar unless blocks are only counted.
type OnBlock<'a, C> = dyn FnMut(usize, Option<Grammar<C>>) + 'a;

fn salt(seed: u64, purpose: [u64; 3]) -> u64 {
    xxh3_64_with_seed(purpose.map(u64::to_le_bytes).as_flattened(), seed) | 1 << 63 | 1
}

impl<C: Code> Decomposition<C> {
    /// About one position in `split` splits its block.
    pub(crate) fn new(seed: u64, split: u64, repetitions: usize, builds_grammars: bool) -> Self {
        Decomposition {
            seed,
            threshold: u64::MAX / split.max(1) / PAIR_SPLIT_RARITY,
            first_step: FirstStep::new([0, 1, 2].map(|which| salt(seed, [3, which, 0])), split, repetitions),
            repetitions: vec![Repetition::default(); repetitions],
            store: builds_grammars.then(RuleStore::default),
        }
    }

    /// Reads a batch, which is the last one if `has_ended`.
    pub(crate) fn read(&mut self, symbols: &[C], has_ended: bool, on_block: &mut OnBlock<C>) {
        self.store.iter_mut().for_each(RuleStore::prepare);
        self.first_step.read(symbols, has_ended);
        let parsed = self.first_step.parsed();
        let FirstStep { items, cuts, recent, .. } = &mut self.first_step;
        for (number, (repetition, cuts)) in self.repetitions.iter_mut().zip(cuts).enumerate() {
            let (seed, threshold, store) = (self.seed, self.threshold, self.store.as_mut());
            let mut items = &items[items.partition_point(|item| item.end <= repetition.taken)..];
            let mut pass = BatchPass { seed, threshold, number, repetition, store, recent, on_block };
            for end in cuts.drain(..).chain(has_ended.then_some(parsed)) {
                let (block, later) = items.split_at(items.partition_point(|item| item.end <= end));
                pass.take(block, end, true);
                items = later;
            }
            pass.take(items, parsed, false);
        }
        let waiting = self.repetitions.iter().filter(|repetition| !repetition.is_long);
        self.first_step.forget_before(waiting.map(|repetition| repetition.taken).min().unwrap_or(parsed));
        if let Some(store) = &mut self.store {
            let levels = self.repetitions.iter().flat_map(|repetition| &repetition.levels);
            store.sweep(levels.flat_map(|level| level.pending.items()).map(|item| item.name));
        }
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        let level = |level: &OpenBlock| level.pending.heap_bytes() + level.groups.heap_bytes();
        let levels = |Repetition { levels, .. }: &Repetition| {
            levels.capacity() * size_of::<OpenBlock>() + levels.iter().map(level).sum::<usize>()
        };
        let store = self.store.as_ref().map_or(0, RuleStore::heap_bytes);
        // The first step's buffers are held twice while they grow.
        2 * self.first_step.heap_bytes() + self.repetitions.iter().map(levels).sum::<usize>() + store
    }
}

/// One batch's way up the levels of one repetition.
struct BatchPass<'a, 'b, C: Code> {
    seed: u64,
    threshold: u64,
    number: usize,
    repetition: &'a mut Repetition,
    store: Option<&'a mut RuleStore<C>>,
    recent: &'a RecentSymbols<C>,
    on_block: &'a mut OnBlock<'b, C>,
}

impl<C: Code> BatchPass<'_, '_, C> {
    /// Takes the next items of a text that reaches to `end`, unless they can wait for its cut.
    fn take(&mut self, items: &[Item], end: u64, is_cut: bool) {
        let start = self.repetition.taken;
        self.repetition.is_long |= end - start > LONGEST_PLAIN;
        if self.repetition.is_long {
            self.store.iter_mut().for_each(|store| store.add_leaves(items, self.recent));
            self.split(0, start, items, is_cut);
        } else if is_cut && end > start {
            let plain = self.store.is_some().then(|| Grammar::plain(self.recent.held(start, end).to_vec()));
            (self.on_block)(self.number, plain);
        } else {
            return;
        }
        self.repetition.taken = items.last().map_or(start, |item| item.end);
        self.repetition.is_long &= !is_cut;
    }

    /// Splits nodes that begin at `start`, and compresses each piece as part of its block.
    fn split(&mut self, depth: usize, mut start: u64, mut nodes: &[Item], has_ended: bool) {
        if depth == self.repetition.levels.len() {
            let split_salt = salt(self.seed, [2, depth as u64, self.number as u64]);
            let compress_salts = [0, 1].map(|which| salt(self.seed, [which, depth as u64, 0]));
            self.repetition.levels.push(OpenBlock { split_salt, compress_salts, ..OpenBlock::default() });
        }
        while let Some((block, later)) = self.first_cut(depth, nodes).map(|at| nodes.split_at(at)) {
            self.compress(depth, start, block, true);
            (start, nodes) = (block.last().map_or(start, |node| node.end), later);
        }
        if has_ended || !nodes.is_empty() {
            self.compress(depth, start, nodes, has_ended);
        }
    }

    fn first_cut(&self, depth: usize, nodes: &[Item]) -> Option<usize> {
        // The leaves have had their Split.
        let level = Some(&self.repetition.levels[depth]).filter(|_| depth > 0)?;
        // A run stays whole: cutting it would make a block of every copy.
        let cuts = |left: u64, right: u64| {
            left.rotate_left(17).wrapping_add(right).wrapping_mul(level.split_salt) < self.threshold && left != right
        };
        if level.nodes > 0 && cuts(level.last, nodes.first()?.name) {
            return Some(0);
        }
        nodes.array_windows().position(|[left, right]| cuts(left.name, right.name)).map(|index| index + 1)
    }

    fn compress(&mut self, depth: usize, start: u64, nodes: &[Item], has_ended: bool) {
        let level = &mut self.repetition.levels[depth];
        if level.nodes == 0 {
            level.pending.restart(start);
        }
        level.pending.add(nodes);
        level.last = nodes.last().map_or(level.last, |node| node.name);
        let so_far = level.nodes.saturating_add(nodes.len());
        level.nodes = if has_ended { 0 } else { so_far };
        // One item of leaves may be a run, which takes a level more to become one node.
        if has_ended && so_far <= 1 && depth > 0 {
            for &root in level.pending.items() {
                (self.on_block)(self.number, self.store.as_mut().map(|store| store.grammar(root)));
            }
            return level.pending.restart(0);
        }
        let (start, mut groups) = (level.pending.start, std::mem::take(&mut level.groups));
        level.pending.group(level.compress_salts, has_ended, &mut groups);
        if let Some(store) = &mut self.store {
            store.add_groups(&level.pending, &groups);
        }
        level.pending.drop_grouped(&groups);
        self.split(depth + 1, start, groups.nodes(), has_ended);
        self.repetition.levels[depth].groups = groups;
    }
}
