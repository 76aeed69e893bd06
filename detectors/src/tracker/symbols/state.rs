//! The tracker of a stream of symbols: it proposes a period, confirms it, locks on it, and starts again if it is lost.

use super::confirm::{ConfirmOutcome, Confirmation};
use super::history::{History, WILD, hash_of, mismatches};
use super::lock::{Lock, LockStatus, RecentErrors};
use super::propose::{NARROWEST, propose};
use super::unit::VotedUnit;
use crate::api::Symbol;
use crate::tracker::alert::{Alert, Event};
use crate::tracker::limits::{CONSTANT_RUN, bounded, slide};

/// With a history this long, in a stream four times as long, noise or errors are likely to be there for good.
/// All searches but the narrowest then run a quarter as often, which delays a long period by about one copy.
const LONG_SEARCH: usize = 4096;
const LONG_SEARCH_STRIDE: usize = 4;
/// A search is not slowed until the stream is this many times its width, so that a long period has its first chances.
const FIRST_SEARCHES: u64 = 16;
/// A run is tested once in this many symbols, since the test reads the history.
const RUN_TEST_EVERY: u32 = 32;
/// A run is a constant stream if the earlier rate of change gives it a chance below e to the minus this,
const RUN_EVIDENCE: usize = 25;
/// or if the stream changes at most once in this many symbols.
const RARE_CHANGES: usize = 256;

/// Watches one endless stream in bounded state, and tells when it gains, breaks or loses a period.
///
/// The alerts do not depend on how the stream is cut into pieces. A tracker can be saved through serde at
/// any point, and later releases load it. Loading refuses a damaged state.
///
/// ```
/// use periodflow_detectors::{Event, Tracker};
///
/// let mut stream = b"fill;heat;pour;".repeat(20);
/// stream[200] = b'!';
/// let mut alerts = Vec::new();
/// Tracker::new(100).push(&stream, &mut alerts);
///
/// assert_eq!((alerts[0].event, alerts[0].period), (Event::Locked, Some(15)));
/// assert_eq!((alerts[1].event, alerts[1].position, alerts[1].expected), (Event::Deviation, 200, Some(b'h')));
/// assert_eq!(alerts.len(), 2);
/// ```
#[derive(Clone, Debug)]
pub struct Tracker<S: Symbol> {
    pub(crate) max_period: u32,
    pub(crate) position: u64,
    pub(crate) history: History,
    /// How many symbols have matched the lock since the history was last written. They can be read off the unit.
    pub(crate) unwritten: u32,
    /// With no lock, how many of the latest symbols are the same.
    pub(crate) run: u32,
    /// The low bits of the position at the last search for a period.
    pub(crate) proposed_at: u32,
    pub(crate) confirmation: Option<Box<Confirmation<S>>>,
    /// Not boxed: among many streams, each pointer that a symbol has to follow is a cache miss.
    pub(crate) lock: Option<Lock<S>>,
}

impl<S: Symbol> Tracker<S> {
    /// A tracker of periods up to `max_period`, which is brought within 1 to [`MAX_TRACKED_PERIOD`].
    ///
    /// [`MAX_TRACKED_PERIOD`]: crate::MAX_TRACKED_PERIOD
    pub fn new(max_period: u64) -> Self {
        Self::starting_at(bounded(max_period), 0)
    }

    pub(crate) fn starting_at(max_period: u32, position: u64) -> Self {
        let history = History::default();
        Tracker { max_period, position, history, unwritten: 0, run: 0, proposed_at: 0, confirmation: None, lock: None }
    }

    /// Reads the next symbols, and appends what they reveal to `alerts`.
    #[inline]
    pub fn push(&mut self, symbols: &[S], alerts: &mut Vec<Alert<S>>) {
        for symbol in symbols {
            if let (Some(lock), None) = (&mut self.lock, &self.confirmation)
                && lock.passes(symbol)
            {
                self.position += 1;
                self.unwritten = self.unwritten.saturating_add(1);
                if self.unwritten == self.max_period.max(CONSTANT_RUN) + 1 {
                    // No longer period can span this stretch without errors, so nothing before it matters.
                    self.history = History::default();
                    lock.forget_errors();
                }
            } else {
                self.observe(Some(symbol), alerts);
            }
        }
    }

    /// The same, where `wildcard` matches whatever is expected.
    pub fn push_with_wildcard(&mut self, symbols: &[S], wildcard: Option<&S>, alerts: &mut Vec<Alert<S>>) {
        let Some(wildcard) = wildcard else { return self.push(symbols, alerts) };
        for (index, run) in symbols.split(|symbol| symbol == wildcard).enumerate() {
            if index > 0 {
                self.push_wildcard(alerts);
            }
            self.push(run, alerts);
        }
    }

    /// Reads a wildcard: it takes a position, and matches whatever is expected there.
    pub(crate) fn push_wildcard(&mut self, alerts: &mut Vec<Alert<S>>) {
        self.observe(None, alerts);
    }

    /// Tells the wrong symbols that are still waiting for their successors to show whether they began
    /// a slip. Call it when the stream ends or pauses. The stream may go on afterwards.
    pub fn flush(&mut self, alerts: &mut Vec<Alert<S>>) {
        if let Some(lock) = &mut self.lock {
            let status = lock.report(self.position - 1, alerts);
            self.follow(status, self.position - 1, alerts);
        }
    }

    /// The period that holds now.
    pub fn period(&self) -> Option<u64> {
        self.lock.as_ref().map(|lock| lock.period() as u64)
    }

    /// How many symbols have been read.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// The bytes that this tracker holds, its own included.
    pub fn state_bytes(&self) -> usize {
        let confirmation = self.confirmation.as_ref().map_or(0, |confirmation| confirmation.heap_bytes());
        let lock = self.lock.as_ref().map_or(0, |lock| lock.heap_bytes());
        size_of::<Self>() + 2 * self.history.0.capacity() + confirmation + lock
    }

    fn observe(&mut self, symbol: Option<&S>, alerts: &mut Vec<Alert<S>>) {
        let position = self.position;
        self.position += 1;
        self.remember(symbol);
        let is_unexpected = match &mut self.lock {
            Some(lock) => {
                let is_unexpected = symbol.is_some_and(|symbol| !lock.expects(symbol));
                let status = lock.observe(symbol, position, &self.history, alerts);
                self.follow(status, position, alerts);
                is_unexpected
            }
            None => {
                if let Some(symbol) = symbol.filter(|_| self.is_constant()) {
                    self.lock_on(Lock::new(VotedUnit::constant(symbol.clone()), 0), alerts);
                }
                true
            }
        };
        match self.confirmation.as_mut().map(|confirmation| confirmation.observe(symbol, &self.history)) {
            None | Some(ConfirmOutcome::Open) => {}
            Some(ConfirmOutcome::Failed) => self.confirmation = None,
            Some(ConfirmOutcome::Proved) => self.conclude(alerts),
            Some(ConfirmOutcome::Multiple(period)) if self.period() == Some(period as u64) => self.confirmation = None,
            Some(ConfirmOutcome::Multiple(period)) => {
                let base = self.lock.as_ref().map_or(1, Lock::period);
                self.confirmation = Some(Box::new(Confirmation::new(period, base, &self.history)));
            }
        }
        // A young stream gets one early search.
        if is_unexpected && (self.is_due(NARROWEST) || self.position == NARROWEST as u64 / 2) {
            self.search();
        }
    }

    #[inline]
    fn remember(&mut self, symbol: Option<&S>) {
        let keep = 2 * self.max_period.max(CONSTANT_RUN) as usize;
        if self.unwritten > 0 {
            let unwritten = std::mem::take(&mut self.unwritten);
            if let Some(lock) = self.lock.as_ref().filter(|_| unwritten <= self.max_period.max(CONSTANT_RUN)) {
                lock.passed(unwritten as usize).for_each(|hash| slide(&mut self.history.0, hash, keep));
            }
        }
        slide(&mut self.history.0, hash_of(symbol), keep);
    }

    /// Counts the latest symbol into the run, and says whether chance cannot explain a run so long.
    #[inline]
    fn is_constant(&mut self) -> bool {
        let mut earlier = self.history.0.iter().rev().skip(1).take(CONSTANT_RUN as usize);
        let is_same = earlier.find(|&&hash| hash != WILD) == Some(&self.history.back(0));
        self.run = self.run.saturating_mul(is_same.into()).saturating_add(1);
        if self.run < CONSTANT_RUN || !self.run.is_multiple_of(RUN_TEST_EVERY) {
            return false;
        }
        let (run, length) = (self.run as usize, self.history.0.len());
        let changes = mismatches(&self.history.0, length, 1);
        run * changes >= RUN_EVIDENCE * length.saturating_sub(run) || RARE_CHANGES * changes <= length
    }

    fn follow(&mut self, status: LockStatus, position: u64, alerts: &mut Vec<Alert<S>>) {
        let Some(period) = self.lock.as_ref().map(|lock| lock.period()) else { return };
        match status {
            LockStatus::Holds => {}
            LockStatus::Shortened => alerts.push(Alert::new(Event::Locked, position, period)),
            LockStatus::Lost(start) => {
                alerts.push(Alert::new(Event::Lost, start, period));
                (self.lock, self.run) = (None, 0);
                if let Some(confirmation) = &mut self.confirmation {
                    confirmation.rebase(1, &self.history);
                }
            }
        }
    }

    fn conclude(&mut self, alerts: &mut Vec<Alert<S>>) {
        let Some(confirmation) = self.confirmation.take() else { return };
        let (noise, (unit, phase)) = (confirmation.noise(), confirmation.conclude());
        let period = unit.slots.len();
        // Constant streams have a stricter test of their own.
        if period > 1 && self.period() != Some(period as u64) {
            let recent = noise.map(|(errors, symbols)| RecentErrors::before(self.position - 1, errors, symbols));
            self.lock_on(Lock { recent: recent.map(Box::new), ..Lock::new(unit, phase) }, alerts);
        }
    }

    fn lock_on(&mut self, lock: Lock<S>, alerts: &mut Vec<Alert<S>>) {
        alerts.extend(self.lock.as_ref().map(|old| Alert::new(Event::Lost, self.position - 1, old.period())));
        alerts.push(Alert::new(Event::Locked, self.position - 1, lock.period()));
        self.lock = Some(lock);
    }

    /// Whether the position has passed a multiple of `width`, a power of two, since the last search.
    #[inline]
    fn is_due(&self, width: usize) -> bool {
        (self.position as u32 ^ self.proposed_at) as usize >= width
    }

    fn search(&mut self) {
        let (hashes, max_period) = (&self.history.0, self.max_period as usize);
        let base = self.lock.as_ref().map_or(1, |lock| lock.period());
        let is_long_search = hashes.len() >= LONG_SEARCH && self.position >= 4 * LONG_SEARCH as u64;
        let mut width = NARROWEST;
        loop {
            if let Some(period) = propose(hashes, width, max_period, base) {
                // In noise, some shift is lucky in a narrow search, so it must do better on all that was tested.
                let noisy = self.confirmation.as_ref().filter(|open| open.noise().is_some());
                let errors = |period| mismatches(hashes, width.max(noisy.map_or(0, |open| open.age as usize)), period);
                let tested = self.confirmation.as_ref().map(|open| open.period());
                // Replacing a confirmation loses its odds, so the new period must have under half its errors.
                if tested.is_none_or(|tested| 2 * errors(period) + 2 <= errors(tested)) {
                    self.confirmation = Some(Box::new(Confirmation::new(period, base, &self.history)));
                }
            }
            let is_slowed = is_long_search && self.position >= FIRST_SEARCHES * 2 * width as u64;
            if width >= max_period || !self.is_due(2 * width * if is_slowed { LONG_SEARCH_STRIDE } else { 1 }) {
                break;
            }
            width *= 2;
        }
        self.proposed_at = self.position as u32;
    }
}
