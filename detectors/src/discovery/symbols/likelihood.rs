//! How strongly the data favour a shift over chance, as log-likelihood ratios.
//!
//! By chance, a symbol repeats its predecessor as often as it does in this stream, and is otherwise
//! drawn by its frequency. The alternative copies it from one shift earlier, with some probability.
//! Chance reaches a ratio of x with probability at most about e⁻ˣ, however short, lopsided or
//! rich in runs the stream is. Weighing one shift costs one pass.

use super::text::Text;
use crate::primitives::{Id, index};

/// The halvings that find the best share of copied symbols. The ratio is flat near its top, so few are needed.
const BISECTIONS: usize = 16;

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
        let drawn = (1.0 - text.excess_repeats) * f64::from(count) / text.known as f64;
        let seen = found.iter().zip([drawn, drawn + text.excess_repeats]).filter(|&(&found, _)| found > 0);
        kinds.extend(seen.map(|(&found, chance)| (f64::from(found), 1.0 / chance - 1.0)));
    }
    text.note_work_bytes(size_of_val(&*matches) + kinds.capacity() * size_of::<(f64, f64)>());
    if errors > 0 {
        kinds.push((errors as f64, -1.0));
    }
    let ratio = |copied: f64| kinds.iter().map(|(count, odds)| count * (copied * odds).ln_1p()).sum::<f64>();
    let slope = |copied: f64| kinds.iter().map(|(count, odds)| count * odds / (1.0 + copied * odds)).sum::<f64>();
    // The ratio is concave, so bisecting its slope finds the best share.
    let (mut low, mut high) = (already, 1.0);
    for _ in 0..BISECTIONS {
        let middle = (low + high) / 2.0;
        *(if slope(middle) > 0.0 { &mut low } else { &mut high }) = middle;
    }
    ratio(low) - ratio(already).max(0.0)
}
