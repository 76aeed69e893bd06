//! Finds every column from which the rest of the text aligns with the pattern.
//!
//! Cut the rows that every such alignment covers into one piece more than there can be errors. One piece
//! then occurs exactly, so only the bands around those occurrences need a look. They come as a few
//! progressions for each piece, and a [`Band`] sweeps a progression at once.
//!
//! A sweep is quick only where the strings have the progression's period. So a long progression is first
//! swept forwards from its piece, on the [`Reversed`] strings, which drops each shift where it leaves
//! that period. Only the shifts that reach the end of the text are then swept back from there.

use std::cmp::Reverse;
use std::ops::{Range, RangeInclusive};

use super::band::{AlignRules, Band};
use super::strings::{Reversed, Searchable, Side};
use crate::api::Progression;
use crate::primitives::shift_set::ShiftSet;

/// Shorter pieces occur so often that it is quicker to try every diagonal.
const SHORTEST_PIECE: u64 = 12;
/// A progression this short is not worth the forward sweep.
const FEW_COPIES: u64 = 4;
/// Diagonals tried in one band, when all of them are.
const WIDEST_BAND: u64 = 1 << 14;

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
    if piece < SHORTEST_PIECE {
        let width = WIDEST_BAND.min(high + 1 - low);
        for from in (low..=high).step_by(width as usize) {
            let band = Band::new(strings, rules, from as i64 - slack as i64, (width + 2 * slack) as usize);
            let inner = from..=high.min(from + width - 1);
            for (column, distance) in band.distances().filter(|(column, _)| inner.contains(column)) {
                found.add_shift(offset + column, distance);
            }
        }
        return (width + 2 * slack) as usize * Band::BYTES_PER_DIAGONAL;
    }

    let mut families = Vec::new();
    for row in (0..pieces).map(|index| index * piece) {
        let starts = (low + row).saturating_sub(slack)..high + row + slack + 1;
        for each in strings.occurrences(row..row + piece, starts) {
            let diagonals =
                clip(each.first as i64 - row as i64, each.step, each.count, low as i64 - slack as i64, high + slack);
            families.extend(diagonals.map(|(first, count)| DiagonalFamily::new(first, each.step, count, row)));
        }
    }
    let work_space =
        families.capacity() * size_of::<DiagonalFamily>() + (2 * slack + 1) as usize * Band::BYTES_PER_DIAGONAL;
    // In a periodic text, most pieces name the same diagonals.
    families.sort_unstable();
    families.dedup_by(|next, earlier| earlier.contains(next));
    for DiagonalFamily { step, first, end: Reverse(end), row, .. } in families {
        let (copies, mut reaching_end) = ((end - first) as u64 / step, Vec::<Range<i64>>::new());
        if copies <= FEW_COPIES {
            reaching_end.push(first..end);
        } else {
            let mut reversed = Reversed { strings, row };
            let (moved, onwards) = (reversed.diagonal(0), AlignRules { any_prefix: true, ..rules });
            Band::around(&mut reversed, onwards, first + moved).sweep(step, copies, &mut |centre, count, _| {
                let range = centre - moved..centre - moved + (step * count) as i64;
                match reaching_end.last_mut() {
                    Some(last) if last.end >= range.start => last.end = range.end,
                    _ => reaching_end.push(range),
                }
            });
        }
        for Range { start, end } in reaching_end {
            let copies = (end - start) as u64 / step;
            Band::around(strings, rules, start).sweep(step, copies, &mut |_, count, (first, distance)| {
                if let Some((first, count)) = clip(first, step, count, low as i64, high) {
                    found.add(Progression { first: offset + first as u64, step, count, distance });
                }
            });
        }
    }
    work_space
}

/// The diagonals `first`, `first + step`, … below `end`, on which the piece at `row` occurs.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct DiagonalFamily {
    step: u64,
    residue: i64,
    first: i64,
    end: Reverse<i64>,
    row: u64,
}

impl DiagonalFamily {
    fn new(first: i64, step: u64, count: u64, row: u64) -> Self {
        let step = if count > 1 { step } else { 1 };
        let (residue, end) = (first.rem_euclid(step as i64), Reverse(first + (step * count) as i64));
        DiagonalFamily { step, residue, first, end, row }
    }

    /// Whether a family that sorts after this one adds no diagonal.
    fn contains(&self, later: &DiagonalFamily) -> bool {
        (self.step, self.residue) == (later.step, later.residue) && later.end.0 <= self.end.0
    }
}

/// The first member and the size of the part of a progression that lies in `low..=high`.
fn clip(first: i64, step: u64, count: u64, low: i64, high: u64) -> Option<(i64, u64)> {
    let skipped = u64::try_from(low - first).map_or(0, |below| below.div_ceil(step));
    let count = count.min(u64::try_from(high as i64 - first).ok()? / step + 1);
    (count > skipped).then(|| (first + (skipped * step) as i64, count - skipped))
}
