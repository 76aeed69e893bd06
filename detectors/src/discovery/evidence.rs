//! How strongly the data favour a shift over chance, as log-likelihood ratios.
//!
//! By chance, a symbol repeats its predecessor as often as it does in this stream, and is otherwise
//! drawn by its frequency. The alternative copies it from one shift earlier, with some probability.
//! Chance reaches a ratio of x with probability at most about e⁻ˣ, however short, lopsided or
//! sticky the stream is. Weighing one shift costs one pass.

use super::text::{Text, index};
use crate::kept::Id;

/// ln 100. The bound e⁻ˣ is loose by a factor of five to ten, which gives the rate of false alarms.
const SURPRISE: f64 = 4.6;

/// The evidence that the `rank`-th of `tried` candidates needs.
///
/// The chance of a false alarm is shared out in proportion to 1 / rank, since short periods are
/// the common ones.
pub(crate) fn threshold(rank: usize, tried: usize) -> f64 {
    SURPRISE + (rank as f64 * ((tried as f64).ln() + 0.58).max(1.0)).ln()
}

/// The evidence in seeing `count` events where `mean` were expected. Zero for a shortfall.
pub(crate) fn of_count(count: f64, mean: f64) -> f64 {
    if count > mean { count * (count / mean).ln() - count + mean } else { 0.0 }
}

/// The evidence that symbols are copied from `shift` earlier more often than the share `already`.
pub(crate) fn of_shift<I: Id>(text: &Text<I>, shift: usize, errors: usize, already: f64) -> f64 {
    // The matches of each symbol: where it starts a run, and where it continues one.
    let mut matches = vec![[0_u32; 2]; text.counts.len()];
    for (&earlier, pair) in text.ids.iter().zip(text.ids[shift - 1..].windows(2)) {
        let continues = (pair[0] == pair[1]) | (Some(pair[0]) == text.wildcard);
        matches[index(pair[1])][usize::from(continues)] += u32::from(earlier == pair[1]);
    }
    // Each kind of match, with how many there are and by how much the odds against one exceed 1.
    let mut kinds: Vec<(f64, f64)> = Vec::new();
    for (found, &count) in matches.iter().zip(&text.counts).filter(|&(_, &count)| count > 0) {
        let drawn = (1.0 - text.stickiness) * f64::from(count) / text.known as f64;
        let seen = found.iter().zip([drawn, drawn + text.stickiness]).filter(|&(&found, _)| found > 0);
        kinds.extend(seen.map(|(&found, chance)| (f64::from(found), 1.0 / chance - 1.0)));
    }
    text.uses(size_of_val(&*matches) + kinds.capacity() * size_of::<(f64, f64)>());
    if errors > 0 {
        kinds.push((errors as f64, -1.0));
    }
    let ratio = |copied: f64| kinds.iter().map(|(count, odds)| count * (copied * odds).ln_1p()).sum::<f64>();
    let slope = |copied: f64| kinds.iter().map(|(count, odds)| count * odds / (1.0 + copied * odds)).sum::<f64>();
    // The ratio is concave, so bisecting its slope finds the best share.
    let (mut low, mut high) = (already, 1.0);
    for _ in 0..16 {
        let middle = (low + high) / 2.0;
        *(if slope(middle) > 0.0 { &mut low } else { &mut high }) = middle;
    }
    ratio(low) - ratio(already).max(0.0)
}
