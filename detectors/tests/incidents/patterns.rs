//! Timing and symbols together: a frame every 10 ms, with a rolling counter.

use periodflow_detectors::IncidentKind::{Extra, Missing, Pattern};
use periodflow_detectors::{Expectation, Health, Incident, IncidentTracker, Reading, Sample};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::schedules::nanoseconds;
use crate::{Page, assert_one, pages};

const TROUBLE: std::ops::Range<f64> = 60.0..65.0;

fn frames() -> impl Iterator<Item = (f64, u32)> {
    let mut rng = StdRng::seed_from_u64(4);
    (0..12_000).map(move |index| (f64::from(index) / 100.0 + rng.random_range(0.0..4e-4), index % 16))
}

fn follow(rows: impl Iterator<Item = (Option<i64>, u32)>) -> (Health, Vec<Incident>) {
    let (mut tracker, learnt, mut told) = (IncidentTracker::new(100), Expectation::new(), Vec::new());
    for (time, symbol) in rows {
        tracker.push(
            &Sample { time, reading: Reading::Symbol(symbol.to_string().as_str().into()) },
            &learnt,
            &mut told,
        );
    }
    (tracker.health(&learnt), told)
}

fn told(frames: impl Iterator<Item = (f64, u32)>) -> Vec<Page> {
    pages(&follow(frames.map(|(time, symbol)| (Some(nanoseconds(time)), symbol))).1, 0.0)
}

#[test]
fn each_trouble_of_a_frame_is_one_incident() {
    assert_eq!(told(frames()), []);
    let (soon, over) = (|| TROUBLE.start..=TROUBLE.start + 0.5, TROUBLE.end + 5.0);
    assert_one(&told(frames().filter(|(time, _)| !TROUBLE.contains(time))), Missing, soon(), over);
    let stuck = frames().map(|(time, symbol)| (time, if TROUBLE.contains(&time) { 3 } else { symbol }));
    assert_one(&told(stuck), Pattern, soon(), over);
    let slowed = frames().map(|(time, symbol)| (time + (time - TROUBLE.start).clamp(0.0, 2.5), symbol));
    assert_one(&told(slowed), Missing, soon(), over);
    let copies = |(time, symbol)| {
        [(time, symbol), (time + 0.004, symbol)].into_iter().take(1 + usize::from(TROUBLE.contains(&time)))
    };
    let pages = told(frames().flat_map(copies));
    assert_one(&pages, if pages[0].kind == Extra { Extra } else { Pattern }, soon(), over);
}

#[test]
fn one_wrong_symbol_is_trouble_only_where_there_are_none() {
    let rng = &mut StdRng::seed_from_u64(5);
    let clean = follow((0..5000).map(|row| (None, if row == 3000 { 99 } else { row % 7 }))).1;
    assert_eq!(clean[0].summary, r#"the pattern of period 7 broke: expected "4", found "99""#);
    assert_eq!((clean.len(), clean[0].position, clean[0].time), (2, 3000, None));

    let rate = |row: u32| if (40_000..40_300).contains(&row) { 0.25 } else { 0.01 };
    let noisy = follow((0..50_000).map(|row| (None, if rng.random_bool(rate(row)) { 99 } else { row % 7 }))).1;
    let later: Vec<_> = noisy.iter().map(|line| line.position).filter(|&position| position > 2000).collect();
    assert!(matches!(later[..], [39_950..40_100, _]), "{noisy:?}");
}

#[test]
fn a_new_pattern_is_one_incident_and_noise_is_not_watched() {
    let (health, told) = follow((0..9000).map(|row| (None, if row < 3000 { row % 7 } else { 10 + row % 5 })));
    assert_eq!((health, told.len(), told[0].position), (Health::Healthy, 2, 3000));
    let rng = &mut StdRng::seed_from_u64(6);
    assert_eq!(follow((0..9000).map(|_| (None, rng.random_range(0..9)))), (Health::Unwatched, Vec::new()));
}
