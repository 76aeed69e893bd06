//! Corrects a draft of the unit by its copies, under edits.
//!
//! The copies are aligned with the draft, and their edits are votes. Votes alone mislead, because
//! the place of a lost or extra symbol is often ambiguous. So each edit with some support is tried
//! on a few symbols of every copy, and kept if that lowers their total distance.

use super::text::Text;
use super::wavefront::{EditStep, Operation, WavefrontAlignment};
use super::words::{self, Anchor};
use crate::primitives::{Id, index};

/// The symbols on either side of an edit that take part in its test.
const CONTEXT: usize = 5;
/// An edit is tested if two copies have it, and one in this many.
const SUPPORT: usize = 6;
/// The most copies that a test reads. They are evenly spaced.
const MOST_TESTED: usize = 128;

/// An edit to the draft: at which phase, of which kind, and with which symbol.
type Correction<I> = (usize, Operation, I);

/// The draft after one round of corrections by the copies in `ids`.
pub(super) fn correct<I: Id>(text: &Text<I>, ids: &[I], unit: &[I]) -> Vec<I> {
    let mut steps = Vec::new();
    let first = align_with_unit(text, ids, unit, &mut |step| steps.push(step));
    correct_by(text, ids, unit, first, &steps)
}

/// The same, given the edits between `ids` and the draft repeated from the place `first`.
pub(crate) fn correct_by<I: Id>(text: &Text<I>, ids: &[I], unit: &[I], first: usize, steps: &[EditStep]) -> Vec<I> {
    // The position in `ids` of each place in the repeated unit, from `first` on.
    let mut positions: Vec<u32> = Vec::with_capacity(ids.len() + 1);
    let mut reached = 0;
    for step in steps {
        positions.extend(reached as u32..step.right as u32 + u32::from(step.operation != Operation::Insert));
        reached = step.after().position;
    }
    positions.extend(reached as u32..=ids.len() as u32);

    let mut corrections: Vec<Correction<I>> = Vec::with_capacity(steps.len());
    for step in steps {
        let phase = step.left % unit.len();
        let symbol = if step.operation == Operation::Delete { unit[phase] } else { ids[step.right] };
        corrections.extend((Some(symbol) != text.wildcard).then_some((phase, step.operation, symbol)));
    }
    corrections.sort_unstable();
    let lists = size_of_val(steps) + size_of_val(&*corrections) + size_of_val(&*positions);
    text.note_work_bytes(lists + 3 * size_of_val(unit));

    let copies = ids.len() / unit.len();
    let supported =
        corrections.chunk_by(|a, b| a == b).filter(|votes| votes.len() >= 2 && SUPPORT * votes.len() >= copies);
    // An edit that most copies have needs no test, and is no other way to make its neighbour.
    let (mut chosen, mut doubtful): (Vec<Correction<I>>, Vec<_>) = (Vec::new(), Vec::new());
    for votes in supported {
        let is_alone = chosen.last().is_none_or(|last| last.0 != votes[0].0);
        if is_alone && unit.len() > 2 * CONTEXT && 2 * votes.len() > ids.len().div_ceil(unit.len()) {
            chosen.push(votes[0]);
        } else {
            doubtful.push(votes);
        }
    }
    let mut taken = vec![false; unit.len()];
    let take_around = |taken: &mut [bool], phase: usize| {
        (0..=2 * CONTEXT)
            .for_each(|offset| taken[(phase + CONTEXT * unit.len() - CONTEXT + offset) % unit.len()] = true);
    };
    chosen.iter().for_each(|correction| take_around(&mut taken, correction.0));
    let tested = doubtful.into_iter().filter(|votes| !taken[votes[0].0]).map(|votes| {
        let start = (votes[0].0 + CONTEXT * unit.len() - CONTEXT) % unit.len();
        let before: Vec<I> = (start..=start + 2 * CONTEXT).map(|place| unit[place % unit.len()]).collect();
        let after = edited(&before, &[(CONTEXT, votes[0].1, votes[0].2)]);
        let places = (start..)
            .step_by(unit.len() * copies.div_ceil(MOST_TESTED).max(1))
            .filter_map(|place| place.checked_sub(first));
        let length = before.len();
        let pieces =
            places.map_while(|at| Some(&ids[*positions.get(at)? as usize..*positions.get(at + length)? as usize]));
        let (before, after) = (Pattern::new(text, &before), Pattern::new(text, &after));
        let gain = |piece: &[I]| before.distance(piece) - after.distance(piece);
        (pieces.map(gain).sum(), votes[0])
    });
    // A shorter unit is closer to any errors, so a tie goes to the longer.
    let mut gains: Vec<(i32, Correction<I>)> =
        tested.filter(|&(gain, correction)| gain >= i32::from(correction.1 != Operation::Insert)).collect();
    // Edits that lie close together are often two ways to make one correction. The lesser waits for the next round.
    gains.sort_unstable_by(|a, b| b.cmp(a));
    for (_, correction) in gains {
        if !taken[correction.0] {
            take_around(&mut taken, correction.0);
            chosen.push(correction);
        }
    }
    chosen.sort_unstable();
    edited(unit, &chosen)
}

/// Applies edits that are in order of phase, at most one for each.
fn edited<I: Id>(unit: &[I], edits: &[Correction<I>]) -> Vec<I> {
    let mut result = Vec::with_capacity(unit.len() + edits.len());
    let mut copied = 0;
    for &(phase, operation, symbol) in edits {
        result.extend_from_slice(&unit[copied..phase]);
        result.extend((operation != Operation::Delete).then_some(symbol));
        copied = phase + usize::from(operation != Operation::Insert);
    }
    result.extend_from_slice(&unit[copied..]);
    result
}

/// A few symbols of the unit, made ready to be compared with many pieces of the stream.
struct Pattern<'a, I> {
    text: &'a Text<'a, I>,
    symbols: &'a [I],
    /// For ids of one byte: the places that each matches, as bits.
    matches: [u16; 256],
}

impl<'a, I: Id> Pattern<'a, I> {
    fn new(text: &'a Text<'a, I>, symbols: &'a [I]) -> Self {
        let mut pattern = Pattern { text, symbols, matches: [0; 256] };
        if size_of::<I>() == 1 {
            if let Some(wildcard) = text.wildcard {
                let unknown = symbols.iter().rev().fold(0, |bits, &symbol| bits << 1 | u16::from(symbol == wildcard));
                pattern.matches.fill(unknown);
                pattern.matches[index(wildcard)] = u16::MAX;
            }
            symbols.iter().enumerate().for_each(|(place, &symbol)| pattern.matches[index(symbol)] |= 1 << place);
        }
        pattern
    }

    fn places_matching(&self, symbol: I) -> u32 {
        if size_of::<I>() == 1 {
            return self.matches[index(symbol)].into();
        }
        self.symbols.iter().rev().fold(0, |bits, &own| bits << 1 | u32::from(!self.text.differ(own, symbol)))
    }

    /// The edit distance, by Myers's method: a column of the table is held as the places where it rises and falls.
    fn distance(&self, piece: &[I]) -> i32 {
        let (mut rises, mut falls) = (u32::MAX, 0_u32);
        for &symbol in piece {
            let matching = self.places_matching(symbol) | falls;
            let level = ((matching & rises).wrapping_add(rises) ^ rises) | matching;
            let (grown, shrunk) = ((falls | !(level | rises)) << 1 | 1, (rises & level) << 1);
            (rises, falls) = (shrunk | !(level | grown), grown & level);
        }
        let count = |bits: u32| (bits & ((1 << self.symbols.len()) - 1)).count_ones() as i32;
        piece.len() as i32 + count(rises) - count(falls)
    }
}

/// The most rotations that are tried for a unit with no anchors. The cost grows with the square.
const ROTATIONS: usize = 64;
/// The symbols compared for each rotation that is tried.
const COPIES_COMPARED: usize = 4;

/// Visits the edits between `unit` repeated and `ids`, and returns the place in the repeats where
/// `ids` starts. A step's `left` is such a place, so its remainder by the unit's length is a phase.
pub(crate) fn align_with_unit<I: Id>(text: &Text<I>, ids: &[I], unit: &[I], visit: &mut dyn FnMut(EditStep)) -> usize {
    let mut anchors = words::anchors_on_unit(text, ids, unit);
    // With no word to go by, the unit is short or plain, and its first rotations are tried.
    let tried = unit.len().min(ROTATIONS);
    let rotation = |phase| unit.iter().cycle().skip(phase).zip(ids).take(COPIES_COMPARED * tried);
    let phase = match anchors.first() {
        Some(first) => (-first.shift).rem_euclid(unit.len() as isize) as usize,
        None => (0..tried).min_by_key(|&phase| rotation(phase).filter(|(a, b)| a != b).count()).unwrap_or(0),
    };
    let offset = anchors.first().map_or(0, |first| first.shift + phase as isize);
    anchors.iter_mut().for_each(|anchor| anchor.shift -= offset);
    let slack = ids.len() / 4 + 2 * unit.len();
    let left = unit.repeat((ids.len() + slack).div_ceil(unit.len()));
    let shifts = -(slack as isize)..=ids.len() as isize;
    WavefrontAlignment { text, left: &left, right: ids, shifts, anchors: &anchors }
        .run(Anchor { position: 0, shift: -(phase as isize) }, visit);
    phase
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;

    fn plain_distance(a: &[u8], b: &[u8]) -> i32 {
        let mut row: Vec<i32> = (0..=a.len() as i32).collect();
        for &right in b {
            let above = row.clone();
            row[0] += 1;
            for (at, &left) in a.iter().enumerate() {
                let differ = left != right && left != b'?' && right != b'?';
                row[at + 1] = (above[at] + i32::from(differ)).min(above[at + 1].min(row[at]) + 1);
            }
        }
        row[a.len()]
    }

    #[test]
    fn a_patterns_distance_follows_the_definition() {
        let mut rng = StdRng::seed_from_u64(1);
        for letters in [&b"ab"[..], b"abcd?"].repeat(200) {
            let bytes: Vec<u8> = (0..rng.random_range(12..30)).map(|_| *letters.choose(&mut rng).unwrap()).collect();
            let cut = rng.random_range(2 * CONTEXT..=2 * CONTEXT + 2);
            let wanted = plain_distance(&bytes[..cut], &bytes[cut..]);
            assert_eq!(Pattern::new(&Text::of_bytes(&bytes), &bytes[..cut]).distance(&bytes[cut..]), wanted);
            let wide: Vec<u32> = bytes.iter().map(|&byte| byte.into()).collect();
            let text = Text::new(&wide, 256, Some(b'?'.into()));
            assert_eq!(Pattern::new(&text, &wide[..cut]).distance(&wide[cut..]), wanted);
        }
    }
}
