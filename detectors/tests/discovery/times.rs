use std::f64::consts::TAU;
use std::time::Duration;

use periodflow_detectors::{Options, Reading, Sample, SeriesOptions};
use rand::seq::SliceRandom;

use crate::mostly;
use crate::shapes::{Maker, event_rows, row_at, scan_events, scan_rows};

/// Makes event times, in seconds.
type Shape = fn(&mut Maker) -> Vec<f64>;

fn with(mut times: Vec<f64>, others: Vec<f64>) -> Vec<f64> {
    times.extend(others);
    times
}

#[test]
fn a_beat_of_a_minute_is_found_through_all_that_hides_it() {
    let shapes: [(&str, Shape); 9] = [
        ("exact", |maker| maker.beats(8, 60.0, 0.0, 0.0)),
        ("few", |maker| maker.beats(12, 60.0, 0.02, 0.0)),
        ("jitter", |maker| maker.beats(400, 60.0, 0.2, 0.1)),
        ("missed", |maker| maker.beats(200, 60.0, 0.05, 0.4)),
        ("drift", |maker| maker.arrivals(200, |maker| 57.0 + 6.0 * maker.uniform())),
        ("other events", |maker| {
            with(maker.beats(200, 60.0, 0.02, 0.1), maker.arrivals(400, |maker| 30.0 * maker.exponential()))
        }),
        ("two in each beat", |maker| {
            with(
                maker.beats(50, 60.0, 0.005, 0.0),
                maker.beats(50, 60.0, 0.005, 0.0).iter().map(|time| time + 13.0).collect(),
            )
        }),
        ("a blank decade", |maker| {
            with(
                maker.beats(50, 60.0, 0.05, 0.0),
                maker.beats(50, 60.0, 0.05, 0.0).iter().map(|time| time + 3.2e8).collect(),
            )
        }),
        ("bursts", |maker| {
            let burst = |(at, start): (usize, &f64)| {
                Vec::from_iter((0..1 + at % 9).map(|event| start + (event as f64 + start.sin().abs()).sqrt()))
            };
            maker.beats(100, 60.0, 0.01, 0.05).iter().enumerate().flat_map(burst).collect()
        }),
    ];
    for (name, shape) in shapes {
        mostly(name, 15, 1, |maker| {
            let report = scan_events(&shape(maker));
            report.period_seconds.is_some_and(|seconds| (seconds - 60.0).abs() < 0.6) && report.state_bytes < 1 << 22
        });
    }
}

#[test]
fn random_arrivals_seldom_get_a_beat() {
    type Gap = fn(&mut Maker) -> f64;
    let kinds: [(&str, f64, Gap); 5] = [
        ("Poisson", 0.001, |maker| 60.0 * maker.exponential()),
        ("Poisson, to the second", 1.0, |maker| 2.0 * maker.exponential()),
        ("Poisson, to the minute", 60.0, |maker| 200.0 * maker.exponential()),
        ("log-normal", 1.0, |maker| 60.0 * maker.normal().exp()),
        ("bursty", 0.001, |maker| maker.exponential() * if maker.between(0, 9) == 0 { 600.0 } else { 1.0 }),
    ];
    for (name, clock, gap) in kinds {
        mostly(name, 300, 3, |maker| {
            let count = 5 << maker.between(0, 7);
            let times: Vec<f64> =
                maker.arrivals(count, gap).iter().map(|time| (time / clock).floor() * clock).collect();
            scan_events(&times).period.is_none()
        });
    }
    assert_eq!(scan_events(&[5.0; 100]).period, None);
}

#[test]
fn a_daily_rise_in_traffic_is_found_in_the_rate() {
    let mut maker = Maker::new(1);
    let mut times = maker.arrivals(30_000, |maker| 30.0 * maker.exponential());
    times.retain(|time| maker.uniform() < 0.55 + 0.45 * (TAU * time / 86_400.0).sin());
    assert!(scan_events(&times).period_seconds.is_some_and(|seconds| (seconds / 86_400.0 - 1.0).abs() < 0.01));
}

#[test]
fn a_tick_sets_the_unit_of_the_period() {
    let rows = event_rows(&Maker::new(1).beats(100, 60.0, 0.02, 0.0));
    let report = scan_rows(&rows, &Options::new(), &SeriesOptions::new().tick(Duration::from_secs(10)));
    assert_eq!((report.period, report.distance, report.period_seconds.map(f64::round)), (Some(6), Some(0), Some(60.0)));
}

#[test]
fn values_keep_their_phase_across_gaps_duplicates_and_disorder() {
    let mut maker = Maker::new(1);
    let values = maker.wave(2000, 24.0, 0.1);
    let row = |(hour, &value): (usize, &f64)| row_at(3600.0 * hour as f64, Reading::Value(value));
    let mut rows: Vec<Sample> = values.iter().enumerate().filter(|(hour, _)| hour % 97 >= 11).map(row).collect();
    rows.extend_from_within(500..520);
    rows.shuffle(&mut maker.0);
    let report = scan_rows(&rows, &Options::new(), &SeriesOptions::new());
    assert_eq!((report.period, report.period_seconds, report.length), (Some(24), Some(86_400.0), 1989));
    assert!(report.notes.iter().any(|note| note.contains("Extra rows: 20")), "{:?}", report.notes);

    rows.push(Sample { time: Some(0), reading: Reading::Value(0.0) });
    let report = scan_rows(&rows, &Options::new(), &SeriesOptions::new());
    assert_eq!(report.period, Some(24), "one row is dated 1970");
}

#[test]
fn symbols_are_put_in_order_of_time() {
    let row = |at: usize| {
        let reading =
            if at == 50 { Reading::Missing } else { Reading::Symbol(["open", "read", "close"][at % 3].into()) };
        row_at(5.0 * at as f64, reading)
    };
    let mut rows: Vec<Sample> = (0..90).map(row).collect();
    rows.shuffle(&mut Maker::new(1).0);
    let report = scan_rows(&rows, &Options::new(), &SeriesOptions::new());
    assert_eq!((report.period, report.distance, report.period_seconds), (Some(3), Some(0), Some(15.0)));
}
