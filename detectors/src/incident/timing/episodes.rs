//! Some streams have spells of rows off their schedule as a matter of course. Those are told twice, and no more.

use serde::{Deserialize, Serialize};

use crate::incident::words::{DAY, MINUTE, seconds};

/// A usual episode may have up to this many strays. More are trouble however often they come, unless they keep hours.
const MOST_USUAL: u16 = 64;
/// Episodes keep hours if they begin within this long of the same time of day, which allows for a change of clocks.
const SAME_TIME: f64 = 65.0 * MINUTE;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct StrayEpisodes {
    /// The strays of this episode so far, and of the two largest before it.
    sizes: [u16; 3],
    /// The minute of the day at which this one became significant, and the last two that did.
    starts: [Option<u16>; 3],
}

impl StrayEpisodes {
    /// Counts a stray, which `is_significant` if there are too many for chance. Says whether that is trouble.
    pub(super) fn add(&mut self, time: i64, is_significant: bool) -> bool {
        self.sizes[0] = self.sizes[0].saturating_add(1);
        if !is_significant {
            return false;
        }
        let start = *self.starts[0].get_or_insert((seconds(time).rem_euclid(DAY) / MINUTE) as u16);
        let is_same_time = |other: &Option<u16>| {
            let apart = other.map(|other| f64::from(other.abs_diff(start)) * MINUTE);
            apart.is_some_and(|apart| apart.min(DAY - apart) <= SAME_TIME)
        };
        let usual = MOST_USUAL.min(self.sizes[2].saturating_add(self.sizes[2] / 2));
        self.sizes[0] > usual && !self.starts[1..].iter().all(is_same_time)
    }

    pub(super) fn end(&mut self) {
        let [size, first, second] = self.sizes;
        self.sizes = [0, first.max(size), second.max(size.min(first))];
        if let [start @ Some(_), last, _] = self.starts {
            self.starts = [None, start, last];
        }
    }
}
