//! Follows a monitor's findings: when a trouble is over, when it is a habit, and when it has become normal.

use serde::{Deserialize, Serialize};

use super::grid::{DAY, Grid, MINUTE};

/// The calm that ends a trouble, and its bounds in rows. A longer one joins more flaps, and resolves later.
const CALM: i64 = 90 * MINUTE;
const CALM_ROWS: (u32, u32) = (3, 60);
const UNTIMED_CALM_ROWS: u32 = 18;
/// A trouble is long if it takes more than this many calms, the one that ends it included.
const LONG_CALMS: u32 = 2;
/// A long trouble that follows another within this many calms is a relapse, and needs a longer calm.
const RELAPSE_CALMS: u32 = 8;
const CALM_FACTORS: [u32; 3] = [1, 4, 8];
/// Troubles are of one series if they are at most this many rows apart, and at most this long.
const SERIES_ROWS: u32 = 600;
const SERIES_GAP: i64 = 5 * DAY;
/// The troubles of a series that make a habit, if the last is short and if it is long.
const SHORT_HABIT: u8 = 2;
const LONG_HABIT: u8 = 3;

/// What a row does to the trouble.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Course {
    Untroubled,
    Ongoing,
    /// It is over. A habit is one of several that came soon after each other.
    Ended {
        is_habit: bool,
    },
    /// It has gone on for so many slots that it is the new normal.
    Lasting(u32),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct OngoingTrouble {
    slots: u32,
    calm_rows: u32,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct TroubleTimer {
    ongoing: Option<OngoingTrouble>,
    relapses: u8,
    series: u8,
    untroubled_slots: u32,
}

impl TroubleTimer {
    pub(super) fn is_in_trouble(&self) -> bool {
        self.ongoing.is_some()
    }

    /// Takes a row that came `passed` slots after the last. Trouble is normal once it has taken `lasting` slots.
    #[inline]
    pub(super) fn push(&mut self, is_wrong: bool, passed: u32, grid: &Grid, lasting: impl Fn() -> u32) -> Course {
        let Some(trouble) = &mut self.ongoing else {
            self.untroubled_slots = self.untroubled_slots.saturating_add(passed);
            return if is_wrong { self.begin(grid) } else { Course::Untroubled };
        };
        trouble.slots = trouble.slots.saturating_add(passed);
        trouble.calm_rows = if is_wrong { 0 } else { trouble.calm_rows.saturating_add(1) };
        let OngoingTrouble { slots, calm_rows } = *trouble;
        if is_wrong && slots >= lasting() {
            *self = TroubleTimer::default();
            return Course::Lasting(slots);
        }
        if calm_rows < self.calm_rows(grid) {
            return Course::Ongoing;
        }
        let is_long = slots > LONG_CALMS * least_calm_rows(grid);
        (self.ongoing, self.untroubled_slots) = (None, 0);
        self.relapses = if is_long { self.relapses.saturating_add(1) } else { 0 };
        Course::Ended { is_habit: self.series >= if is_long { LONG_HABIT } else { SHORT_HABIT } }
    }

    fn begin(&mut self, grid: &Grid) -> Course {
        if self.untroubled_slots > RELAPSE_CALMS * least_calm_rows(grid) {
            self.relapses = 0;
        }
        let is_of_series = self.untroubled_slots <= grid.slots_in(SERIES_GAP).unwrap_or(u32::MAX).min(SERIES_ROWS);
        self.series = if is_of_series { self.series.saturating_add(1) } else { 1 };
        self.ongoing = Some(OngoingTrouble { slots: 1, calm_rows: 0 });
        Course::Ongoing
    }

    /// The rows with no finding that end the trouble.
    pub(super) fn calm_rows(&self, grid: &Grid) -> u32 {
        least_calm_rows(grid) * CALM_FACTORS[usize::from(self.relapses).min(CALM_FACTORS.len() - 1)]
    }
}

fn least_calm_rows(grid: &Grid) -> u32 {
    grid.slots_in(CALM).map_or(UNTIMED_CALM_ROWS, |rows| rows.clamp(CALM_ROWS.0, CALM_ROWS.1))
}
