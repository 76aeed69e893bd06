//! Forecasts each slot from the level and from each season at once, and trusts whichever has lately been best.

use serde::{Deserialize, Serialize};

use super::bands::Bands;
use super::cycle::{better, find_periods, is_slope, sharpened};
use super::growth::growth_per_slot;
use super::history::History;
use super::level::LevelForecast;
use super::seasons::{SeasonForecast, SlotForecast};
use crate::primitives::quantile;

/// The rows over which forecasts are compared. It is long enough to remember a weekend.
const ERROR_MEMORY: f32 = 2000.0;
/// A forecast takes over once its error is this share of the trusted one's, so that near ties do not flap.
const TAKEOVER: f32 = 0.95;
/// A forecast with this share of another's error is a different account of the stream.
const MUCH_BETTER: f32 = 0.6;
/// A season with more than this many times that error does not describe the stream, and excuses nothing.
const CREDIBLE: f32 = 2.0;
/// The standard deviation of normal noise, in mean distances.
pub(super) const DEVIATION: f32 = 1.25;
/// No part of a season has less than this share of the whole's noise. Less would tell any blip on an idle night.
const LEAST_NOISE_SHARE: f32 = 0.05;
/// Nor has it less than this share of the forecast, which is a few roundings of an `f32`.
const PRECISION: f32 = 1e-5;
const TINY: f32 = 1e-18;
/// An unusual row counts as at most this many deviations off.
const MOST_LEARNT: f32 = 6.0;
/// A season's features may move by one part in this many of it, which is an hour of a day.
const SLACK_PARTS: f32 = 24.0;
/// A step that leaves less than this share of a season's height is an outage, and the season is kept for its end.
const LEAST_GAIN: f32 = 0.15;

const CYCLE: usize = 0;
const DAILY: usize = 1;
const WEEKLY: usize = 2;

/// What is expected of one row.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Forecast {
    pub(super) value: f32,
    /// The standard deviation about it.
    pub(super) noise: f32,
    pub(super) level: f32,
}

/// The forecast of a row that is trusted, and its rivals.
pub(super) struct Forecasts {
    pub(super) trusted: Forecast,
    seasons: [Option<SlotForecast>; 3],
}

impl Forecasts {
    /// What the earlier laps of the week had in this slot, if there are any.
    pub(super) fn weekly_median(&self) -> Option<f32> {
        self.seasons[WEEKLY].map(|forecast| forecast.median)
    }
}

/// How much of a row is learnt.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Lesson {
    Whole,
    /// It is far off, though no trouble.
    Bounded,
    /// It is trouble, and only shows which forecast is best.
    Ranking,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Forecaster {
    level: LevelForecast,
    level_error: f32,
    rows: u16,
    /// The stream's own cycle, the day and the week. Without a calendar, the week is a multiple of the cycle.
    seasons: [Option<Box<SeasonForecast>>; 3],
    /// The index of the trusted season, or none for the level.
    trusted: Option<u8>,
    /// The same for the last forecast that was much better than the one before it.
    baseline: Option<u8>,
}

impl Forecaster {
    #[inline]
    pub(super) fn trusted(&self) -> Option<&SeasonForecast> {
        self.seasons.get(usize::from(self.trusted?))?.as_deref()
    }

    pub(super) fn seasons(&self) -> impl Iterator<Item = &SeasonForecast> {
        self.seasons.iter().flatten().map(|season| &**season)
    }

    /// The seasons that forecast nearly as well as the best.
    pub(super) fn credible_seasons(&self) -> impl Iterator<Item = &SeasonForecast> {
        let most = CREDIBLE * self.trusted_error();
        self.seasons().filter(move |season| season.error.is_none_or(|error| error <= most))
    }

    #[inline]
    fn trusted_error(&self) -> f32 {
        self.trusted().and_then(|season| season.error).unwrap_or(self.level_error)
    }

    /// Whether a season has forecast much better than the level.
    pub(super) fn has_clear_season(&self) -> bool {
        self.baseline.is_some()
    }

    pub(super) fn level(&self) -> f32 {
        self.level.value
    }

    /// Starts the day and the week, each once the history holds one.
    #[inline]
    pub(super) fn follow_calendar(&mut self, history: &History, day: u32) {
        for (index, period) in [(DAILY, day), (WEEKLY, day.saturating_mul(7))] {
            if self.seasons[index].is_none() && period > 1 && history.len() > period as usize {
                self.seasons[index] = Some(Box::new(SeasonForecast::new(period as f32, slack(day as f32), true)));
            }
        }
    }

    /// Measures the growth anew, over laps of the day or else of the cycle.
    pub(super) fn follow_growth(&mut self, history: &History) {
        let Some(lap) = self.seasons[DAILY].as_ref().or(self.seasons[CYCLE].as_ref()) else { return };
        let growth = growth_per_slot(history, lap.period.round() as usize);
        self.seasons.iter_mut().flatten().for_each(|season| season.growth = libm::expf(growth * season.period));
    }

    /// The factor by which a stream with a season grows in a day, once there has been one.
    pub(super) fn daily_growth(&self) -> Option<f32> {
        self.trusted().and(self.seasons[DAILY].as_deref()).map(|day| day.growth)
    }

    /// Call it when the history's past, or a season's laps, have changed.
    pub(super) fn forget_medians(&mut self) {
        self.seasons.iter_mut().flatten().for_each(|season| season.next.forget());
    }

    /// Drops the seasons of more than `longest` slots. Returns whether the trusted one was among them.
    #[inline]
    pub(super) fn drop_seasons_over(&mut self, longest: usize) -> bool {
        for season in &mut self.seasons {
            season.take_if(|season| season.period > longest as f32);
        }
        self.check_trusted()
    }

    /// Drops a trusted cycle that has turned out to be the slope of a longer one. Returns whether it has.
    pub(super) fn drop_false_cycle(&mut self, history: &History) -> bool {
        self.seasons[CYCLE].take_if(|cycle| self.trusted == Some(CYCLE as u8) && is_slope(history, cycle.period));
        self.check_trusted()
    }

    #[inline]
    fn check_trusted(&mut self) -> bool {
        let is_lost = self.trusted.is_some() && self.trusted().is_none();
        if is_lost {
            (self.trusted, self.baseline) = (None, None);
        }
        is_lost
    }

    /// Looks for a cycle of up to `longest` slots. With no `day`, it looks for a week of such cycles too.
    pub(super) fn search(&mut self, history: &History, longest: usize, day: Option<u32>) {
        let (Some(strongest), slowest) = find_periods(history, longest) else { return };
        let is_calendar = |period: f32| {
            let is_near = |known: f32| (period - known).abs() <= known / SLACK_PARTS;
            day.is_some_and(|day| is_near(day as f32) || is_near(7.0 * day as f32))
        };
        if let Some(period) = [Some(strongest), slowest].into_iter().flatten().find(|&period| !is_calendar(period)) {
            self.adopt(CYCLE, history, period, slack(day.map_or(period, |day| period.min(day as f32))));
        }
        if let Some(cycle) = self.seasons[CYCLE].as_ref().map(|cycle| cycle.period).filter(|_| day.is_none()) {
            let laps = slowest.map_or(7.0, |slowest| (slowest / cycle).round().max(2.0));
            if laps * cycle <= longest as f32 {
                self.adopt(WEEKLY, history, laps * cycle, slack(cycle));
            }
        }
    }

    /// Places a cycle that is in use more finely, now that there are more laps. Its multiple moves with it.
    pub(super) fn sharpen_cycle(&mut self, history: &History, longest: usize) {
        let is_used = self.trusted().is_some_and(|season| !season.is_of_calendar);
        let Some(cycle) = self.seasons[CYCLE].as_ref().map(|cycle| cycle.period).filter(|_| is_used) else { return };
        let sharper = sharpened(history, cycle).min(longest as f32);
        self.adopt(CYCLE, history, sharper, slack(sharper));
        if let Some(multiple) = self.seasons[WEEKLY].as_ref().filter(|season| !season.is_of_calendar) {
            self.adopt(WEEKLY, history, (multiple.period / cycle).round() * sharper, slack(sharper));
        }
    }

    fn adopt(&mut self, index: usize, history: &History, period: f32, slack: u16) {
        match &mut self.seasons[index] {
            Some(known) if better(history, known.period, period) == known.period => {}
            Some(known) if (known.period - period).abs() <= f32::from(known.slack) + 1.0 => known.period = period,
            other => *other = Some(Box::new(SeasonForecast::new(period, slack, false))),
        }
    }

    /// What is expected of the newest slot.
    #[inline]
    pub(super) fn expect(&mut self, history: &History) -> Forecasts {
        let mut trusted = Forecast { value: self.level.value, noise: self.level.noise, level: self.level.value };
        let mut seasons = [None; 3];
        let mut tie = self.level.value;
        for (index, season) in self.seasons.iter_mut().enumerate() {
            let Some(season) = season else { continue };
            let overall = season.error.unwrap_or(self.level_error);
            let Some(mut forecast) = season.forecast(history, tie, overall) else { continue };
            forecast.noise = forecast.noise.max(LEAST_NOISE_SHARE * overall);
            (seasons[index], tie) = (Some(forecast), forecast.median);
            if self.trusted == Some(index as u8) {
                (trusted.value, trusted.noise) = (forecast.value, forecast.noise);
            }
        }
        if self.trusted.is_some_and(|index| matches!(seasons.get(usize::from(index)), Some(None))) {
            trusted.noise = self.level_error;
        }
        trusted.noise = (DEVIATION * trusted.noise).max(PRECISION * trusted.value.abs()).max(TINY);
        Forecasts { trusted, seasons }
    }

    /// Learns from a row. Returns whether the forecast has just become much better, so that its past errors mislead.
    #[inline]
    pub(super) fn learn(&mut self, forecasts: &Forecasts, value: f32, lesson: Lesson) -> bool {
        let Forecasts { trusted, seasons } = *forecasts;
        if self.rows == 0 {
            (self.level, self.rows) = (LevelForecast::at(value), 1);
            return false;
        }
        let miss = (value - trusted.value).abs();
        let weight = if lesson == Lesson::Whole { 1.0 } else { (MOST_LEARNT * trusted.noise / miss).min(1.0) };
        self.rows = self.rows.saturating_add(1);
        let rate = 1.0 / f32::from(self.rows).min(ERROR_MEMORY);
        let trusted_error = self.trusted_error();

        let error = weight * (value - self.level.value);
        self.level_error += rate * (error.abs() - self.level_error);
        if lesson != Lesson::Ranking || self.trusted.is_some() {
            self.level.learn(error);
        } else {
            self.level.skip();
        }
        let mut best = (None, self.level_error);
        for (index, (season, forecast)) in self.seasons.iter_mut().zip(seasons).enumerate() {
            let Some(season) = season else { continue };
            let Some(forecast) = forecast else {
                // With nothing to go by, it does as well as the level.
                season.error = season.error.map(|mean| mean + rate * (error.abs() - mean));
                continue;
            };
            let error = weight * (value - forecast.value);
            // A cycle may be a fluke of the search, and has to show that it is better than the level.
            let mean = season.error.get_or_insert(if index == CYCLE { self.level_error } else { trusted_error });
            *mean += rate * (error.abs() - *mean);
            if *mean < best.1 {
                best = (Some(index as u8), *mean);
            }
            season.learn(&forecast, (lesson != Lesson::Ranking).then_some(error));
        }
        let trusted_error = self.trusted_error();
        if best.1 < TAKEOVER * trusted_error {
            self.trusted = best.0;
        }
        let error_of = |index: Option<u8>| self.seasons.get(usize::from(index?))?.as_ref()?.error;
        let is_much_better = self.trusted_error() < MUCH_BETTER * error_of(self.baseline).unwrap_or(self.level_error);
        if is_much_better {
            self.baseline = self.trusted;
        }
        is_much_better
    }

    /// Takes the newest `span` slots, which were trouble, as the new normal. If the season still shows in them, returns
    /// the gain and the offset by which the earlier values were brought into line.
    pub(super) fn accept(&mut self, history: &mut History, span: usize) -> Option<(f32, f32)> {
        let step = self.trusted().and_then(|season| fit_step(season, history, span, self.level.value));
        if let Some((gain, offset)) = step {
            history.rewrite(span, |value| gain * value + offset);
            for season in self.seasons.iter_mut().flatten() {
                season.bands = Bands::default();
            }
        } else {
            self.trusted = None;
        }
        history.clear_trouble(span);
        self.forget_medians();
        self.level = LevelForecast::of(history, span / 2);
        if self.trusted.is_none() {
            self.level_error = self.level.noise;
            self.seasons.iter_mut().flatten().for_each(|season| season.error = None);
        }
        step
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.seasons().count() * size_of::<SeasonForecast>()
    }
}

fn slack(period: f32) -> u16 {
    (period / SLACK_PARTS).round() as u16
}

/// The gain and the offset that turn a season's forecasts into the newest `span` values, if they still show it.
fn fit_step(season: &SeasonForecast, history: &History, span: usize, level: f32) -> Option<(f32, f32)> {
    // Only laps from before the step may take part.
    let laps = (span as f32 / season.period).ceil().max(1.0);
    let lap_before = ((laps - 1.0) * season.period).round() as usize;
    let pair =
        |age: usize| Some((season.median(history, age + lap_before.min(history.len()), level)?, history.ago(age)));
    let mut pairs: Vec<(f32, f32)> = (0..span.min(history.len())).filter_map(pair).collect();
    pairs.retain(|pair| !pair.1.is_nan());
    pairs.sort_by(|left, right| left.0.total_cmp(&right.0));
    let centre = |part: &[(f32, f32)]| {
        let (mut forecasts, mut values): (Vec<f32>, Vec<f32>) = part.iter().copied().unzip();
        (quantile(&mut forecasts, 0.5), quantile(&mut values, 0.5))
    };
    let middle = pairs.first()?.0.midpoint(pairs.last()?.0);
    let (lower, upper) = pairs.split_at(pairs.partition_point(|pair| pair.0 < middle));
    let (low, high) = (centre(lower), centre(upper));
    let gain = (high.1 - low.1) / (high.0 - low.0);
    (gain.is_finite() && gain >= LEAST_GAIN).then_some((gain, low.1 - gain * low.0))
}
