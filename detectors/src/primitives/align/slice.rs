//! A stored stream as both the pattern and the text of an alignment.
//!
//! Comparisons read the symbols. Given a period, the long stretches that have it are remembered,
//! so that a comparison inside two of them reads one period and then jumps to the nearer end.

use std::collections::BTreeMap;
use std::ops::Range;

use memchr::memmem;

use super::strings::{Searchable, Side, SidePosition, Spaced, Strings};
use crate::primitives::compare::{common_prefix, common_suffix};
use crate::primitives::interned::Id;

/// Reading this many symbols again is cheaper than remembering them.
const WORTH_REMEMBERING: usize = 1024;

pub(crate) struct SliceStrings<'a, I> {
    symbols: &'a [I],
    wildcard: Option<u32>,
    /// Zero until a period is expected.
    period: usize,
    /// Start to end of maximal ranges whose symbols each equal the one a period later.
    stretches: BTreeMap<usize, usize>,
}

impl<'a, I: Id> SliceStrings<'a, I> {
    pub(crate) fn new(symbols: &'a [I], wildcard: Option<u32>) -> Self {
        SliceStrings { symbols, wildcard, period: 0, stretches: BTreeMap::new() }
    }

    /// The maximal range around `at` whose symbols each equal the one a period later.
    fn stretch(&mut self, at: usize) -> Range<usize> {
        if let Some((&start, &end)) = self.stretches.range(..=at).next_back().filter(|&(_, &end)| at <= end) {
            return start..end;
        }
        let (symbols, later) = (self.symbols, at + self.period);
        let start = at - common_suffix(&symbols[..at], &symbols[..later]);
        let end = at + common_prefix(&symbols[at..], &symbols[later..]);
        if end - start >= WORTH_REMEMBERING {
            self.stretches.insert(start, end);
        }
        start..end
    }

    /// How far from `at` the symbols keep the period. At least a period's worth lie that way.
    fn periodic(&mut self, at: usize, forwards: bool) -> usize {
        if forwards { self.stretch(at).end + self.period - at } else { at - self.stretch(at - self.period).start }
    }

    #[inline]
    fn agreement(&mut self, a: usize, b: usize, forwards: bool) -> usize {
        let (symbols, period) = (self.symbols, self.period);
        if period > 0 && a.abs_diff(b) == period {
            return self.periodic(if forwards { a.min(b) } else { a.max(b) }, forwards) - period;
        }
        let (mut agreed, sample) = (0, if period == 0 { symbols.len() + 1 } else { period.max(WORTH_REMEMBERING) });
        loop {
            let (a, b) = if forwards { (a + agreed, b + agreed) } else { (a - agreed, b - agreed) };
            let read = match forwards {
                true => common_prefix(&symbols[a..symbols.len().min(a + sample)], &symbols[b..]),
                false => common_suffix(&symbols[a.saturating_sub(sample)..a], &symbols[..b]),
            };
            if read < sample {
                return agreed + read;
            }
            agreed += read.max(self.periodic(a, forwards).min(self.periodic(b, forwards)));
        }
    }
}

impl<I: Id> Strings for SliceStrings<'_, I> {
    fn length(&self, _: Side) -> u64 {
        self.symbols.len() as u64
    }

    fn agree_after(&mut self, (_, a): SidePosition, (_, b): SidePosition) -> u64 {
        self.agreement(a as usize, b as usize, true) as u64
    }

    fn agree_before(&mut self, (_, a): SidePosition, (_, b): SidePosition) -> u64 {
        self.agreement(a as usize, b as usize, false) as u64
    }

    fn expect_period(&mut self, period: u64) {
        if self.period != period as usize {
            self.period = period as usize;
            self.stretches.clear();
        }
    }

    fn is_free(&self, row: u64, column: u64) -> bool {
        self.wildcard
            .is_some_and(|wildcard| [row, column].iter().any(|&at| self.symbols[at as usize].into() == wildcard))
    }
}

impl<I: Id> Searchable for SliceStrings<'_, I> {
    fn occurrences(&mut self, rows: Range<u64>, starts: Range<u64>) -> Vec<Spaced> {
        let piece = &self.symbols[rows.start as usize..rows.end as usize];
        let text = &self.symbols[..self.symbols.len().min(starts.end as usize + piece.len())];
        let mut finder = PieceFinder::new(piece, text);
        let (mut found, mut next) = (Vec::new(), finder.find(starts.start as usize));
        while let Some(first) = next {
            next = finder.find(first + 1);
            let (mut step, mut count) = (1, 1);
            if let Some(second) = next.filter(|second| second - first <= piece.len() / 2) {
                step = second - first;
                count = (common_prefix(&text[first..], &text[second..]) - piece.len()) / step + 2;
                next = finder.find(first + step * (count - 1) + 1);
            }
            found.push(Spaced { first: first as u64, step: step as u64, count: count as u64 });
        }
        found
    }
}

/// Looks for a piece's first few symbols and compares the rest, which needs almost no preparation. After
/// too many false starts, it prepares the whole piece for a search in linear time.
struct PieceFinder<'a, I> {
    piece: &'a [I],
    text: &'a [I],
    finder: memmem::Finder<'a>,
    wasted: usize,
}

impl<'a, I: Id> PieceFinder<'a, I> {
    /// The bytes looked for at first, and about the cost of a false start in symbols compared.
    const OPENING: usize = 16;
    const FALSE_START: usize = 512;
    /// The readings of the text that false starts may cost before the whole piece is prepared.
    const MOST_WASTED_PASSES: usize = 32;

    fn new(piece: &'a [I], text: &'a [I]) -> Self {
        let bytes: &[u8] = bytemuck::cast_slice(piece);
        PieceFinder { piece, text, finder: memmem::Finder::new(&bytes[..bytes.len().min(Self::OPENING)]), wasted: 0 }
    }

    fn find(&mut self, mut from: usize) -> Option<usize> {
        loop {
            from += self.finder.find(bytemuck::cast_slice(self.text.get(from..)?))?.div_ceil(size_of::<I>());
            let agreed = common_prefix(self.piece, self.text.get(from..)?);
            if agreed == self.piece.len() {
                return Some(from);
            }
            (from, self.wasted) = (from + 1, self.wasted + agreed + Self::FALSE_START);
            if self.wasted > Self::MOST_WASTED_PASSES * self.text.len()
                && self.finder.needle().len() < size_of_val(self.piece)
            {
                self.finder = memmem::Finder::new(bytemuck::cast_slice::<I, u8>(self.piece));
            }
        }
    }
}
