//! Drives the stages of the sketch engine over a stream of elements.
//!
//! Symbols collect in a [`RawWindow`]. Each time it fills, the [`CandidateSearch`] reads to its end and
//! the [`PrefixCursor`] follows a head's length behind, so that a shift is known to be a candidate when
//! the sketch of the text before it is at hand. Working in whole windows makes every step, and so the
//! size of the state, independent of how the stream was cut into pieces.

use serde::{Deserialize, Serialize};

use super::candidate_search::CandidateSearch;
use super::cursor::PrefixCursor;
use super::final_check::FinalCheck;
use super::plan::{HEADS_OF_STATE, Plan};
use super::window::RawWindow;
use crate::api::Error;
use crate::headline::frequencies::FrequencyCounter;
use crate::primitives::sketch::{Element, heap_bytes};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct SketchEngine<E> {
    plan: Plan,
    length: Option<u64>,
    wildcard: Option<E>,
    wildcard_positions: Vec<u64>,
    window: RawWindow<E>,
    /// From the first full window on.
    counter: Option<FrequencyCounter<E>>,
    /// From the first full window until no shift is left. From then on symbols are only counted.
    candidates: Option<CandidateSearch<E>>,
    cursor: Option<PrefixCursor<E>>,
    peak_bytes: usize,
}

impl<E: Element> SketchEngine<E> {
    pub(super) fn new(plan: Plan, length: Option<u64>, wildcard: Option<E>) -> Self {
        SketchEngine {
            plan,
            length,
            wildcard,
            wildcard_positions: Vec::new(),
            window: RawWindow { start: 0, symbols: Vec::new() },
            counter: None,
            candidates: None,
            cursor: None,
            peak_bytes: 0,
        }
    }

    /// How far the cursor stays behind the last symbol read.
    fn lag(&self, head: u64) -> u64 {
        // With no length, any of the last `max_period` positions may turn out to be a mirror.
        if self.length.is_some() { head - 1 } else { (head - 1).max(self.plan.last_shift(None)) }
    }

    fn capacity(&self) -> u64 {
        match self.length {
            Some(_) => 2 * self.plan.head_length(self.length) as u64,
            None => self.plan.symbols_before_start().saturating_add(1),
        }
    }

    pub(super) fn set_length(&mut self, length: u64) -> Result<(), Error> {
        if self.length.replace(length).is_none_or(|assumed| assumed == length) {
            return Ok(());
        }
        let last_shift = self.plan.last_shift(self.length);
        let can_answer =
            self.cursor.as_mut().is_none_or(|cursor| cursor.levels.shorten(last_shift, length, cursor.now.position));
        if can_answer { Ok(()) } else { Err(Error::ShortWindow { found: length }) }
    }

    pub(super) fn push(&mut self, mut elements: &[E]) -> Result<(), Error> {
        self.note_wildcards(elements)?;
        while !elements.is_empty() {
            if let (Some(counter), None) = (&mut self.counter, &self.candidates) {
                counter.count(elements, E::code);
                self.window.start += elements.len() as u64;
                return Ok(());
            }
            let (capacity, symbols) = (self.capacity(), &mut self.window.symbols);
            let (now, later) =
                elements.split_at((elements.len() as u64).min(capacity.saturating_sub(symbols.len() as u64)) as usize);
            let held = symbols.len() + now.len();
            if held as u64 > self.plan.max_kept.max(HEADS_OF_STATE * self.plan.head as u64 + 1) {
                return Err(Error::TooManyKept { limit: self.plan.max_kept });
            }
            let wanted = (held.next_power_of_two() as u64).min(capacity) as usize;
            symbols.reserve_exact(wanted.saturating_sub(symbols.len()));
            symbols.extend_from_slice(now);
            elements = later;
            if held as u64 >= capacity {
                if self.length.is_none() && self.plan.max_period.is_none() {
                    let limit = self.plan.symbols_before_start();
                    self.length = Some(self.plan.expected.ok_or(Error::LengthNeeded { limit })?);
                }
                self.step(false);
            }
        }
        Ok(())
    }

    fn note_wildcards(&mut self, elements: &[E]) -> Result<(), Error> {
        let Some(wildcard) = self.wildcard.as_ref().filter(|wildcard| elements.contains(wildcard)) else {
            return Ok(());
        };
        for (position, _) in (self.window.end()..).zip(elements).filter(|&(_, element)| element == wildcard) {
            if self.wildcard_positions.len() == self.plan.max_wildcards as usize {
                return Err(Error::TooManyWildcards { limit: self.plan.max_wildcards });
            }
            self.wildcard_positions.push(position);
        }
        Ok(())
    }

    /// Works through the window, and to its very end if the stream has ended.
    fn step(&mut self, has_ended: bool) {
        let (basis, last_shift) = (&self.plan.basis, self.plan.last_shift(self.length));
        let counter = self.counter.get_or_insert_with(|| {
            let head = &self.window.symbols[..self.plan.head_length(self.length).min(self.window.symbols.len())];
            self.candidates = (last_shift > 0).then(|| CandidateSearch::new(head, basis.budget()));
            FrequencyCounter::new(&self.window.symbols, E::code, self.wildcard.clone(), self.plan.budget.into())
        });
        counter.count(self.window.get(counter.length()..self.window.end()), E::code);
        let mut needed_from = self.window.end();
        if let Some(mut candidates) = self.candidates.take() {
            needed_from -= if has_ended { 0 } else { self.lag(candidates.head_length()) };
            candidates.scan(&self.window, last_shift);
            let search_bytes = candidates.heap_bytes();
            self.cursor = self.cursor.take().or_else(|| PrefixCursor::new(basis, &candidates));
            if let Some(cursor) = &mut self.cursor {
                cursor.advance(basis, &self.window, &mut candidates, needed_from, self.length, last_shift);
            }
            self.measure(search_bytes);
            if candidates.is_exhausted(last_shift) && self.cursor.as_ref().is_none_or(|cursor| cursor.levels.is_empty())
            {
                (self.cursor, self.window) = (None, RawWindow { start: self.window.end(), symbols: Vec::new() });
                return;
            }
            self.candidates = Some(candidates);
        }
        self.measure(0);
        self.window.forget_before(needed_from);
    }

    fn measure(&mut self, candidates: usize) {
        let cursor = self.cursor.as_ref().map_or(0, |cursor| cursor.heap_bytes(&self.plan.basis));
        let counts =
            self.counter.as_ref().map_or(0, FrequencyCounter::heap_bytes) + heap_bytes(&self.wildcard_positions);
        self.peak_bytes = self.peak_bytes.max(heap_bytes(&self.window.symbols) + candidates + cursor + counts);
    }

    pub(super) fn finish(mut self) -> Result<FinalCheck<E>, Error> {
        let length = self.window.end();
        self.set_length(length)?;
        self.step(true);
        Ok(FinalCheck {
            length,
            plan: self.plan,
            wildcard: self.wildcard,
            wildcard_positions: self.wildcard_positions,
            frequencies: self.counter.map(FrequencyCounter::finish).unwrap_or_default(),
            cycle: self.candidates.and_then(|candidates| candidates.cycle),
            classes: self.cursor.as_mut().and_then(|cursor| cursor.levels.classes.take()),
            sketched: self.cursor.map(|cursor| (cursor.now, cursor.levels.final_candidates)),
            peak_bytes: self.peak_bytes,
        })
    }
}
