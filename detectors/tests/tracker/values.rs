use std::f64::consts::TAU;

use periodflow_detectors::Event::{Deviation, Locked, Lost, Slip};
use periodflow_detectors::{DEFAULT_TRACKED_PERIOD, Reading, Sample, SeriesTracker};
use rand::prelude::*;

use crate::{Story, events, last_lock, story};

fn watch(values: &[f64]) -> Story {
    let (mut tracker, mut alerts) = (SeriesTracker::new(DEFAULT_TRACKED_PERIOD), Vec::new());
    for &value in values {
        tracker.push(&Sample { time: None, reading: Reading::Value(value) }, &mut alerts);
    }
    tracker.flush(&mut alerts);
    story(&alerts)
}

fn normal(rng: &mut StdRng) -> f64 {
    (-2.0 * (1.0 - rng.random::<f64>()).ln()).sqrt() * (TAU * rng.random::<f64>()).cos()
}

fn wave(rng: &mut StdRng, period: f64, length: usize, noise: f64) -> Vec<f64> {
    (0..length).map(|at| 50.0 + (TAU * at as f64 / period).sin() + noise * normal(rng)).collect()
}

#[test]
fn a_noisy_wave_locks_once_and_does_not_flap() {
    for seed in 0..6 {
        let mut rng = StdRng::seed_from_u64(seed);
        for (period, noise, trend) in
            [(7, 0.0, 0.0), (24, 0.05, 0.0), (24, 0.25, 0.0), (60, 0.1, 0.01), (1440, 0.05, 0.0)]
        {
            let mut values = wave(&mut rng, period as f64, 10 * period + 5000, noise);
            values.iter_mut().zip(0..).for_each(|(value, at)| *value += trend * f64::from(at));
            values[700] = f64::NAN;
            let told = watch(&values);
            assert_eq!(events(&told), [Locked], "{period}, {noise}: {told:?}");
            assert!(told[0].2.abs_diff(period as u64) <= period as u64 / 700, "{told:?}");
            assert!(told[0].1 < 5 * period as u64 + 400, "{told:?}");
        }
    }
}

#[test]
fn a_period_between_whole_rows_is_followed() {
    let told = watch(&wave(&mut StdRng::seed_from_u64(1), 52.18, 20_000, 0.05));
    assert_eq!((events(&told), told[0].2), (vec![Locked], 52), "{told:?}");
}

#[test]
fn a_wave_tells_a_spike_a_slip_a_step_and_its_end() {
    for seed in 0..20 {
        let mut rng = StdRng::seed_from_u64(seed);
        let mut values = wave(&mut rng, 24.0, 2405, 0.05);
        values[1000] += 3.0;
        values.drain(1500..1505);
        values[2000..].iter_mut().for_each(|value| *value += 10.0);
        values.extend((0..600).map(|_| 60.0 + normal(&mut rng)));
        values.extend(wave(&mut rng, 40.0, 1500, 0.05));
        let mut told = watch(&values);
        told.retain(|told| told.0 == Lost || !(2400..2600).contains(&told.1));
        assert_eq!(events(&told), [Locked, Deviation, Slip, Deviation, Lost, Locked], "{told:?}");
        assert_eq!((told[1].1, told[3].1, told[5].2), (1000, 2000, 40));
        assert!((1500..1510).contains(&told[2].1) && (2400..2600).contains(&told[4].1), "{told:?}");
    }
}

#[test]
fn a_wild_first_value_does_not_drown_the_rest() {
    let values = [vec![1e12], wave(&mut StdRng::seed_from_u64(1), 24.0, 2000, 0.05)].concat();
    assert_eq!(last_lock(&watch(&values)).map(|lock| lock.1), Some(24));
}

#[test]
fn spikes_and_constants_have_periods() {
    for period in [1, 2, 24, 1440] {
        let values: Vec<f64> = (0..12 * period + 600).map(|at| if at % period == 0 { 100.0 } else { 1.0 }).collect();
        assert_eq!(last_lock(&watch(&values)).map(|lock| lock.1), Some(period));
    }
}

#[test]
fn white_smooth_and_spiky_noise_are_met_with_silence() {
    let mut rng = StdRng::seed_from_u64(3);
    for memory in [0.0, 0.9, 0.99, 1.0] {
        let mut value = 0.0;
        let mut next = |_| {
            value = memory * value + normal(&mut rng);
            value
        };
        assert_eq!(watch(&(0..200_000).map(&mut next).collect::<Vec<_>>()), [], "memory {memory}");
    }
    for rate in [0.05, 0.3] {
        let values: Vec<f64> = (0..200_000).map(|_| if rng.random_bool(rate) { 100.0 } else { 1.0 }).collect();
        assert_eq!(watch(&values), [], "spikes at {rate}");
    }
    assert_eq!(watch(&(0..5000).map(f64::from).collect::<Vec<_>>()), [], "a ramp");
    assert_eq!(watch(&[f64::MAX, f64::NAN, f64::MIN, f64::INFINITY].repeat(500)), []);
}
