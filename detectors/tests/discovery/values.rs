use std::f64::consts::TAU;

use periodflow_detectors::{Metric, Options, SeriesOptions};

use crate::mostly;
use crate::shapes::{Maker, listed, scan_rows, scan_values, value_rows};

/// Makes a series of some length, or with some period.
type Shape = fn(&mut Maker, usize) -> Vec<f64>;

fn changed(values: Vec<f64>, mut change: impl FnMut(f64, f64) -> f64) -> Vec<f64> {
    values.into_iter().enumerate().map(|(at, value)| change(at as f64, value)).collect()
}

#[test]
fn noise_of_any_colour_and_trends_seldom_get_a_season() {
    let shapes: [(&str, Shape); 8] = [
        ("white", |maker, length| maker.red_noise(length, 0.0)),
        ("red", |maker, length| maker.red_noise(length, 0.9)),
        ("random walk", |maker, length| maker.red_noise(length, 1.0)),
        ("heavy tails", |maker, length| changed(maker.red_noise(length, 0.0), |_, value| value / maker.normal())),
        ("counts", |maker, length| changed(maker.red_noise(length, 0.6), |_, value| value.round())),
        ("steps", |maker, length| {
            let mut level = 0.0;
            changed(maker.red_noise(length, 0.0), |_, noise| {
                level = if maker.between(0, length) < 4 { 10.0 * maker.normal() } else { level };
                level + noise
            })
        }),
        ("rounded rise", |maker, length| {
            let slope = 0.1 + maker.uniform();
            changed(vec![0.0; length], |at, _| (slope * at).round() / 100.0)
        }),
        ("smooth growth", |_, length| changed(vec![0.0; length], |at, _| (4.0 * at / length as f64).exp())),
    ];
    for (name, shape) in shapes {
        mostly(name, 300, 6, |maker| {
            let length = 30 << maker.between(0, 6);
            let length = maker.between(length, 2 * length);
            let values = shape(maker, length);
            scan_values(&values).period.is_none()
        });
    }
}

#[test]
fn seasons_of_many_shapes_are_found_without_their_harmonics() {
    let shapes: [(&str, Shape); 7] = [
        ("noisy sine", |maker, period| maker.wave(30 * period, period as f64, 1.0)),
        ("three cycles", |maker, period| maker.wave(3 * period, period as f64, 0.05)),
        ("sawtooth", |maker, period| {
            changed(maker.red_noise(4 * period, 0.0), |at, noise| (at / period as f64).fract() + 0.03 * noise)
        }),
        ("jagged", |maker, period| {
            changed(maker.red_noise(period, 0.0).repeat(6), |_, value| value + 0.3 * maker.normal())
        }),
        ("spikes", |maker, period| {
            changed(maker.red_noise(8 * period, 0.0), |at, noise| noise + 30.0 * f64::from(at as usize % period == 3))
        }),
        ("growth", |maker, period| {
            changed(maker.wave(12 * period, period as f64, 0.2), |at, value| {
                (at / (6 * period) as f64).exp() * (4.0 + value)
            })
        }),
        ("holes and lone spikes", |maker, period| {
            changed(maker.wave(20 * period, period as f64, 0.2), |_, value| match maker.between(0, 99) {
                0 => 1e6,
                1..10 => f64::NAN,
                _ => value,
            })
        }),
    ];
    for (name, shape) in shapes {
        mostly(name, 40, 1, |maker| {
            let period = maker.between(20, 200);
            matches!(listed(&scan_values(&shape(maker, period)))[..], [found] if (found as usize).abs_diff(period) <= period / 80)
        });
    }
}

#[test]
fn moving_averages_of_noise_seldom_get_a_season() {
    mostly("moving average", 500, 10, |maker| {
        let (length, width) = (100 << maker.between(0, 4), maker.between(2, 24));
        let noise = maker.red_noise(length + width, 0.0);
        scan_values(&noise.windows(width).map(|window| window.iter().sum()).collect::<Vec<_>>()).period.is_none()
    });
}

#[test]
fn short_seasons_are_found_through_growth_steps_and_resets() {
    let shapes: [(&str, Shape); 5] = [
        ("six cycles of wandering growth", |maker, period| {
            let season: Vec<f64> = (0..period).map(|slot| f64::from(slot == 1) + 0.3 * maker.normal()).collect();
            changed(maker.red_noise(6 * period, 1.0), |at, walk| {
                (0.03 * (at + walk) + 0.3 * season[at as usize % period]).exp()
            })
        }),
        ("a second harmonic that is stronger than the first", |maker, period| {
            changed(maker.wave(15 * period, period as f64, 0.5), |at, wave| {
                wave + 2.0 * (2.0 * TAU * at / period as f64).cos()
            })
        }),
        ("spikes of any height", |maker, period| {
            changed(vec![0.0; 40 * period], |at, _| {
                (5.0 + 95.0 * maker.uniform()) * f64::from(at as usize % period == 2)
            })
        }),
        ("a step", |maker, period| {
            let step = maker.between(100, 500) as f64;
            changed(maker.wave(600, period as f64, 0.1), |at, wave| wave + 40.0 * f64::from(at > step))
        }),
        ("a counter with resets", |maker, period| {
            let (mut total, resets) = (0.0, [maker.between(100, 400), maker.between(500, 900)]);
            changed(maker.wave(1000, period as f64, 0.1), |at, wave| {
                total = if resets.contains(&(at as usize)) { 0.0 } else { total + 3.0 + wave };
                total
            })
        }),
    ];
    for (name, shape) in shapes {
        mostly(name, 60, 2, |maker| {
            let period = maker.between(4, 19);
            scan_values(&shape(maker, period)).period == Some(period as u64)
        });
    }
}

#[test]
fn each_season_is_listed_once() {
    let mut maker = Maker::new(1);
    for (day, weeks) in [(24.0, 6), (24.0, 200), (288.0, 4)] {
        let days = maker.wave(day as usize * 7 * weeks, day, 0.1);
        let quiet_weekends = changed(days, |at, value| (value + 1.0) * if at / day % 7.0 >= 5.0 { 0.4 } else { 1.0 });
        assert_eq!(listed(&scan_values(&quiet_weekends)), [day as u64, 7 * day as u64]);
    }
    let unrelated = changed(maker.wave(3000, 24.0, 0.2), |at, value| value + 0.7 * (TAU * at / 35.0).sin());
    let report = scan_values(&unrelated);
    assert_eq!((report.period, listed(&report)), (Some(24), vec![24, 35]));
}

#[test]
fn a_fractional_period_is_rounded_and_told() {
    let report = scan_values(&Maker::new(1).wave(3000, 52.18, 0.1));
    assert_eq!(listed(&report), [52]);
    assert!(report.notes[0].contains("52.1"), "{:?}", report.notes);
}

#[test]
fn few_distinct_values_are_their_own_symbols() {
    let mut codes = [200.0, 200.0, 404.0, 200.0, 200.0, 500.0].repeat(50);
    codes[100] = 503.0;
    let report = scan_values(&codes);
    assert_eq!((report.period, report.distance), (Some(6), Some(2)));
    assert_eq!(report.mismatches[0].right.as_str(), "503");
    assert_eq!(scan_values(&[7.5; 40]).period, Some(1));
    assert_eq!(scan_values(&[f64::NAN; 40]).period, None);
}

#[test]
fn a_budget_counts_the_breaks_left_once_the_trend_is_gone() {
    let mut values = changed(vec![0.0; 2400], |at, _| 0.37 * at + 5.0 * (TAU * at / 24.0).sin());
    values[1002] += 900.0;
    for metric in [Metric::Mismatches, Metric::Edits] {
        let report = scan_rows(&value_rows(&values), &Options::new().budget(2), &SeriesOptions::new().metric(metric));
        assert_eq!((report.metric, report.period, report.distance), (metric, Some(24), Some(2)));
    }
}
