//! Finds where a raw pattern occurs with few mismatches, 64 shifts at a time.
//!
//! ```text
//! for each probe:  counts[0..64] += text[shift + probe ..][0..64] ≠ pattern[probe]
//!                  stop once every count is over the budget
//! count in full the shifts that are left
//! ```
//!
//! A pattern that is nearly periodic differs from a periodic text in a few places only, which fixed
//! probes would miss. So a position that mismatches in two costly full counts in a row becomes a probe.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::primitives::{Backend, count_mismatches, differences};

const LANES: usize = 64;
/// The fewest and the most probes between two checks of the counts. The most must fit a byte.
const ROUND: (usize, usize) = (8, 128);
/// The most that probes lie apart. Closer ones share cache lines, and wider ones see more of the pattern.
const WIDEST_STRIDE: usize = 37;
/// A full count is costly if it reads more than this many symbols for each mismatch that it needs.
const COSTLY_READ: usize = 128;
/// Added to the budget where a count is expected to have exceeded it, since some symbols match by chance.
const SPARE_MISMATCHES: usize = 4;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct OccurrenceFilter {
    budget: usize,
    /// Distinct positions in the pattern, the learned ones first.
    probes: Vec<u32>,
    /// The first mismatches of the last costly full count, in order.
    last_mismatches: Vec<u32>,
    /// The symbols compared in full counts so far.
    pub(super) work: u64,
}

impl OccurrenceFilter {
    pub(super) fn new(pattern_length: usize, budget: usize) -> Self {
        let count = Self::most_probes(budget).min(pattern_length);
        let stride = (pattern_length / count.max(1)).min(WIDEST_STRIDE);
        // Uneven spacing keeps the probes from sharing one phase of a periodic pattern.
        let probes = (0..count).map(|index| (index * stride + index * index % stride) as u32).collect();
        OccurrenceFilter { budget, probes, last_mismatches: Vec::new(), work: 0 }
    }

    /// Enough to leave few shifts in a text of two symbols.
    fn most_probes(budget: usize) -> usize {
        4 * budget + 32
    }

    pub(super) fn heap_bytes(&self) -> usize {
        (self.probes.capacity() + self.last_mismatches.capacity()) * size_of::<u32>()
    }

    /// The first of `shifts` at which `pattern` occurs in `text`, with its distance.
    pub(super) fn find<E: Eq>(&mut self, pattern: &[E], text: &[E], shifts: Range<usize>) -> Option<(usize, usize)> {
        self.find_with(Backend::chosen(), pattern, text, shifts)
    }

    /// The distance from `pattern` to the start of `text`, if it is within the budget.
    pub(super) fn distance<E: Eq>(&mut self, pattern: &[E], text: &[E]) -> Option<usize> {
        Backend::chosen().run(
            #[inline(always)]
            || self.count(pattern, text).ok(),
        )
    }

    fn find_with<E: Eq>(
        &mut self,
        backend: Backend,
        pattern: &[E],
        text: &[E],
        shifts: Range<usize>,
    ) -> Option<(usize, usize)> {
        backend.run(
            #[inline(always)]
            || {
                for from in shifts.clone().step_by(LANES) {
                    let lanes = LANES.min(shifts.end - from);
                    // A last, short group is probed together with the shifts before it.
                    let mut remaining = match (from + lanes).checked_sub(LANES) {
                        Some(group) => self.probe(pattern, &text[group..]) >> (LANES - lanes),
                        None => (1 << lanes) - 1,
                    };
                    while remaining != 0 {
                        let shift = from + remaining.trailing_zeros() as usize;
                        remaining &= remaining - 1;
                        match self.count(pattern, &text[shift..]) {
                            Ok(distance) => return Some((shift, distance)),
                            Err(read) if read > COSTLY_READ * (self.budget + SPARE_MISMATCHES) => {
                                self.learn(pattern, &text[shift..])
                            }
                            Err(_) => {}
                        }
                    }
                }
                None
            },
        )
    }

    /// A bit for each of the first 64 shifts of `text` that the probes do not rule out.
    #[inline(always)]
    fn probe<E: Eq>(&self, pattern: &[E], text: &[E]) -> u64 {
        let mut counts = [0u16; LANES];
        for round in self.probes.chunks((self.budget + SPARE_MISMATCHES).clamp(ROUND.0, ROUND.1)) {
            let mut more = [0u8; LANES];
            for &probe in round {
                let (wanted, seen) = (&pattern[probe as usize], &text[probe as usize..][..LANES]);
                for lane in 0..LANES {
                    more[lane] = more[lane].wrapping_add(u8::from(seen[lane] != *wanted));
                }
            }
            let mut least = u16::MAX;
            for lane in 0..LANES {
                counts[lane] = counts[lane].wrapping_add(more[lane].into());
                least = least.min(counts[lane]);
            }
            if usize::from(least) > self.budget {
                return 0;
            }
        }
        let mut remaining = 0;
        for (lane, &count) in counts.iter().enumerate() {
            remaining |= u64::from(usize::from(count) <= self.budget) << lane;
        }
        remaining
    }

    /// The distance from `pattern` to the start of `text`, or how far it took to exceed the budget.
    #[inline(always)]
    fn count<E: Eq>(&mut self, pattern: &[E], text: &[E]) -> Result<usize, usize> {
        const BLOCK: usize = 128;
        let ((blocks, rest), (seen, seen_rest)) =
            (pattern.as_chunks::<BLOCK>(), text[..pattern.len()].as_chunks::<BLOCK>());
        let mut distance = 0;
        for (index, (wanted, seen)) in blocks.iter().zip(seen).enumerate() {
            distance += count_mismatches(wanted, seen, None);
            if distance > self.budget {
                self.work += ((index + 1) * BLOCK) as u64;
                return Err((index + 1) * BLOCK);
            }
        }
        self.work += pattern.len() as u64;
        distance += count_mismatches(rest, seen_rest, None);
        if distance > self.budget { Err(pattern.len()) } else { Ok(distance) }
    }

    /// Moves to the front of the probes the positions that mismatch both here and in the last costly count.
    #[cold]
    fn learn<E: Eq>(&mut self, pattern: &[E], text: &[E]) {
        let enough = self.budget + 1;
        let mismatching: Vec<u32> = differences(pattern, text).take(4 * enough).map(|at| at as u32).collect();
        let is_repeated = |at: &u32| self.last_mismatches.binary_search(at).is_ok();
        let twice: Vec<u32> = mismatching.iter().copied().filter(is_repeated).take(2 * enough).collect();
        self.probes.retain(|probe| twice.binary_search(probe).is_err());
        self.probes.splice(..0, twice);
        self.probes.truncate(Self::most_probes(self.budget) + 2 * enough);
        self.last_mismatches = mismatching;
    }
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;

    #[test]
    fn every_back_end_finds_the_occurrences_of_the_definition() {
        let mut rng = StdRng::seed_from_u64(4);
        for _ in 0..60 {
            let rarity = *[2, 9, 300].choose(&mut rng).unwrap();
            let text: Vec<u8> = (0..4000).map(|_| u8::from(rng.random_ratio(1, rarity))).collect();
            let (pattern, budget) = (&text[..rng.random_range(1..2500)], *[0, 3, 9, 300].choose(&mut rng).unwrap());
            let end = text.len() - pattern.len() + 1;
            let distances = (0..end).map(|shift| (shift, differences(pattern, &text[shift..]).count()));
            let truth: Vec<_> = distances.filter(|&(_, distance)| distance <= budget).collect();
            for backend in Backend::available() {
                let (mut filter, mut found) = (OccurrenceFilter::new(pattern.len(), budget), Vec::new());
                while let Some(hit) =
                    filter.find_with(backend, pattern, &text, found.last().map_or(0, |&(s, _)| s + 1)..end)
                {
                    found.push(hit);
                }
                assert_eq!(found, truth);
            }
        }
    }
}
