//! Sets of shifts with their distances, held as arithmetic progressions.
//!
//! Engines add what they find in any order, and may add a shift twice. The result has each shift
//! once, at the least distance given for it. Only progressions of up to [`SHORT`] shifts are ever
//! taken apart, so the cost follows the number of progressions and not the number of shifts.

use std::collections::BTreeMap;

use super::divisors::least_common_multiple;
use crate::api::Progression;

/// The step of a progression this short may be an accident, so it does not decide how the set is merged.
const SHORT: u64 = 16;

#[derive(Clone, Debug, Default)]
pub(crate) struct ShiftSet {
    parts: Vec<Progression>,
    /// For each distance, the part that the next lone shift may extend.
    open: BTreeMap<u64, usize>,
}

impl ShiftSet {
    pub(crate) fn add(&mut self, progression: Progression) {
        self.parts.push(progression);
    }

    /// Adds one shift. Shifts that come in ascending order with equal gaps share one part.
    pub(crate) fn add_shift(&mut self, shift: u64, distance: u64) {
        match self.open.get(&distance).map(|&index| &mut self.parts[index]) {
            Some(part) if part.count == 1 && shift > part.first => (part.step, part.count) = (shift - part.first, 2),
            Some(part) if part.last() + part.step == shift => part.count += 1,
            _ => {
                self.open.insert(distance, self.parts.len());
                self.parts.push(Progression::single(shift, distance));
            }
        }
    }

    /// The most bytes that the set holds, now or while [`finish`](Self::finish) runs.
    pub(crate) fn heap_bytes(&self) -> usize {
        let stride = self.stride().unwrap_or(u64::MAX);
        let pieces: u64 = self.parts.iter().map(|part| classes(part, stride)).sum();
        (self.parts.capacity() + pieces as usize) * size_of::<Progression>()
            + pieces as usize * 2 * size_of::<ClassEdge>()
    }

    /// A common multiple of the steps that are no accident, if there are any.
    fn stride(&self) -> Option<u64> {
        self.parts.iter().filter(|part| part.count > SHORT).map(|part| part.step).reduce(least_common_multiple)
    }

    /// Disjoint progressions, in order of their first shifts.
    pub(crate) fn finish(self) -> Vec<Progression> {
        if let Some(stride) = self.stride() {
            return merge(&self.parts, stride);
        }
        let plain = merge(&self.parts, u64::MAX);
        match usual_gap(&plain).map(|stride| merge(&plain, stride)) {
            Some(strided) if strided.len() <= plain.len() => strided,
            _ => plain,
        }
    }
}

/// The commonest gap between the shifts that are local minima of the distance.
fn usual_gap(parts: &[Progression]) -> Option<u64> {
    let mut shifts: Vec<(u64, u64)> = parts.iter().flat_map(|part| part.shifts().map(|s| (s, part.distance))).collect();
    shifts.sort_unstable();
    // Under edits a period has neighbours at larger distances. Only local minima count, or the gap would be 1.
    let is_dip = |at: usize| {
        let lower =
            |other: usize| shifts.get(other).is_some_and(|o| o.0.abs_diff(shifts[at].0) == 1 && o.1 < shifts[at].1);
        !lower(at + 1) && !lower(at.wrapping_sub(1))
    };
    let dips: Vec<u64> = (0..shifts.len()).filter(|&at| is_dip(at)).map(|at| shifts[at].0).collect();
    let mut gaps: Vec<u64> = dips.windows(2).map(|pair| pair[1] - pair[0]).collect();
    gaps.sort_unstable();
    gaps.chunk_by(|a, b| a == b).rev().max_by_key(|same| same.len()).map(|same| same[0])
}

/// Where a progression starts or stops covering its residue class.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ClassEdge {
    residue: u64,
    index: u64,
    starts: bool,
    distance: u64,
}

/// Into how many progressions with this stride a part falls.
fn classes(part: &Progression, stride: u64) -> u64 {
    if stride.is_multiple_of(part.step) { part.count.min(stride / part.step) } else { part.count }
}

/// Sweeps each residue class modulo `stride`, keeping the least distance that covers each shift.
fn merge(parts: &[Progression], stride: u64) -> Vec<Progression> {
    let mut edges = Vec::with_capacity(2 * parts.iter().map(|part| classes(part, stride)).sum::<u64>() as usize);
    for part in parts {
        let classes = classes(part, stride);
        for (class, first) in (0..classes).zip(part.shifts()) {
            let (residue, index, distance) = (first % stride, first / stride, part.distance);
            edges.push(ClassEdge { residue, index, starts: true, distance });
            let end = index + (part.count - class).div_ceil(classes);
            edges.push(ClassEdge { residue, index: end, starts: false, distance });
        }
    }
    edges.sort_unstable();
    let mut covering = BTreeMap::<u64, usize>::new();
    let mut merged: Vec<Progression> = Vec::new();
    for (edge, next) in edges.iter().zip(edges.iter().skip(1)) {
        let times = covering.entry(edge.distance).or_default();
        *times = if edge.starts { *times + 1 } else { *times - 1 };
        if *times == 0 {
            covering.remove(&edge.distance);
        }
        if next.residue != edge.residue {
            covering.clear();
        } else if let Some(&distance) = covering.keys().next().filter(|_| next.index > edge.index) {
            let (first, count) = (edge.residue + edge.index * stride, next.index - edge.index);
            match merged.last_mut() {
                Some(last) if last.distance == distance && last.last().checked_add(stride) == Some(first) => {
                    last.count += count;
                }
                _ => merged.push(Progression { first, step: stride, count, distance }),
            }
        }
    }
    merged.sort_unstable();
    let mut packed = ShiftSet::default();
    for part in merged {
        if part.count == 1 { packed.add_shift(part.first, part.distance) } else { packed.add(part) }
    }
    packed.parts
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;

    #[test]
    fn each_shift_comes_once_at_its_least_distance() {
        let mut rng = StdRng::seed_from_u64(1);
        for _ in 0..500 {
            let (mut set, mut least) = (ShiftSet::default(), BTreeMap::new());
            for _ in 0..rng.random_range(0..8) {
                let (first, step) = (rng.random_range(1..60), rng.random_range(1..7));
                let part =
                    Progression { first, step, count: rng.random_range(1..30), distance: rng.random_range(0..3) };
                set.add(part);
                for shift in part.shifts() {
                    let known = least.entry(shift).or_insert(part.distance);
                    *known = part.distance.min(*known);
                }
            }
            let mut listed: Vec<_> = set.finish().iter().flat_map(|p| p.shifts().map(|s| (s, p.distance))).collect();
            listed.sort_unstable();
            assert_eq!(listed, least.into_iter().collect::<Vec<_>>());
        }
    }

    #[test]
    fn a_period_and_its_neighbours_take_one_progression_each() {
        let mut set = ShiftSet::default();
        for multiple in 1..=12 {
            for (shift, distance) in [(50 * multiple - 1, 1), (50 * multiple, 0), (50 * multiple + 1, 1)] {
                set.add_shift(shift, distance);
            }
        }
        let listed: Vec<_> = set.finish().iter().map(|p| (p.first, p.step, p.count, p.distance)).collect();
        assert_eq!(listed, [(49, 50, 12, 1), (50, 50, 12, 0), (51, 50, 12, 1)]);
    }
}
