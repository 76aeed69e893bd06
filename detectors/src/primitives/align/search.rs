//! Finds every column from which the rest of the text aligns with the pattern.
//!
//! Cut the rows that every such alignment covers into one piece more than there can be errors. One piece
//! then occurs exactly, so only the bands around those occurrences need a look. They come as a few
//! progressions for each piece, and a [`Band`] sweeps a progression at once.
//!
//! A sweep is quick only where the strings have the progression's period. So a long progression is first
//! swept forwards from its piece, on the [`Reversed`] strings, which drops each shift where it leaves
//! that period. Only the shifts that reach the end of the text are then swept back from there.
//!
//! With a large budget the bands of many occurrences overlap. They are joined first, so that a diagonal is tried a
//! few times at most, however many pieces name it.

use std::ops::{Range, RangeInclusive};

use super::band::{AlignRules, Band};
use super::strings::{Reversed, Searchable, Side};
use crate::api::Progression;
use crate::primitives::shift_set::ShiftSet;

/// Shorter pieces occur so often that it is quicker to try every diagonal.
const SHORTEST_PIECE: u64 = 12;
/// A progression of this few diagonals, or that spans this few bands, is not worth a sweep.
const FEW_COPIES: u64 = 4;

/// Adds `offset + column` to `found`, with its distance, for each of `columns` that is within the budget. `free_pairs`
/// bounds the differences that `is_free` forgives in one alignment. Returns the bytes of work space used.
pub(crate) fn search(
    strings: &mut dyn Searchable,
    rules: AlignRules,
    free_pairs: u64,
    columns: RangeInclusive<u64>,
    offset: u64,
    found: &mut ShiftSet,
) -> usize {
    let slack = rules.slack() as u64;
    // From earlier columns, the rest of the text is longer than the whole pattern by more than the budget.
    let earliest = strings.length(Side::Text).saturating_sub(strings.length(Side::Pattern) + slack);
    let (low, high) = (earliest.max(*columns.start()), *columns.end());
    if low > high {
        return 0;
    }
    let covered = (strings.length(Side::Text) - high).saturating_sub(slack).min(strings.length(Side::Pattern));
    let pieces = rules.budget as u64 + free_pairs + 1;
    let piece = covered / pieces;
    let mut search = Search { strings, rules, low, high, offset, found, widest: 0 };
    let (mut ranges, mut families) = (Vec::new(), Vec::new());
    if piece < SHORTEST_PIECE {
        ranges.push(low as i64..high as i64 + 1);
    } else {
        (0..pieces).for_each(|index| search.locate(index * piece..(index + 1) * piece, &mut ranges, &mut families));
    }
    let lists = ranges.capacity() * size_of::<Range<i64>>() + families.capacity() * size_of::<DiagonalFamily>();
    ranges.into_iter().for_each(|diagonals| search.try_each(diagonals));
    families.into_iter().for_each(|family| search.sweep(family));
    lists + search.widest * Band::BYTES_PER_DIAGONAL
}

struct Search<'a> {
    strings: &'a mut dyn Searchable,
    rules: AlignRules,
    /// The least and the greatest column that is wanted.
    low: u64,
    high: u64,
    offset: u64,
    found: &'a mut ShiftSet,
    /// The most diagonals that a band has held.
    widest: usize,
}

impl Search<'_> {
    /// Adds the diagonals on which a piece occurs to the two lists, and leaves those sorted and joined.
    fn locate(&mut self, rows: Range<u64>, ranges: &mut Vec<Range<i64>>, families: &mut Vec<DiagonalFamily>) {
        let (row, slack) = (rows.start, self.rules.slack() as u64);
        let starts = (self.low + row).saturating_sub(slack)..self.high + row + slack + 1;
        for each in self.strings.occurrences(rows, starts) {
            let (first, step, least) = (each.first as i64 - row as i64, each.step, self.low as i64 - slack as i64);
            let Some((first, count)) = clip(first, step, each.count, least, self.high + slack) else { continue };
            if count <= FEW_COPIES || step * count <= FEW_COPIES * (2 * slack + 1) {
                ranges.extend((0..count).map(|index| first + (index * step) as i64).map(|at| at..at + 1));
            } else {
                families.push(DiagonalFamily::new(first, step, count, row, slack));
            }
        }
        ranges.sort_by_key(|diagonals| diagonals.start);
        ranges.dedup_by(|next, earlier| join(earlier, next, 2 * slack as i64));
        families.sort_by_key(|family| (family.step, family.class, family.copies.start));
        families.dedup_by(|next, earlier| earlier.join(next));
    }

    /// Finds the alignments that visit these diagonals.
    fn try_each(&mut self, diagonals: Range<i64>) {
        let slack = self.rules.slack() as i64;
        for from in diagonals.clone().step_by(Band::WIDEST as usize) {
            let to = diagonals.end.min(from + Band::WIDEST as i64);
            // The slack between two bands is left to the one in whose middle it lies.
            let least = (from - if from == diagonals.start { slack } else { 0 }).max(self.low as i64);
            let end = (to + if to == diagonals.end { slack } else { 0 }).min(self.high as i64 + 1);
            let width = (to - from + 2 * slack) as usize;
            self.widest = self.widest.max(width);
            for (column, distance) in Band::new(self.strings, self.rules, from - slack, width).distances() {
                if (least..end).contains(&(column as i64)) {
                    self.found.add_shift(self.offset + column, distance);
                }
            }
        }
    }

    /// Finds the alignments that visit a family's diagonals.
    fn sweep(&mut self, DiagonalFamily { step, residues, copies, row, .. }: DiagonalFamily) {
        let slack = self.rules.slack() as i64;
        let lowest = |copy: i64| residues.start - slack + copy * step as i64;
        let (width, count) = ((residues.end - residues.start + 2 * slack) as usize, (copies.end - copies.start) as u64);
        let (mut reversed, mut reaching_end) = (Reversed { strings: self.strings, row }, Vec::<Range<i64>>::new());
        let (start, onwards) = (reversed.diagonal(lowest(copies.start)), AlignRules { any_prefix: true, ..self.rules });
        let widest = Band::new(&mut reversed, onwards, start, width).sweep(step, count, &mut |swept| {
            let range = copies.start + swept.copies.start as i64..copies.start + swept.copies.end as i64;
            if !reaching_end.last_mut().is_some_and(|last| join(last, &range, 0)) {
                reaching_end.push(range);
            }
        });
        self.widest = self.widest.max(widest);
        for Range { start, end } in reaching_end {
            let band = Band::new(self.strings, self.rules, lowest(start), width);
            let widest = band.sweep(step, (end - start) as u64, &mut |swept| {
                if let Some((first, count)) = clip(swept.first, step, swept.count, self.low as i64, self.high) {
                    let (first, distance) = (self.offset + first as u64, swept.distance);
                    self.found.add(Progression { first, step, count, distance });
                }
            });
            self.widest = self.widest.max(widest);
        }
    }
}

/// The diagonals `residue + copy · step`, among which are those of the piece at `row`.
struct DiagonalFamily {
    step: u64,
    /// The same for residues that are close enough to share a band.
    class: i64,
    residues: Range<i64>,
    copies: Range<i64>,
    row: u64,
}

impl DiagonalFamily {
    fn new(first: i64, step: u64, count: u64, row: u64, slack: u64) -> Self {
        let (residue, copy) = (first.rem_euclid(step as i64), first.div_euclid(step as i64));
        let class = residue / (2 * slack + 1) as i64;
        DiagonalFamily { step, class, residues: residue..residue + 1, copies: copy..copy + count as i64, row }
    }

    /// Takes in a family that sorts after this one, if their bands overlap.
    fn join(&mut self, later: &DiagonalFamily) -> bool {
        let joins = (self.step, self.class) == (later.step, later.class) && join(&mut self.copies, &later.copies, 0);
        if joins {
            self.residues = self.residues.start.min(later.residues.start)..self.residues.end.max(later.residues.end);
        }
        joins
    }
}

/// Extends a range over one that starts no sooner, if at most `gap` lies between them.
fn join(earlier: &mut Range<i64>, later: &Range<i64>, gap: i64) -> bool {
    let joins = later.start <= earlier.end + gap;
    if joins {
        earlier.end = earlier.end.max(later.end);
    }
    joins
}

/// The first member and the size of the part of a progression that lies in `low..=high`.
fn clip(first: i64, step: u64, count: u64, low: i64, high: u64) -> Option<(i64, u64)> {
    let skipped = u64::try_from(low - first).map_or(0, |below| below.div_ceil(step));
    let count = count.min(u64::try_from(high as i64 - first).ok()? / step + 1);
    (count > skipped).then(|| (first + (skipped * step) as i64, count - skipped))
}
