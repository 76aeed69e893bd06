//! What holds of the tracker whatever the metric: its reports, its size, and its saved state.

use periodflow_detectors::IncidentKind::{Missing, Value};
use periodflow_detectors::{
    Expectation, Health, Incident, IncidentStatus, IncidentTracker, Reading, Sample, Sensitivity,
};

use crate::metric::{DAY, HOUR, MINUTE, Metric, Noise, WEEK, load};
use crate::verdict::{LEARNT, samples, watch};

const NOON: f64 = 4.0 * WEEK + 12.0 * HOUR;

fn opened(metric: &Metric, expectation: &Expectation) -> Vec<(f64, Incident)> {
    let mut told = watch(metric, expectation).1;
    told.retain(|(time, told)| *time > LEARNT && told.status == IncidentStatus::Open);
    told
}

fn traffic_every(step: f64, length: f64) -> Metric {
    let mut noise = Noise::new(1);
    Metric::new(step, length, |time| load(time) * noise.factor(0.05))
}

#[test]
fn an_incident_gives_its_band_in_the_users_units() {
    let metric = Metric::traffic(&mut Noise::new(1)).during(NOON, HOUR, |_, _| 123.456);
    for (metric, unit) in [(metric.clone(), 1.0), (metric.counted(5.0 * DAY), 300.0)] {
        let band = opened(&metric, &Expectation::new())[0].1.values.unwrap();
        assert!((band.found * unit - 123.456).abs() < 1e-6, "{band:?}");
        assert!((band.expected * unit / load(NOON) - 1.0).abs() < 0.15, "{band:?}");
        assert!(band.found < band.low && band.low < band.expected && band.expected < band.high, "{band:?}");
    }
}

#[test]
fn the_band_is_narrow_at_night_and_wide_at_noon() {
    let width = |end: f64| {
        let tracker = watch(&traffic_every(5.0 * MINUTE, end), &Expectation::new()).0;
        let band = tracker.latest_value(&Expectation::new()).unwrap().band.unwrap();
        band.high - band.low
    };
    assert!(width(NOON) > 5.0 * width(NOON - 9.0 * HOUR));
}

#[test]
fn the_peaks_of_a_fast_growing_metric_are_seldom_told() {
    let false_incidents = |seed| {
        let metric = Metric::traffic(&mut Noise::new(seed)).map(|time, value| value * 1.03_f64.powf(time / DAY));
        opened(&metric, &Expectation::new()).len()
    };
    let count: usize = (0..60).map(false_incidents).sum();
    assert!(count <= 1, "{count} false incidents");
}

#[test]
fn a_higher_sensitivity_tells_smaller_troubles() {
    let sizes = (1..=16).map(|size| (3.0 * WEEK + 2.0 * f64::from(size) * DAY, 0.75 * f64::from(size)));
    let mut noise = Noise::new(1);
    let steady = Metric::new(5.0 * MINUTE, 8.0 * WEEK, |_| 50.0 + noise.normal());
    let first_told = |sensitivity| {
        let is_told = |&(time, size): &(f64, f64)| {
            let metric = steady.clone().during(time, 1.0, |_, _| 50.0 + size);
            opened(&metric, &Expectation::new().sensitivity(sensitivity)).iter().any(|told| told.0 == time)
        };
        sizes.clone().find(is_told).unwrap().1
    };
    let [low, normal, high] = [Sensitivity::Low, Sensitivity::Normal, Sensitivity::High].map(first_told);
    assert!(low > normal && normal > high, "{low} {normal} {high}");
}

#[test]
fn what_is_told_rests_on_no_later_row() {
    for step in [15.0, 5.0 * MINUTE] {
        let sinking = |time: f64, value: f64| value * (1.0 - (time - NOON) / (6.0 * HOUR));
        let mut metric = traffic_every(step, 5.0 * WEEK).during(NOON, 6.0 * HOUR, sinking);
        let whole = opened(&metric, &Expectation::new());
        let last = samples(&metric).take_while(|sample| sample.time <= whole[0].1.time).count();
        metric.rows.truncate(last);
        assert_eq!(opened(&metric, &Expectation::new()), whole[..1]);
    }
}

#[test]
fn wrong_values_after_missing_rows_are_an_incident_of_their_own() {
    let mut metric = traffic_every(5.0 * MINUTE, NOON + DAY).during(NOON, 3.0 * HOUR, |_, _| 0.0);
    metric.rows.retain(|&(time, _)| !(NOON - HOUR..NOON).contains(&time));
    let (mut tracker, mut told) = (IncidentTracker::new(2048), Vec::new());
    samples(&metric).for_each(|sample| tracker.push(&sample, &Expectation::new(), &mut told));
    let kinds: Vec<_> = told.iter().map(|told| told.kind).collect();
    assert!(kinds.ends_with(&[Missing, Missing, Value, Value]), "{kinds:?}");
}

#[test]
fn a_week_of_season_fits_in_32_kib_at_any_scrape_rate() {
    for step in [15.0, MINUTE, 5.0 * MINUTE, HOUR] {
        let metric =
            traffic_every(step, 6.0 * WEEK).map(|time, value| value + if time % HOUR == 0.0 { 300.0 } else { 0.0 });
        let (mut tracker, learnt) = (IncidentTracker::new(2048), Expectation::new());
        for (row, sample) in samples(&metric).enumerate() {
            tracker.push(&sample, &learnt, &mut Vec::new());
            assert!(tracker.state_bytes() <= (32 << 10).min(4096 + 8 * row), "{} at {row}", tracker.state_bytes());
            assert!(row != 3 || (tracker.state_bytes() < 1024 && tracker.health(&learnt) == Health::Learning));
        }
        assert!(tracker.describe(&learnt).contains("a weekly season"), "{}", tracker.describe(&learnt));
        assert_eq!(tracker.health(&learnt), Health::Healthy, "{step}: {:?}", tracker.open_incident());
    }
}

#[test]
fn a_saved_tracker_goes_on_as_if_it_had_not_stopped() {
    let troubled = |step| traffic_every(step, 5.0 * WEEK).during(NOON, WEEK, |_, value| 2.0 * value);
    for metric in [troubled(MINUTE), troubled(5.0 * MINUTE).counted(3.0 * DAY), troubled(HOUR).untimed()] {
        let (mut tracker, learnt, mut told) = (IncidentTracker::new(2048), Expectation::new(), Vec::new());
        for (row, sample) in samples(&metric).enumerate() {
            if row < 30 || row % 211 == 0 {
                tracker = postcard::from_bytes(&postcard::to_stdvec(&tracker).unwrap()).unwrap();
            }
            tracker.push(&sample, &learnt, &mut told);
        }
        let (unstopped, expected) = watch(&metric, &learnt);
        assert!(expected.iter().any(|(time, _)| *time >= NOON));
        assert_eq!(told, expected.into_iter().map(|(_, told)| told).collect::<Vec<_>>());
        assert_eq!(postcard::to_stdvec(&tracker).unwrap(), postcard::to_stdvec(&unstopped).unwrap());
    }
}

#[test]
fn extreme_rows_give_finite_reports() {
    let extremes = [0.0, -0.0, f64::MAX, f64::MIN, f64::MIN_POSITIVE, 5e-324, f64::NAN, f64::INFINITY, 1e30, -1e-30];
    let mut bands = 0;
    for seed in 0..120 {
        let (mut noise, learnt) = (Noise::new(seed), Expectation::new());
        let mut tracker = IncidentTracker::new([1, 7, 2048][seed as usize % 3]);
        let step = [0, 1, 15_000_000_000, 300_000_000_000, 1 << 51][seed as usize % 5];
        let (rarity, scale) = (0.5_f64.powi(seed as i32 % 11), [1.0, 1e305, 1e-310, 0.0][seed as usize % 4]);
        let mut time = if seed % 2 == 0 { i64::MIN } else { 0 };
        for row in 0..4000 {
            time = time.saturating_add(if noise.uniform() < 0.001 { step * 1000 } else { step });
            let usual = scale * (f64::from(row % 24) + noise.normal());
            let value = if noise.uniform() < rarity { extremes[(10.0 * noise.uniform()) as usize] } else { usual };
            let mut told = Vec::new();
            tracker.push(
                &Sample { time: (seed % 7 > 0).then_some(time), reading: Reading::Value(value) },
                &learnt,
                &mut told,
            );
            for band in told.iter().filter_map(|told| told.values) {
                assert!(
                    [band.expected, band.found, band.low, band.high].iter().all(|it| it.is_finite()),
                    "{seed}: {band:?}"
                );
                bands += 1;
            }
        }
    }
    assert!(bands > 100);
}

#[test]
fn a_damaged_state_is_refused_or_runs_on() {
    let (metric, learnt) = (traffic_every(30.0 * MINUTE, 10.0 * DAY), Expectation::new());
    let (mut tracker, rows) = (IncidentTracker::new(2048), samples(&metric).collect::<Vec<_>>());
    rows[..380].iter().for_each(|sample| tracker.push(sample, &learnt, &mut Vec::new()));
    let (saved, mut resumed) = (postcard::to_stdvec(&tracker).unwrap(), 0);
    for (at, byte) in (0..saved.len()).flat_map(|at| [(at, 0), (at, 0x7f), (at, 0xff)]) {
        let mut damaged = saved.clone();
        damaged[at] = byte;
        let Ok(mut tracker) = postcard::from_bytes::<IncidentTracker>(&damaged) else { continue };
        rows[380..].iter().for_each(|sample| tracker.push(sample, &learnt, &mut Vec::new()));
        resumed += usize::from(!tracker.describe(&learnt).is_empty());
    }
    assert!(resumed > saved.len());
}
