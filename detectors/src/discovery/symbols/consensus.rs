//! Corrects a draft of the unit by its copies, under edits.
//!
//! The copies are aligned with the draft, and their edits are votes. Votes alone mislead, because
//! the place of a lost or extra symbol is often ambiguous. So each edit with some support is tried
//! on a few symbols of every copy, and kept if that lowers their total distance.

use super::text::Text;
use super::wavefront::{EditStep, Operation, WavefrontAlignment};
use super::words::{self, Anchor};
use crate::primitives::Id;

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
    let lists = size_of_val(&*steps) + size_of_val(&*corrections) + size_of_val(&*positions);
    text.note_work_bytes(lists + 3 * size_of_val(unit));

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
    // Edits that lie close together are often two ways to make one correction. The lesser waits for the next round.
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
