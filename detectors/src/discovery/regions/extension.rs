//! Aligns the stream with a unit repeated, from a point and for as far as that pays.
//!
//! Each symbol of the stream scores, and each edit costs. The search is by furthest-reaching diagonals, and drops
//! those that fall too far below the best score. It goes a piece at a time, each from the best point of the last.

use super::scoring::SYMBOL_SCORE;
use crate::discovery::symbols::wavefront::{EditStep, Fronts, UNREACHED, common_bytes, word_at};
use crate::primitives::Id;

/// The symbols in the first piece, which is as far as most seeds get, and in the longest.
const FIRST_PIECE: usize = 48;
const LONGEST_PIECE: usize = 1024;
/// A diagonal is dropped when it is this many edits below the best score.
const USUAL_DROP: isize = 3;
/// Where all are dropped, a second try may lose one part in this many of the score so far, up to this many edits.
const WIDE_DROP_PARTS: isize = 8;
const WIDEST_DROP: isize = 64;

/// A position in the stream, and the phase of the unit that it faces.
#[derive(Clone, Copy, Debug)]
pub(super) struct Point {
    pub(super) position: usize,
    pub(super) phase: usize,
}

/// How far an alignment got.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Extent {
    /// Of the stream.
    pub(super) symbols: usize,
    /// Of the unit repeated.
    pub(super) places: usize,
    pub(super) edits: usize,
}

impl Extent {
    pub(super) fn score(&self, cost: isize) -> isize {
        SYMBOL_SCORE * self.symbols as isize - cost * self.edits as isize
    }

    pub(super) fn plus(self, other: Extent) -> Extent {
        let (symbols, places) = (self.symbols + other.symbols, self.places + other.places);
        Extent { symbols, places, edits: self.edits + other.edits }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    Backward,
    Forward,
    /// Forward, with the edits left in [`Extender::steps`].
    Traced,
}

/// What an alignment is made with.
#[derive(Clone, Copy)]
pub(super) struct Terms<'a, I> {
    pub(super) unit: &'a [I],
    pub(super) cost: isize,
    /// The score that the repeat is known to have elsewhere, which lets the alignment cross a longer fault.
    pub(super) credit: isize,
    /// The most symbols to align.
    pub(super) limit: usize,
}

/// The work space of alignments.
pub(super) struct Extender<I> {
    /// The edits of the last traced alignment. `right` counts from its start, and `left` from the phase 0 before that.
    pub(super) steps: Vec<EditStep>,
    /// All the symbols aligned so far.
    pub(super) work: usize,
    found: Vec<I>,
    expected: Vec<I>,
    fronts: Fronts,
}

impl<I: Id> Extender<I> {
    pub(super) fn new() -> Self {
        Extender { steps: Vec::new(), work: 0, found: Vec::new(), expected: Vec::new(), fronts: Fronts::default() }
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.steps.capacity() * size_of::<EditStep>() * 3 / 2
            + (self.found.capacity() + self.expected.capacity()) * size_of::<I>()
            + self.fronts.heap_bytes()
    }

    /// The best alignment of `ids` that starts at `from`.
    pub(super) fn extend(&mut self, ids: &[I], from: Point, direction: Direction, terms: Terms<I>) -> Extent {
        let Terms { unit, cost, credit, limit } = terms;
        let room = limit.min(if direction == Direction::Backward { from.position } else { ids.len() - from.position });
        if direction == Direction::Traced {
            self.steps.clear();
        }
        let (mut reached, mut piece, mut drop) = (Extent::default(), FIRST_PIECE, USUAL_DROP * cost);
        while reached.symbols < room {
            let length = piece.min(room - reached.symbols);
            self.load(ids, from, direction, unit, reached, length);
            let (gained, is_alive) = self.align_piece(cost, drop);
            if direction == Direction::Traced && gained.edits > 0 {
                self.fronts.spans.truncate(gained.edits + 1);
                let steps = self.fronts.trace(gained.symbols as isize - gained.places as isize).into_iter();
                let (left, right) = (from.phase + reached.places, reached.symbols);
                self.steps.extend(steps.map(|step| EditStep {
                    left: left + step.left,
                    right: right + step.right,
                    ..step
                }));
            }
            reached = reached.plus(gained);
            let wide = ((credit + reached.score(cost)) / WIDE_DROP_PARTS).min(WIDEST_DROP * cost);
            if is_alive && (gained.symbols > 0 || piece < LONGEST_PIECE) {
                (piece, drop) = ((4 * piece).min(LONGEST_PIECE), USUAL_DROP * cost);
            } else if wide > drop {
                (piece, drop) = (LONGEST_PIECE, wide);
            } else {
                break;
            }
        }
        self.work += reached.symbols;
        reached
    }

    /// Copies the next `length` symbols, and those of the unit that they may face, in the order of the alignment.
    fn load(&mut self, ids: &[I], from: Point, direction: Direction, unit: &[I], reached: Extent, length: usize) {
        let places = length + length / 2 + 8;
        let (start, phase) = match direction {
            Direction::Backward => (
                from.position - reached.symbols - length,
                from.phase + unit.len() - (reached.places + places) % unit.len(),
            ),
            _ => (from.position + reached.symbols, from.phase + reached.places),
        };
        self.found.clear();
        self.found.extend_from_slice(&ids[start..start + length]);
        self.expected.clear();
        let (head, tail) = unit.split_at(phase % unit.len());
        for part in [tail, head] {
            self.expected.extend_from_slice(&part[..part.len().min(places - self.expected.len())]);
        }
        while self.expected.len() < places {
            self.expected.extend_from_within(..self.expected.len().min(places - self.expected.len()));
        }
        if direction == Direction::Backward {
            self.found.reverse();
            self.expected.reverse();
        }
    }

    /// The best point in the piece, and whether the alignment may go on from there.
    fn align_piece(&mut self, cost: isize, drop: isize) -> (Extent, bool) {
        let (found, expected) = (&self.found[..], &self.expected[..]);
        let Fronts { positions, spans } = &mut self.fronts;
        let slide = |from: isize, shift: isize| slide(expected, found, from, shift);
        // Two unreached cells lie on either side of the newest front, so each new cell has three neighbours.
        let mut furthest = slide(0, 0);
        positions.clear();
        positions.extend([UNREACHED, UNREACHED, furthest, UNREACHED, UNREACHED]);
        spans.clear();
        spans.push((0, 2..3));
        let mut best = Extent { symbols: furthest as usize, places: furthest as usize, edits: 0 };
        // A wide search is dear, so it ends once it is past the fault.
        let enough = if drop > USUAL_DROP * cost { USUAL_DROP * cost } else { isize::MAX };
        while furthest < found.len() as isize && best.score(cost) < enough {
            let (edits, (lowest, cells)) = (spans.len(), spans[spans.len() - 1].clone());
            let (lowest, first) = (lowest - 1, positions.len());
            positions.resize(first + cells.len() + 4, UNREACHED);
            let (earlier, front) = positions.split_at_mut(first);
            furthest = UNREACHED;
            let neighbours = earlier[cells.start - 2..cells.end + 2].windows(3).zip(lowest..);
            for (cell, (three, shift)) in front.iter_mut().zip(neighbours) {
                *cell = slide((three[0].max(three[1]) + 1).max(three[2]), shift);
                furthest = furthest.max(*cell);
            }
            let spent = cost * edits as isize;
            if furthest > 0 && SYMBOL_SCORE * furthest - spent > best.score(cost) {
                let shifts = front.iter().zip(lowest..).filter(|&(&cell, _)| cell == furthest).map(|(_, shift)| shift);
                let shift = shifts.min_by_key(|shift| shift.abs()).unwrap_or(0);
                best = Extent { symbols: furthest as usize, places: (furthest - shift) as usize, edits };
            }
            let least = (best.score(cost) - drop + spent).div_euclid(SYMBOL_SCORE);
            let lives = |&cell: &isize| cell > least;
            let (Some(low), Some(high)) = (front.iter().position(lives), front.iter().rposition(lives)) else {
                return (best, false);
            };
            positions[first + low - 2..first + low].fill(UNREACHED);
            positions[first + high + 1..first + high + 3].fill(UNREACHED);
            spans.push((lowest + low as isize, first + low..first + high + 1));
        }
        (best, true)
    }
}

/// The first position from `from` on where `found` differs from `expected`, `shift` symbols earlier.
#[inline(always)]
fn slide<I: Id>(expected: &[I], found: &[I], from: isize, shift: isize) -> isize {
    if let (Some(left), Some(right)) = (word_at(expected, from - shift), word_at(found, from))
        && left != right
    {
        return from + ((left ^ right).trailing_zeros() as usize / (8 * size_of::<I>())) as isize;
    }
    slide_far(expected, found, from, shift)
}

#[inline(never)]
fn slide_far<I: Id>(expected: &[I], found: &[I], from: isize, shift: isize) -> isize {
    let Some((left, right)) = expected.get((from - shift) as usize..).zip(found.get(from as usize..)) else {
        return UNREACHED;
    };
    from + (common_bytes(bytemuck::cast_slice(left), bytemuck::cast_slice(right)) / size_of::<I>()) as isize
}
