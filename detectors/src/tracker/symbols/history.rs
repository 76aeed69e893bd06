//! The recent past of a stream, as 16-bit prints of its symbols.
//!
//! Prints only guide the search. Whether a symbol deviates is decided on the symbol itself.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::api::Symbol;

/// Stands for a symbol in the history.
pub(super) type SymbolHash = u16;

/// The print of a wildcard, which matches every print.
pub(super) const WILD: SymbolHash = SymbolHash::MAX;

/// Bytes and most characters are their own prints. Snapshots hold prints, so this never changes.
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
    (left != right) & (left != WILD) & (right != WILD)
}

/// How many of the last `width` prints differ from the print `shift` earlier, where there is one.
pub(super) fn mismatches(prints: &[SymbolHash], width: usize, shift: usize) -> usize {
    let later = &prints[prints.len().saturating_sub(width).max(shift).min(prints.len())..];
    let earlier = &prints[prints.len().saturating_sub(later.len() + shift)..];
    // Narrow sums keep eight lanes to a vector.
    let count = |(later, earlier): (&[SymbolHash], &[SymbolHash])| {
        later.iter().zip(earlier).fold(0u16, |sum, (&left, &right)| sum.wrapping_add(differ(left, right).into()))
    };
    later.chunks(1 << 15).zip(earlier.chunks(1 << 15)).map(count).map(usize::from).sum()
}

/// The latest prints, oldest first. Stored as little-endian bytes.
#[derive(Clone, Debug, Default)]
pub(super) struct History(pub(super) Vec<SymbolHash>);

impl History {
    /// The print `steps` before the latest, or a wildcard if that is not kept.
    #[inline]
    pub(super) fn back(&self, steps: usize) -> SymbolHash {
        self.0.len().checked_sub(steps + 1).map_or(WILD, |index| self.0[index])
    }

    /// Whether the latest print is known to equal the one `steps` before it.
    pub(super) fn repeats(&self, steps: usize) -> bool {
        self.back(0) != WILD && self.back(0) == self.back(steps)
    }
}

impl Serialize for History {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if cfg!(target_endian = "little") {
            return serializer.serialize_bytes(bytemuck::cast_slice(&self.0));
        }
        serializer.serialize_bytes(&self.0.iter().flat_map(|print| print.to_le_bytes()).collect::<Vec<u8>>())
    }
}

impl<'de> Deserialize<'de> for History {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let bytes = serde_bytes::ByteBuf::deserialize(deserializer)?;
        Ok(History(bytes.as_chunks().0.iter().copied().map(SymbolHash::from_le_bytes).collect()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mismatches_agree_with_a_plain_count() {
        let prints: Vec<SymbolHash> = (0..90u16).map(|i| if i % 13 == 0 { WILD } else { i * i % 5 }).collect();
        for (width, shift) in [(10, 1), (90, 7), (200, 3), (40, 89), (40, 90), (5, 500)] {
            let plain =
                (90usize.saturating_sub(width).max(shift)..90).filter(|&i| differ(prints[i], prints[i - shift]));
            assert_eq!(mismatches(&prints, width, shift), plain.count(), "{width} at {shift}");
        }
    }
}
