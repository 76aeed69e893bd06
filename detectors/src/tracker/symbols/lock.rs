//! Follows a stream that has a period, by comparing each symbol with the unit.
//!
//! A symbol is compared with the unit, and not with the symbol a period earlier, so an error is reported
//! once. While all is well a symbol costs one comparison, and the lock holds nothing but the unit.

use super::history::{History, SymbolHash, hash_of};
use super::noise::is_noisy;
use super::slip_detection::{SlipDetection, SlipOutcome, WrongSymbol};
use super::unit::VotedUnit;
use crate::api::Symbol;
use crate::tracker::alert::{Alert, Event};

/// The error rate that a period may have. Errors beyond it add up as a penalty,
const TOLERATED_RATE: f32 = 0.2;
/// and this much penalty ends the lock.
const MOST_PENALTY: f32 = 20.0;
/// The rate in a noisy stream. It is well above the rate that must be borne, so that bad luck ends no lock.
const NOISY_TOLERATED_RATE: f32 = 1.0 / 3.0;
/// How many errors a slip counts for.
const SLIP_PENALTY: f32 = 4.0;
/// A slot has changed for good after the same wrong symbol in this many periods in a row, if errors at the
/// recent rate would do that with less than this chance.
const LASTING: (u8, f64) = (3, 1e-9);

/// What became of the lock.
pub(super) enum LockStatus {
    Holds,
    /// The period broke at this position.
    Lost(u64),
    /// The unit changed, and now repeats a shorter one.
    Shortened,
}

#[derive(Clone, Debug)]
pub(crate) struct Lock<S: Symbol> {
    pub(crate) unit: VotedUnit<S>,
    /// The slot of the next symbol.
    pub(crate) phase: u32,
    pub(crate) recent: Option<Box<RecentErrors<S>>>,
}

/// What a lock holds only while errors are recent.
#[derive(Clone, Debug)]
pub(crate) struct RecentErrors<S> {
    pub(crate) since: u64,
    /// The misses since then that were not a repeat of the lap before.
    pub(crate) fresh_misses: u64,
    pub(crate) penalty: f32,
    pub(crate) penalised_at: u64,
    /// The slots that have had the same wrong symbol for several laps in a row, with the number of laps.
    pub(crate) streaks: Vec<(u32, u8)>,
    pub(crate) undecided: Option<SlipDetection<S>>,
    /// The hashes of the unit's sure slots. Made again when empty.
    pub(crate) hashes: Vec<SymbolHash>,
}

impl<S> RecentErrors<S> {
    fn new(since: u64) -> Self {
        let (streaks, hashes) = (Vec::new(), Vec::new());
        RecentErrors { since, fresh_misses: 0, penalty: 0.0, penalised_at: since, streaks, undecided: None, hashes }
    }

    /// The record of a lock that begins at `position`, after so many `errors` in the last `symbols`.
    pub(super) fn before(position: u64, errors: u64, symbols: u64) -> Self {
        RecentErrors { fresh_misses: errors.min(position), ..Self::new(position.saturating_sub(symbols)) }
    }

    fn is_noisy(&self, position: u64) -> bool {
        is_noisy(self.fresh_misses, position - self.since)
    }

    /// Adds to the penalty, and says whether the lock still holds.
    fn holds_after(&mut self, penalty: f32, position: u64) -> bool {
        self.holds_at_rate(TOLERATED_RATE, penalty, position)
    }

    fn holds_at_rate(&mut self, rate: f32, penalty: f32, position: u64) -> bool {
        self.penalty = (self.penalty - rate * position.saturating_sub(self.penalised_at) as f32).max(0.0) + penalty;
        self.penalised_at = position;
        self.penalty <= MOST_PENALTY
    }

    /// Misses that are told together count as one burst, unless the stream is noisy.
    fn bears(&mut self, misses: &[WrongSymbol<S>], position: u64) -> bool {
        if self.is_noisy(position) {
            misses.iter().all(|miss| self.holds_at_rate(NOISY_TOLERATED_RATE, 1.0, miss.position))
        } else {
            self.holds_after(misses.len() as f32, position)
        }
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
        laps >= LASTING.0 && (0..laps).fold(1.0, |chance, _| chance * rate) < LASTING.1
    }
}

impl<S: Symbol> Lock<S> {
    pub(super) fn new(unit: VotedUnit<S>, phase: usize) -> Self {
        Lock { unit, phase: phase as u32, recent: None }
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
            && self.recent.as_ref().is_none_or(|recent| recent.undecided.is_none());
        if passes {
            self.advance();
        }
        passes
    }

    /// The hashes of the last `count` symbols, given that they all passed.
    pub(super) fn passed(&self, count: usize) -> impl Iterator<Item = SymbolHash> {
        let first = (self.phase as usize + self.period() - count % self.period()) % self.period();
        let known = self.recent.as_ref().map_or(&[][..], |recent| &recent.hashes);
        let hash = |slot: usize| known.get(slot).copied().unwrap_or_else(|| hash_of(self.unit.sure(slot)));
        (first..self.period()).chain((0..self.period()).cycle()).take(count).map(hash)
    }

    /// Forgets errors that are long past.
    pub(super) fn forget_errors(&mut self) {
        self.recent = None;
    }

    pub(super) fn expects(&self, symbol: &S) -> bool {
        self.unit.sure(self.phase as usize).is_none_or(|expected| expected == symbol)
    }

    /// Takes the symbol at `position`, whose hash is the latest in `history`.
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
        let is_in_step = miss.is_none() && self.recent.as_ref().is_none_or(|recent| recent.undecided.is_none());
        // After a wrong symbol the stream may be out of step, so a symbol may confirm a slot but not change it.
        // A noisy stream is seldom known to be in step, and has to learn anyway.
        let is_noisy = self.recent.as_ref().is_some_and(|recent| recent.is_noisy(position));
        if let Some(symbol) =
            symbol.filter(|_| is_in_step || is_noisy || self.unit.slots[slot as usize].as_ref() == symbol)
        {
            self.learn(slot as usize, symbol);
        }
        if is_in_step {
            return LockStatus::Holds;
        }
        let recent = self.recent.get_or_insert_with(|| Box::new(RecentErrors::new(position)));
        if recent.hashes.is_empty() {
            recent.hashes = (0..period).map(|slot| hash_of(self.unit.sure(slot))).collect();
        }
        if miss.is_some() {
            recent.count_miss(slot, history.repeats(period));
        }
        let undecided = recent.undecided.get_or_insert_with(|| SlipDetection::new(position, period));
        let start = undecided.start;
        match undecided.observe(miss, slot as usize, &recent.hashes, history, is_noisy) {
            SlipOutcome::Lost => LockStatus::Lost(start),
            SlipOutcome::Slipped(ahead) => {
                (recent.undecided, recent.streaks) = (None, Vec::new());
                if !recent.holds_after(SLIP_PENALTY, position) {
                    return LockStatus::Lost(start);
                }
                self.phase = ((self.phase as usize + ahead) % period) as u32;
                alerts.push(Alert::slip(start, period, ahead));
                LockStatus::Holds
            }
            SlipOutcome::InStep => {
                let is_over = !undecided.may_be_slip();
                let status = self.report(position, alerts);
                if let Some(recent) = self.recent.as_mut().filter(|_| is_over) {
                    recent.undecided = None;
                }
                status
            }
            // A constant stream cannot slip, so its first wrong symbol need not wait.
            SlipOutcome::Undecided if period == 1 && start == position => self.report(position, alerts),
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
            if let Some(hash) = self.recent.as_mut().and_then(|recent| recent.hashes.get_mut(slot)) {
                *hash = hash_of(Some(symbol));
            }
            if (0..self.period()).all(|slot| self.unit.is_sure(slot)) {
                self.unit.votes = Vec::new();
            }
        }
    }

    /// Reports the undecided misses as deviations, and takes a lasting change into the unit.
    pub(super) fn report(&mut self, position: u64, alerts: &mut Vec<Alert<S>>) -> LockStatus {
        let period = self.period();
        let Some(recent) = &mut self.recent else { return LockStatus::Holds };
        let Some(undecided) = recent.undecided.as_mut().filter(|open| !open.unreported.is_empty()) else {
            return LockStatus::Holds;
        };
        let (is_overrun, misses) = (undecided.is_overrun(), std::mem::take(&mut undecided.unreported));
        if is_overrun || !recent.bears(&misses, position) {
            return LockStatus::Lost(misses[0].position);
        }
        let mut has_changed = false;
        for WrongSymbol { position: at, slot, found } in misses {
            let expected = &mut self.unit.slots[slot as usize];
            alerts.push(Alert::deviation(at, period, expected.clone(), found.clone()));
            if period > 1 && position - at < period as u64 && recent.has_changed(slot, position) {
                (*expected, has_changed) = (Some(found), true);
            }
        }
        if has_changed {
            (recent.undecided, recent.hashes) = (None, Vec::new());
            self.unit.reduce();
            if self.period() < period {
                self.phase %= self.period() as u32;
                self.recent = None;
                alerts.push(Alert::new(Event::Lost, position, period));
                return LockStatus::Shortened;
            }
        }
        LockStatus::Holds
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let recent = self.recent.as_ref().map_or(0, |recent| {
            let undecided = recent.undecided.as_ref().map_or(0, SlipDetection::heap_bytes);
            size_of::<RecentErrors<S>>() + 8 * recent.streaks.capacity() + 2 * recent.hashes.capacity() + undecided
        });
        self.unit.heap_bytes() + recent
    }
}
