//! The tracker of a stream of values.
//!
//! It searches its history for a season, and hands one that it finds to a [`SeasonModel`]. A value
//! costs O(1) while locked, and O(log² max_period) while searching.

use super::model::{SeasonModel, height};
use super::season::{FoldedSeason, find_season, mean};
use crate::api::Token;
use crate::tracker::alert::{Alert, Event};
use crate::tracker::limits::{CONSTANT_RUN, slide};

/// The shortest window that is searched.
const NARROWEST: usize = 64;
/// The history holds this many of the longest period, and at least this many values.
const HISTORY: (usize, usize) = (6, 1024);
/// A new season replaces the model if it leaves this many times less error, so that near ties do not flap.
const MUCH_BETTER: f64 = 3.0;
/// The origin moves once the latest values lie this many times their range from it, which leaves four digits.
const FAR_FROM_ORIGIN: f64 = 1000.0;
/// That is tested once in this many values, since a move rewrites the history.
const RECENTRE_EVERY: u64 = 1024;
/// A larger value counts as missing, because sums of its squares could overflow.
const LARGEST_VALUE: f64 = 1e30;
/// A flat run is no constant if the stream changes once in 6 to 256 values: such runs are usual in it.
const USUAL_RUNS: (usize, usize) = (6, 256);

#[derive(Clone, Debug)]
pub(crate) struct ValueTracker {
    pub(crate) max_period: u32,
    /// The rows read.
    pub(crate) position: u64,
    /// The slots passed: the rows, and those that gaps in time stand for.
    pub(crate) slots: u64,
    /// A typical value. The history is measured from it, so that large counters keep their precision.
    pub(crate) origin: Option<f64>,
    pub(crate) history: Vec<f32>,
    pub(crate) model: Option<SeasonModel>,
}

impl ValueTracker {
    pub(crate) fn starting_at(max_period: u32, position: u64) -> Self {
        ValueTracker { max_period, position, slots: 0, origin: None, history: Vec::new(), model: None }
    }

    /// Takes a row, after `skipped` rows that never came.
    pub(crate) fn observe(&mut self, value: Option<f64>, skipped: u64, alerts: &mut Vec<Alert<Token>>) {
        let most = u64::from(self.max_period);
        let skipped = self.period().filter(|_| skipped > most).map_or(skipped.min(most), |period| skipped % period);
        (0..skipped).for_each(|_| self.step(None, alerts));
        self.step(value.filter(|value| value.abs() < LARGEST_VALUE), alerts);
        self.position += 1;
    }

    fn step(&mut self, value: Option<f64>, alerts: &mut Vec<Alert<Token>>) {
        self.origin = self.origin.or(value);
        let Some(origin) = self.origin else { return };
        let stand_in = self.model.as_ref().map(|model| (model.expected(model.phase as usize) - origin) as f32);
        let kept = value.map(|value| (value - origin) as f32).or(stand_in).or(self.history.last().copied());
        slide(&mut self.history, kept.unwrap_or(0.0), (HISTORY.0 * self.max_period as usize).max(HISTORY.1));
        self.slots += 1;
        if let Some(model) = &mut self.model
            && let Err(start) = model.observe(value, self.position, &self.history, alerts)
        {
            alerts.push(Alert::new(Event::Lost, start, model.shape.len()));
            self.model = None;
        }
        if self.slots.is_multiple_of(NARROWEST as u64 / 4) {
            self.search(origin, value, alerts);
        }
        if self.slots % RECENTRE_EVERY == NARROWEST as u64 {
            self.recentre(origin);
        }
    }

    /// Moves the origin to the latest values, if they vary too little for their distance from it.
    fn recentre(&mut self, origin: f64) {
        let Some(latest) = self.history.last_chunk::<16>() else { return };
        let centre = latest[0];
        if f64::from(centre.abs()) > FAR_FROM_ORIGIN * height(latest) && self.model.is_none() {
            self.history.iter_mut().for_each(|kept| *kept -= centre);
            self.origin = Some(origin + f64::from(centre));
        }
    }

    /// Searches each window of 2ᵏ values once in a quarter of its length.
    fn search(&mut self, origin: f64, value: Option<f64>, alerts: &mut Vec<Alert<Token>>) {
        let widths = std::iter::successors(Some(NARROWEST), |width| Some(2 * width));
        let due = |width: &usize| self.slots.is_multiple_of(*width as u64 / 4) && width / 2 < self.history.len();
        // A model with no wrong value lately has nothing to gain.
        let open = |width: &usize| self.model.as_ref().is_none_or(|model| (model.since_wrong as usize) < width / 2);
        let found = widths.take_while(due).filter(open).find_map(|width| {
            let window = &self.history[self.history.len().saturating_sub(width)..];
            let season = find_season(window, self.max_period as usize)?;
            let misfit = |shift: usize| {
                mean(window.iter().zip(window.iter().skip(shift)).map(|(a, b)| f64::from(a - b).powi(2)))
            };
            let is_better = |model: &SeasonModel| {
                model.shape.len() < width / 2 && MUCH_BETTER * misfit(season.shape.len()) < misfit(model.shape.len())
            };
            self.model.as_ref().is_none_or(is_better).then_some(FoldedSeason { level: season.level + origin, ..season })
        });
        let constant = || {
            let run = self.history.last_chunk::<{ CONSTANT_RUN as usize }>().filter(|_| self.model.is_none())?;
            let level = value.filter(|_| run.iter().all(|&kept| kept == run[0]))?;
            let changes = self.history.windows(2).filter(|pair| pair[0] != pair[1]).count();
            let is_usual = (1..self.history.len() / USUAL_RUNS.0).contains(&changes)
                && self.history.len() < USUAL_RUNS.1 * changes;
            (!is_usual).then(|| FoldedSeason { shape: vec![0.0], level, noise: 0.0 })
        };
        if let Some(FoldedSeason { shape, level, noise }) = found.or_else(constant) {
            alerts.extend(self.model.as_ref().map(|old| Alert::new(Event::Lost, self.position, old.shape.len())));
            alerts.push(Alert::new(Event::Locked, self.position, shape.len()));
            let (height, undecided) = (height(&shape), Vec::new());
            self.model = Some(SeasonModel {
                shape,
                phase: 0,
                level,
                noise,
                height,
                since_wrong: u32::MAX,
                penalty: 0.0,
                undecided,
            });
        }
    }

    pub(crate) fn flush(&mut self, alerts: &mut Vec<Alert<Token>>) {
        if let Some(model) = &mut self.model {
            model.report_deviations(&self.history, alerts);
        }
    }

    pub(crate) fn period(&self) -> Option<u64> {
        self.model.as_ref().map(|model| model.shape.len() as u64)
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        let model = self.model.as_ref().map_or(0, |model| 4 * model.shape.capacity() + 24 * model.undecided.capacity());
        size_of::<Self>() + 4 * self.history.capacity() + model
    }
}
