//! The tracker of a stream of values.
//!
//! Cutting values into levels would make a noisy wave flap at every boundary. So a locked wave predicts
//! each value as a drifting level plus its slot's part of the season, and only a value far outside the
//! learnt noise is wrong. A value costs O(1) while locked, and O(log² max_period) while searching.

use serde::{Deserialize, Serialize};

use super::alert::{Alert, Event};
use super::history::slide;
use super::season::{Season, find_season, mean};
use super::symbols::CONSTANT_RUN;
use crate::Token;

/// The shortest window that is searched.
const NARROWEST: usize = 64;
/// A value is wrong beyond this many standard deviations of the noise,
const DEVIATIONS: f64 = 6.0;
/// plus this share of the season's height.
const SLACK: f64 = 0.05;
/// How fast the level, the shape and the noise follow the values.
const LEVEL_GAIN: f64 = 0.1;
const SHAPE_GAIN: f64 = 0.25;
const NOISE_GAIN: f64 = 1.0 / 128.0;
/// This many good values in a row show that the wrong ones before them were deviations.
const BACK_IN_STEP: usize = 3;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Wave {
    max_period: u32,
    /// The rows read.
    position: u64,
    /// The slots passed: the rows, and those that gaps in time stand for.
    slots: u64,
    /// A typical value. The history is measured from it, so that large counters keep their precision.
    origin: Option<f64>,
    history: Vec<f32>,
    fit: Option<Fit>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Fit {
    shape: Vec<f32>,
    /// The slot of the next value.
    phase: u32,
    level: f64,
    noise: f64,
    /// The distance from the shape's lowest slot to its highest.
    height: f64,
    /// The slots since the last wrong value.
    calm: u32,
    /// Rises with each alert and falls with each good value.
    trouble: f32,
    /// The position and value of every slot since the first wrong value that has not been told.
    suspense: Vec<(u64, Option<f64>)>,
}

impl Wave {
    pub(super) fn starting_at(max_period: u32, position: u64) -> Self {
        Wave { max_period, position, slots: 0, origin: None, history: Vec::new(), fit: None }
    }

    /// Takes a row, after `skipped` rows that never came.
    pub(super) fn observe(&mut self, value: Option<f64>, skipped: u64, alerts: &mut Vec<Alert<Token>>) {
        let most = u64::from(self.max_period);
        let skipped = self.period().filter(|_| skipped > most).map_or(skipped.min(most), |period| skipped % period);
        (0..skipped).for_each(|_| self.step(None, alerts));
        // Squares of anything larger overflow.
        self.step(value.filter(|value| value.abs() < 1e30), alerts);
        self.position += 1;
    }

    fn step(&mut self, value: Option<f64>, alerts: &mut Vec<Alert<Token>>) {
        self.origin = self.origin.or(value);
        let Some(origin) = self.origin else { return };
        let stand_in = self.fit.as_ref().map(|fit| (fit.expected(fit.phase as usize) - origin) as f32);
        let kept = value.map(|value| (value - origin) as f32).or(stand_in).or(self.history.last().copied());
        slide(&mut self.history, kept.unwrap_or(0.0), (6 * self.max_period as usize).max(1024));
        self.slots += 1;
        if let Some(fit) = &mut self.fit
            && let Err(start) = fit.observe(value, self.position, &self.history, alerts)
        {
            alerts.push(Alert::new(Event::Lost, start, fit.shape.len()));
            self.fit = None;
        }
        if self.slots.is_multiple_of(NARROWEST as u64 / 4) {
            self.search(origin, value, alerts);
        }
        if self.slots % 1024 == NARROWEST as u64 {
            self.recentre(origin);
        }
    }

    /// Moves the origin to the latest values, if they vary too little for their distance from it.
    fn recentre(&mut self, origin: f64) {
        let Some(latest) = self.history.last_chunk::<16>() else { return };
        let centre = latest[0];
        if f64::from(centre.abs()) > 1000.0 * height(latest) && self.fit.is_none() {
            self.history.iter_mut().for_each(|kept| *kept -= centre);
            self.origin = Some(origin + f64::from(centre));
        }
    }

    /// Searches each window of 2ᵏ values once in a quarter of its length.
    fn search(&mut self, origin: f64, value: Option<f64>, alerts: &mut Vec<Alert<Token>>) {
        let widths = std::iter::successors(Some(NARROWEST), |width| Some(2 * width));
        let due = |width: &usize| self.slots.is_multiple_of(*width as u64 / 4) && width / 2 < self.history.len();
        // A fit with no wrong value lately has nothing to gain.
        let open = |width: &usize| self.fit.as_ref().is_none_or(|fit| (fit.calm as usize) < width / 2);
        let found = widths.take_while(due).filter(open).find_map(|width| {
            let window = &self.history[self.history.len().saturating_sub(width)..];
            let season = find_season(window, self.max_period as usize)?;
            let misfit = |shift: usize| {
                mean(window.iter().zip(window.iter().skip(shift)).map(|(a, b)| f64::from(a - b).powi(2)))
            };
            let is_better =
                |fit: &Fit| fit.shape.len() < width / 2 && 3.0 * misfit(season.shape.len()) < misfit(fit.shape.len());
            self.fit.as_ref().is_none_or(is_better).then_some(Season { level: season.level + origin, ..season })
        });
        let constant = || {
            let run = self.history.last_chunk::<{ CONSTANT_RUN as usize }>().filter(|_| self.fit.is_none())?;
            let level = value.filter(|_| run.iter().all(|&kept| kept == run[0]))?;
            let changes = self.history.windows(2).filter(|pair| pair[0] != pair[1]).count();
            let is_usual = (1..self.history.len() / 6).contains(&changes) && self.history.len() < 256 * changes;
            (!is_usual).then(|| Season { shape: vec![0.0], level, noise: 0.0 })
        };
        if let Some(Season { shape, level, noise }) = found.or_else(constant) {
            alerts.extend(self.fit.as_ref().map(|old| Alert::new(Event::Lost, self.position, old.shape.len())));
            alerts.push(Alert::new(Event::Locked, self.position, shape.len()));
            let (height, suspense) = (height(&shape), Vec::new());
            self.fit = Some(Fit { shape, phase: 0, level, noise, height, calm: u32::MAX, trouble: 0.0, suspense });
        }
    }

    pub(super) fn flush(&mut self, alerts: &mut Vec<Alert<Token>>) {
        if let Some(fit) = &mut self.fit {
            fit.tell_deviations(&self.history, alerts);
        }
    }

    pub(super) fn period(&self) -> Option<u64> {
        self.fit.as_ref().map(|fit| fit.shape.len() as u64)
    }

    pub(super) fn position(&self) -> u64 {
        self.position
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let fit = self.fit.as_ref().map_or(0, |fit| 4 * fit.shape.capacity() + 24 * fit.suspense.capacity());
        size_of::<Self>() + 4 * self.history.capacity() + fit
    }
}

fn height(shape: &[f32]) -> f64 {
    let (low, high) = shape.iter().fold((f32::MAX, f32::MIN), |(low, high), &slot| (low.min(slot), high.max(slot)));
    f64::from(high - low)
}

impl Fit {
    fn expected(&self, slot: usize) -> f64 {
        self.level + f64::from(self.shape[slot % self.shape.len()])
    }

    fn tolerance(&self) -> f64 {
        DEVIATIONS * self.noise.sqrt() + SLACK * self.height + 1e-9 * self.level.abs()
    }

    /// Takes a value. An error holds the position at which the period broke.
    fn observe(
        &mut self,
        value: Option<f64>,
        position: u64,
        history: &[f32],
        alerts: &mut Vec<Alert<Token>>,
    ) -> Result<(), u64> {
        let (slot, period) = (self.phase as usize, self.shape.len());
        self.phase = ((slot + 1) % period) as u32;
        let error = value.map_or(0.0, |value| value - self.expected(slot));
        let is_wrong = error.abs() > self.tolerance();
        self.calm = if is_wrong { 0 } else { self.calm.saturating_add(1) };
        if is_wrong || !self.suspense.is_empty() {
            self.suspense.push((position, value));
            return self.decide(history, alerts);
        }
        if value.is_some() && period > 1 {
            self.level += LEVEL_GAIN * error;
            self.shape[slot] += (SHAPE_GAIN * (1.0 - LEVEL_GAIN) * error) as f32;
            self.noise += NOISE_GAIN * (error * error - self.noise);
        }
        self.trouble = (self.trouble - 0.15).max(0.0);
        if self.phase == 0 && period > 1 {
            // The shape follows the values, so a season that fades or drowns shows only here.
            let centre = mean(self.shape.iter().map(|&slot| f64::from(slot)));
            self.shape.iter_mut().for_each(|slot| *slot -= centre as f32);
            (self.level, self.height) = (self.level + centre, height(&self.shape));
            if mean(self.shape.iter().map(|&slot| f64::from(slot).powi(2))) <= self.noise + 1e-18 * self.level.powi(2) {
                return Err(position);
            }
        }
        Ok(())
    }

    /// The errors of the values in suspense, latest first, if the stream were `ahead` slots further on.
    fn errors(&self, ahead: usize) -> impl Iterator<Item = f64> {
        let (period, next) = (self.shape.len(), self.phase as usize + ahead);
        let slots = self.suspense.iter().rev().zip(1..).map(move |(row, back)| (row.1, next + period - back % period));
        slots.filter_map(|(value, slot)| Some(value? - self.expected(slot)))
    }

    fn decide(&mut self, history: &[f32], alerts: &mut Vec<Alert<Token>>) -> Result<(), u64> {
        let (period, start, tolerance) = (self.shape.len(), self.suspense[0].0, self.tolerance());
        let patience = period.clamp(12, 48);
        let is_back = self.calm as usize >= BACK_IN_STEP;
        if !is_back && !self.suspense.len().is_multiple_of(patience) {
            return Ok(());
        }
        let wrong = self.errors(0).filter(|error| error.abs() > tolerance).count();
        // The first values may be the ones that were added, so a long suspense is judged without them.
        let judged = if self.suspense.len() >= patience { self.suspense.len() * 3 / 4 } else { self.suspense.len() };
        let misfit = |ahead: usize, offset: f64| {
            let errors = self.errors(ahead).take(judged).map(|error| (error - offset).powi(2));
            errors.into_iter().try_fold(0.0, |sum, square| (square <= tolerance * tolerance).then_some(sum + square))
        };
        let rotations = (1..period).filter(|_| wrong > 1).filter_map(|ahead| Some((misfit(ahead, 0.0)?, ahead)));
        let slip = rotations.min_by(|left, right| left.0.total_cmp(&right.0)).filter(|_| misfit(0, 0.0).is_none());
        let offset = mean(self.errors(0).take(judged));
        let step = misfit(0, offset).filter(|_| !is_back && period > 1);
        if let Some((_, ahead)) = slip.filter(|slip| step.is_none_or(|step| slip.0 <= step)) {
            self.phase = ((self.phase as usize + ahead) % period) as u32;
            self.suspense = Vec::new();
            self.trouble += 4.0;
            alerts.push(Alert::slip(start, period, ahead));
        } else if is_back && wrong <= 16 {
            self.trouble += wrong as f32;
            self.tell_deviations(history, alerts);
        } else if step.is_some() {
            // The season goes on at another level. The first value there is told, and the rest are right.
            let first = (self.phase as usize + period - self.suspense.len() % period) % period;
            alerts.extend(self.suspense[0].1.map(|found| self.deviation(start, first, found)));
            self.suspense = Vec::new();
            self.level += offset;
            self.trouble += 4.0;
        } else if is_back || self.suspense.len() >= 2 * patience {
            return Err(start);
        }
        if self.trouble > 20.0 { Err(start) } else { Ok(()) }
    }

    fn tell_deviations(&mut self, history: &[f32], alerts: &mut Vec<Alert<Token>>) {
        let (period, tolerance) = (self.shape.len(), self.tolerance());
        let suspense = std::mem::take(&mut self.suspense);
        for (&(position, value), back) in suspense.iter().zip((1..=suspense.len()).rev()) {
            let slot = (self.phase as usize + period - back % period) % period;
            let Some(found) = value.filter(|found| (found - self.expected(slot)).abs() > tolerance) else { continue };
            alerts.push(self.deviation(position, slot, found));
            // A slot that has had this value for four laps has changed for good.
            let lap = |laps: usize| history.len().checked_sub(back + laps * period).map(|at| f64::from(history[at]));
            let agrees = |laps| lap(laps).zip(lap(0)).is_some_and(|(then, now)| (then - now).abs() <= tolerance);
            if back <= period && (1..4).all(agrees) {
                self.shape[slot] = (found - self.level) as f32;
            }
        }
    }

    fn deviation(&self, position: u64, slot: usize, found: f64) -> Alert<Token> {
        // The prediction is shown to the digit that the tolerance makes meaningful.
        let scale = libm::exp10((1.0 - libm::log10(self.tolerance()).floor()).min(12.0));
        let expected = (self.expected(slot) * scale).round() / scale + 0.0;
        Alert::deviation(position, self.shape.len(), Some(expected.to_string().into()), found.to_string().into())
    }
}
