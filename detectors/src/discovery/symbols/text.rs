//! A stored stream with its symbol frequencies, and exact counts of mismatches at one shift.

use std::cell::Cell;
use std::ops::Range;

use crate::primitives::{Id, count_ids, count_mismatches, count_pairs, differ, pack_flags};

/// The outcome of comparing a stream with itself at one shift.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct MismatchCount {
    pub(crate) errors: usize,
    /// Pairs with a wildcard are left out.
    pub(crate) pairs: usize,
}

impl MismatchCount {
    /// The share of pairs that differ. With no pair, nothing is known to match.
    pub(crate) fn rate(self) -> f64 {
        if self.pairs == 0 { 1.0 } else { self.errors as f64 / self.pairs as f64 }
    }
}

/// The stream that every stage of the search reads.
pub(crate) struct Text<'a, I> {
    pub(crate) ids: &'a [I],
    /// `None` also when the wildcard never occurs.
    pub(crate) wildcard: Option<I>,
    /// How often each id occurs. Zero for the wildcard.
    pub(crate) counts: Vec<u32>,
    /// The number of symbols other than wildcards.
    pub(crate) known: usize,
    /// The chance that two symbols from different places differ.
    pub(crate) chance: f64,
    /// The share of symbols that repeat their predecessor, beyond those that do so by chance.
    pub(crate) excess_repeats: f64,
    /// The opposite: the share of chance repeats that the stream avoids.
    pub(crate) avoided_repeats: f64,
    peak_work: Cell<usize>,
}

impl<'a, I: Id> Text<'a, I> {
    pub(crate) fn new(ids: &'a [I], id_limit: usize, wildcard: Option<u32>) -> Self {
        let (counts, wildcards) = count_ids(ids, id_limit, wildcard);
        let wildcard = if wildcards > 0 { ids.iter().copied().find(|&id| Some(id.into()) == wildcard) } else { None };
        let known = ids.len() - wildcards;
        let equal_pairs: f64 = counts.iter().map(|&count| f64::from(count) * (f64::from(count) - 1.0)).sum();
        let chance = if known < 2 { 0.0 } else { 1.0 - equal_pairs / (known as f64 * (known as f64 - 1.0)) };
        let (excess_repeats, avoided_repeats, peak_work) = (0.0, 0.0, Cell::new(0));
        let mut text = Text { ids, wildcard, counts, known, chance, excess_repeats, avoided_repeats, peak_work };
        if chance > 0.0 {
            let changes = text.mismatches(1).rate();
            text.excess_repeats = (1.0 - changes / chance).clamp(0.0, 1.0 - 1.0 / known as f64);
            text.avoided_repeats = if changes > chance { (changes - chance) / (1.0 - chance) } else { 0.0 };
        }
        text
    }

    pub(crate) fn len(&self) -> usize {
        self.ids.len()
    }

    /// The count of the most frequent symbol.
    pub(crate) fn top_count(&self) -> usize {
        self.counts.iter().copied().max().unwrap_or(0) as usize
    }

    /// The ids of up to `most` symbols, most frequent first.
    pub(crate) fn most_frequent(&self, most: usize) -> Vec<usize> {
        let mut ids: Vec<usize> = (0..self.counts.len()).filter(|&id| self.counts[id] > 0).collect();
        self.note_work_bytes(size_of_val(&*ids));
        let rank = |&id: &usize| (std::cmp::Reverse(self.counts[id]), id);
        if ids.len() > most {
            ids.select_nth_unstable_by_key(most, rank);
            ids.truncate(most);
        }
        ids.sort_unstable_by_key(rank);
        ids
    }

    /// The factor by which runs inflate the variance of a count of errors.
    pub(crate) fn run_factor(&self) -> f64 {
        (1.0 + self.excess_repeats) / (1.0 - self.excess_repeats)
    }

    /// Whether two symbols count as a mismatch.
    #[inline]
    pub(crate) fn differ(&self, left: I, right: I) -> bool {
        differ(&left, &right, self.wildcard.as_ref())
    }

    /// Compares the whole stream with itself, `shift` symbols later.
    pub(crate) fn mismatches(&self, shift: usize) -> MismatchCount {
        self.mismatches_within(shift, 0..self.len())
    }

    /// Compares the symbols at `positions` with those `shift` later, as far as there are any.
    pub(crate) fn mismatches_within(&self, shift: usize, positions: Range<usize>) -> MismatchCount {
        let end = positions.end.min(self.len().saturating_sub(shift));
        if positions.start >= end {
            return MismatchCount::default();
        }
        self.compare(&self.ids[positions.start..end], &self.ids[positions.start + shift..end + shift])
    }

    /// Compares two slices, as far as the shorter goes.
    pub(crate) fn compare(&self, left: &[I], right: &[I]) -> MismatchCount {
        let pairs = match &self.wildcard {
            None => left.len().min(right.len()),
            Some(wildcard) => count_pairs(left, right, |a, b| (a != wildcard) & (b != wildcard)),
        };
        MismatchCount { errors: count_mismatches(left, right, self.wildcard.as_ref()), pairs }
    }

    /// The positions whose symbol differs from the one `shift` later, in order.
    pub(crate) fn breaks(&self, shift: usize) -> impl Iterator<Item = usize> {
        const BLOCK: usize = 64;
        let right = self.ids.get(shift..).unwrap_or_default();
        let blocks = self.ids[..right.len()].chunks(BLOCK).zip(right.chunks(BLOCK)).enumerate();
        blocks.filter(|(_, (left, right))| left != right).flat_map(move |(block, (left, right))| {
            let mut flags = [0_u8; BLOCK];
            for (flag, (a, b)) in flags.iter_mut().zip(left.iter().zip(right)) {
                *flag = differ(a, b, self.wildcard.as_ref()).into();
            }
            let mut mask = pack_flags(&flags);
            std::iter::from_fn(move || {
                let at = (mask != 0).then(|| block * BLOCK + mask.trailing_zeros() as usize);
                mask &= mask.wrapping_sub(1);
                at
            })
        })
    }

    /// Records that a stage holds this much work space at once.
    pub(crate) fn note_work_bytes(&self, bytes: usize) {
        self.peak_work.set(self.peak_work.get().max(bytes));
    }

    /// The most bytes held at once, beside the stream.
    pub(crate) fn peak_bytes(&self) -> usize {
        self.peak_work.get() + size_of_val(&*self.counts)
    }
}

#[cfg(test)]
impl<'a> Text<'a, u8> {
    /// Bytes, with `?` as the wildcard.
    pub(crate) fn of_bytes(bytes: &'a [u8]) -> Self {
        Text::new(bytes, 256, Some(b'?'.into()))
    }
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;

    #[test]
    fn counts_and_breaks_follow_the_definition() {
        let mut rng = StdRng::seed_from_u64(1);
        for letters in [&b"ab"[..], b"aaab?"] {
            let bytes: Vec<u8> = (0..700).map(|_| *letters.choose(&mut rng).unwrap()).collect();
            let text = Text::of_bytes(&bytes);
            for shift in [1, 63, 350, 699, 700, 900] {
                let known =
                    (0..700_usize.saturating_sub(shift)).filter(|&at| bytes[at] != b'?' && bytes[at + shift] != b'?');
                let breaks: Vec<usize> = known.clone().filter(|&at| bytes[at] != bytes[at + shift]).collect();
                assert_eq!(text.mismatches(shift), MismatchCount { errors: breaks.len(), pairs: known.count() });
                assert_eq!(text.breaks(shift).collect::<Vec<_>>(), breaks);
            }
        }
    }
}
