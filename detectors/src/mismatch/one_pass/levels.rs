//! The streaming matcher of prefixes, which thins the candidates out before their final test.
//!
//! A candidate waits at each level until the text after it is as long as that level's prefix, and
//! moves up if their sketches are within the budget. At its *mirror* position, the stream's length
//! less the shift, it leaves with all that its final test needs. Larger shifts sit at lower levels
//! and reach their mirrors sooner, so each level is a queue of [`Run`]s with an exit at either end.
//!
//! A prefix either occurs `O(budget)` times in a stretch of its own length, or is nearly periodic,
//! and then its occurrences form few runs. So a level takes space polynomial in the budget.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::class_filter::ClassFilter;
use super::long_cycle::{CycleCheck, LongCycle};
use super::runs::{Point, Probe, Run};
use super::window::RawWindow;
use crate::primitives::sketch::{Basis, Element, Syndromes};

/// Each prefix is this many times as long as the one before. Fewer levels mean fewer checks.
const GROWTH: u64 = 8;
/// Any two candidates form a run. With this many, the text between them does repeat, and may be the prefix's unit.
const FEWEST_FOR_GUESS: u64 = 5;
/// Only so many candidates of a run keep their class sums, which take room for each.
const MOST_WITH_CLASSES: u64 = FEWEST_FOR_GUESS - 1;

#[derive(Clone, Debug, Serialize, Deserialize)]
struct PrefixLevel {
    length: u64,
    /// `None` at the top level, whose prefix has not been read yet.
    prefix: Option<Syndromes>,
    waiting: VecDeque<Run>,
}

impl PrefixLevel {
    fn above(length: u64) -> Self {
        PrefixLevel { length: length.saturating_mul(GROWTH), prefix: None, waiting: VecDeque::new() }
    }

    fn due(&self) -> Option<u64> {
        if self.prefix.is_none() { Some(self.length) } else { self.waiting.front().map(|run| run.first + self.length) }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Levels {
    levels: Vec<PrefixLevel>,
    long_cycles: Vec<LongCycle>,
    pub(super) classes: Option<ClassFilter>,
    /// The last mirror position with its syndromes, and those of the text between the last two.
    last_mirror: Option<(u64, Syndromes)>,
    last_gap: Option<(u64, Syndromes)>,
    /// For each shift `p`: the sketch of the first `p` symbols, plus that of the first `n − p` moved
    /// by `p`. This differs from the whole stream's sketch just at the shift's mismatches.
    pub(super) final_candidates: Vec<Run>,
    peak_bytes: usize,
}

impl Levels {
    /// Levels for candidates at which a prefix of `matched` symbols occurs.
    pub(super) fn new(matched: u64, classes: Option<ClassFilter>) -> Self {
        Levels { levels: vec![PrefixLevel::above(matched)], classes, ..Levels::default() }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.final_candidates.is_empty() && self.largest_waiting().is_none()
    }

    fn largest_waiting(&self) -> Option<(usize, u64)> {
        self.levels.iter().enumerate().find_map(|(index, level)| Some((index, level.waiting.back()?.last)))
    }

    /// The next position at which [`visit`](Self::visit) has work, or else `limit`. On the way, settles the checks that
    /// the class filter can, as those need no sketch.
    pub(super) fn next_stop<E: Element>(
        &mut self,
        basis: &Basis,
        window: &RawWindow<E>,
        limit: u64,
        length: Option<u64>,
    ) -> u64 {
        loop {
            let next = self.due(length).min(limit);
            let Some(classes) = &mut self.classes else { return next };
            classes.read_to(window, next);
            let verdict = |(index, level): (usize, &PrefixLevel)| {
                let oldest = level.waiting.front().filter(|_| level.prefix.is_some() && level.due() == Some(next))?;
                // The filter may pass too many, so every other level has the last word.
                let passes = classes.passes(oldest.first, index).filter(|&passes| !passes || index % 2 == 0)?;
                Some((index, passes))
            };
            let Some((index, passes)) = self.levels.iter().enumerate().find_map(verdict) else { return next };
            self.settle_oldest(basis, index, passes, next);
        }
    }

    fn forget_classes(&mut self, shift: u64) {
        self.classes.iter_mut().for_each(|classes| classes.forget(shift));
    }

    fn due(&self, length: Option<u64>) -> u64 {
        let mirror = length.zip(self.largest_waiting()).map(|(length, (_, shift))| length - shift);
        let checks =
            self.levels.iter().filter_map(PrefixLevel::due).chain(self.long_cycles.iter().filter_map(LongCycle::due));
        checks.chain(mirror).min().unwrap_or(u64::MAX)
    }

    /// Takes in a candidate, larger than all before it, whose mirror position is still to come.
    pub(super) fn admit(&mut self, basis: &Basis, candidate: &Point, now: u64) {
        let shift = basis.shift(candidate.position);
        self.classes.iter_mut().for_each(ClassFilter::add_candidate);
        self.enqueue(basis, 0, (candidate.position, &shift, &candidate.sketch.syndromes), || candidate.clone(), now);
    }

    /// Takes in a candidate whose mirror position has gone by.
    pub(super) fn admit_late(&mut self, basis: &Basis, candidate: &Point, mirror: Point) {
        let shift = basis.shift(candidate.position);
        let final_candidate = Point { sketch: mirror.sketch.moved(&shift).plus(&candidate.sketch), ..*candidate };
        let syndromes = final_candidate.sketch.syndromes.clone();
        let at = (final_candidate.position, &shift, &syndromes);
        let run = Run::extend(self.final_candidates.last_mut(), basis, at, || final_candidate);
        self.final_candidates.extend(run);
        self.measure();
    }

    fn enqueue(&mut self, basis: &Basis, index: usize, at: Probe, point: impl FnOnce() -> Point, now: u64) {
        let waiting = &mut self.levels[index].waiting;
        let mut grew = false;
        let point = || {
            grew = true;
            point()
        };
        let run = Run::extend(waiting.back_mut(), basis, at, point);
        waiting.extend(run);
        if let Some(run) = waiting.back_mut().filter(|run| !run.tried && run.count() >= FEWEST_FOR_GUESS)
            && !self.long_cycles.iter().any(|cycle| cycle.blocks_guess(index, run.gap()))
        {
            self.long_cycles.extend(run.series().map(|series| LongCycle::guess(index, run.gap(), series, now)));
            run.tried = true;
        }
        if waiting.back().is_some_and(|run| run.count() > MOST_WITH_CLASSES) {
            self.forget_classes(at.0);
        }
        if grew {
            self.measure();
        }
    }

    /// Does all that is due at this position.
    pub(super) fn visit(&mut self, basis: &Basis, now: &Point, length: Option<u64>) {
        let mut ends_top_level = self.levels.last().is_some_and(|top| top.length == now.position);
        self.long_cycles.retain_mut(|cycle| {
            let check = if cycle.due() == Some(now.position) { cycle.check(basis, now) } else { CycleCheck::Holds };
            ends_top_level |= matches!(check, CycleCheck::Broke);
            !matches!(check, CycleCheck::NeverHeld)
        });
        if let Some(top) = self.levels.last_mut().filter(|_| ends_top_level) {
            (top.length, top.prefix) = (now.position, Some(now.sketch.syndromes.clone()));
            self.levels.push(PrefixLevel::above(now.position));
            self.classes.iter_mut().for_each(ClassFilter::add_prefix);
        }
        for index in 0..self.levels.len() - 1 {
            if self.levels[index].due() == Some(now.position) {
                self.check(basis, index, now);
            }
        }
        if let Some((index, shift)) = self.largest_waiting().filter(|&(_, shift)| length == Some(shift + now.position))
        {
            self.mirror(basis, index, shift, now);
        }
    }

    /// Compares a level's prefix with the text since its oldest candidate.
    fn check(&mut self, basis: &Basis, index: usize, now: &Point) {
        let PrefixLevel { prefix: Some(prefix), waiting, .. } = &self.levels[index] else { return };
        let Some(run) = waiting.front() else { return };
        let shift = basis.shift(run.first);
        let difference = run.syndromes(&shift).plus_moved(prefix, &shift).minus(&now.sketch.syndromes);
        self.settle_oldest(basis, index, difference.locate(basis.budget()).is_some(), now.position);
    }

    /// Moves a level's oldest candidate up, or drops it.
    fn settle_oldest(&mut self, basis: &Basis, index: usize, passes: bool, now: u64) {
        let Some(mut run) = self.levels[index].waiting.pop_front() else { return };
        if passes {
            self.promote(basis, index + 1, &run, run.first, now);
            let length = self.levels[index].length;
            if run.count() > 1 && self.long_cycles.iter().any(|cycle| cycle.covers(length, run.gap())) {
                return self.promote_rest(basis, index + 1, &run, now);
            }
        } else {
            self.forget_classes(run.first);
        }
        if run.drop_first() {
            self.levels[index].waiting.push_front(run);
        }
    }

    fn promote(&mut self, basis: &Basis, index: usize, run: &Run, position: u64, now: u64) {
        let shift = basis.shift(position);
        self.enqueue(basis, index, (position, &shift, &run.syndromes(&shift)), || run.point(position, &shift), now);
    }

    /// Moves the rest of a run up after its first candidate, unchecked. A prefix that repeats the run's unit would
    /// let most of them pass, and they take no more room than the first one does.
    fn promote_rest(&mut self, basis: &Basis, index: usize, run: &Run, now: u64) {
        run.positions().take(MOST_WITH_CLASSES as usize).for_each(|shift| self.forget_classes(shift));
        for position in run.positions().skip(1) {
            self.promote(basis, index, run, position, now);
            // Two runs that share two neighbouring points are one series.
            let is_alike = |last: &&mut Run| last.count() > 1 && last.gap() == run.gap();
            if let Some(last) = self.levels[index].waiting.back_mut().filter(is_alike) {
                last.last = run.last;
                return;
            }
        }
    }

    /// Makes the largest candidate ready for the final test.
    fn mirror(&mut self, basis: &Basis, index: usize, candidate: u64, now: &Point) {
        self.note_mirror(basis, now);
        let Some(mut run) = self.levels[index].waiting.pop_back() else { return };
        let mut grew = false;
        let is_final = !self.long_cycles.iter().any(|cycle| cycle.rules_out(now.position - candidate, basis.budget()));
        if is_final {
            let shift = basis.shift(candidate);
            let syndromes = run.syndromes(&shift).plus_moved(&now.sketch.syndromes, &shift);
            let final_candidate = || {
                grew = true;
                let mut point = run.point(candidate, &shift);
                point.sketch.add_moved(&now.sketch, &shift);
                point
            };
            let new =
                Run::extend(self.final_candidates.last_mut(), basis, (candidate, &shift, &syndromes), final_candidate);
            self.final_candidates.extend(new);
        }
        if is_final && self.final_candidates.last().is_some_and(|run| run.count() <= MOST_WITH_CLASSES) {
            self.classes.iter_mut().for_each(|classes| classes.add_mirror(candidate));
        } else {
            self.forget_classes(candidate);
        }
        if run.drop_after(candidate - 1) {
            self.levels[index].waiting.push_back(run);
        }
        if grew {
            self.measure();
        }
    }

    /// Tells the long cycles if the text since the last mirror differs from as much before it.
    fn note_mirror(&mut self, basis: &Basis, now: &Point) {
        let syndromes = &now.sketch.syndromes;
        let Some((position, earlier)) = self.last_mirror.replace((now.position, syndromes.clone())) else { return };
        let (gap, text) = (now.position - position, syndromes.clone().minus(&earlier));
        if let Some((_, before)) = self.last_gap.take().filter(|&(earlier_gap, _)| earlier_gap == gap)
            && before.moved(&basis.shift(gap)) != text
        {
            self.long_cycles.iter_mut().for_each(|cycle| cycle.note_change(gap));
        }
        self.last_gap = Some((gap, text));
    }

    /// Drops the shifts beyond `last_shift`, as the stream is shorter than was expected. Says
    /// whether the mirror positions of the rest, at `length`, are all still to come.
    pub(super) fn shorten(&mut self, last_shift: u64, length: u64, now: u64) -> bool {
        self.levels.iter_mut().for_each(|level| level.waiting.retain_mut(|run| run.drop_after(last_shift)));
        self.final_candidates.retain_mut(|run| run.drop_after(last_shift));
        self.final_candidates.is_empty() && self.largest_waiting().is_none_or(|(_, shift)| length - shift >= now)
    }

    fn measure(&mut self) {
        let runs = self.levels.iter().flat_map(|level| &level.waiting).chain(&self.final_candidates);
        let slots =
            self.levels.iter().map(|level| level.waiting.capacity()).sum::<usize>() + self.final_candidates.capacity();
        let bytes = slots * size_of::<Run>() + runs.map(Run::heap_bytes).sum::<usize>();
        self.peak_bytes = self.peak_bytes.max(bytes);
    }

    pub(super) fn has_had_candidates(&self) -> bool {
        self.peak_bytes > 0
    }

    /// The most that the levels have held.
    pub(super) fn heap_bytes(&self, basis: &Basis) -> usize {
        let syndromes = (self.levels.len() + 2) * basis.rows() * size_of::<u64>();
        let cycles = self.long_cycles.capacity() * size_of::<LongCycle>()
            + self.long_cycles.iter().map(LongCycle::heap_bytes).sum::<usize>();
        let classes = self.classes.as_ref().map_or(0, ClassFilter::peak_bytes);
        self.peak_bytes + classes + self.levels.capacity() * size_of::<PrefixLevel>() + syndromes + cycles
    }
}
