//! Seasons in metrics, beside the periodogram of `augurs-seasons`.

use std::f64::consts::TAU;

use augurs_seasons::{Detector as _, PeriodogramDetector};
use periodflow_detectors::{Detector, Error, Options, Reading, Sample, SeriesDetector, SeriesOptions};
use rand::prelude::*;

use crate::harness::{Contender, Job, Run};

const PERIODS: [f64; 8] = [7.0, 12.0, 24.0, 48.0, 52.18, 96.0, 168.0, 288.0];
const SHAPES: usize = 6;

pub const JOB: Job = Job {
    name: "seasons in metrics",
    about: "Periods from 7 to 288 in six shapes: a sine, one in heavy noise, one on a trend, one in drifting noise, a \
            sawtooth and pulses. Right is a first answer within 2%. periodflow also lists where the season breaks.",
    sizes: [10_000, 100_000, 1_000_000],
    cases: PERIODS.len() * SHAPES,
    contenders: &[
        Contender { name: "periodflow", run: ours },
        Contender { name: "augurs-seasons, defaults", run: |size, case| augurs(size, case, None) },
        // Its resolution grows with its longest period, and it expects no trend.
        Contender {
            name: "augurs-seasons, detrended, periods to 4,096",
            run: |size, case| augurs(size, case, Some(4096)),
        },
        Contender {
            name: "augurs-seasons, detrended, all periods",
            run: |size, case| augurs(size, case, Some(size as u32 / 4)),
        },
    ],
};

/// The period and the values.
fn input(size: usize, case: usize) -> (f64, Vec<f64>) {
    let mut rng = SmallRng::seed_from_u64(case as u64);
    let period = PERIODS[case % PERIODS.len()];
    let mut drift = 0.0;
    let value = |at: usize| {
        let noise = (0..3).map(|_| rng.random_range(-1.0..1.0)).sum::<f64>();
        let phase = (at as f64 / period).fract();
        let sine = (TAU * phase).sin();
        drift = 0.95 * drift + 0.1 * noise;
        100.0
            + match case / PERIODS.len() {
                0 => sine + 0.2 * noise,
                1 => sine + 2.0 * noise,
                2 => sine + 0.2 * noise + 20.0 * at as f64 / size as f64,
                3 => sine + drift,
                4 => 2.0 * phase + 0.2 * noise,
                _ => 4.0 * f64::from(phase < 0.15) + 0.2 * noise,
            }
    };
    (period, (0..size).map(value).collect())
}

fn is_close(found: Option<f64>, period: f64) -> bool {
    found.is_some_and(|found| (found / period - 1.0).abs() <= 0.02)
}

fn ours(size: usize, case: usize) -> Result<Run, String> {
    let (period, values) = input(size, case);
    let solve = || -> Result<Option<u64>, Error> {
        let mut detector = SeriesDetector::new(&Options::new(), &SeriesOptions::new())?;
        let mut rows = Vec::new();
        for piece in values.chunks(256) {
            rows.clear();
            rows.extend(piece.iter().map(|&value| Sample { time: None, reading: Reading::Value(value) }));
            detector.push(&rows)?;
        }
        Ok(detector.finish()?.period)
    };
    Run::timed(solve, |found| Ok(is_close(found.map_err(|error| error.to_string())?.map(|found| found as f64), period)))
}

fn augurs(size: usize, case: usize, max_period: Option<u32>) -> Result<Run, String> {
    let (period, mut values) = input(size, case);
    let solve = || {
        let Some(max_period) = max_period else { return PeriodogramDetector::default().detect(&values) };
        let (early, late) = values.split_at(size / 2);
        let [early, late] = [early, late].map(|half| half.iter().sum::<f64>() / half.len() as f64);
        let slope = (late - early) / (size / 2) as f64;
        values.iter_mut().zip(-(size as i32) / 4..).for_each(|(value, at)| *value -= early + slope * f64::from(at));
        PeriodogramDetector::builder().max_period(max_period).build().detect(&values)
    };
    // It lists its strongest period last.
    Run::timed(solve, |found| Ok(is_close(found.last().map(|&found| found.into()), period)))
}
