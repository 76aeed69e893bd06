//! Finds the candidates: the occurrences, within the budget, of the stream's head.
//!
//! If the head is a short cycle, its occurrences are dense, and each one found only starts a
//! [`ShortCycle`] following the text. Otherwise they are sparse, and each is a candidate. Every shift
//! below `next` has been tried. The state is the head, and the cost is that of the [`OccurrenceFilter`].

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::filter::OccurrenceFilter;
use super::head_unit::{self, SelfSearch};
use super::short_cycle::{Candidate, ShortCycle};
use super::window::RawWindow;
use crate::api::Mismatch;
use crate::primitives::sketch::{Element, heap_bytes};

/// The only offsets, below `span`, at which one occurrence of the head can follow another.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct SelfOverlaps {
    offsets: Vec<u32>,
    span: usize,
}

impl SelfOverlaps {
    /// Each offset costs a full count after every occurrence. Past this many, the filter is cheaper.
    fn most_offsets(budget: usize) -> usize {
        8 * budget + 32
    }

    /// Two occurrences that overlap make the head match itself within twice the budget.
    fn of<E: Eq>(head: &[E], budget: usize) -> Self {
        let half = &head[..head.len() / 2];
        let mut search = SelfSearch::new(half, head, 2 * budget, 1..half.len() + 1);
        let offsets = search.by_ref().take(Self::most_offsets(budget)).map(|(offset, _)| offset as u32).collect();
        SelfOverlaps { offsets, span: search.reached() }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct CandidateSearch<E> {
    head: Vec<E>,
    budget: usize,
    filter: OccurrenceFilter,
    /// The least shift that is still to be tried.
    next: u64,
    /// The latest occurrence, which limits where the next can be.
    latest: Option<(u64, SelfOverlaps)>,
    pub(super) cycle: Option<ShortCycle<E>>,
    /// In order of their shifts.
    pub(super) found: VecDeque<Candidate<E>>,
}

impl<E: Element> CandidateSearch<E> {
    pub(super) fn new(head: &[E], budget: usize) -> Self {
        CandidateSearch {
            head: head.to_vec(),
            budget,
            filter: OccurrenceFilter::new(head.len(), budget),
            next: 1,
            latest: None,
            cycle: head_unit::find(head, budget).map(|unit| ShortCycle::new(&unit, head.len(), budget)),
            found: VecDeque::new(),
        }
    }

    pub(super) fn head_length(&self) -> u64 {
        self.head.len() as u64
    }

    /// Reads to the end of the window, which must reach back a head's length into what was read.
    pub(super) fn scan(&mut self, window: &RawWindow<E>, last_shift: u64) {
        loop {
            if let Some(cycle) = self.cycle.as_mut().filter(|cycle| cycle.is_following()) {
                let Some(resume) = cycle.follow(window, last_shift, &mut self.found) else { return };
                self.next = resume;
            }
            let end = (last_shift + 1).min(window.end() + 1 - self.head_length());
            let Some(shift) = self.next_occurrence(window, end) else { return };
            match &mut self.cycle {
                Some(cycle) => cycle.start_following(shift),
                None => {
                    self.found.push_back(Candidate { shift, due: shift, differences: Vec::new() });
                    let known = self.latest.take().map(|(_, overlaps)| overlaps);
                    self.latest = Some((shift, known.unwrap_or_else(|| SelfOverlaps::of(&self.head, self.budget))));
                }
            }
        }
    }

    fn next_occurrence(&mut self, window: &RawWindow<E>, end: u64) -> Option<u64> {
        let (mut hit, text) = (None, &window.symbols[..]);
        if let Some((latest, overlaps)) = &self.latest {
            let untried = self.next..end;
            let shifts = overlaps.offsets.iter().map(|&offset| latest + u64::from(offset));
            let indices = shifts.filter(|shift| untried.contains(shift)).map(|shift| window.index(shift));
            hit = self.filter.find_among(&self.head, text, indices);
            self.next = self.next.max(end.min(latest + overlaps.span as u64));
        }
        if hit.is_none() && self.next < end {
            hit =
                self.filter.find(&self.head, text, window.index(self.next)..window.index(end)).map(|(index, _)| index);
        }
        let shift = hit.map(|index| window.start + index as u64);
        self.next = shift.map_or(self.next.max(end), |shift| shift + 1);
        shift
    }

    /// Whether no candidate is waiting, and none can arise.
    pub(super) fn is_exhausted(&self, last_shift: u64) -> bool {
        let least = self.cycle.as_ref().and_then(ShortCycle::least_open_shift).unwrap_or(self.next);
        self.found.is_empty() && least > last_shift
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let differences = |candidate: &Candidate<E>| candidate.differences.capacity() * size_of::<Mismatch<E>>();
        heap_bytes(&self.head)
            + self.filter.heap_bytes()
            + self.latest.as_ref().map_or(0, |(_, overlaps)| overlaps.offsets.capacity() * size_of::<u32>())
            + self.cycle.as_ref().map_or(0, ShortCycle::heap_bytes)
            + self.found.capacity() * size_of::<Candidate<E>>()
            + self.found.iter().map(differences).sum::<usize>()
    }
}
