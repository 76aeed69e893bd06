//! Aligns a stream with its unit repeated.

use super::text::Text;
use super::wavefront::{EditStep, WavefrontAlignment};
use super::words::{self, Anchor};
use crate::primitives::interned::Id;

/// The most rotations that are tried for a unit with no anchors. The cost grows with the square.
const ROTATIONS: usize = 64;
/// The symbols compared for each rotation that is tried.
const COPIES_COMPARED: usize = 4;

/// Visits the edits between `unit` repeated and `ids`, and returns the place in the repeats where
/// `ids` starts. A step's `left` is such a place, so its remainder by the unit's length is a phase.
pub(crate) fn align_with_unit<I: Id>(text: &Text<I>, ids: &[I], unit: &[I], visit: &mut dyn FnMut(EditStep)) -> usize {
    let mut anchors = words::anchors_on_unit(text, ids, unit);
    let phase = anchors.first().map_or_else(
        || {
            // With no word to go by, the unit is short or plain. Try its first rotations.
            let rotation =
                |phase| unit.iter().cycle().skip(phase).zip(ids).take(COPIES_COMPARED * unit.len().min(ROTATIONS));
            (0..unit.len().min(ROTATIONS))
                .min_by_key(|&phase| rotation(phase).filter(|(a, b)| a != b).count())
                .unwrap_or(0)
        },
        |first| (-first.shift).rem_euclid(unit.len() as isize) as usize,
    );
    let offset = anchors.first().map_or(0, |first| first.shift + phase as isize);
    anchors.iter_mut().for_each(|anchor| anchor.shift -= offset);
    let slack = ids.len() / 4 + 2 * unit.len();
    let left = unit.repeat((ids.len() + slack).div_ceil(unit.len()));
    let shifts = -(slack as isize)..=ids.len() as isize;
    WavefrontAlignment { text, left: &left, right: ids, shifts, anchors: &anchors }
        .run(Anchor { position: 0, shift: -(phase as isize) }, visit);
    phase
}
