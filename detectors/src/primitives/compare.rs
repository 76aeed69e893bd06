//! Comparing and counting over slices a block at a time, in forms that compile to vector code.

use std::num::Wrapping;
use std::ops::AddAssign;

/// Most comparisons end within this many symbols, so these are read one by one.
const NEAR: usize = 8;
/// Block sizes, largest first. Each narrows down the place where the one before it stopped.
const BLOCKS: [usize; 2] = [2048, 64];
/// The count of a block this long fits a byte, which puts the most lanes in a vector.
const COUNTED_BLOCK: usize = 192;
/// Symbols of 16 bits are counted in sums as wide, which need no packing, and so in longer blocks.
const COUNTED_BLOCK_16: usize = 1 << 15;

/// Whether two symbols are a mismatch: they differ, and neither is the wildcard.
#[inline(always)]
pub(crate) fn differ<E: Eq>(a: &E, b: &E, wildcard: Option<&E>) -> bool {
    match wildcard {
        None => a != b,
        Some(wildcard) => (a != b) & (a != wildcard) & (b != wildcard),
    }
}

/// The mismatches between two slices, as far as the shorter one goes.
#[inline(always)]
pub(crate) fn count_mismatches<E: Eq>(left: &[E], right: &[E], wildcard: Option<&E>) -> usize {
    // Each arm gets a loop of its own, with no test for the wildcard inside it.
    match wildcard {
        None => count_pairs(left, right, |a, b| differ(a, b, None)),
        Some(_) => count_pairs(left, right, |a, b| differ(a, b, wildcard)),
    }
}

/// How many symbols equal `wanted`.
pub(crate) fn count_equal<E: Eq>(symbols: &[E], wanted: &E) -> u64 {
    count_pairs(symbols, symbols, |symbol, _| symbol == wanted) as u64
}

/// The positions at which the slices pass `test`, as far as the shorter one goes.
///
/// Always inlined, and in plain loops, so that it takes the vector instructions of its caller.
#[inline(always)]
pub(crate) fn count_pairs<E>(left: &[E], right: &[E], test: impl Fn(&E, &E) -> bool) -> usize {
    match size_of::<E>() {
        2 => count_in_blocks::<E, u16>(left, right, COUNTED_BLOCK_16, test),
        _ => count_in_blocks::<E, u8>(left, right, COUNTED_BLOCK, test),
    }
}

#[inline(always)]
fn count_in_blocks<E, Sum>(left: &[E], right: &[E], block: usize, test: impl Fn(&E, &E) -> bool) -> usize
where
    Sum: From<bool> + Into<usize>,
    Wrapping<Sum>: AddAssign,
{
    let (length, mut from, mut total) = (left.len().min(right.len()), 0, 0);
    while from < length {
        let (to, mut count) = (length.min(from + block), Wrapping(Sum::from(false)));
        for (a, b) in left[from..to].iter().zip(&right[from..to]) {
            count += Wrapping(test(a, b).into());
        }
        (from, total) = (to, total + count.0.into());
    }
    total
}

/// Packs 64 flags, each 0 or 1, into a word. The first is the lowest bit.
#[inline(always)]
pub(crate) fn pack_flags(flags: &[u8; 64]) -> u64 {
    // The product gathers the low bits of eight bytes in its top byte.
    let gather = |eight: &[u8; 8]| u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    flags.as_chunks().0.iter().rev().fold(0, |bits, eight| bits << 8 | gather(eight))
}

/// The length of the longest common prefix.
#[inline]
pub(crate) fn common_prefix<E: Eq>(a: &[E], b: &[E]) -> usize {
    agreement(a.len().min(b.len()), |from, to| a[from..to] == b[from..to], |at| a[at] == b[at])
}

/// The length of the longest common suffix.
#[inline]
pub(crate) fn common_suffix<E: Eq>(a: &[E], b: &[E]) -> usize {
    let (m, n) = (a.len(), b.len());
    agreement(m.min(n), |from, to| a[m - to..m - from] == b[n - to..n - from], |at| a[m - 1 - at] == b[n - 1 - at])
}

#[inline(always)]
fn agreement(room: usize, blocks_agree: impl Fn(usize, usize) -> bool, agree: impl Fn(usize) -> bool) -> usize {
    let mut length = 0;
    while length < room.min(NEAR) {
        if !agree(length) {
            return length;
        }
        length += 1;
    }
    for block in BLOCKS {
        while length + block <= room && blocks_agree(length, length + block) {
            length += block;
        }
    }
    while length < room && agree(length) {
        length += 1;
    }
    length
}

/// The positions at which the slices differ, as far as the shorter one goes.
pub(crate) fn differences<'a, E: Eq>(a: &'a [E], b: &'a [E]) -> impl Iterator<Item = usize> + 'a {
    let room = a.len().min(b.len());
    let mut next = 0;
    std::iter::from_fn(move || {
        let at = next + common_prefix(&a[next..room], &b[next..room]);
        next = room.min(at + 1);
        (at < room).then_some(at)
    })
}

/// The value that makes up over half of `values` if one does, and otherwise any of them (Boyer and Moore's vote).
pub(crate) fn majority<T: PartialEq>(values: impl Iterator<Item = T>) -> Option<T> {
    let (mut leader, mut lead) = (None, 0);
    for value in values.map(Some) {
        match lead {
            0 => (leader, lead) = (value, 1),
            _ => lead += if value == leader { 1 } else { -1 },
        }
    }
    leader
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lone_difference_is_found_from_either_end() {
        let plain = vec![7u8; 5000];
        for at in [0, 7, 8, 9, 71, 72, 2055, 2056, 2120, 4999] {
            let mut marked = plain.clone();
            marked[at] = 0;
            assert_eq!(common_prefix(&plain, &marked), at);
            assert_eq!(common_suffix(&plain, &marked), 4999 - at);
            assert_eq!(differences(&plain, &marked).collect::<Vec<_>>(), [at]);
            assert_eq!(count_equal(&marked, &7), 4999);
        }
        assert_eq!(common_prefix(&plain, &plain[..77]), 77);
    }

    #[test]
    fn a_count_may_exceed_the_sum_of_one_block() {
        assert_eq!(count_mismatches(&[0u8; 70_000], &[1; 70_001], None), 70_000);
        assert_eq!(count_mismatches(&[0u16; 70_000], &[1; 70_001], Some(&2)), 70_000);
    }
}
