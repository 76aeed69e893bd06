//! Decides what a wrong symbol was: a deviation, the start of a slip, or the end of the period.
//!
//! From the first wrong symbol on, it counts for every rotation of the unit how many of the latest symbols that
//! rotation matches. It decides as soon as those runs tell the rotations apart: after three symbols in a varied unit,
//! and only at the next edge in a unit of long runs. Each symbol until then costs one vector pass over the unit.

use super::history::{History, SymbolHash, WILD, differ, mismatches};

/// Slips of up to this many symbols are waited for, however long they take to show.
const NEAR: usize = 8;
/// The run that proves a rotation, besides two symbols for each bit of the period.
const LEAST_PROOF: usize = 8;
/// The misses that the rotation must explain. In a noisy stream a few happen to fit one.
const EXPLAINED: usize = 2;
const NOISY_EXPLAINED: usize = 7;
/// The misses, beyond the length of that run, that can still be deviations.
const SPARE_MISSES: usize = 16;
/// The symbols beyond two periods for which a slip is waited for.
const SPARE_WAIT: usize = 32;
/// The matches that show that the stream is in step, after one miss and after several,
const IN_STEP: (usize, usize) = (3, 5);
/// and if another rotation matches as long, or even since the first miss. More would delay each alert.
const IN_STEP_CONTESTED: (usize, usize) = (16, 32);
/// A noisy stream seldom has such runs. It is in step if at most this percentage of its latest symbols are misses.
const NOISY_MISS_PERCENT: usize = 40;

/// A wrong symbol that has not been reported yet.
#[derive(Clone, Debug)]
pub(crate) struct WrongSymbol<S> {
    pub(crate) position: u64,
    pub(crate) slot: u32,
    pub(crate) found: S,
}

pub(super) enum SlipOutcome {
    Undecided,
    /// The stream is in step, so the misses were deviations.
    InStep,
    /// The stream is this many slots ahead.
    Slipped(usize),
    Lost,
}

#[derive(Clone, Debug)]
pub(crate) struct SlipDetection<S> {
    /// The position of the first wrong symbol.
    pub(crate) start: u64,
    pub(crate) unreported: Vec<WrongSymbol<S>>,
    pub(crate) length: u16,
    /// How long after `start` each miss came, reported or not, up to the limit.
    pub(crate) misses: Vec<u16>,
    /// The run of matches of each rotation. The first is the unit as it was due.
    pub(crate) runs: Vec<u16>,
}

impl<S: Clone> SlipDetection<S> {
    pub(super) fn new(start: u64, period: usize) -> Self {
        SlipDetection { start, unreported: Vec::new(), length: 0, misses: Vec::new(), runs: vec![0; period] }
    }

    /// The run that makes a rotation believable, among as many as the unit has.
    fn proof(&self) -> usize {
        LEAST_PROOF + 2 * self.runs.len().ilog2() as usize
    }

    /// Whether there are too many misses to pass for deviations.
    pub(super) fn is_overrun(&self) -> bool {
        self.misses.len() >= SPARE_MISSES + self.proof()
    }

    /// Takes the symbol whose hash is the latest in `history`. It was due in `slot` of `unit`.
    pub(super) fn observe(
        &mut self,
        miss: Option<WrongSymbol<S>>,
        slot: usize,
        unit: &[SymbolHash],
        history: &History,
        is_noisy: bool,
    ) -> SlipOutcome {
        let found = history.back(0);
        let (until_wrap, after_wrap) = self.runs.split_at_mut(unit.len() - slot);
        extend(until_wrap, &unit[slot..], found);
        extend(after_wrap, &unit[..slot], found);
        if let Some(miss) = miss {
            self.runs[0] = 0;
            if !self.is_overrun() {
                self.misses.push(self.length);
                self.unreported.push(miss);
            }
        }
        self.length += 1;
        let (length, in_step, other_run) = (usize::from(self.length), usize::from(self.runs[0]), self.other_run());
        if other_run > in_step
            && let Some(ahead) = self.slip(other_run, if is_noisy { NOISY_EXPLAINED } else { EXPLAINED }, history)
            && (!is_noisy || sure_slots(unit, slot + ahead, other_run) >= self.proof())
        {
            return SlipOutcome::Slipped(ahead);
        }
        let is_no_slip = other_run + NEAR < length || length > 2 * unit.len() + SPARE_WAIT;
        if self.length == u16::MAX || (self.is_overrun() && is_no_slip) {
            return SlipOutcome::Lost;
        }
        let is_near = |ahead: usize| ahead <= NEAR || unit.len() - ahead <= NEAR;
        let is_in_step = if other_run < in_step {
            in_step >= if self.unreported.len() > 1 { IN_STEP.1 } else { IN_STEP.0 }
        } else if other_run < length {
            in_step >= IN_STEP_CONTESTED.0
        } else {
            in_step >= IN_STEP_CONTESTED.1
                && !(1..unit.len()).any(|ahead| self.runs[ahead] == self.length && is_near(ahead))
        };
        let has_few_misses = 100 * self.misses.len() <= NOISY_MISS_PERCENT * length;
        let is_in_step = is_in_step || is_noisy && is_no_slip && has_few_misses && in_step >= IN_STEP.0;
        if is_in_step && !self.is_overrun() { SlipOutcome::InStep } else { SlipOutcome::Undecided }
    }

    /// The longest run of any other rotation.
    fn other_run(&self) -> usize {
        self.runs[1..].iter().copied().fold(0, u16::max).into()
    }

    /// The rotation with the run `run`, if the stream has certainly moved to it.
    fn slip(&self, run: usize, enough: usize, history: &History) -> Option<usize> {
        let explained = self.misses.iter().filter(|&&at| usize::from(self.length - at) <= run).count();
        // A stream stuck on one symbol matches the unit's longest run, and that is no slip.
        if run < self.proof() || (explained < enough && !self.is_overrun()) || mismatches(&history.0, run - 1, 1) == 0 {
            return None;
        }
        let mut rotations = (1..self.runs.len()).filter(|&ahead| usize::from(self.runs[ahead]) == run);
        rotations.next().filter(|_| rotations.next().is_none())
    }

    /// Whether some rotation still explains every symbol since the start.
    pub(super) fn may_be_slip(&self) -> bool {
        self.other_run() == usize::from(self.length)
            && usize::from(self.length) <= (2 * self.runs.len() + SPARE_WAIT).min(1 << 15)
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.unreported.capacity() * size_of::<WrongSymbol<S>>() + 2 * (self.misses.capacity() + self.runs.capacity())
    }
}

/// How many of the `count` slots that end at `last` are sure. The others match anything, and so prove no slip.
fn sure_slots(unit: &[SymbolHash], last: usize, count: usize) -> usize {
    let (until, after) = unit.split_at(last % unit.len() + 1);
    until.iter().rev().chain(after.iter().rev()).cycle().take(count).filter(|&&hash| hash != WILD).count()
}

fn extend(runs: &mut [u16], expected: &[SymbolHash], found: SymbolHash) {
    if found == WILD {
        return runs.iter_mut().for_each(|run| *run = run.wrapping_add(1));
    }
    for (run, &expected) in runs.iter_mut().zip(expected) {
        *run = if differ(expected, found) { 0 } else { run.wrapping_add(1) };
    }
}
