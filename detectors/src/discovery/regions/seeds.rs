//! Nominates places and periods: where words recur, one after another, at about the same distance.
//!
//! Each range of distances has a pass of its own, with words just long enough to be rare within it.
//! A word that recurs adds its bits to the *chain* at its distance, and a chain fades between words.

use std::ops::Range;

use super::scoring::Scoring;
use crate::primitives::{Id, index};

/// The `distance` symbols before `position` may be a copy of a unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Seed {
    pub(super) position: usize,
    pub(super) distance: usize,
}

struct Pass {
    /// The ranges overlap, because a short word is often hidden by a nearer occurrence.
    distances: Range<usize>,
    word_bits: f64,
    /// The bits at which a chain becomes a seed.
    seed_bits: f64,
    /// The share of a match that a chain loses for each symbol between two words.
    fading: f32,
    /// Distances that agree in all but this many low bits share a chain.
    bin_bits: u32,
}

const PASSES: [Pass; 5] = [
    Pass { distances: 1..33, word_bits: 8.0, seed_bits: 20.0, fading: 0.15, bin_bits: 0 },
    Pass { distances: 8..257, word_bits: 12.0, seed_bits: 26.0, fading: 0.08, bin_bits: 1 },
    Pass { distances: 64..2049, word_bits: 16.0, seed_bits: 48.0, fading: 0.04, bin_bits: 3 },
    Pass { distances: 512..65_537, word_bits: 22.0, seed_bits: 100.0, fading: 0.015, bin_bits: 5 },
    Pass { distances: 32_768..usize::MAX, word_bits: 28.0, seed_bits: 200.0, fading: 0.005, bin_bits: 7 },
];
/// A seed also needs matches for this share of its distance, up to this many bits. A short passage far back has fewer.
const SEED_SHARE: f32 = 0.03;
const MOST_SEED_BITS: f64 = 600.0;
/// The share of a match that a chain loses for each symbol by which its distance changes.
const DRIFT_COST: f32 = 0.5;
/// The words that are looked up before their chains are, which keeps branches out of the first loop.
const BATCH: usize = 512;
/// A table of words has this many slots for each distance, as long as it stays within this many.
const SLOTS_PER_DISTANCE: usize = 8;
const CACHED_SLOTS: usize = 1 << 15;
const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

#[derive(Clone, Copy, Default)]
struct Chain {
    /// The end of its last word.
    end: u32,
    distance: u32,
    /// In symbols.
    score: f32,
}

/// The seeds at `positions` with distances up to `last`, in order, and the bytes that finding them took.
pub(super) fn find<I: Id>(
    ids: &[I],
    wildcard: Option<I>,
    scoring: &Scoring,
    positions: Range<usize>,
    last: usize,
) -> (Vec<Seed>, usize) {
    let (mut seeds, mut tables) = (Vec::new(), 0);
    for pass in PASSES.iter().filter(|pass| pass.distances.start <= last) {
        tables = tables.max(pass.run(ids, wildcard, scoring, positions.clone(), last, &mut seeds));
    }
    seeds.sort_unstable();
    let bytes = tables + seeds.capacity() * size_of::<Seed>() * 3 / 2;
    (seeds, bytes)
}

impl Pass {
    /// Adds this pass's seeds, and returns the size of its tables.
    fn run<I: Id>(
        &self,
        ids: &[I],
        wildcard: Option<I>,
        scoring: &Scoring,
        positions: Range<usize>,
        last: usize,
        seeds: &mut Vec<Seed>,
    ) -> usize {
        let (nearest, furthest) = (self.distances.start as u32, last.min(self.distances.end - 1));
        let word = scoring.symbols(self.word_bits).min(u64::BITS as usize);
        let [least, most] = [self.seed_bits, MOST_SEED_BITS].map(|bits| (bits / scoring.bits) as f32);
        // Each symbol moves the hash up by `step` bits, so those before the word can be masked out.
        let step = (u64::BITS / word as u32).min(u64::BITS / 2);
        let mask = u64::MAX >> (u64::BITS - step * word as u32);
        let slots = (SLOTS_PER_DISTANCE * furthest).min(CACHED_SLOTS).max(furthest);
        // For each hash, more of its bits, and the end of the last word that had it.
        let mut seen = vec![(0_u32, 0_u32); slots];
        let mut chains = vec![Chain::default(); (furthest >> self.bin_bits) + 3];
        let (mut rolling, mut recurring) = (0_u64, [(0_u32, 0_u32); BATCH]);
        let from = positions.start.saturating_sub(furthest + word);
        for (batch, start) in ids[from..positions.end].chunks(BATCH).zip((from..).step_by(BATCH)) {
            let mut count = 0;
            for (&id, end) in batch.iter().zip(start as u32 + 1..) {
                rolling = (rolling << step).wrapping_add((index(id) as u64 + 1).wrapping_mul(MULTIPLIER) >> 32);
                let hash = (rolling & mask).wrapping_mul(MULTIPLIER);
                let check = (hash >> 16) as u32;
                let slot = &mut seen[(((hash >> 32) * slots as u64) >> 32) as usize];
                let (previous_check, previous_end) = std::mem::replace(slot, (check, end));
                let distance = end - previous_end;
                recurring[count % BATCH] = (end, distance);
                count += usize::from((previous_check == check) & (distance >= nearest) & (distance <= furthest as u32));
            }
            for &(end, distance) in
                recurring[..count].iter().filter(|(end, _)| Some(ids[*end as usize - 1]) != wildcard)
            {
                let bin = (distance >> self.bin_bits) as usize;
                let continued = |chain: &Chain| {
                    let since = (end - chain.end) as f32;
                    let added = if since < word as f32 { since } else { word as f32 };
                    let drift = distance.abs_diff(chain.distance) as f32;
                    chain.score + added - self.fading * (since - added) - DRIFT_COST * drift
                };
                let best = |best: f32, score: f32| if score > best { score } else { best };
                let mut score = chains[bin..bin + 3].iter().map(continued).fold(word as f32, best);
                if score >= least && score >= most.min(SEED_SHARE * distance as f32) {
                    let seed = Seed { position: end as usize, distance: distance as usize };
                    seeds.extend((seed.position > positions.start).then_some(seed));
                    chains[bin..bin + 3].fill(Chain::default());
                    score = 0.0;
                }
                chains[bin + 1] = Chain { end, distance, score };
            }
        }
        size_of_val(&*seen) + size_of_val(&*chains)
    }
}
