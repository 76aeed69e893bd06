//! One season's forecast: the median of the values a whole number of periods ago.
//!
//! A median forgets nothing that comes in most laps, and learns nothing that came in one. So an outage
//! is not expected again, and a new nightly job soon is.

use serde::{Deserialize, Serialize};

use super::bands::Bands;
use super::history::History;
use super::medians::{MOST_LAPS, NextMedians};

/// Trouble at one point of this many laps is the season's own. Fewer would expect an outage that came twice.
pub(super) const HABIT: usize = 3;
/// One trouble can span several laps of a season of at most this many slots. Such a season takes no trouble for
/// a habit, and looks up to this many slots back for laps with none.
const SHORT_PERIOD: f32 = 100.0;
const LOOK_BACK: f32 = 400.0;
/// The slots that the smoothed median remembers, and the rows that its best weight is learnt from.
const SMOOTHED_SLOTS: f32 = 4.0;
const WEIGHT_MEMORY: f32 = 1000.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct SeasonForecast {
    /// In slots.
    pub(super) period: f32,
    /// The slots by which its features may come early or late.
    pub(super) slack: u16,
    /// The day and the week are never short, however few their slots.
    pub(super) is_of_calendar: bool,
    /// The factor by which the stream grows in a lap.
    pub(super) growth: f32,
    pub(super) bands: Bands,
    /// The mean distance of recent values from the forecast, once there has been one.
    pub(super) error: Option<f32>,
    pub(super) next: NextMedians,
    /// A fading mean of the medians of the slots before.
    smoothed: Option<f32>,
    /// The sums of a regression of the median's error on its distance from `smoothed`.
    products: f32,
    squares: f32,
}

/// What a season makes of one slot.
#[derive(Clone, Copy)]
pub(super) struct SlotForecast {
    pub(super) median: f32,
    /// The median, smoothed as far as that helps.
    blend: f32,
    /// The blend, corrected for its bias.
    pub(super) value: f32,
    pub(super) noise: f32,
}

impl SeasonForecast {
    pub(super) fn new(period: f32, slack: u16, is_of_calendar: bool) -> Self {
        let (bands, next, error, smoothed, products, squares) = Default::default();
        SeasonForecast { period, slack, is_of_calendar, growth: 1.0, bands, next, error, smoothed, products, squares }
    }

    /// The ages of the slots that are whole periods before the newest.
    pub(super) fn laps(&self, history: &History) -> impl Iterator<Item = usize> {
        lap_ages(self.period, history, MOST_LAPS)
    }

    pub(super) fn is_short(&self) -> bool {
        self.period <= SHORT_PERIOD && !self.is_of_calendar
    }

    /// The forecast of the newest slot. `overall` is the noise of the whole season.
    ///
    /// A median of a few noisy laps is noisy itself, and is improved by its neighbours. A sharp one is not.
    #[inline]
    pub(super) fn forecast(&mut self, history: &History, tie: f32, overall: f32) -> Option<SlotForecast> {
        let median = match self.next.get(history, || lap_ages(self.period, history, MOST_LAPS), self.growth) {
            Some((lower, upper)) => between(tie, lower, upper),
            None => self.median(history, 0, tie)?,
        };
        let weight = if self.products > 0.0 { (self.products / self.squares).min(1.0) } else { 0.0 };
        let blend = median + weight * (self.smoothed.unwrap_or(median) - median);
        let (value, noise) = self.bands.correct(blend, overall);
        Some(SlotForecast { median, blend, value, noise })
    }

    /// Learns that a row lay `error` above its forecast, unless it was trouble.
    #[inline]
    pub(super) fn learn(&mut self, forecast: &SlotForecast, error: Option<f32>) {
        let smoothed = self.smoothed.get_or_insert(forecast.median);
        if let Some(error) = error {
            let per_noise = 1.0 / forecast.noise;
            let distance = (*smoothed - forecast.median) * per_noise;
            let miss = (error + forecast.blend - forecast.median) * per_noise;
            if (distance * distance + miss * miss).is_finite() {
                self.products += (distance * miss - self.products) / WEIGHT_MEMORY;
                self.squares += (distance * distance - self.squares) / WEIGHT_MEMORY;
            }
            self.bands.learn(forecast.blend, error);
        }
        *smoothed += (forecast.median - *smoothed) / SMOOTHED_SLOTS;
    }

    /// The median for the slot `age` before the newest, if any lap has a value. `tie` decides an even count of laps.
    pub(super) fn median(&self, history: &History, age: usize, tie: f32) -> Option<f32> {
        let (median, troubles) = self.median_of(history, self.laps(history).map(|lap| lap + age), tie, true);
        if troubles == 0 || (troubles >= HABIT && !self.is_short()) {
            return median;
        }
        let further = if self.is_short() { (LOOK_BACK / self.period.max(1.0)) as usize } else { 0 };
        let ages = lap_ages(self.period, history, MOST_LAPS + further).map(|lap| lap + age);
        let is_all_trouble = || troubles == self.laps(history).count();
        self.median_of(history, ages, tie, false).0.or_else(|| median.filter(|_| is_all_trouble()))
    }

    /// The median of the first known values at the ages of successive laps, and how many of them were trouble.
    #[inline]
    fn median_of(
        &self,
        history: &History,
        ages: impl Iterator<Item = usize>,
        tie: f32,
        takes_trouble: bool,
    ) -> (Option<f32>, usize) {
        let (mut sorted, mut count, mut troubles, mut scale) = ([f32::INFINITY; MOST_LAPS], 0, 0, 1.0);
        for age in ages {
            let (mut value, was_trouble) = history.near(age);
            scale *= self.growth;
            value *= scale;
            if value.is_nan() || (was_trouble && !takes_trouble) {
                continue;
            }
            for kept in &mut sorted {
                (*kept, value) = (if value < *kept { value } else { *kept }, if value < *kept { *kept } else { value });
            }
            (count, troubles) = (count + 1, troubles + usize::from(was_trouble));
            if count == MOST_LAPS {
                break;
            }
        }
        ((count > 0).then(|| between(tie, sorted[(count - 1) / 2], sorted[count / 2])), troubles)
    }
}

#[inline]
fn lap_ages(period: f32, history: &History, count: usize) -> impl Iterator<Item = usize> + use<> {
    let length = history.len();
    (1..count as u32 + 1)
        .map(move |lap| (lap as f32 * period + 0.5) as u32 as usize)
        .take_while(move |&age| age < length)
}

#[inline]
fn between(value: f32, lower: f32, upper: f32) -> f32 {
    let value = if value > lower { value } else { lower };
    if value < upper { value } else { upper }
}
