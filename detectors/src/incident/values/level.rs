//! The forecast with no season: a level that follows the stream slowly, with its trend.

use serde::{Deserialize, Serialize};

use super::history::History;

/// The rows that the line is fitted to. Fewer follow a wandering stream better, and hide a slow decay.
const LINE_MEMORY: f32 = 800.0;
/// The rows that its noise remembers.
const NOISE_MEMORY: f32 = 2000.0;
/// The rows that the first value counts for, so that the first few do not set a wild trend.
const PRIOR_ROWS: f32 = 8.0;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct LevelForecast {
    pub(super) value: f32,
    /// The rise in a row.
    trend: f32,
    /// The mean distance of a value from the forecast.
    pub(super) noise: f32,
    rows: u16,
}

impl LevelForecast {
    /// The level of the newest `count` slots.
    pub(super) fn of(history: &History, count: usize) -> Self {
        let rows = history.known(0, count).count().max(1) as f32;
        let value = history.known(0, count).sum::<f32>() / rows;
        let noise = history.known(0, count).map(|known| (known - value).abs()).sum::<f32>() / rows;
        LevelForecast { value, trend: 0.0, noise, rows: rows as u16 }
    }

    pub(super) fn at(value: f32) -> Self {
        LevelForecast { value, ..Self::default() }
    }

    /// Learns that a value lay `error` above the forecast. The gains are those of a least-squares line.
    #[inline]
    pub(super) fn learn(&mut self, error: f32) {
        self.rows = self.rows.saturating_add(1);
        let share = 1.0 / (f32::from(self.rows) + PRIOR_ROWS).min(LINE_MEMORY);
        self.trend += 6.0 * share * share * error;
        self.value += 4.0 * share * error + self.trend;
        self.noise += (error.abs() - self.noise) / f32::from(self.rows).min(NOISE_MEMORY);
    }

    /// Passes a row that is not learnt from.
    pub(super) fn skip(&mut self) {
        self.value += self.trend;
    }
}
