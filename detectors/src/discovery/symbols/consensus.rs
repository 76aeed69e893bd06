//! Corrects a draft of the unit by its copies, under edits.
//!
//! The copies are aligned with the draft, and their edits are votes. Votes alone mislead, because
//! the place of a lost or extra symbol is often ambiguous. So each edit with some support is tried
//! on a few symbols of every copy, and kept if that lowers their total distance.

use super::text::Text;
use super::unit_alignment::align_with_unit;
use super::wavefront::Operation;
use crate::primitives::interned::Id;

/// The symbols on either side of an edit that take part in its test.
const CONTEXT: usize = 5;
/// An edit is tested if two copies have it, and one in this many. Each test reads every copy.
const SUPPORT: usize = 6;

/// An edit to the draft: at which phase, of which kind, and with which symbol.
type Correction<I> = (usize, Operation, I);

/// The draft after one round of corrections by the copies in `ids`.
pub(super) fn correct<I: Id>(text: &Text<I>, ids: &[I], unit: &[I]) -> Vec<I> {
    let mut steps = Vec::new();
    let first = align_with_unit(text, ids, unit, &mut |step| steps.push(step));
    // The position in `ids` of each place in the repeated unit, from `first` on.
    let mut positions: Vec<u32> = Vec::with_capacity(ids.len() + 1);
    let mut reached = 0;
    for step in &steps {
        positions.extend(reached as u32..step.right as u32 + u32::from(step.operation != Operation::Insert));
        reached = step.after().position;
    }
    positions.extend(reached as u32..=ids.len() as u32);

    let mut corrections: Vec<Correction<I>> = Vec::with_capacity(steps.len());
    for step in &steps {
        let phase = step.left % unit.len();
        let symbol = if step.operation == Operation::Delete { unit[phase] } else { ids[step.right] };
        corrections.push((phase, step.operation, symbol));
    }
    corrections.sort_unstable();
    text.note_work_bytes(
        size_of_val(&*steps) + size_of_val(&*corrections) + size_of_val(&*positions) + 3 * size_of_val(unit),
    );

    let copies = ids.len() / unit.len();
    let supported =
        corrections.chunk_by(|a, b| a == b).filter(|votes| votes.len() >= 2 && SUPPORT * votes.len() >= copies);
    let tested = supported.map(|votes| {
        let start = (votes[0].0 + CONTEXT * unit.len() - CONTEXT) % unit.len();
        let before: Vec<I> = (start..=start + 2 * CONTEXT).map(|place| unit[place % unit.len()]).collect();
        let after = edited(&before, &[(CONTEXT, votes[0].1, votes[0].2)]);
        let places = (start..).step_by(unit.len()).filter_map(|place| place.checked_sub(first));
        let pieces = places
            .map_while(|at| Some(&ids[*positions.get(at)? as usize..*positions.get(at + before.len())? as usize]));
        (pieces.map(|piece| distance(text, &before, piece) - distance(text, &after, piece)).sum(), votes[0])
    });
    // A shorter unit is closer to any errors, so a tie goes to the longer.
    let mut gains: Vec<(i32, Correction<I>)> =
        tested.filter(|&(gain, correction)| gain >= i32::from(correction.1 != Operation::Insert)).collect();
    // Edits that lie close together are often two ways to make one correction. The lesser waits for the next
    // round.
    gains.sort_unstable_by(|a, b| b.cmp(a));
    let mut taken = vec![false; unit.len()];
    let mut chosen = Vec::new();
    for (_, correction) in gains {
        if !taken[correction.0] {
            (0..2 * CONTEXT + 1)
                .for_each(|offset| taken[(correction.0 + CONTEXT * unit.len() - CONTEXT + offset) % unit.len()] = true);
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

/// The edit distance between a few symbols of the unit and a piece of the stream.
fn distance<I: Id>(text: &Text<I>, unit: &[I], piece: &[I]) -> i32 {
    let mut row: [i32; 2 * CONTEXT + 3] = std::array::from_fn(|column| column as i32);
    for &symbol in piece {
        let mut diagonal = row[0];
        row[0] += 1;
        for (column, &expected) in unit.iter().enumerate() {
            let cost = (diagonal + i32::from(text.differ(expected, symbol))).min(row[column].min(row[column + 1]) + 1);
            diagonal = std::mem::replace(&mut row[column + 1], cost);
        }
    }
    row[unit.len()]
}
