//! What a match is worth and what an error costs, given how varied the symbols are.

use crate::primitives::{Id, index};

/// The variety of the symbols is measured in at most this many pieces of this length.
const PIECES: usize = 64;
const PIECE: usize = 512;
/// It is taken from the most varied piece in this many, because the repeats themselves are less varied.
const VARIED_ONE_IN: usize = 8;
/// The least and the most bits that a match is worth.
const MATCH_BITS: (f64, f64) = (0.5, 8.0);
/// Unrelated symbols align with about 0.26 edits each for each bit of a match. An alignment stops well below that,
const ERROR_RATE_PER_BIT: f64 = 0.165;
/// and at this rate in any case.
const MOST_ERROR_RATE: f64 = 0.4;
/// A consensus has none of the errors of one copy, so it is allowed this share of them, down to this rate.
const CONSENSUS_SHARE: f64 = 0.75;
const LEAST_CONSENSUS_RATE: f64 = 0.17;
/// A monomer is allowed this many times as many.
const MONOMER_FACTOR: f64 = 1.2;
/// The bits that tell an error's kind, beside those of its symbol.
const KIND_BITS: f64 = 0.6;
/// The score of one aligned symbol.
pub(super) const SYMBOL_SCORE: isize = 8;

#[derive(Clone, Copy, Debug)]
pub(super) struct Scoring {
    /// Minus the logarithm of the chance that two symbols match.
    pub(super) bits: f64,
    /// The cost of an edit against a single copy.
    pub(super) lenient: isize,
    /// The cost of an edit against a monomer, where the stretch is known to repeat.
    pub(super) loose: isize,
    /// The cost of an edit against a consensus.
    pub(super) strict: isize,
}

impl Scoring {
    /// The scoring for ids below `id_limit`.
    pub(super) fn of<I: Id>(ids: &[I], id_limit: usize, wildcard: Option<I>) -> Self {
        let mut counts = vec![0_u16; id_limit];
        let pieces = ids.len().div_ceil(PIECE).max(1);
        let agreement = |piece: &[I]| {
            let (mut known, mut equal) = (0, 0);
            for &id in piece.iter().filter(|&&id| Some(id) != wildcard) {
                equal += usize::from(counts[index(id)]);
                counts[index(id)] += 1;
                known += 1;
            }
            piece.iter().for_each(|&id| counts[index(id)] = 0);
            (2 * known > piece.len().max(2)).then(|| equal as f64 / (known * (known - 1) / 2) as f64)
        };
        let sampled = ids.chunks(ids.len().div_ceil(pieces).max(1)).step_by(pieces.div_ceil(PIECES));
        let mut agreements: Vec<f64> = sampled.filter_map(agreement).collect();
        agreements.sort_unstable_by(f64::total_cmp);
        let agreement = agreements.get(agreements.len() / VARIED_ONE_IN).copied().unwrap_or(1.0);
        let bits = (-agreement.log2()).clamp(MATCH_BITS.0, MATCH_BITS.1);
        let rate = (ERROR_RATE_PER_BIT * bits).min(MOST_ERROR_RATE);
        let consensus_rate = (CONSENSUS_SHARE * rate).max(LEAST_CONSENSUS_RATE).min(rate);
        let cost = |rate: f64| (SYMBOL_SCORE as f64 / rate).round() as isize;
        Scoring { bits, lenient: cost(rate), loose: cost(MONOMER_FACTOR * rate), strict: cost(consensus_rate) }
    }

    /// The symbols that it takes to carry `bits`.
    pub(super) fn symbols(&self, bits: f64) -> usize {
        ((bits / self.bits).round() as usize).max(1)
    }

    /// The bits saved by telling `symbols` as copies with `edits`, and not one by one.
    pub(super) fn evidence(&self, symbols: usize, edits: usize) -> f64 {
        if edits >= symbols {
            return 0.0;
        }
        let (symbols, edits) = (symbols as f64, edits as f64);
        let entropy = |count: f64| if count > 0.0 { count * (symbols / count).log2() } else { 0.0 };
        self.bits * symbols - entropy(edits) - entropy(symbols - edits) - edits * (self.bits + KIND_BITS)
    }
}
