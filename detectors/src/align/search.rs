//! Finding every column from which the rest of the text aligns with the pattern.
//!
//! Cut the rows that every such alignment covers into one piece more than there can be errors.
//! One piece then occurs exactly, so only the bands around those occurrences need a look. They
//! come as a few progressions for each piece, and a [`Band`] sweeps a progression at once.

use std::ops::RangeInclusive;

use super::{Band, Rules, Side, Strings};
use crate::Progression;
use crate::shifts::ShiftSet;

/// Shorter pieces occur so often that it is quicker to try every diagonal.
const SHORTEST_PIECE: u64 = 12;
/// Diagonals tried in one band, when all of them are.
const WIDEST_BAND: u64 = 1 << 14;

/// Adds `offset + column` to `found`, with its distance, for each of `columns` that is within the
/// budget. `free_pairs` bounds the differences that [`Strings::is_free`] forgives in one alignment.
/// Returns the bytes of work space used.
pub(crate) fn search(
    strings: &mut dyn Strings,
    rules: Rules,
    free_pairs: u64,
    columns: RangeInclusive<u64>,
    offset: u64,
    found: &mut ShiftSet,
) -> usize {
    let slack = if rules.indels { rules.budget as u64 } else { 0 };
    // From earlier columns, the text outruns the whole pattern.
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
            for (column, distance) in
                band.distances().filter(|(column, _)| (from..=high.min(from + width - 1)).contains(column))
            {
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
            families.extend(
                diagonals.map(|(first, count)| Family::new(first, if count > 1 { each.step } else { 1 }, count)),
            );
        }
    }
    let work_space = families.capacity() * size_of::<Family>() + (2 * slack + 1) as usize * Band::BYTES_PER_DIAGONAL;
    // In a periodic text, most pieces name the same diagonals.
    families.sort_unstable();
    families.dedup_by(|next, kept| kept.absorb(next));
    for Family { step, first, end, .. } in families {
        let copies = (end - first) as u64 / step;
        Band::around(strings, rules, first).sweep(step, copies, &mut |first, count, distance| {
            if let Some((first, count)) = clip(first, step, count, low as i64, high) {
                found.add(Progression { first: offset + first as u64, step, count, distance });
            }
        });
    }
    work_space
}

/// The diagonals `first`, `first + step`, … below `end`.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Family {
    step: u64,
    residue: i64,
    first: i64,
    end: i64,
}

impl Family {
    fn new(first: i64, step: u64, count: u64) -> Self {
        Family { step, residue: first.rem_euclid(step as i64), first, end: first + (step * count) as i64 }
    }

    /// Takes in a later family that overlaps or continues this one.
    fn absorb(&mut self, next: &Family) -> bool {
        let joins = (self.step, self.residue) == (next.step, next.residue) && next.first <= self.end;
        if joins {
            self.end = self.end.max(next.end);
        }
        joins
    }
}

/// The first member and the size of the part of a progression that lies in `low..=high`.
fn clip(first: i64, step: u64, count: u64, low: i64, high: u64) -> Option<(i64, u64)> {
    let skipped = u64::try_from(low - first).map_or(0, |below| below.div_ceil(step));
    let count = count.min(u64::try_from(high as i64 - first).ok()? / step + 1);
    (count > skipped).then(|| (first + (skipped * step) as i64, count - skipped))
}
