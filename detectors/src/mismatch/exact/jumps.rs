//! Tables that let a count pass over a stretch where no mismatch can be. Each has an entry for every block.

use std::borrow::Cow;

use crate::primitives::Id;

/// The symbols that a count compares at a time.
pub(super) const BLOCK: usize = 64;

/// For each block, the first position in or after it that is of interest, or else the stream's length.
struct NextPosition(Vec<u32>);

impl NextPosition {
    /// `first_in` gives that position within one block.
    fn new(length: usize, first_in: impl Fn(usize, usize) -> Option<usize>) -> Self {
        let (mut table, mut next) = (vec![length as u32; length / BLOCK + 1], length);
        for (block, entry) in table.iter_mut().enumerate().rev() {
            next = first_in(block * BLOCK, length.min((block + 1) * BLOCK)).unwrap_or(next);
            *entry = next as u32;
        }
        NextPosition(table)
    }

    /// How far a count at `at` can move before either `at` or `at + shift` may be of interest.
    #[inline(always)]
    fn room(&self, at: usize, shift: usize) -> [usize; 2] {
        [at, at + shift].map(|at| (self.0[at / BLOCK] as usize).saturating_sub(at))
    }
}

/// The runs of wildcards.
pub(super) struct Gaps(NextPosition);

impl Gaps {
    pub(super) fn new<I: Id>(ids: &[I], wildcard: I) -> Self {
        Gaps(NextPosition::new(ids.len(), |from, to| (from..to).find(|&at| ids[at] != wildcard)))
    }

    /// A number of pairs from `at` on that all hold a wildcard.
    #[inline(always)]
    pub(super) fn free_pairs(&self, at: usize, shift: usize) -> usize {
        let [left, right] = self.0.room(at, shift);
        left.max(right)
    }

    pub(super) fn heap_bytes(&self) -> usize {
        size_of_val(&self.0.0[..])
    }
}

/// The stretches that have one period.
///
/// Each wildcard is filled with the symbol a period before it, which can add mismatches and takes none away. Two places
/// in the filled stream that agree for a whole period go on agreeing until one of them leaves the period.
pub(super) struct PeriodicStretches<'a, I: Id> {
    pub(super) period: usize,
    filled: Cow<'a, [I]>,
    /// Where a symbol differs from the one a period before it.
    changes: NextPosition,
}

impl<'a, I: Id> PeriodicStretches<'a, I> {
    pub(super) fn new(ids: &'a [I], wildcard: Option<I>, period: usize) -> Self {
        let mut filled = Cow::Borrowed(ids);
        if let Some(wildcard) = wildcard {
            let filled = filled.to_mut();
            let mut fill = |to: usize, from: usize| {
                if filled[to] == wildcard {
                    filled[to] = filled[from];
                }
            };
            (period..ids.len()).for_each(|at| fill(at, at - period));
            // A wildcard with no symbol before it takes the one after it.
            (period..ids.len()).rev().for_each(|at| fill(at - period, at));
        }
        let changes = NextPosition::new(ids.len(), |from, to| {
            (from.max(period)..to).find(|&at| filled[at] != filled[at - period])
        });
        PeriodicStretches { period, filled, changes }
    }

    /// Whether the block at `at` equals the one a shift later.
    #[inline(always)]
    pub(super) fn block_agrees(&self, at: usize, shift: usize) -> bool {
        self.filled[at..][..BLOCK] == self.filled[at + shift..][..BLOCK]
    }

    /// A number of pairs from `at` on that agree, given that a period's worth before it do.
    #[inline(always)]
    pub(super) fn agreeing_pairs(&self, at: usize, shift: usize) -> usize {
        let [left, right] = self.changes.room(at, shift);
        left.min(right)
    }

    pub(super) fn heap_bytes(&self) -> usize {
        size_of_val(&self.changes.0[..])
            + if let Cow::Owned(filled) = &self.filled { size_of_val(&filled[..]) } else { 0 }
    }
}
