//! Finds the candidates: the occurrences, within the budget, of the stream's head.
//!
//! If the head is a short cycle, its occurrences are dense, and each one found only starts a
//! [`ShortCycle`] following the text. Otherwise they are sparse, and each is a candidate. Every shift
//! below `next` has been tried. The state is the head, and the cost is that of the [`WordIndex`] or
//! the [`OccurrenceFilter`].

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::filter::OccurrenceFilter;
use super::head_unit;
use super::self_overlaps::{Positions, SelfOverlaps, first_mismatches};
use super::short_cycle::{Candidate, ShortCycle};
use super::window::RawWindow;
use super::word_index::WordIndex;
use crate::api::Mismatch;
use crate::primitives::sketch::{Element, heap_bytes};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct CandidateSearch<E> {
    pub(super) head: Vec<E>,
    budget: usize,
    /// Stands in for the filter's probes, if the head allows.
    words: Option<WordIndex>,
    filter: OccurrenceFilter,
    /// The least shift that is still to be tried.
    next: u64,
    /// From the first candidate on.
    overlaps: Option<Box<SelfOverlaps>>,
    /// The latest candidate, which limits where the next can be, and its mismatches if there are overlaps.
    latest: (u64, Positions),
    pub(super) cycle: Option<ShortCycle<E>>,
    /// In order of their shifts.
    pub(super) found: VecDeque<Candidate<E>>,
}

impl<E: Element> CandidateSearch<E> {
    pub(super) fn new(head: &[E], budget: usize) -> Self {
        CandidateSearch {
            head: head.to_vec(),
            budget,
            words: E::as_bytes(head).and_then(|head| WordIndex::new(head, budget)),
            filter: OccurrenceFilter::new(head.len(), budget),
            next: 1,
            overlaps: None,
            latest: (0, Vec::new()),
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
                None => self.found.push_back(Candidate { shift, due: shift, differences: Vec::new() }),
            }
        }
    }

    fn next_occurrence(&mut self, window: &RawWindow<E>, end: u64) -> Option<u64> {
        let shift = self.next_overlapping(window, end).or_else(|| self.next_by_filter(window, end));
        self.next = shift.map_or(self.next.max(end), |shift| shift + 1);
        shift
    }

    /// Tries the shifts below `end` that lie within the span of the latest candidate's overlaps.
    fn next_overlapping(&mut self, window: &RawWindow<E>, end: u64) -> Option<u64> {
        let (overlaps, (latest, earlier)) = (self.overlaps.as_mut()?, &self.latest);
        let untried = overlaps.offsets.partition_point(|&offset| latest + u64::from(offset) < self.next);
        for index in untried..overlaps.offsets.len() {
            let shift = latest + u64::from(overlaps.offsets[index]);
            if shift >= end {
                break;
            }
            if let Some(mismatches) = overlaps.occurrence(&self.head, window.get(shift..window.end()), index, earlier) {
                self.latest = (shift, mismatches);
                return Some(shift);
            }
        }
        self.next = self.next.max(end.min(latest + overlaps.span as u64));
        None
    }

    fn next_by_filter(&mut self, window: &RawWindow<E>, end: u64) -> Option<u64> {
        let shifts = (self.next < end).then(|| window.index(self.next)..window.index(end))?;
        let (index, _) = match (&self.words, E::as_bytes(&self.head).zip(E::as_bytes(&window.symbols))) {
            (Some(words), Some((head, text))) => {
                words.find(head, text, shifts, |index| self.filter.distance(head, &text[index..]))
            }
            _ => self.filter.find(&self.head, &window.symbols, shifts),
        }?;
        let shift = window.start + index as u64;
        if self.cycle.is_none() {
            let overlaps = self.overlaps.get_or_insert_with(|| Box::new(SelfOverlaps::of(&self.head, self.budget)));
            let listed = if overlaps.offsets.is_empty() { &[] } else { &self.head[..] };
            self.latest = (shift, first_mismatches(listed, &window.symbols[index..], self.budget));
        }
        Some(shift)
    }

    /// Whether no candidate is waiting, and none can arise.
    pub(super) fn is_exhausted(&self, last_shift: u64) -> bool {
        let least = self.cycle.as_ref().and_then(ShortCycle::least_open_shift).unwrap_or(self.next);
        self.found.is_empty() && least > last_shift
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let differences = |candidate: &Candidate<E>| candidate.differences.capacity() * size_of::<Mismatch<E>>();
        heap_bytes(&self.head)
            + self.words.as_ref().map_or(0, WordIndex::heap_bytes)
            + self.filter.heap_bytes()
            + self.overlaps.as_ref().map_or(0, |overlaps| size_of::<SelfOverlaps>() + overlaps.heap_bytes())
            + self.latest.1.capacity() * size_of::<u32>()
            + self.cycle.as_ref().map_or(0, ShortCycle::heap_bytes)
            + self.found.capacity() * size_of::<Candidate<E>>()
            + self.found.iter().map(differences).sum::<usize>()
    }
}
