//! A kept stream as both the pattern and the text of an alignment.
//!
//! Comparisons read the symbols. Given a period, the long stretches that have it are remembered,
//! so that a comparison inside two of them reads one period and then jumps to the nearer end.

use std::collections::BTreeMap;
use std::ops::Range;

use memchr::memmem;

use super::{Place, Side, Spaced, Strings};
use crate::compare::{common_prefix, common_suffix};
use crate::kept::Id;

/// Reading this many symbols again is cheaper than remembering them.
const WORTH_REMEMBERING: usize = 1024;

pub(crate) struct Plain<'a, I> {
    symbols: &'a [I],
    wildcard: Option<u32>,
    /// Zero until a period is expected.
    period: usize,
    /// Start to end of maximal ranges whose symbols each equal the one a period later.
    stretches: BTreeMap<usize, usize>,
}

impl<'a, I: Id> Plain<'a, I> {
    pub(crate) fn new(symbols: &'a [I], wildcard: Option<u32>) -> Self {
        Plain { symbols, wildcard, period: 0, stretches: BTreeMap::new() }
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
}

impl<I: Id> Strings for Plain<'_, I> {
    fn length(&self, _: Side) -> u64 {
        self.symbols.len() as u64
    }

    fn agree_after(&mut self, (_, a): Place, (_, b): Place) -> u64 {
        let (a, b) = (a as usize, b as usize);
        if self.period > 0 && b == a + self.period {
            return (self.stretch(a).end - a) as u64;
        }
        common_prefix(&self.symbols[a..], &self.symbols[b..]) as u64
    }

    fn agree_before(&mut self, (_, a): Place, (_, b): Place) -> u64 {
        let (a, b, period) = (a as usize, b as usize, self.period);
        if period == 0 {
            return common_suffix(&self.symbols[..a], &self.symbols[..b]) as u64;
        }
        if b == a + period {
            return (a - self.stretch(a).start) as u64;
        }
        let (mut agreed, sample) = (0, period.max(WORTH_REMEMBERING));
        loop {
            let (a, b) = (a - agreed, b - agreed);
            let read = common_suffix(&self.symbols[a.saturating_sub(sample)..a], &self.symbols[..b]);
            if read < sample {
                return (agreed + read) as u64;
            }
            let periodic = (a - self.stretch(a - period).start).min(b - self.stretch(b - period).start);
            agreed += periodic.max(read);
        }
    }

    fn occurrences(&mut self, rows: Range<u64>, starts: Range<u64>) -> Vec<Spaced> {
        let piece = &self.symbols[rows.start as usize..rows.end as usize];
        let text = &self.symbols[..self.symbols.len().min(starts.end as usize + piece.len())];
        let (finder, bytes) = (memmem::Finder::new(bytemuck::cast_slice::<I, u8>(piece)), bytemuck::cast_slice(text));
        let find = |from: usize| {
            let mut from = from * size_of::<I>();
            loop {
                let at = from + finder.find(bytes.get(from..)?)?;
                if at.is_multiple_of(size_of::<I>()) {
                    return Some(at / size_of::<I>());
                }
                from = at.next_multiple_of(size_of::<I>());
            }
        };
        let (mut found, mut next) = (Vec::new(), find(starts.start as usize));
        while let Some(first) = next {
            next = find(first + 1);
            let (mut step, mut count) = (1, 1);
            if let Some(second) = next.filter(|second| second - first <= piece.len() / 2) {
                step = second - first;
                count = (common_prefix(&text[first..], &text[second..]) - piece.len()) / step + 2;
                next = find(first + step * (count - 1) + 1);
            }
            found.push(Spaced { first: first as u64, step: step as u64, count: count as u64 });
        }
        found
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
