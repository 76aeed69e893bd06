//! Generated metrics. Times are seconds from a Monday's midnight.

use std::f64::consts::{PI, TAU};

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

pub const MINUTE: f64 = 60.0;
pub const HOUR: f64 = 3600.0;
pub const DAY: f64 = 86_400.0;
pub const WEEK: f64 = 7.0 * DAY;

pub struct Noise(StdRng);

impl Noise {
    pub fn new(seed: u64) -> Self {
        Noise(StdRng::seed_from_u64(seed))
    }

    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    pub fn normal(&mut self) -> f64 {
        (-2.0 * (1.0 - self.uniform()).ln()).sqrt() * (TAU * self.uniform()).cos()
    }

    /// A factor near 1.
    pub fn factor(&mut self, deviation: f64) -> f64 {
        1.0 + deviation * self.normal()
    }

    pub fn poisson(&mut self, mean: f64) -> f64 {
        let (mut count, mut sum) = (-1.0, 0.0);
        while sum <= mean {
            (count, sum) = (count + 1.0, sum - (1.0 - self.uniform()).ln());
        }
        count
    }

    /// The midnight that starts a Monday to Thursday of the fifth week.
    pub fn weekday(&mut self) -> f64 {
        4.0 * WEEK + (4.0 * self.uniform()).floor() * DAY
    }
}

/// Busy from 06:00 to 22:00 with a peak of 1000, 80 at night, and quieter at weekends.
pub fn load(time: f64) -> f64 {
    let daytime = ((time.rem_euclid(DAY) - 6.0 * HOUR) / (16.0 * HOUR) * PI).sin().max(0.0);
    80.0 + 920.0 * daytime * if time.rem_euclid(WEEK) < 5.0 * DAY { 1.0 } else { 0.4 }
}

pub fn is_within(time: f64, start: f64, length: f64) -> bool {
    (start..start + length).contains(&time)
}

/// Rows of a time and a value. NaN is a missing cell.
#[derive(Clone)]
pub struct Metric {
    pub rows: Vec<(f64, f64)>,
    pub is_timed: bool,
}

impl Metric {
    pub fn new(step: f64, length: f64, mut value: impl FnMut(f64) -> f64) -> Self {
        let times = (0..(length / step) as usize).map(|row| row as f64 * step);
        Metric { rows: times.map(|time| (time, value(time))).collect(), is_timed: true }
    }

    /// Seven weeks of five minutes.
    pub fn of(value: impl FnMut(f64) -> f64) -> Self {
        Metric::new(5.0 * MINUTE, 7.0 * WEEK, value)
    }

    /// The [`load`], with 5% of noise.
    pub fn traffic(noise: &mut Noise) -> Self {
        Metric::of(|time| load(time) * noise.factor(0.05))
    }

    /// A job that takes 40 minutes, and starts within ten minutes after `start` of each day that has one.
    pub fn batch(noise: &mut Noise, start: impl Fn(f64) -> Option<f64>) -> Self {
        let mut delay = 0.0;
        Metric::of(|time| {
            if time % DAY == 0.0 {
                delay = 10.0 * MINUTE * noise.uniform();
            }
            let runs = start(time - time % DAY).is_some_and(|at| is_within(time % DAY, at + delay, 40.0 * MINUTE));
            if runs { 90.0 + 3.0 * noise.normal() } else { 10.0 + noise.normal() }
        })
    }

    pub fn map(mut self, mut change: impl FnMut(f64, f64) -> f64) -> Self {
        self.rows.iter_mut().for_each(|(time, value)| *value = change(*time, *value));
        self
    }

    pub fn during(self, start: f64, length: f64, mut change: impl FnMut(f64, f64) -> f64) -> Self {
        self.map(|time, value| if is_within(time, start, length) { change(time, value) } else { value })
    }

    /// The running total, which starts again after each `uptime`.
    pub fn counted(self, uptime: f64) -> Self {
        let (mut total, mut reset) = (0.0, uptime);
        self.map(|time, value| {
            if time >= reset {
                (total, reset) = (0.0, reset + uptime);
            }
            total += value;
            total
        })
    }

    pub fn untimed(self) -> Self {
        Metric { is_timed: false, ..self }
    }
}
