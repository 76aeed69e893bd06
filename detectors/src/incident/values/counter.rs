//! Tells a counter from a gauge, and turns a counter into its rate.

use serde::{Deserialize, Serialize};

use super::grid::tick;
use crate::incident::evidence::Moment;

/// The rises that make a counter. Fewer would take more gauges for counters, and more would delay slow counters.
const RISES: u32 = 12;
/// The further rises that make up for a reset, and for any other fall.
const RISES_PER_RESET: u32 = 8;
const RISES_PER_FALL: u32 = 200;
/// A fall to less than this share of the last value is a reset.
const RESET_SHARE: f64 = 0.5;
/// A counter is a gauge after all once this many of its last 32 changes are falls.
const MOST_FALLS: u32 = 6;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct CounterTest {
    /// The last value, and its tick.
    last: Option<(f64, i64)>,
    rises: u32,
    /// The rises that the falls so far have to be made up with.
    owed: u32,
    /// A bit for each of the latest changes, set for a fall.
    latest_falls: u32,
    is_counter: bool,
}

impl CounterTest {
    pub(super) fn is_counter(&self) -> bool {
        self.is_counter
    }

    /// A gauge's value, or a counter's rise in a second, or in a row if there is no time. A reset has no rate.
    #[inline]
    pub(super) fn convert(&mut self, at: Moment, value: f64) -> Option<f64> {
        let now = tick(at);
        let Some((last, then)) = self.last else {
            self.last = Some((value, now));
            return Some(value);
        };
        if self.is_counter && now == then {
            return None;
        }
        self.last = Some((value, now));
        if value != last {
            self.count_change(last, value);
        }
        if !self.is_counter {
            return Some(value);
        }
        let elapsed = now.saturating_sub(then) as f64 / if at.time.is_some() { 1e9 } else { 1.0 };
        Some((value - last) / elapsed).filter(|rate| rate.is_finite() && *rate >= 0.0)
    }

    #[inline]
    fn count_change(&mut self, last: f64, value: f64) {
        let has_fallen = value < last;
        let cost = if (0.0..RESET_SHARE * last).contains(&value) { RISES_PER_RESET } else { RISES_PER_FALL };
        self.latest_falls = self.latest_falls << 1 | u32::from(has_fallen);
        self.rises = self.rises.saturating_add(u32::from(!has_fallen));
        self.owed = self.owed.saturating_add(u32::from(has_fallen) * cost);
        if !self.is_counter {
            self.is_counter = self.rises >= self.owed.saturating_add(RISES) && self.owed < u32::MAX - RISES;
        } else if self.latest_falls.count_ones() >= MOST_FALLS {
            // The rises so far count against it, or a slow wave would be a counter again on each upswing.
            (self.is_counter, self.owed) = (false, self.owed.saturating_add(self.rises.saturating_mul(2)));
        }
    }
}
