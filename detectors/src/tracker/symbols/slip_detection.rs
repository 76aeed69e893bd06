//! Decides what a wrong symbol was: a deviation, the start of a slip, or the end of the period.
//!
//! From the first wrong symbol on, it counts for every rotation of the unit how many of the latest
//! symbols that rotation matches. It decides as soon as those runs tell the rotations apart: after three
//! symbols in a varied unit, and only at the next edge in a unit of long runs. Each symbol in suspense
//! costs one vector pass over the unit.

use serde::{Deserialize, Serialize};

use super::history::{History, SymbolHash, WILD, differ, mismatches};

/// Slips of up to this many symbols are waited for, however long they take to show.
const NEAR: usize = 8;

/// A wrong symbol that has not been told yet.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct WrongSymbol<S> {
    pub(super) position: u64,
    pub(super) slot: u32,
    pub(super) found: S,
}

pub(super) enum SlipOutcome {
    Undecided,
    /// The stream is in step, so the misses were deviations.
    InStep,
    /// The stream is this many slots ahead.
    Slipped(usize),
    Lost,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct SlipDetection<S> {
    /// The position of the first wrong symbol.
    pub(super) start: u64,
    pub(super) untold: Vec<WrongSymbol<S>>,
    length: u16,
    /// How far into the suspense each miss came, told or not, up to the limit.
    misses: Vec<u16>,
    /// The run of matches of each rotation. The first is the unit as it was due.
    runs: Vec<u16>,
}

impl<S: Clone> SlipDetection<S> {
    pub(super) fn new(start: u64, period: usize) -> Self {
        SlipDetection { start, untold: Vec::new(), length: 0, misses: Vec::new(), runs: vec![0; period] }
    }

    /// The run that makes a rotation believable, among as many as the unit has.
    fn proof(&self) -> usize {
        8 + 2 * self.runs.len().ilog2() as usize
    }

    /// Whether there are too many misses to pass for deviations.
    pub(super) fn is_overrun(&self) -> bool {
        self.misses.len() >= 16 + self.proof()
    }

    /// Takes the symbol whose print is the latest in `history`. It was due in `slot` of `unit`.
    pub(super) fn observe(
        &mut self,
        miss: Option<WrongSymbol<S>>,
        slot: usize,
        unit: &[SymbolHash],
        history: &History,
    ) -> SlipOutcome {
        let found = history.back(0);
        let (until_wrap, after_wrap) = self.runs.split_at_mut(unit.len() - slot);
        extend(until_wrap, &unit[slot..], found);
        extend(after_wrap, &unit[..slot], found);
        if let Some(miss) = miss {
            self.runs[0] = 0;
            if !self.is_overrun() {
                self.misses.push(self.length);
                self.untold.push(miss);
            }
        }
        self.length += 1;
        let (length, in_step, rival) = (usize::from(self.length), usize::from(self.runs[0]), self.rival());
        if rival > in_step
            && let Some(ahead) = self.slip(rival, history)
        {
            return SlipOutcome::Slipped(ahead);
        }
        if self.length == u16::MAX || (self.is_overrun() && (rival + NEAR < length || length > 2 * unit.len() + 32)) {
            return SlipOutcome::Lost;
        }
        let is_near = |ahead: usize| ahead <= NEAR || unit.len() - ahead <= NEAR;
        let is_in_step = if rival < in_step {
            in_step >= if self.untold.len() > 1 { 5 } else { 3 }
        } else if rival < length {
            in_step >= 16
        } else {
            in_step >= 32 && !(1..unit.len()).any(|ahead| self.runs[ahead] == self.length && is_near(ahead))
        };
        if is_in_step && !self.is_overrun() { SlipOutcome::InStep } else { SlipOutcome::Undecided }
    }

    /// The longest run of any other rotation.
    fn rival(&self) -> usize {
        self.runs[1..].iter().copied().fold(0, u16::max).into()
    }

    /// The rotation with the run `run`, if the stream has certainly moved to it.
    fn slip(&self, run: usize, history: &History) -> Option<usize> {
        let explained = self.misses.iter().filter(|&&at| usize::from(self.length - at) <= run).count();
        // A stream stuck on one symbol matches the unit's longest run, and that is no slip.
        if run < self.proof() || (explained < 2 && !self.is_overrun()) || mismatches(&history.0, run - 1, 1) == 0 {
            return None;
        }
        let mut rotations = (1..self.runs.len()).filter(|&ahead| usize::from(self.runs[ahead]) == run);
        rotations.next().filter(|_| rotations.next().is_none())
    }

    /// Whether some rotation still explains every symbol since the start.
    pub(super) fn may_be_slip(&self) -> bool {
        self.rival() == usize::from(self.length) && usize::from(self.length) <= (2 * self.runs.len() + 32).min(1 << 15)
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.untold.capacity() * size_of::<WrongSymbol<S>>() + 2 * (self.misses.capacity() + self.runs.capacity())
    }
}

fn extend(runs: &mut [u16], expected: &[SymbolHash], found: SymbolHash) {
    if found == WILD {
        return runs.iter_mut().for_each(|run| *run = run.wrapping_add(1));
    }
    for (run, &expected) in runs.iter_mut().zip(expected) {
        *run = if differ(expected, found) { 0 } else { run.wrapping_add(1) };
    }
}
