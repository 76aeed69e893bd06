//! Cuts time, or the count of rows, into even slots.

use serde::{Deserialize, Serialize};

use crate::incident::evidence::Moment;

pub(super) const MINUTE: i64 = 60_000_000_000;
pub(super) const DAY: i64 = 1440 * MINUTE;
/// The shortest slot in which days and weeks are kept. A shorter one would cost memory for each stream.
pub(super) const CALENDAR_STEP: i64 = 5 * MINUTE;
/// The slots, in minutes, that a gap within [`SNAP`] of one is taken to be. Each divides a day.
const ROUND_MINUTES: [i64; 13] = [5, 6, 10, 15, 20, 30, 60, 120, 180, 240, 360, 720, 1440];
const SNAP: f64 = 0.1;

/// A row's place on a grid: its time in nanoseconds, or else its position.
#[inline]
pub(super) fn tick(at: Moment) -> i64 {
    at.time.unwrap_or(at.position as i64)
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Grid {
    /// The tick at which slot 0 begins.
    origin: i64,
    step: i64,
    is_timed: bool,
    /// The slots of a day, if this grid keeps days and weeks.
    day: Option<u32>,
}

impl Grid {
    /// The grid with a slot for each of a stream's first rows, which fall in the middles of their slots.
    pub(super) fn suiting(rows: &[Moment]) -> Self {
        let first = rows.first().map_or(0, |&at| tick(at));
        let is_timed = rows.first().is_some_and(|at| at.time.is_some());
        let mut gaps: Vec<i64> = rows.windows(2).map(|pair| tick(pair[1]).saturating_sub(tick(pair[0]))).collect();
        gaps.retain(|&gap| gap > 0);
        gaps.sort_unstable();
        let step = gaps.get(gaps.len() / 2).filter(|_| is_timed).map_or(1, |&gap| round_step(gap));
        Grid::new(first.saturating_sub(step / 2), step, is_timed)
    }

    fn new(origin: i64, step: i64, is_timed: bool) -> Self {
        let day = (is_timed && (CALENDAR_STEP..=DAY).contains(&step)).then(|| (DAY / step) as u32);
        Grid { origin, step, is_timed, day }
    }

    /// The grid for the days and weeks of a stream whose own slots are too short for them.
    pub(super) fn coarser(&self) -> Option<Self> {
        (self.is_timed && self.step < CALENDAR_STEP).then(|| Grid::new(self.origin, CALENDAR_STEP, true))
    }

    #[inline]
    pub(super) fn slot(&self, at: Moment) -> i64 {
        tick(at).saturating_sub(self.origin) / self.step()
    }

    #[inline]
    pub(super) fn step(&self) -> i64 {
        self.step.max(1)
    }

    /// How many slots `nanoseconds` are, if the rows have times.
    pub(super) fn slots_in(&self, nanoseconds: i64) -> Option<u32> {
        self.is_timed.then(|| u32::try_from(nanoseconds / self.step()).unwrap_or(u32::MAX))
    }

    /// The slots of a day, if this grid keeps days and weeks.
    #[inline]
    pub(super) fn day(&self) -> Option<u32> {
        self.day
    }

    pub(super) fn is_timed(&self) -> bool {
        self.is_timed
    }
}

fn round_step(gap: i64) -> i64 {
    let is_near = |step: &i64| (gap as f64 / *step as f64 - 1.0).abs() <= SNAP;
    let whole_share_of_day = || if (CALENDAR_STEP..DAY).contains(&gap) { DAY / (DAY / gap) } else { two_digits(gap) };
    ROUND_MINUTES.iter().map(|minutes| minutes * MINUTE).find(is_near).unwrap_or_else(whole_share_of_day)
}

/// Takes the jitter off a gap.
fn two_digits(gap: i64) -> i64 {
    let place = 10_i64.pow(gap.ilog10().saturating_sub(1));
    if gap > DAY { gap } else { (gap + place / 2) / place * place }
}
