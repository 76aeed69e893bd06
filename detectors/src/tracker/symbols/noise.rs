//! What the stages share about noisy streams, of whose symbols up to a fifth are wrong.
//!
//! A wrong symbol differs both from the one a period before it and from the one a period after it. So with a fifth
//! wrong, up to 36% of the symbols are *mismatches* at the period, where two letters at random have 50%.

use super::history::{SymbolHash, mismatches};
use crate::primitives::proper_divisors;

/// The most mismatches that a period may have, with room for luck.
pub(super) const MOST_MISMATCH_PERCENT: usize = 41;
/// A stream is varied if this percentage of its symbols differ from the one before. Only then is much noise borne.
pub(super) const VARIED_PERCENT: usize = 40;
/// A stream is noisy from this many wrong symbols on, which is more than a burst that ends a lock has,
const NOISY_ERRORS: u64 = 48;
/// if at least one symbol in this many is wrong.
const NOISY_SYMBOLS_PER_ERROR: u64 = 20;
/// Two counts of mismatches are alike within this many times the root of one of them.
const LIKE_ROOTS: usize = 3;

pub(super) fn is_noisy(errors: u64, symbols: u64) -> bool {
    errors >= NOISY_ERRORS.max(symbols / NOISY_SYMBOLS_PER_ERROR)
}

/// The divisors of `shift` above 1 that explain the last `width` hashes as well as it does, the least first.
pub(super) fn like_divisors(hashes: &[SymbolHash], width: usize, shift: usize) -> impl Iterator<Item = usize> {
    let errors = mismatches(hashes, width, shift);
    let most = errors + LIKE_ROOTS * errors.isqrt();
    proper_divisors(shift).into_iter().filter(move |&divisor| divisor > 1 && mismatches(hashes, width, divisor) <= most)
}
