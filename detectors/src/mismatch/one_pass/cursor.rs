//! The sketch of the stream so far. It stops at each position where a candidate or a level needs it, and
//! between those the kernel reads whole stretches.

use serde::{Deserialize, Serialize};

use super::candidate_search::CandidateSearch;
use super::class_filter::ClassFilter;
use super::head_parts::HeadParts;
use super::levels::Levels;
use super::runs::Point;
use super::short_cycle::Candidate;
use super::window::RawWindow;
use crate::primitives::sketch::{Basis, Element, Sketch, heap_bytes};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct PrefixCursor<E> {
    pub(super) now: Point,
    pub(super) levels: Levels,
    parts: HeadParts,
    /// Under a short cycle, the prefix up to the break, which its candidates match.
    prefix_to_break: Option<Point>,
    /// A point before the middle of the stream and the symbols from it to the middle. Shifts beyond
    /// the middle have their mirror positions there.
    middle: Option<(Point, Vec<E>)>,
}

impl<E: Element> PrefixCursor<E> {
    /// A cursor at the first position that needs a sketch, if that is known yet.
    pub(super) fn new(basis: &Basis, candidates: &CandidateSearch<E>) -> Option<Self> {
        let (now, matched) = match &candidates.cycle {
            Some(cycle) => cycle.break_length().map(|length| (cycle.prefix(basis, length), length))?,
            None => (Point { position: 0, weight: 0, sketch: Sketch::empty(basis) }, candidates.head_length()),
        };
        let prefix_to_break = candidates.cycle.is_some().then(|| now.clone());
        let classes = ClassFilter::new(basis.budget()).filter(|_| now.position == 0);
        let (levels, parts) = (Levels::new(matched, classes), HeadParts::default());
        Some(PrefixCursor { now, levels, parts, prefix_to_break, middle: None })
    }

    /// Moves to `target`, doing all that is due on the way and there.
    pub(super) fn advance(
        &mut self,
        basis: &Basis,
        window: &RawWindow<E>,
        candidates: &mut CandidateSearch<E>,
        target: u64,
        length: Option<u64>,
        last_shift: u64,
    ) {
        let middle = length.map_or(0..0, |length| length - last_shift..length / 2 + 1);
        while self.now.position <= target {
            let position = self.now.position;
            if self.middle.is_none() && middle.contains(&position) && middle.start < last_shift {
                self.middle = Some((self.now.clone(), Vec::new()));
            }
            while let Some(candidate) = candidates.found.pop_front_if(|candidate| candidate.due == position) {
                // A stream that ends early has fewer shifts than were searched.
                if candidate.shift <= last_shift {
                    self.parts.note_candidate(candidate.shift);
                    self.admit(basis, candidates, &candidate, length);
                }
            }
            self.levels.visit(basis, &self.now, length);
            if position == target {
                return;
            }
            let edges = [middle.start, middle.end].into_iter().filter(|&edge| edge > position);
            let limit = edges.chain(candidates.found.front().map(|candidate| candidate.due)).fold(target, u64::min);
            let next = self.levels.next_stop(basis, window, limit, length);
            let symbols = window.get(position..next);
            if let Some((_, stored)) = self.middle.as_mut().filter(|_| position < middle.end) {
                stored.extend_from_slice(symbols);
            }
            self.parts.read(basis, &candidates.head, &mut self.now, symbols);
        }
    }

    /// Hands a candidate to the levels, with the sketch of the text before it. If its mirror position has
    /// gone by, the sketch up to there is worked out too.
    fn admit(&mut self, basis: &Basis, candidates: &CandidateSearch<E>, candidate: &Candidate<E>, length: Option<u64>) {
        // The occurrence of a prefix at the candidate, given that prefix.
        let occurrence = |prefix: Point| {
            let mut moved = Point { sketch: prefix.sketch.moved(&basis.shift(candidate.shift)), ..prefix };
            for each in candidate.differences.iter().take_while(|each| each.position < prefix.position) {
                moved.replace(basis, candidate.shift + each.position, &each.left, &each.right);
            }
            moved
        };
        let before_occurrence = self.prefix_to_break.clone().map(occurrence).map(|occurrence| Point {
            position: candidate.shift,
            weight: self.now.weight - occurrence.weight,
            sketch: self.now.sketch.clone().minus(&occurrence.sketch),
        });
        let before = before_occurrence.as_ref().unwrap_or(&self.now);
        let Some(mirror) = length.map(|length| length - candidate.shift).filter(|&mirror| mirror < self.now.position)
        else {
            return self.levels.admit(basis, before, self.now.position);
        };
        let at_mirror = match (mirror.checked_sub(candidate.shift), &candidates.cycle, &self.middle) {
            (Some(between), Some(cycle), _) => {
                let occurrence = occurrence(cycle.prefix(basis, between));
                let weight = before.weight + occurrence.weight;
                Point { position: mirror, weight, sketch: occurrence.sketch.plus(&before.sketch) }
            }
            (_, _, Some((start, symbols))) => {
                let mut point = start.clone();
                point.read(basis, &symbols[..(mirror - start.position) as usize]);
                point
            }
            _ => unreachable!("a mirror position that has gone by lies in a cycle's occurrence or in the middle"),
        };
        self.levels.admit_late(basis, before, at_mirror);
    }

    pub(super) fn heap_bytes(&self, basis: &Basis) -> usize {
        /// The sketches that a step may hold beside the levels': two points, or the two of a run that it takes out.
        const TEMPORARY: usize = 2;
        let middle = self.middle.as_ref().map_or(0, |(point, symbols)| point.sketch.heap_bytes() + heap_bytes(symbols));
        let prefix = self.prefix_to_break.as_ref().map_or(0, |point| point.sketch.heap_bytes());
        let temporary = if self.levels.has_had_candidates() { TEMPORARY } else { 0 };
        let tables = self.levels.heap_bytes(basis) + self.parts.heap_bytes();
        (1 + temporary) * self.now.sketch.heap_bytes() + tables + middle + prefix
    }
}
