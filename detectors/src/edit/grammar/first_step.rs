//! The first Compress and Split steps, which read the stream's own symbols once for all repetitions.
//!
//! The [`Minima`] part the stream into *leaves*, each named by a hash of its symbols, and runs of one leaf collapse
//! into an item. A block ends at a position whose priority lies in its repetition's range, and after an item whose hash
//! does. The ranges do not overlap, so no one draw makes two repetitions miss.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::compress::{Item, mix};
use super::minima::{CONTEXT, Minima, PIECE, PriorityHash, RADIUS};
use crate::api::Code;
use crate::primitives::common_prefix;

/// An item ends its block this many times as often as a position does. An edit changes fewer items than positions.
const ITEM_SPLIT_RATE: u64 = 2;
/// A shorter item never ends its block, which spares a stream of a few short items a great many grammars.
const SHORTEST_SPLIT_ITEM: u64 = 2 * RADIUS as u64;

/// The latest symbols, and the position of the first.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct RecentSymbols<C> {
    start: u64,
    symbols: Vec<C>,
}

impl<C> RecentSymbols<C> {
    pub(super) fn end(&self) -> u64 {
        self.start + self.symbols.len() as u64
    }

    pub(super) fn get(&self, start: u64, end: u64) -> Option<&[C]> {
        self.symbols.get(start.checked_sub(self.start)? as usize..(end - self.start) as usize)
    }

    /// Symbols that are known to be held.
    pub(super) fn held(&self, start: u64, end: u64) -> &[C] {
        &self.symbols[(start - self.start) as usize..(end - self.start) as usize]
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct FirstStep<C> {
    hash: PriorityHash,
    /// The size of a repetition's range of priorities, as a share of 2⁶⁴.
    range: u64,
    pub(super) recent: RecentSymbols<C>,
    /// The next position to try, and where the leaf before it starts.
    next: u64,
    leaf_start: u64,
    /// The item that ends there, with its start, while its run may grow.
    growing: Option<(u64, Item)>,
    /// The complete items that some repetition has not taken yet.
    pub(super) items: Vec<Item>,
    /// For each repetition, the ends of those items at which its blocks end.
    pub(super) cuts: Vec<Vec<u64>>,
}

impl<C: Code> FirstStep<C> {
    /// About one position in `split` ends a block.
    pub(super) fn new(salts: [u64; 3], split: u64, repetitions: usize) -> Self {
        let range = u64::MAX / split.max(1);
        FirstStep {
            hash: PriorityHash { salts, floor: (range.saturating_mul(repetitions as u64) >> 48) as u16 },
            range,
            recent: RecentSymbols::default(),
            next: 1,
            leaf_start: 0,
            growing: None,
            items: Vec::new(),
            cuts: vec![Vec::new(); repetitions],
        }
    }

    /// Finds the items and the cuts that these symbols settle.
    pub(super) fn read(&mut self, symbols: &[C], has_ended: bool) {
        self.recent.symbols.reserve_exact(symbols.len());
        self.recent.symbols.extend_from_slice(symbols);
        let (end, mut minima) = (self.recent.end(), Minima::new());
        let settled = if has_ended { end } else { end.saturating_sub(CONTEXT as u64) };
        self.skip_run();
        while self.next < settled {
            let (from, to) = (self.next, settled.min(self.next + PIECE as u64));
            self.find_minima(from, to, &mut minima);
            while let Some(offset) = minima.next((self.next - from) as usize) {
                let position = from + offset as u64;
                self.add_leaf(position);
                let priority = minima.low(offset, &self.hash).and_then(|low| {
                    let window = self.recent.get(position.checked_sub(low.reach())?, position + low.reach())?;
                    Some(low.refined(self.name(window)))
                });
                if priority.is_some_and(|priority| self.cut(position, priority, self.range)) {
                    self.complete_item();
                }
                self.skip_run();
            }
            self.next = self.next.max(to);
        }
        if has_ended && end > 0 {
            self.add_leaf(end);
            self.items.extend(self.growing.take().map(|(_, item)| item));
        }
    }

    /// Beyond its ends, the stream counts as repeating its first or its last symbol.
    fn find_minima(&self, from: u64, to: u64, minima: &mut Minima) {
        let context = CONTEXT as u64;
        let (start, end) = (from.saturating_sub(context), self.recent.end().min(to + context));
        let symbols = self.recent.held(start, end);
        let (before, after) = ((start + context - from) as usize, (to + context - end) as usize);
        if before + after == 0 {
            return minima.find(symbols, &self.hash);
        }
        let (first, last) = ([symbols[0]; CONTEXT], [symbols[symbols.len() - 1]; CONTEXT]);
        minima.find(&[&first[..before], symbols, &last[..after]].concat(), &self.hash);
    }

    fn name(&self, symbols: &[C]) -> u64 {
        xxh3_64_with_seed(bytemuck::cast_slice(symbols), self.hash.salts[0])
    }

    fn add_leaf(&mut self, end: u64) {
        let (start, name) = (self.leaf_start, self.name(self.recent.held(self.leaf_start, end)));
        match &mut self.growing {
            Some((_, item)) if item.name == name => item.end = end,
            _ => {
                self.complete_item();
                self.growing = Some((start, Item { name, end, unit: end - start }));
            }
        }
        (self.leaf_start, self.next) = (end, end + 1);
    }

    #[inline]
    fn complete_item(&mut self) {
        let Some((start, item)) = self.growing.take() else { return };
        self.items.push(item);
        let draw = mix(item.name ^ self.hash.salts[1], (item.end - start) ^ self.hash.salts[2]);
        let range = self.range.saturating_mul(ITEM_SPLIT_RATE);
        if draw <= range.saturating_mul(self.cuts.len() as u64) && item.end - start >= SHORTEST_SPLIT_ITEM {
            self.cut(item.end, draw, range);
        }
    }

    /// Ends the block of each repetition in whose range the draw lies, and says whether there is one.
    fn cut(&mut self, position: u64, draw: u64, range: u64) -> bool {
        let (spacing, mut has_cut) = (range.min(u64::MAX / self.cuts.len() as u64), false);
        for (repetition, cuts) in (0..).zip(&mut self.cuts) {
            if draw.wrapping_sub(repetition * spacing) < range {
                cuts.pop_if(|last| *last == position);
                cuts.push(position);
                has_cut = true;
            }
        }
        has_cut
    }

    /// Lengthens a run by the copies whose context repeats too, as they have the same minima.
    #[inline]
    fn skip_run(&mut self) {
        let Some((_, item)) = self.growing.as_mut().filter(|(start, item)| item.end - *start > item.unit) else {
            return;
        };
        let (context, end) = (CONTEXT as u64, self.recent.end());
        let Some(symbols) = item.end.checked_sub(item.unit + context).and_then(|from| self.recent.get(from, end))
        else {
            return;
        };
        let repeated = common_prefix(symbols, &symbols[item.unit as usize..]) as u64;
        item.end += repeated.saturating_sub(2 * context) / item.unit * item.unit;
        (self.leaf_start, self.next) = (item.end, self.next.max(item.end + 1));
    }

    /// Where the leaves so far end.
    pub(super) fn parsed(&self) -> u64 {
        self.leaf_start
    }

    /// Drops the items that end by `position`, and the symbols before it that this step no longer needs.
    pub(super) fn forget_before(&mut self, position: u64) {
        self.items.drain(..self.items.partition_point(|item| item.end <= position));
        let last_leaf = self.leaf_start - self.growing.map_or(0, |(_, item)| item.unit);
        let start = position.min(last_leaf.saturating_sub(CONTEXT as u64)).max(self.recent.start);
        self.recent.symbols.drain(..(start - self.recent.start) as usize);
        self.recent.start = start;
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let cuts = self.cuts.iter().map(|cuts| size_of_val(cuts) + cuts.capacity() * size_of::<u64>());
        self.recent.symbols.capacity() * size_of::<C>()
            + self.items.capacity() * size_of::<Item>()
            + cuts.sum::<usize>()
    }
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;

    /// Reading a symbol at a time leaves no room to skip a run, and makes each position a piece of its own.
    #[test]
    fn items_and_cuts_do_not_depend_on_how_the_stream_arrives() {
        let mut rng = StdRng::seed_from_u64(1);
        for period in [1, 2, 7, 31, 33, 50, 64, 200, 3000] {
            let unit: Vec<u8> = (0..period).map(|_| rng.random_range(0..4)).collect();
            let mut text = unit.repeat(3000 / period);
            (0..4).for_each(|_| drop(text.splice(1000..1000 + rng.random_range(0..2), [rng.random()])));
            let (salts, split) = (rng.random::<[u64; 3]>().map(|salt| salt | 1), rng.random_range(20..500));
            let read = |size: usize| {
                let mut step = FirstStep::new(salts, split, 3);
                text.chunks(size).for_each(|piece| step.read(piece, false));
                step.read(&[], true);
                (step.items, step.cuts)
            };
            assert_eq!(read(1), read(text.len()), "period {period}");
        }
    }
}
