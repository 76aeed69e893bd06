//! The repeating unit, learnt by a running vote in each slot.
//!
//! A slot is *sure* once its symbol is far enough ahead. Only sure slots can be deviated from, so an
//! error that was in the stream while the unit was learnt never comes back as a false alert.

use crate::api::Symbol;
use crate::primitives::proper_divisors;

/// A slot with this many votes is sure.
pub(super) const SURE: u8 = 3;
/// The cap on a lead. A higher one would take longer to follow a change.
pub(crate) const MOST_VOTES: u8 = 6;
/// With fewer quarters of the slots sure, those would fit almost any shorter unit, so nearly sure ones count too.
const SURE_QUARTERS: usize = 3;

#[derive(Clone, Debug)]
pub(crate) struct VotedUnit<S: Symbol> {
    /// `None` where only wildcards have stood.
    pub(crate) slots: Vec<Option<S>>,
    /// The lead of each slot's symbol. Empty once every slot is sure.
    pub(crate) votes: Vec<u8>,
}

impl<S: Symbol> VotedUnit<S> {
    /// Room for the first slots of `period`. Most confirmations end before they need more.
    pub(super) fn begin(period: usize) -> Self {
        VotedUnit { slots: Vec::with_capacity(period.min(32)), votes: Vec::with_capacity(period.min(32)) }
    }

    pub(super) fn constant(symbol: S) -> Self {
        VotedUnit { slots: vec![Some(symbol)], votes: Vec::new() }
    }

    #[inline]
    pub(super) fn is_sure(&self, slot: usize) -> bool {
        self.votes.get(slot).is_none_or(|&votes| votes >= SURE)
    }

    /// The slot's symbol, if it is sure.
    pub(super) fn sure(&self, slot: usize) -> Option<&S> {
        self.slots[slot].as_ref().filter(|_| self.is_sure(slot))
    }

    pub(super) fn vote(&mut self, slot: usize, symbol: &S) {
        let votes = &mut self.votes[slot];
        if self.slots[slot].as_ref() == Some(symbol) {
            *votes = (*votes + 1).min(MOST_VOTES);
        } else if *votes > 1 {
            *votes -= 1;
        } else {
            (self.slots[slot], *votes) = (Some(symbol.clone()), 1);
        }
    }

    /// Cuts the unit down to the shortest one that its sure slots repeat.
    pub(super) fn reduce(&mut self) {
        let sure = (0..self.slots.len()).filter(|&slot| self.is_sure(slot)).count();
        let enough = if 4 * sure >= SURE_QUARTERS * self.slots.len() { SURE } else { SURE - 1 };
        let mut shorter = proper_divisors(self.slots.len()).into_iter();
        if let Some(slots) = shorter.find_map(|period| self.folded(period, enough)) {
            self.votes = slots.iter().map(|slot| if slot.is_some() { SURE } else { 0 }).collect();
            self.slots = slots;
        }
        if self.votes.iter().all(|&votes| votes >= SURE) {
            self.votes = Vec::new();
        }
        self.slots.shrink_to_fit();
    }

    /// Whether only slots that noise may have misled keep the unit from repeating one of length `period`.
    pub(super) fn may_repeat(&self, period: usize) -> bool {
        self.folded(period, MOST_VOTES).is_some()
    }

    /// The unit of length `period` that the slots with `enough` votes repeat, if they do.
    fn folded(&self, period: usize, enough: u8) -> Option<Vec<Option<S>>> {
        let mut folded = vec![None; period];
        let known = (0..self.slots.len()).filter(|&slot| self.votes.get(slot).is_none_or(|&votes| votes >= enough));
        for (slot, symbol) in known.filter_map(|slot| Some((slot, self.slots[slot].as_ref()?))) {
            if *folded[slot % period].get_or_insert(symbol) != symbol {
                return None;
            }
        }
        Some(folded.into_iter().map(Option::<&S>::cloned).collect())
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let symbols: usize = self.slots.iter().flatten().map(S::heap_bytes).sum();
        self.slots.capacity() * size_of::<Option<S>>() + symbols + self.votes.capacity()
    }
}
