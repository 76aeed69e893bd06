//! The recent past of a stream, as 16-bit hashes of its symbols.
//!
//! Hashes only guide the search. Whether a symbol deviates is decided on the symbol itself.

use crate::api::Symbol;
use crate::primitives;

/// Stands for a symbol in the history.
pub(crate) type SymbolHash = u16;

/// The hash of a wildcard, which matches every hash.
pub(super) const WILD: SymbolHash = SymbolHash::MAX;

/// Bytes and most characters are their own hashes. Saved trackers hold these, so a change needs a new format.
#[inline]
pub(super) fn hash_of<S: Symbol>(symbol: Option<&S>) -> SymbolHash {
    let Some(symbol) = symbol else { return WILD };
    let code: u64 = symbol.code(0).into();
    let above = code >> 16;
    let mixed = (above ^ (above >> 24)).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 48;
    (code as SymbolHash ^ mixed as SymbolHash).min(WILD - 1)
}

#[inline]
pub(super) fn differ(left: SymbolHash, right: SymbolHash) -> bool {
    primitives::differ(&left, &right, Some(&WILD))
}

/// How many of the last `width` hashes differ from the hash `shift` earlier, where there is one.
pub(super) fn mismatches(hashes: &[SymbolHash], width: usize, shift: usize) -> usize {
    let later = &hashes[hashes.len().saturating_sub(width).max(shift).min(hashes.len())..];
    let earlier = &hashes[hashes.len().saturating_sub(later.len() + shift)..];
    primitives::count_mismatches(later, earlier, Some(&WILD))
}

/// The latest hashes, oldest first.
#[derive(Clone, Debug, Default)]
pub(crate) struct History(pub(crate) Vec<SymbolHash>);

impl History {
    /// The hash `steps` before the latest, or a wildcard if that is not kept.
    #[inline]
    pub(super) fn back(&self, steps: usize) -> SymbolHash {
        self.0.len().checked_sub(steps + 1).map_or(WILD, |index| self.0[index])
    }

    /// Whether the latest hash is known to equal the one `steps` before it.
    pub(super) fn repeats(&self, steps: usize) -> bool {
        self.back(0) != WILD && self.back(0) == self.back(steps)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mismatches_agree_with_a_plain_count() {
        let hashes: Vec<SymbolHash> = (0..90u16).map(|i| if i % 13 == 0 { WILD } else { i * i % 5 }).collect();
        for (width, shift) in [(10, 1), (90, 7), (200, 3), (40, 89), (40, 90), (5, 500)] {
            let plain =
                (90usize.saturating_sub(width).max(shift)..90).filter(|&i| differ(hashes[i], hashes[i - shift]));
            assert_eq!(mismatches(&hashes, width, shift), plain.count(), "{width} at {shift}");
        }
    }
}
