//! Comparing slices a block at a time, in forms that compile to vector code.

/// Most comparisons end within this many symbols, so these are read one by one.
const NEAR: usize = 8;
/// Block sizes, largest first. Each narrows down the place where the one before it stopped.
const BLOCKS: [usize; 2] = [2048, 64];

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

/// The value that makes up over half of `values` if one does, by Boyer and Moore's vote.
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

/// How many symbols equal `wanted`.
pub(crate) fn count_equal<E: Eq>(symbols: &[E], wanted: &E) -> u64 {
    // Byte-wide sums keep the vector lanes narrow.
    let count_block = |block: &[E]| block.iter().fold(0u8, |sum, symbol| sum + u8::from(symbol == wanted));
    symbols.chunks(192).map(|block| u64::from(count_block(block))).sum()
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
}
