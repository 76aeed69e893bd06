//! All the periods of a stream that is many copies of a unit with a few faults, from the places of those faults.
//!
//! A primitive unit differs from each of its rotations in two places or more, so only its multiples can be periods.
//! From one multiple to the next, the distance changes only where a fault leaves the overlap, or where two meet.

use crate::api::Progression;
use crate::primitives::{Id, ShiftSet, differences, majority, root_length};

/// The work grows with the cube of the faults.
const MOST_FAULTS: usize = 16;

/// The periods up to `last_shift`, if the stream is such a cycle with a unit of `period` symbols.
pub(super) fn periods<I: Id>(ids: &[I], period: usize, budget: usize, last_shift: usize) -> Option<ShiftSet> {
    let (length, copies) = (ids.len(), (ids.len() - last_shift) / period);
    // With more faults than this, a shift that is no multiple might be within the budget.
    let faults = faults(ids, period, copies.checked_sub(budget / 2 + 1)?.min(MOST_FAULTS))?;
    let mut edges = vec![1, last_shift + 1];
    for (index, &fault) in faults.iter().enumerate() {
        edges.extend([fault + 1, length - fault]);
        edges.extend(faults[..index].iter().flat_map(|earlier| [fault - earlier, fault - earlier + 1]));
    }
    edges.iter_mut().for_each(|edge| *edge = (last_shift + 1).min(*edge).next_multiple_of(period));
    edges.sort_unstable();
    edges.dedup();
    let mut found = ShiftSet::default();
    for (&shift, &end) in edges.iter().zip(&edges[1..]) {
        let on_left = faults.iter().filter(|&&at| ids.get(at + shift).is_some_and(|&later| later != ids[at]));
        let on_right_only = faults.iter().filter(|&&at| at >= shift && !faults.contains(&(at - shift)));
        let distance = on_left.count() + on_right_only.count();
        if distance <= budget {
            let [first, step, count, distance] = [shift, period, (end - shift) / period, distance].map(|n| n as u64);
            found.add(Progression { first, step, count, distance });
        }
    }
    Some(found)
}

/// The positions that differ from a primitive unit, in order, if there are at most `most`.
fn faults<I: Id>(ids: &[I], period: usize, most: usize) -> Option<Vec<usize>> {
    let (mut unit, mut faults) = (ids[..period].to_vec(), Vec::new());
    for phase in differences(ids, &ids[period..]).map(|at| at % period) {
        if faults.iter().any(|fault| fault % period == phase) {
            continue;
        }
        unit[phase] = *majority(ids[phase..].iter().step_by(period).take(2 * most + 1))?;
        faults.extend((phase..ids.len()).step_by(period).filter(|&at| ids[at] != unit[phase]).take(most + 1));
        if faults.len() > most {
            return None;
        }
    }
    faults.sort_unstable();
    (root_length(&unit) == period).then_some(faults)
}
