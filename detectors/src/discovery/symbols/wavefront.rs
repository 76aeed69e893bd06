//! Aligns two long sequences by furthest-reaching diagonals, in bounded memory.
//!
//! A diagonal is a shift: position `at` of the right sequence faces `at - shift` of the left. After each edit, the
//! front holds the furthest position that every live diagonal can reach. Up to [`EXACT_EDITS`] all diagonals live, and
//! the result is the least edit distance. From then on those that lag far behind are dropped, unless they lead to the
//! next anchor. So a clean stretch costs a word comparison per eight bytes, and an edit some tens of steps.

use std::ops::{Range, RangeInclusive};

use super::text::Text;
use super::words::Anchor;
use crate::primitives::Id;

/// The edits up to which no diagonal is dropped. The cost grows with their square.
const EXACT_EDITS: usize = 32;
/// A diagonal is dropped when it has consumed this many symbols fewer than the best.
const LAG: isize = 40;
/// The furthest that the front stretches towards an anchor.
const WIDEST: isize = 1024;
/// Once the fronts fill this many cells, the older part of the path is settled and they start afresh.
const CELLS: usize = 1 << 16;
pub(crate) const UNREACHED: isize = isize::MIN / 4;
/// The most edits at the end of a path that are found again after a fresh start.
const UNSETTLED: usize = 64;
/// A front of this many diagonals may fill this many times the cells before a fresh start.
const WIDE_FRONT: usize = 64;
const WIDE_ROOM: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Operation {
    Substitute,
    /// The right sequence has an extra symbol.
    Insert,
    /// The right sequence lacks a symbol.
    Delete,
}

/// One edit, with the place in each sequence where it happens.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct EditStep {
    pub(crate) operation: Operation,
    pub(crate) left: usize,
    pub(crate) right: usize,
}

impl EditStep {
    /// The point that the alignment has reached once this edit is done.
    pub(crate) fn after(self) -> Anchor {
        let position = self.right + usize::from(self.operation != Operation::Delete);
        let left = self.left + usize::from(self.operation != Operation::Insert);
        Anchor { position, shift: position as isize - left as isize }
    }
}

/// An alignment to make: all of `right` from some start, against as much of `left` as fits best.
pub(crate) struct WavefrontAlignment<'a, I> {
    /// Says which symbol is the wildcard, and records the work space.
    pub(crate) text: &'a Text<'a, I>,
    /// Long enough for every shift in `shifts`.
    pub(crate) left: &'a [I],
    pub(crate) right: &'a [I],
    pub(crate) shifts: RangeInclusive<isize>,
    /// In order of position.
    pub(crate) anchors: &'a [Anchor],
}

/// The fronts since the last settled point, one after the other.
#[derive(Default)]
pub(crate) struct Fronts {
    pub(crate) positions: Vec<isize>,
    /// For each front, its lowest shift and its cells in `positions`.
    pub(crate) spans: Vec<(isize, Range<usize>)>,
}

impl Fronts {
    /// Its own bytes, and those of a trace.
    pub(crate) fn heap_bytes(&self) -> usize {
        self.positions.capacity() * size_of::<isize>()
            + self.spans.len() * (size_of::<EditStep>() + size_of::<(isize, Range<usize>)>())
    }

    /// The best way onto `shift` from front `from`: the position reached, and by which edit.
    fn step(&self, from: usize, shift: isize) -> (isize, Operation) {
        let (lowest, cells) = &self.spans[from];
        let front = &self.positions[cells.clone()];
        let at = |shift: isize| front.get((shift - lowest) as usize).copied().unwrap_or(UNREACHED);
        let mut best = (at(shift) + 1, Operation::Substitute);
        for other in [(at(shift - 1) + 1, Operation::Insert), (at(shift + 1), Operation::Delete)] {
            best = if other.0 > best.0 { other } else { best };
        }
        best
    }

    /// The edits that lead to `shift` in the newest front, in order.
    pub(crate) fn trace(&self, mut shift: isize) -> Vec<EditStep> {
        let step = |from| {
            let (position, operation) = self.step(from, shift);
            shift += isize::from(operation == Operation::Delete) - isize::from(operation == Operation::Insert);
            let right = position - isize::from(operation != Operation::Delete);
            EditStep { operation, left: (right - shift) as usize, right: right as usize }
        };
        let mut steps: Vec<EditStep> = (0..self.spans.len() - 1).rev().map(step).collect();
        steps.reverse();
        steps
    }
}

impl<I: Id> WavefrontAlignment<'_, I> {
    /// Hands each edit after `start` to `visit`, in order, and returns how many there are.
    pub(crate) fn run(&self, mut start: Anchor, visit: &mut dyn FnMut(EditStep)) -> usize {
        let mut fronts = Fronts::default();
        let mut edits = 0;
        loop {
            let (shift, finished) = self.advance(start, &mut fronts);
            let mut steps = fronts.trace(shift);
            self.text.note_work_bytes(
                fronts.heap_bytes()
                    + size_of_val(self.anchors)
                    + if self.left.as_ptr() == self.text.ids.as_ptr() { 0 } else { size_of_val(self.left) },
            );
            if !finished {
                // The newest edits are a guess, which what follows may overturn.
                steps.truncate(steps.len() - (steps.len() / 4).min(UNSETTLED));
                start = steps[steps.len() - 1].after();
            }
            edits += steps.len();
            steps.into_iter().for_each(&mut *visit);
            if finished {
                return edits;
            }
        }
    }

    /// Grows fronts from `start`. Returns the best shift, and whether it has reached the end.
    fn advance(&self, start: Anchor, fronts: &mut Fronts) -> (isize, bool) {
        let end = self.right.len() as isize;
        fronts.positions.clear();
        fronts.spans.clear();
        fronts.positions.push(self.slide(start.position as isize, start.shift));
        fronts.spans.push((start.shift, 0..1));
        let mut padded = Vec::new();
        let mut ahead = &self.anchors[self.anchors.partition_point(|anchor| anchor.position < start.position)..];
        loop {
            let newest = fronts.spans.len() - 1;
            let (lowest, cells) = fronts.spans[newest].clone();
            let front = &fronts.positions[cells];
            let highest = lowest + front.len() as isize - 1;
            let consumed = |shift: isize| 2 * front[(shift - lowest) as usize] - shift;
            let (mut best, mut most) = (lowest, isize::MIN);
            for (&position, shift) in front.iter().zip(lowest..) {
                if position == end {
                    return (shift, true);
                }
                (best, most) = if 2 * position - shift > most { (shift, 2 * position - shift) } else { (best, most) };
            }
            // A wide front is stretching towards an anchor, and a fresh start would drop the diagonals that lead there.
            if fronts.positions.len() >= if front.len() < WIDE_FRONT { CELLS } else { WIDE_ROOM * CELLS } {
                return (best, false);
            }
            let (mut low, mut high) = (lowest - 1, highest + 1);
            if newest >= EXACT_EDITS {
                let is_near_best = |&shift: &isize| consumed(shift) >= most - LAG;
                let mut from = (lowest..best).find(is_near_best).unwrap_or(best);
                let mut to = (best..=highest).rfind(is_near_best).unwrap_or(best);
                while ahead.len() > 1 && (ahead[0].position as isize) < front[(best - lowest) as usize] {
                    ahead = &ahead[1..];
                }
                if let Some(anchor) = ahead.first().filter(|anchor| (anchor.shift - best).abs() <= WIDEST) {
                    (from, to) = (from.min(anchor.shift), to.max(anchor.shift));
                }
                (low, high) = (low.max(from - 1).max(best - WIDEST), high.min(to + 1).min(best + WIDEST));
            }
            let (low, high) = (low.max(*self.shifts.start()), high.min(*self.shifts.end()));
            let first = fronts.positions.len();
            // With two unreached cells on either side, each new cell is the best of three neighbours.
            padded.clear();
            padded.extend([UNREACHED; 2]);
            padded.extend_from_slice(front);
            padded.extend([UNREACHED; 2]);
            let neighbours = padded[(low - lowest + 1) as usize..(high - lowest + 4) as usize].windows(3).zip(low..);
            let starts = neighbours.map(|(three, shift)| ((three[0].max(three[1]) + 1).max(three[2]), shift));
            fronts.positions.extend(starts.map(|(from, shift)| self.slide(from, shift)));
            fronts.spans.push((low, first..fronts.positions.len()));
        }
    }

    /// The first position from `from` on where the diagonal has a mismatch, or the end.
    #[inline(always)]
    fn slide(&self, from: isize, shift: isize) -> isize {
        match (word_at(self.left, from - shift), word_at(self.right, from)) {
            (Some(a), Some(b)) if a != b && self.text.wildcard.is_none() => {
                from + ((a ^ b).trailing_zeros() as usize / (8 * size_of::<I>())) as isize
            }
            _ => self.slide_far(from, shift),
        }
    }

    fn slide_far(&self, from: isize, shift: isize) -> isize {
        let (left, right) = (&self.left[(from - shift) as usize..], &self.right[from as usize..]);
        let mut length = 0;
        loop {
            length += common_bytes(bytemuck::cast_slice(&left[length..]), bytemuck::cast_slice(&right[length..]))
                / size_of::<I>();
            if self.text.wildcard.is_none() || length == right.len() || self.text.differ(left[length], right[length]) {
                return from + length as isize;
            }
            length += 1;
        }
    }
}

/// The eight bytes from the position `at` on, if there are as many.
#[inline(always)]
pub(crate) fn word_at<I: Id>(ids: &[I], at: isize) -> Option<u64> {
    let last = ids.len().checked_sub(8 / size_of::<I>())?;
    let bytes = bytemuck::cast_slice(ids.get(at as usize..).filter(|_| at as usize <= last)?);
    Some(u64::from_le_bytes(*bytes.first_chunk()?))
}

/// The length of the longest common prefix.
#[inline]
pub(crate) fn common_bytes(left: &[u8], right: &[u8]) -> usize {
    let mut length = 0;
    while let (Some(a), Some(b)) = (left[length..].first_chunk(), right[length..].first_chunk()) {
        let difference = u64::from_le_bytes(*a) ^ u64::from_le_bytes(*b);
        if difference != 0 {
            return length + difference.trailing_zeros() as usize / 8;
        }
        length += 8;
    }
    length + left[length..].iter().zip(&right[length..]).take_while(|(a, b)| a == b).count()
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;

    /// The least edit distance from `right` to any prefix of `left`.
    fn plain_distance(left: &[u8], right: &[u8]) -> usize {
        let mut row: Vec<usize> = (0..=left.len()).collect();
        for &symbol in right {
            let mut diagonal = row[0];
            row[0] += 1;
            for at in 1..row.len() {
                let cost = (diagonal + usize::from(left[at - 1] != symbol)).min(row[at].min(row[at - 1]) + 1);
                diagonal = std::mem::replace(&mut row[at], cost);
            }
        }
        row.into_iter().min().unwrap()
    }

    #[test]
    fn the_edits_are_as_few_as_a_plain_dynamic_program_finds() {
        let mut rng = StdRng::seed_from_u64(1);
        for faults in [0, 1, 5, 30, 100] {
            let left: Vec<u8> = (0..1500).map(|_| *b"acgt".choose(&mut rng).unwrap()).collect();
            let mut right = left[..1000].to_vec();
            for _ in 0..faults {
                let at = rng.random_range(0..right.len());
                right.splice(at..at + rng.random_range(0..2), b"t".repeat(rng.random_range(0..2)));
            }
            let text = Text::of_bytes(&right);
            let alignment =
                WavefrontAlignment { text: &text, left: &left, right: &right, shifts: -300..=300, anchors: &[] };
            let edits = alignment.run(Anchor { position: 0, shift: 0 }, &mut |_| ());
            assert_eq!(edits, plain_distance(&left, &right));
        }
    }
}
