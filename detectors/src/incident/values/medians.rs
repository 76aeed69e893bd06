//! The medians of a season's next few slots, found together.
//!
//! A slot's laps lie far apart in memory, and neighbouring slots' laps side by side. So eight slots cost
//! about what one does, and the rows between read no history at all.

use serde::{Deserialize, Serialize};

use super::history::{History, is_plain};

/// The most laps in a median. Seven days hold five weekdays wherever they start.
pub(super) const MOST_LAPS: usize = 7;
const LANES: usize = 8;

/// The two middle values of each slot's laps, the latest slot first. They are NaN if it needs a closer look.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct NextMedians {
    middles: [[f32; LANES]; 2],
    /// The slot after the last that they hold.
    end: Option<i64>,
}

impl NextMedians {
    /// The middle values for the newest slot, unless a lap of it was trouble or had no row. `laps` gives
    /// the laps' ages in order, and each lap further back is scaled by `growth` once more.
    #[inline]
    pub(super) fn get<I: Iterator<Item = usize>>(
        &mut self,
        history: &History,
        laps: impl FnOnce() -> I,
        growth: f32,
    ) -> Option<(f32, f32)> {
        let lane = self.end.map(|end| end.wrapping_sub(history.newest_slot()).wrapping_sub(1) as usize);
        let lane = lane.filter(|&lane| lane < LANES).or_else(|| self.fill(history, laps(), growth))?;
        Some((self.middles[0][lane], self.middles[1][lane])).filter(|(lower, _)| !lower.is_nan())
    }

    /// Starts at the newest slot, and returns its lane. A season shorter than the lanes fills only some.
    fn fill(&mut self, history: &History, laps: impl Iterator<Item = usize>, growth: f32) -> Option<usize> {
        let mut laps = laps.take(MOST_LAPS).peekable();
        let ahead = laps.peek()?.min(&LANES).checked_sub(1)?;
        let (mut sorted, mut is_usual) = ([[f32::INFINITY; LANES]; MOST_LAPS], [true; LANES]);
        let (mut count, mut scale) = (0, 1.0);
        for lap in laps {
            let mut values: [f32; LANES] = history.window(lap.saturating_sub(ahead));
            (count, scale) = (count + 1, scale * growth);
            for lane in 0..LANES {
                is_usual[lane] &= is_plain(values[lane]);
                values[lane] *= scale;
            }
            for kept in &mut sorted[..count] {
                for (kept, value) in kept.iter_mut().zip(&mut values) {
                    (*kept, *value) =
                        (if *value < *kept { *value } else { *kept }, if *value < *kept { *kept } else { *value });
                }
            }
        }
        let lower = std::array::from_fn(|lane| if is_usual[lane] { sorted[(count - 1) / 2][lane] } else { f32::NAN });
        (self.middles, self.end) =
            ([lower, sorted[count / 2]], Some(history.newest_slot().wrapping_add(ahead as i64 + 1)));
        Some(ahead)
    }

    /// Call it when the history's past or the laps have changed.
    pub(super) fn forget(&mut self) {
        self.end = None;
    }
}
