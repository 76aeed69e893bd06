//! Distances between repeated words. They survive lost and extra symbols, which no one shift does.
//!
//! A word is as long as it takes to carry a given number of bits, so that chance seldom repeats it
//! within the distances asked about. One pass hashes each word and looks up where it was last seen.
//! A long stream is sampled by hash, which takes the same words from every copy.

use std::ops::Range;

use super::curve::WINDOW;
use super::text::Text;
use crate::primitives::{Id, index, middle};

/// The most words that a pass remembers.
const SAMPLED: usize = 1 << 19;
/// Chance repeats about one word in 2⁶ within the longest distance that a pass trusts.
const SPARE_BITS: u32 = 6;
/// Longer runs of repeated words are cut, so that a clean stretch has anchors all along.
const RUN: u32 = 32;
/// The words by which a cluster must stand out: from the first number in a short region to the second in a long one,
const LEAST_WORDS: (f64, f64) = (4.0, 28.0);
/// with one more for this many symbols. Each cluster that passes costs an alignment.
const SYMBOLS_PER_WORD: f64 = 200.0;
/// A false anchor misleads an alignment, so anchors are made of words with this many bits to spare.
const ANCHOR_SPARE_BITS: u32 = SPARE_BITS + 2;
const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
/// Where a word would have to be longer than this, errors would leave too few of them whole.
const LONGEST_WORD: f64 = 256.0;
/// The bits of the longest distance in each pass. Short distances get short words, which more errors leave whole.
const REACH_BITS: [u32; 4] = [4, 8, 13, 32];
/// A pass reads a region of at least this many times its longest distance.
const REGION_COPIES: usize = 8;
/// A cluster also has this many times the words that the distances around it would suggest.
const CLUSTER_CONTRAST: f64 = 3.0;
/// The lengths of the words that are made of breaks: one for a lone beacon, and several where breaks look alike.
const BREAK_WORDS: [usize; 2] = [1, 4];
/// The spare bits where only the commonest exact distance is wanted, which chance repeats hardly disturb.
const FAR_SPARE_BITS: u32 = 2;
/// A run of this many words is an anchor by itself.
const LONG_RUN: u32 = 8;
/// The distances of two repeats that agree may differ by a quarter of the root of their gap, up to this much.
const MOST_DRIFT: u32 = 16;

/// A point that an alignment should pass through: the symbol at `position` matches the one `shift` earlier.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Anchor {
    pub(crate) position: usize,
    pub(crate) shift: isize,
}

/// A run of words that each occurred the same distance earlier.
#[derive(Clone, Copy)]
struct WordRepeat {
    position: u32,
    distance: u32,
    words: u32,
}

/// The length of a word that carries `bits`, if a reasonable one does.
fn word_length<I: Id>(text: &Text<I>, bits: u32) -> Option<usize> {
    let equal = 1.0 - text.chance * (1.0 - text.excess_repeats);
    let length = (f64::from(bits) / -equal.max(1e-9).log2()).ceil();
    (equal < 1.0 && length <= LONGEST_WORD).then_some(length as usize)
}

/// Calls `visit` with the start and the hash of each word that has no wildcard, in one word of `sparsity`.
fn for_each_word<I: Id>(text: &Text<I>, ids: &[I], length: usize, sparsity: usize, mut visit: impl FnMut(usize, u64)) {
    let wildcard = text.wildcard;
    let leaving = MULTIPLIER.wrapping_pow(length as u32);
    let cut = u32::MAX / sparsity.max(1) as u32;
    let (mut rolling, mut first_whole) = (0_u64, length - 1);
    for (at, &id) in ids.iter().enumerate() {
        let left = if at >= length { (index(ids[at - length]) as u64).wrapping_mul(leaving) } else { 0 };
        rolling = rolling.wrapping_mul(MULTIPLIER).wrapping_add((index(id) as u64).wrapping_sub(left));
        if Some(id) == wildcard {
            first_whole = at + length;
        }
        let hash = (rolling ^ rolling >> 29).wrapping_mul(MULTIPLIER);
        if (hash >> 32) as u32 <= cut && at >= first_whole {
            visit(at + 1 - length, hash);
        }
    }
}

/// Where each word was last seen. A word that collides with a later one is forgotten.
struct LastSeen(Vec<(u32, u32)>);

impl LastSeen {
    fn new(words: usize) -> Self {
        LastSeen(vec![(0, u32::MAX); (2 * words.min(SAMPLED)).next_power_of_two()])
    }

    fn slot(&mut self, hash: u64) -> (&mut (u32, u32), u32) {
        let mask = self.0.len() - 1;
        (&mut self.0[(hash >> 12) as usize & mask], (hash >> 32) as u32)
    }

    fn get(&mut self, hash: u64) -> Option<usize> {
        let (&mut (stored, position), check) = self.slot(hash);
        (stored == check && position != u32::MAX).then_some(position as usize)
    }

    fn replace(&mut self, hash: u64, position: usize) -> Option<usize> {
        let previous = self.get(hash);
        let (slot, check) = self.slot(hash);
        *slot = (check, position as u32);
        previous
    }
}

/// The repeats within `region` whose distance lies in `distances`, in order of position.
fn repeats<I: Id>(text: &Text<I>, region: Range<usize>, bits: u32, distances: Range<usize>) -> Vec<WordRepeat> {
    let Some(length) = word_length(text, bits) else { return Vec::new() };
    let mut seen = LastSeen::new(region.len().min(distances.end.saturating_mul(4)));
    let mut found: Vec<WordRepeat> = Vec::new();
    let (sparsity, mut last_hit) = (region.len().div_ceil(SAMPLED), 0);
    for_each_word(text, &text.ids[region.clone()], length, sparsity, |at, hash| {
        let Some(distance) = seen.replace(hash, at).map(|previous| at - previous) else { return };
        if distances.contains(&distance) {
            let full = found.len() == 2 * SAMPLED;
            let (position, distance) = ((region.start + at) as u32, distance as u32);
            let is_adjacent = at - last_hit <= length * sparsity;
            match found.last_mut() {
                Some(run) if run.distance == distance && run.words < RUN && is_adjacent => run.words += 1,
                _ if full => {}
                _ => found.push(WordRepeat { position, distance, words: 1 }),
            }
            last_hit = at;
        }
    });
    // Callers hold up to twice as much again, in sums or anchors.
    text.note_work_bytes(size_of_val(&*seen.0) + 2 * found.capacity() * size_of::<WordRepeat>());
    found
}

/// Rough periods under edits, up to `last`: distances around which repeats cluster.
pub(crate) fn clustered_distances<I: Id>(text: &Text<I>, last: usize) -> Vec<usize> {
    let mut found = Vec::new();
    for reach_bits in REACH_BITS {
        let reach = last.min(((1_u64 << reach_bits) - 1) as usize);
        let region = middle(text.len(), reach.saturating_mul(REGION_COPIES).max(WINDOW / 4));
        let least = LEAST_WORDS.0 + (region.len() as f64 / SYMBOLS_PER_WORD).min(LEAST_WORDS.1 - LEAST_WORDS.0);
        let mut repeats = repeats(text, region, reach.ilog2() + SPARE_BITS, 2..2 * reach + 1);
        found.extend(densest(&mut repeats, reach, least));
        if reach == last {
            break;
        }
    }
    found
}

/// The distance up to `reach` with the most words near it, if they stand out from those around by `least`.
fn densest(repeats: &mut [WordRepeat], reach: usize, least: f64) -> Option<usize> {
    repeats.sort_unstable_by_key(|repeat| repeat.distance);
    let mut sums = vec![0_u64];
    sums.extend(repeats.iter().scan(0, |sum, repeat| {
        *sum += u64::from(repeat.words);
        Some(*sum)
    }));
    let below = |distance: f64| repeats.partition_point(|repeat| f64::from(repeat.distance) < distance);
    let mut best = (0.0, None);
    let mut next = 2.0;
    for distance in repeats.iter().map(|repeat| f64::from(repeat.distance)).take_while(|&each| each <= reach as f64) {
        if distance < next {
            continue;
        }
        // Independent slips make the distance wander by about the root of the period.
        let spread = (0.5 * distance.sqrt()).floor();
        next = distance + spread / 2.0 + 1.0 - 1e-9;
        let (from, to) = (below(distance - spread), below(distance + spread + 1.0));
        let near = (sums[to] - sums[from]) as f64;
        let around = (sums[below(1.5 * distance + 1.0)] - sums[below(0.5 * distance)]) as f64 - near;
        let expected = around * (2.0 * spread + 1.0) / (distance - 2.0 * spread);
        if near >= CLUSTER_CONTRAST * expected + least && near - expected > best.0 {
            let median = sums.partition_point(|&sum| 2 * sum <= sums[from] + sums[to]) - 1;
            best = (near - expected, Some(repeats[median].distance as usize));
        }
    }
    best.1.filter(|&distance| distance <= reach)
}

/// Exact shifts up to `last` that the curve's window may have missed, given that the best shift so far is `period`.
pub(crate) fn far_shifts<I: Id>(text: &Text<I>, period: usize, last: usize) -> Vec<usize> {
    let mut shifts = Vec::new();
    let breaks: Vec<u32> = text.breaks(period).map(|at| (at + period) as u32).take(SAMPLED).collect();
    if breaks.len() < SAMPLED {
        // So few symbols break the pattern that a sample could miss them. Words of breaks cannot.
        for length in BREAK_WORDS {
            let mut seen = LastSeen::new(breaks.len());
            let repeat = |word: &[u32]| {
                let mix = |hash: u64, &at: &u32| {
                    let step = u64::from(at - word[0]) << 32 | u64::from(text.ids[at as usize].into());
                    (hash.rotate_left(29) ^ step).wrapping_mul(MULTIPLIER)
                };
                let distance = word[0] - seen.replace(word.iter().fold(1, mix), word[0] as usize)? as u32;
                let is_sought = (period + 1..=last).contains(&(distance as usize));
                is_sought.then_some(WordRepeat { position: 0, distance, words: 1 })
            };
            let mut repeats: Vec<WordRepeat> = breaks.windows(length).filter_map(repeat).collect();
            text.note_work_bytes(size_of_val(&*seen.0) + size_of_val(&*breaks) + size_of_val(&*repeats));
            shifts.extend(commonest(&mut repeats));
        }
    }
    drop(breaks);
    if last > WINDOW / 2 {
        let mut far = repeats(text, 0..text.len(), last.ilog2() + FAR_SPARE_BITS, WINDOW / 2..last + 1);
        shifts.extend(commonest(&mut far));
    }
    shifts
}

fn commonest(repeats: &mut [WordRepeat]) -> Option<usize> {
    repeats.sort_unstable_by_key(|repeat| repeat.distance);
    let groups = repeats.chunk_by(|a, b| a.distance == b.distance);
    let totals = groups.map(|group| (group.iter().map(|repeat| repeat.words).sum::<u32>(), group[0].distance));
    totals.rev().max_by_key(|&(words, _)| words).filter(|&(words, _)| words >= 2).map(|(_, shift)| shift as usize)
}

/// Anchors for aligning the stream with itself, about `period` symbols earlier.
pub(crate) fn anchors_near<I: Id>(text: &Text<I>, period: usize) -> Vec<Anchor> {
    let distances = period.div_ceil(2)..period + period / 2 + 1;
    let repeats = repeats(text, 0..text.len(), period.ilog2() + ANCHOR_SPARE_BITS, distances);
    confirmed(&repeats)
}

/// Anchors for aligning `ids` with `unit` repeated without end. Position less shift is the phase.
pub(crate) fn anchors_on_unit<I: Id>(text: &Text<I>, ids: &[I], unit: &[I]) -> Vec<Anchor> {
    let Some(length) = word_length(text, unit.len().ilog2() + ANCHOR_SPARE_BITS) else { return Vec::new() };
    let sparsity = unit.len().div_ceil(SAMPLED);
    let wrapped: Vec<I> = unit.iter().copied().cycle().take(unit.len() + length - 1).collect();
    let mut phases = LastSeen::new(2 * unit.len());
    for_each_word(text, &wrapped, length, sparsity, |phase, hash| {
        // A word that the unit has twice tells no phase.
        if phases.replace(hash, phase).is_some() {
            phases.replace(hash, unit.len());
        }
    });
    let mut found: Vec<WordRepeat> = Vec::new();
    let gap = ids.len() / SAMPLED;
    for_each_word(text, ids, length, sparsity, |at, hash| {
        let Some(phase) = phases.get(hash).filter(|&phase| phase < unit.len()) else { return };
        let distance = ((at + unit.len() - phase) % unit.len()) as u32;
        match found.last_mut() {
            Some(run) if run.distance == distance && run.words < RUN => run.words += 1,
            Some(run) if at - (run.position as usize) < gap => {}
            _ => found.push(WordRepeat { position: at as u32, distance, words: 1 }),
        }
    });
    let found_bytes = 2 * found.capacity() * size_of::<WordRepeat>();
    text.note_work_bytes(size_of_val(&*phases.0) + size_of_val(&*wrapped) + found_bytes);
    // A phase fixes the shift only up to whole copies. Take the one nearest to its predecessor.
    let (mut anchors, period) = (confirmed(&found), unit.len() as isize);
    for at in 1..anchors.len() {
        let step = (anchors[at].shift - anchors[at - 1].shift + period / 2).rem_euclid(period) - period / 2;
        anchors[at].shift = anchors[at - 1].shift + step;
    }
    anchors
}

/// The repeats that are long, or that a neighbour agrees with. Chance makes the others.
fn confirmed(repeats: &[WordRepeat]) -> Vec<Anchor> {
    let agree = |a: &WordRepeat, b: &WordRepeat| {
        let apart = a.position.abs_diff(b.position);
        apart > 0 && a.distance.abs_diff(b.distance) <= 1 + (apart.isqrt() / 4).min(MOST_DRIFT)
    };
    let trusted = repeats.iter().enumerate().filter(|&(at, repeat)| {
        repeat.words >= LONG_RUN
            || repeats[at.saturating_sub(1)..repeats.len().min(at + 2)].iter().any(|other| agree(repeat, other))
    });
    trusted.map(|(_, repeat)| Anchor { position: repeat.position as usize, shift: repeat.distance as isize }).collect()
}
