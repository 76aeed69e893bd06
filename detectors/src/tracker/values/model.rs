//! Follows a stream of values that has a season.
//!
//! Cutting values into levels would make a noisy wave flap at every boundary. So the model predicts each
//! value as a drifting level plus its slot's part of the season, and only a value far outside the learnt
//! noise is wrong. From the first wrong value on, it learns nothing until it has decided what happened.
//! It holds one number for each slot, and a good value costs O(1).

use super::season::mean;
use crate::api::Token;
use crate::tracker::alert::Alert;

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
/// With more wrong values than this before them, the period is lost.
const MOST_DEVIATIONS: usize = 16;
/// Wrong values are judged once a period, within these bounds. More tell a slip from a step better, but later.
const JUDGED_EVERY: (usize, usize) = (12, 48);
/// A deviation adds 1 to the penalty, and a slip or a step this much. Each good value takes the second off.
const SLIP_PENALTY: f32 = 4.0;
const RECOVERY: f32 = 0.15;
/// A higher penalty ends the lock.
const MOST_PENALTY: f32 = 20.0;
/// A slot that has had the same wrong value for this many periods has changed for good.
const LASTING: usize = 4;
/// The latest quarters of a long undecided stretch that are judged. Its first values may be ones that were added.
const JUDGED_QUARTERS: usize = 3;

#[derive(Clone, Debug)]
pub(crate) struct SeasonModel {
    /// Each slot's distance from the level.
    pub(crate) shape: Vec<f32>,
    /// The slot of the next value.
    pub(crate) phase: u32,
    pub(crate) level: f64,
    /// The variance of the errors of prediction.
    pub(crate) noise: f64,
    /// The distance from the shape's lowest slot to its highest.
    pub(crate) height: f64,
    /// The slots since the last wrong value.
    pub(crate) since_wrong: u32,
    /// Rises with each alert and falls with each good value.
    pub(crate) penalty: f32,
    /// The position and value of every slot since the first wrong value that has not been reported.
    pub(crate) undecided: Vec<(u64, Option<f64>)>,
}

pub(super) fn height(shape: &[f32]) -> f64 {
    let (low, high) = shape.iter().fold((f32::MAX, f32::MIN), |(low, high), &slot| (low.min(slot), high.max(slot)));
    f64::from(high - low)
}

impl SeasonModel {
    pub(super) fn expected(&self, slot: usize) -> f64 {
        self.level + f64::from(self.shape[slot % self.shape.len()])
    }

    fn tolerance(&self) -> f64 {
        DEVIATIONS * self.noise.sqrt() + SLACK * self.height + 1e-9 * self.level.abs()
    }

    /// Takes a value. An error holds the position at which the period broke.
    pub(super) fn observe(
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
        self.since_wrong = if is_wrong { 0 } else { self.since_wrong.saturating_add(1) };
        if is_wrong || !self.undecided.is_empty() {
            self.undecided.push((position, value));
            return self.decide(history, alerts);
        }
        if value.is_some() && period > 1 {
            self.level += LEVEL_GAIN * error;
            self.shape[slot] += (SHAPE_GAIN * (1.0 - LEVEL_GAIN) * error) as f32;
            self.noise += NOISE_GAIN * (error * error - self.noise);
        }
        self.penalty = (self.penalty - RECOVERY).max(0.0);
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

    /// The errors of the undecided values, latest first, if the stream were `ahead` slots further on.
    fn errors(&self, ahead: usize) -> impl Iterator<Item = f64> {
        let (period, next) = (self.shape.len(), self.phase as usize + ahead);
        let slots = self.undecided.iter().rev().zip(1..).map(move |(row, back)| (row.1, next + period - back % period));
        slots.filter_map(|(value, slot)| Some(value? - self.expected(slot)))
    }

    fn decide(&mut self, history: &[f32], alerts: &mut Vec<Alert<Token>>) -> Result<(), u64> {
        let (period, start, tolerance) = (self.shape.len(), self.undecided[0].0, self.tolerance());
        let interval = period.clamp(JUDGED_EVERY.0, JUDGED_EVERY.1);
        let is_back = self.since_wrong as usize >= BACK_IN_STEP;
        if !is_back && !self.undecided.len().is_multiple_of(interval) {
            return Ok(());
        }
        let wrong = self.errors(0).filter(|error| error.abs() > tolerance).count();
        let rows = self.undecided.len();
        let judged = if rows >= interval { rows * JUDGED_QUARTERS / 4 } else { rows };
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
            self.undecided = Vec::new();
            self.penalty += SLIP_PENALTY;
            alerts.push(Alert::slip(start, period, ahead));
        } else if is_back && wrong <= MOST_DEVIATIONS {
            self.penalty += wrong as f32;
            self.report_deviations(history, alerts);
        } else if step.is_some() {
            // The season goes on at another level. The first value there is reported, and the rest are right.
            let first = (self.phase as usize + period - self.undecided.len() % period) % period;
            alerts.extend(self.undecided[0].1.map(|found| self.deviation(start, first, found)));
            self.undecided = Vec::new();
            self.level += offset;
            self.penalty += SLIP_PENALTY;
        } else if is_back || self.undecided.len() >= 2 * interval {
            return Err(start);
        }
        if self.penalty > MOST_PENALTY { Err(start) } else { Ok(()) }
    }

    pub(super) fn report_deviations(&mut self, history: &[f32], alerts: &mut Vec<Alert<Token>>) {
        let (period, tolerance) = (self.shape.len(), self.tolerance());
        let undecided = std::mem::take(&mut self.undecided);
        for (&(position, value), back) in undecided.iter().zip((1..=undecided.len()).rev()) {
            let slot = (self.phase as usize + period - back % period) % period;
            let Some(found) = value.filter(|found| (found - self.expected(slot)).abs() > tolerance) else { continue };
            alerts.push(self.deviation(position, slot, found));
            let lap = |laps: usize| history.len().checked_sub(back + laps * period).map(|at| f64::from(history[at]));
            let agrees = |laps| lap(laps).zip(lap(0)).is_some_and(|(then, now)| (then - now).abs() <= tolerance);
            if back <= period && (1..LASTING).all(agrees) {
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
