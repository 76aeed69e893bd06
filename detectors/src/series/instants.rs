//! The distinct times of a stream of events, in steps of its clock.

use super::grid::NANOSECONDS;
use crate::primitives::greatest_common_divisor;

/// A share of single steps at which they are the beat, with no need to search for another.
pub(super) const MOSTLY_FILLED: f64 = 0.8;
/// Pairs of a number of instants and a share of single steps that make a beat of a step which no clock has.
const ODD_STEP: [(usize, f64); 2] = [(4, MOSTLY_FILLED), (8, 0.3)];
/// The same for a step that a clock may have, which takes more.
const CLOCK_STEP: [(usize, f64); 2] = [(5, MOSTLY_FILLED), (50, 0.4)];
/// Events that are this many nanoseconds apart on average are rounded to microseconds.
const SPARSE_GAP: u64 = 1_000_000;
/// The steadiness that a beat at a clock's step needs.
const STEADY: f64 = 0.95;

/// The distinct times of the events, from 0.
pub(super) struct Instants {
    /// In units of `resolution`.
    pub(super) times: Vec<u64>,
    /// The longest step that all times are multiples of, in nanoseconds.
    pub(super) resolution: u64,
    /// The share of instants that have as many events as the one before.
    steadiness: f64,
}

/// The nanoseconds that times are rounded to, and a time in those from the first.
fn rounding(sorted: &[i64]) -> (u64, impl Fn(&i64) -> u64 + Copy) {
    let span = sorted.last().map_or(0, |last| last.abs_diff(sorted[0]));
    // Epoch seconds that passed through a float are off by a few hundred nanoseconds.
    let unit = if span / sorted.len().max(1) as u64 >= SPARSE_GAP { 1_000 } else { 1 };
    (unit, move |time: &i64| time.abs_diff(sorted[0]).saturating_add(unit / 2) / unit)
}

impl Instants {
    pub(super) fn new(sorted: &[i64]) -> Self {
        let (unit, rounded) = rounding(sorted);
        let groups = sorted.chunk_by(|a, b| rounded(a) == rounded(b));
        let mut times: Vec<u64> = groups.clone().map(|group| rounded(&group[0])).collect();
        let steady = groups.clone().zip(groups.skip(1)).filter(|(a, b)| a.len() == b.len()).count();
        let step = times.iter().fold(0, |step, &time| greatest_common_divisor(time, step)).max(1);
        times.iter_mut().for_each(|time| *time /= step);
        let steadiness = steady as f64 / times.len().saturating_sub(1).max(1) as f64;
        Instants { times, resolution: step.saturating_mul(unit), steadiness }
    }

    /// The first row of each instant among the `sorted` times that these were made of.
    pub(super) fn first_rows(&self, sorted: &[i64]) -> Vec<u32> {
        let rounded = rounding(sorted).1;
        let mut rows = Vec::with_capacity(self.times.len());
        let is_first = |&row: &usize| row == 0 || rounded(&sorted[row]) != rounded(&sorted[row - 1]);
        rows.extend((0..sorted.len()).filter(is_first).map(|row| row as u32));
        rows
    }

    /// The share of gaps that are one step long.
    pub(super) fn filled(&self) -> f64 {
        self.times.windows(2).filter(|pair| pair[1] - pair[0] == 1).count() as f64
            / self.times.len().saturating_sub(1).max(1) as f64
    }

    fn fills(&self, enough: &[(usize, f64)]) -> bool {
        let filled = self.filled();
        enough.iter().any(|&(instants, share)| self.times.len() >= instants && filled >= share)
    }

    /// Whether the resolution is itself the beat, and not just the step of the clock.
    pub(super) fn beats_at_resolution(&self) -> bool {
        let seconds = self.resolution as f64 / NANOSECONDS;
        if seconds > 1.0 && ![60.0, 3_600.0, 86_400.0].contains(&seconds) {
            return self.fills(&ODD_STEP);
        }
        // Random events that fill so many steps of a clock would often share one.
        self.steadiness >= STEADY && self.fills(&CLOCK_STEP)
    }
}
