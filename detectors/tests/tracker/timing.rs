use periodflow_detectors::Event::{Deviation, Locked, Lost, Silent, Slip};
use periodflow_detectors::{Alert, Reading, Sample, SeriesTracker, Token};
use rand::prelude::*;

use crate::{events, positions, story};

fn nanoseconds(seconds: f64) -> i64 {
    1_700_000_000_000_000_000 + (seconds * 1e9) as i64
}

fn watch(times: &[f64], reading: impl Fn(usize) -> Reading) -> (SeriesTracker, Vec<Alert<Token>>) {
    let (mut tracker, mut alerts) = (SeriesTracker::new(100), Vec::new());
    for (at, &time) in times.iter().enumerate() {
        tracker.push(&Sample { time: Some(nanoseconds(time)), reading: reading(at) }, &mut alerts);
    }
    (tracker, alerts)
}

fn beats(rng: &mut StdRng, count: u32, jitter: f64) -> Vec<f64> {
    (0..count).map(|beat| 60.0 * f64::from(beat) + rng.random_range(-jitter..=jitter)).collect()
}

fn random_times(rng: &mut StdRng, count: usize, mean: f64) -> Vec<f64> {
    let mut now = 0.0;
    let next = |_| {
        now -= mean * (1.0 - rng.random::<f64>()).ln();
        now
    };
    (0..count).map(next).collect()
}

#[test]
fn a_heartbeat_with_jitter_locks_and_each_missed_beat_is_a_silence() {
    for (seed, jitter) in (0..30).zip([0.0, 3.0, 9.0].into_iter().cycle()) {
        let mut times = beats(&mut StdRng::seed_from_u64(seed), 2000, jitter);
        times.remove(900);
        times.drain(500..510);
        let (_, alerts) = watch(&times, |_| Reading::Event);
        let told = story(&alerts);
        assert_eq!(events(&told), [Locked, Silent, Silent], "jitter {jitter}: {told:?}");
        assert_eq!(positions(&told, Silent), [500, 890]);
        assert!(told[0].1 < 100 && (alerts[0].period_seconds.unwrap() - 60.0).abs() < 1.5);
    }
}

#[test]
fn a_heartbeat_tells_a_stray_event_a_new_phase_and_its_end() {
    let mut rng = StdRng::seed_from_u64(2);
    let mut times = beats(&mut rng, 300, 1.0);
    times[200..].iter_mut().for_each(|time| *time += 20.0);
    times.insert(100, times[99] + 25.0);
    times.extend(random_times(&mut rng, 200, 20.0).iter().map(|time| time + 18_000.0));
    let mut told = story(&watch(&times, |_| Reading::Event).1);
    told.retain(|told| told.0 == Lost || told.1 <= 300);
    assert_eq!(told[1..3], [(Deviation, 100, 1), (Slip, 201, 1)]);
    assert!(matches!(told[3..], [(Lost, 301..=305, 1)]), "{told:?}");
}

#[test]
fn events_at_random_times_have_no_beat() {
    let times = random_times(&mut StdRng::seed_from_u64(5), 200_000, 2.0);
    assert_eq!(watch(&times, |_| Reading::Event).1, []);
    assert_eq!(watch(&times.iter().map(|time| time.floor()).collect::<Vec<_>>(), |_| Reading::Event).1, []);
    assert_eq!(watch(&[7.0; 500], |_| Reading::Event).1, []);
}

#[test]
fn a_stream_that_stops_is_silent_once_after_its_last_fault() {
    let symbol = |at: usize| Reading::Symbol(if at == 199 { "fault" } else { ["fill", "heat", "pour"][at % 3] }.into());
    let (mut tracker, mut alerts) = watch(&beats(&mut StdRng::seed_from_u64(1), 200, 0.0), symbol);
    let deadline = nanoseconds(199.0 * 60.0 + 90.0);
    assert_eq!(tracker.deadline(), Some(deadline));
    tracker.advance(deadline, &mut alerts);
    assert_eq!(alerts.len(), 1);
    tracker.advance(deadline + 1, &mut alerts);
    tracker.advance(i64::MAX, &mut alerts);
    assert_eq!(story(&alerts)[1..], [(Deviation, 199, 3), (Silent, 200, 3)]);
    assert_eq!((alerts[2].time, alerts[2].period_seconds), (Some(deadline), Some(180.0)));
}

#[test]
fn irregular_and_bursty_rows_are_not_called_silent() {
    let symbol = |at: usize| Reading::Symbol(["fill", "heat", "pour"][at % 3].into());
    let times = random_times(&mut StdRng::seed_from_u64(9), 100_000, 5.0);
    assert_eq!(events(&story(&watch(&times, symbol).1)), [Locked]);
    let bursts: Vec<f64> = (0..9000).map(|at| f64::from(at / 30) * 3600.0 + f64::from(at % 30)).collect();
    let silences = positions(&story(&watch(&bursts, symbol).1), Silent);
    assert!(silences.iter().all(|&at| at <= 60), "the rest between bursts is learnt: {silences:?}");
}
