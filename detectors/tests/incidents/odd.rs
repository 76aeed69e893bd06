//! Times of any size and order, and a tracker that is saved at any row.

use std::time::Duration;

use periodflow_detectors::{Expectation, IncidentTracker, Reading, Sample};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::pages;
use crate::schedules::{SCHEDULES, WEEK, follow, nanoseconds, only};

#[test]
fn no_times_cause_a_panic_or_two_open_incidents() {
    for seed in 0..300 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let longest = Duration::from_nanos(rng.random::<u64>() >> rng.random_range(0..64));
        let expectations = [Expectation::new(), Expectation::new().every(longest), Expectation::new().grace(longest)];
        let expectation = &expectations[seed as usize % 3];
        let (mut tracker, mut told) = (IncidentTracker::new(20), Vec::new());
        let (mut time, mut step) = ([i64::MIN, 0, i64::MAX - (1 << 50)][seed as usize / 3 % 3], 1);
        for _ in 0..2000 {
            let odd = rng.random::<i64>() >> rng.random_range(6..64);
            step = if rng.random_bool(0.005) { odd.abs() >> 4 } else { step };
            time = time.saturating_add(if rng.random_bool(0.01) { odd } else { step });
            tracker.push(&Sample { time: Some(time), reading: Reading::Event }, expectation, &mut told);
        }
        tracker.describe(expectation);
        tracker.advance(i64::MAX, expectation, &mut told);
        assert!(told.chunks_exact(2).all(|pair| pair[0].id == pair[1].id && pair[0].status != pair[1].status));
        assert!(told.is_sorted_by_key(|line| line.time), "seed {seed}");
    }
}

#[test]
fn saving_and_waking_change_nothing() {
    for (seed, schedule) in (0..).zip(SCHEDULES) {
        let (rng, end, learnt) = (&mut StdRng::seed_from_u64(seed), 9.0 * WEEK, Expectation::new());
        let times = only(schedule.times(rng, end), |time| !(7.5..8.5).contains(&(time / WEEK)));
        let (mut tracker, mut told) = (IncidentTracker::new(100), Vec::new());
        for (index, &time) in times.iter().enumerate() {
            if index % (times.len() / 50 + 1) == 0 {
                tracker = postcard::from_bytes(&postcard::to_stdvec(&tracker).unwrap()).unwrap();
            }
            let now = nanoseconds(time);
            tracker.advance(tracker.latest_time().map_or(now, |last| rng.random_range(last..=now)), &learnt, &mut told);
            tracker.push(&Sample { time: Some(now), reading: Reading::Event }, &learnt, &mut told);
        }
        tracker.advance(nanoseconds(end), &learnt, &mut told);
        assert_eq!(pages(&told, 0.0), pages(&follow(&times, end, &learnt).1, 0.0), "{}", schedule.name);
    }
}

#[test]
fn no_changed_byte_of_a_saved_tracker_causes_a_panic() {
    let (learnt, mut refused) = (Expectation::new(), 0);
    for name in ["twice on weekdays", "bursts of five", "rare random visits", "a beat that loses 10%"] {
        let schedule = SCHEDULES.iter().find(|schedule| schedule.name == name).unwrap();
        let times = schedule.times(&mut StdRng::seed_from_u64(1), 7.0 * WEEK);
        let (before, later) = times.split_at(times.len() - 30);
        let bytes = postcard::to_stdvec(&follow(before, 0.0, &learnt).0).unwrap();
        for (at, byte) in (0..bytes.len()).flat_map(|at| [0, 0x7f, 0xff, bytes[at] ^ 1].map(|byte| (at, byte))) {
            let Ok(mut tracker) =
                postcard::from_bytes::<IncidentTracker>(&[&bytes[..at], &[byte], &bytes[at + 1..]].concat())
            else {
                refused += 1;
                continue;
            };
            for &time in later[..10].iter().chain(&later[20..]) {
                tracker.push(
                    &Sample { time: Some(nanoseconds(time)), reading: Reading::Event },
                    &learnt,
                    &mut Vec::new(),
                );
            }
        }
    }
    assert!(refused > 0);
}
