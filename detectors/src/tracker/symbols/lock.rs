//! Follows a stream that has a period, by comparing each symbol with the unit.
//!
//! The unit, and not the symbol a period earlier, is what a symbol is held to: that is why an error has
//! no echo. While all is well a symbol costs one comparison, and the lock holds nothing but the unit.

use serde::{Deserialize, Serialize};

use super::history::{History, SymbolHash, hash_of};
use super::slip_detection::{SlipDetection, SlipOutcome, WrongSymbol};
use super::unit::VotedUnit;
use crate::api::Symbol;
use crate::tracker::alert::{Alert, Event};

/// The error rate that a period can bear. Errors beyond it add up as trouble,
const BEARABLE: f32 = 0.2;
/// and this much trouble ends the lock.
const MOST_TROUBLE: f32 = 20.0;
/// How many errors a slip counts for.
const SLIP_TROUBLE: f32 = 4.0;

/// What became of the lock.
pub(super) enum LockStatus {
    Holds,
    /// The period broke at this position.
    Lost(u64),
    /// The unit changed, and now repeats a shorter one.
    Shortened,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "")]
pub(super) struct Lock<S: Symbol> {
    unit: VotedUnit<S>,
    /// The slot of the next symbol.
    phase: u32,
    upset: Option<Box<RecentErrors<S>>>,
}

/// What a lock holds only while errors are recent.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct RecentErrors<S> {
    since: u64,
    /// The misses since then that were not a repeat of the lap before.
    fresh_misses: u64,
    trouble: f32,
    troubled_at: u64,
    /// The slots that have had the same wrong symbol for several laps in a row, with the number of laps.
    streaks: Vec<(u32, u8)>,
    suspense: Option<SlipDetection<S>>,
    /// The prints of the unit's sure slots. Made again when empty.
    #[serde(skip, default = "Vec::new")]
    prints: Vec<SymbolHash>,
}

impl<S> RecentErrors<S> {
    /// Adds to the trouble, and says whether the lock bears it.
    fn bears(&mut self, trouble: f32, position: u64) -> bool {
        self.trouble = (self.trouble - BEARABLE * (position - self.troubled_at) as f32).max(0.0) + trouble;
        self.troubled_at = position;
        self.trouble <= MOST_TROUBLE
    }

    fn count_miss(&mut self, slot: u32, is_repeat: bool) {
        match (self.streaks.binary_search_by_key(&slot, |streak| streak.0), is_repeat) {
            (Ok(index), true) => self.streaks[index].1 = self.streaks[index].1.saturating_add(1),
            (Err(index), true) => self.streaks.insert(index, (slot, 2)),
            (Ok(index), false) => drop(self.streaks.remove(index)),
            (Err(_), false) => {}
        }
        self.fresh_misses += u64::from(!is_repeat);
    }

    /// Whether the slot has been wrong in the same way for longer than errors at the recent rate explain.
    fn has_changed(&self, slot: u32, position: u64) -> bool {
        let Ok(index) = self.streaks.binary_search_by_key(&slot, |streak| streak.0) else { return false };
        let rate = self.fresh_misses as f64 / (position - self.since + 1) as f64;
        let laps = self.streaks[index].1;
        laps >= 3 && (0..laps).fold(1.0, |chance, _| chance * rate) < 1e-9
    }
}

impl<S: Symbol> Lock<S> {
    pub(super) fn new(unit: VotedUnit<S>, phase: usize) -> Self {
        Lock { unit, phase: phase as u32, upset: None }
    }

    pub(super) fn period(&self) -> usize {
        self.unit.slots.len()
    }

    #[inline]
    fn advance(&mut self) {
        self.phase = if self.phase as usize + 1 == self.period() { 0 } else { self.phase + 1 };
    }

    /// Takes a symbol that is as expected and changes nothing else. Otherwise does nothing.
    #[inline]
    pub(super) fn passes(&mut self, symbol: &S) -> bool {
        let slot = self.phase as usize;
        let passes = self.unit.slots[slot].as_ref() == Some(symbol)
            && self.unit.is_sure(slot)
            && self.upset.as_ref().is_none_or(|upset| upset.suspense.is_none());
        if passes {
            self.advance();
        }
        passes
    }

    /// The prints of the last `count` symbols, given that they all passed.
    pub(super) fn passed(&self, count: usize) -> impl Iterator<Item = SymbolHash> {
        let first = (self.phase as usize + self.period() - count % self.period()) % self.period();
        let known = self.upset.as_ref().map_or(&[][..], |upset| &upset.prints);
        let print = |slot: usize| known.get(slot).copied().unwrap_or_else(|| hash_of(self.unit.sure(slot)));
        (first..self.period()).chain((0..self.period()).cycle()).take(count).map(print)
    }

    /// Forgets errors that are long past.
    pub(super) fn calm_down(&mut self) {
        self.upset = None;
    }

    pub(super) fn expects(&self, symbol: &S) -> bool {
        self.unit.sure(self.phase as usize).is_none_or(|expected| expected == symbol)
    }

    /// Takes the symbol at `position`, whose print is the latest in `history`.
    pub(super) fn observe(
        &mut self,
        symbol: Option<&S>,
        position: u64,
        history: &History,
        alerts: &mut Vec<Alert<S>>,
    ) -> LockStatus {
        let (slot, period) = (self.phase, self.period());
        let miss =
            symbol.filter(|symbol| !self.expects(symbol)).cloned().map(|found| WrongSymbol { position, slot, found });
        self.advance();
        let is_calm = miss.is_none() && self.upset.as_ref().is_none_or(|upset| upset.suspense.is_none());
        // In suspense the stream may be out of step, so a symbol may confirm a slot but not change it.
        if let Some(symbol) = symbol.filter(|_| is_calm || self.unit.slots[slot as usize].as_ref() == symbol) {
            self.learn(slot as usize, symbol);
        }
        if is_calm {
            return LockStatus::Holds;
        }
        let upset = self.upset.get_or_insert_with(|| {
            let (streaks, prints) = (Vec::new(), Vec::new());
            let (since, troubled_at) = (position, position);
            Box::new(RecentErrors {
                since,
                fresh_misses: 0,
                trouble: 0.0,
                troubled_at,
                streaks,
                suspense: None,
                prints,
            })
        });
        if upset.prints.is_empty() {
            upset.prints = (0..period).map(|slot| hash_of(self.unit.sure(slot))).collect();
        }
        if miss.is_some() {
            upset.count_miss(slot, history.repeats(period));
        }
        let suspense = upset.suspense.get_or_insert_with(|| SlipDetection::new(position, period));
        let start = suspense.start;
        match suspense.observe(miss, slot as usize, &upset.prints, history) {
            SlipOutcome::Lost => LockStatus::Lost(start),
            SlipOutcome::Slipped(ahead) => {
                (upset.suspense, upset.streaks) = (None, Vec::new());
                if !upset.bears(SLIP_TROUBLE, position) {
                    return LockStatus::Lost(start);
                }
                self.phase = ((self.phase as usize + ahead) % period) as u32;
                alerts.push(Alert::slip(start, period, ahead));
                LockStatus::Holds
            }
            SlipOutcome::InStep => {
                let is_over = !suspense.may_be_slip();
                let status = self.tell(position, alerts);
                if let Some(upset) = self.upset.as_mut().filter(|_| is_over) {
                    upset.suspense = None;
                }
                status
            }
            // A constant stream cannot slip, so its first wrong symbol need not wait.
            SlipOutcome::Undecided if period == 1 && start == position => self.tell(position, alerts),
            SlipOutcome::Undecided => LockStatus::Holds,
        }
    }

    /// Counts a symbol towards a slot that is not sure yet.
    fn learn(&mut self, slot: usize, symbol: &S) {
        if self.unit.is_sure(slot) {
            return;
        }
        self.unit.vote(slot, symbol);
        if self.unit.is_sure(slot) {
            if let Some(print) = self.upset.as_mut().and_then(|upset| upset.prints.get_mut(slot)) {
                *print = hash_of(Some(symbol));
            }
            if (0..self.period()).all(|slot| self.unit.is_sure(slot)) {
                self.unit.votes = Vec::new();
            }
        }
    }

    /// Tells the misses in suspense as deviations, and takes a lasting change into the unit.
    pub(super) fn tell(&mut self, position: u64, alerts: &mut Vec<Alert<S>>) -> LockStatus {
        let period = self.period();
        let Some(upset) = &mut self.upset else { return LockStatus::Holds };
        let Some(suspense) = upset.suspense.as_mut().filter(|open| !open.untold.is_empty()) else {
            return LockStatus::Holds;
        };
        let (is_overrun, misses) = (suspense.is_overrun(), std::mem::take(&mut suspense.untold));
        if is_overrun || !upset.bears(misses.len() as f32, position) {
            return LockStatus::Lost(misses[0].position);
        }
        let mut has_changed = false;
        for WrongSymbol { position: at, slot, found } in misses {
            let expected = &mut self.unit.slots[slot as usize];
            alerts.push(Alert::deviation(at, period, expected.clone(), found.clone()));
            if period > 1 && position - at < period as u64 && upset.has_changed(slot, position) {
                (*expected, has_changed) = (Some(found), true);
            }
        }
        if has_changed {
            (upset.suspense, upset.prints) = (None, Vec::new());
            self.unit.reduce();
            if self.period() < period {
                self.phase %= self.period() as u32;
                self.upset = None;
                alerts.push(Alert::new(Event::Lost, position, period));
                return LockStatus::Shortened;
            }
        }
        LockStatus::Holds
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let upset = self.upset.as_ref().map_or(0, |upset| {
            let suspense = upset.suspense.as_ref().map_or(0, SlipDetection::heap_bytes);
            size_of::<RecentErrors<S>>() + 8 * upset.streaks.capacity() + 2 * upset.prints.capacity() + suspense
        });
        self.unit.heap_bytes() + upset
    }
}
