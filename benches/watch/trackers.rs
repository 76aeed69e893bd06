//! One tracker on each kind of stream: its time as a ratio to MD5 of as many bytes, and its size.

use std::hint::black_box;

use md5::{Digest, Md5};
use periodflow::{DEFAULT_TRACKED_PERIOD, Reading, Sample, SeriesTracker, Token, Tracker};
use rand::prelude::*;

use crate::best_of_three;

const LENGTH: usize = 1 << 20;

pub fn trackers() {
    let mut rng = StdRng::seed_from_u64(1);
    let mut noise =
        |length: usize, one_in: u8| -> Vec<u8> { (0..length).map(|_| rng.random_range(0..one_in)).collect() };
    let cycle = |unit: Vec<u8>| -> Vec<u8> { unit.into_iter().cycle().take(LENGTH).collect() };
    let damaged = |stream: Vec<u8>, dice: Vec<u8>| -> Vec<u8> {
        stream.into_iter().zip(dice).map(|(symbol, die)| if die == 0 { 99 } else { symbol }).collect()
    };
    let streams = [
        ("noise of 4 letters", noise(LENGTH, 4)),
        ("binary noise", noise(LENGTH, 2)),
        ("lopsided noise", damaged(vec![0; LENGTH], noise(LENGTH, 10))),
        ("period 12", cycle(noise(12, 9))),
        ("period 12, 2% errors", damaged(cycle(noise(12, 9)), noise(LENGTH, 50))),
        ("period 1440", cycle(noise(1440, 9))),
        ("period 1440, 2% errors", damaged(cycle(noise(1440, 9)), noise(LENGTH, 50))),
    ];
    let md5 = best_of_three(|| _ = black_box(Md5::digest(&streams[0].1)));
    let tell = |name: &str, taken: f64, tracker: &SeriesTracker| {
        let (nanoseconds, stored) = (taken * 1e9 / LENGTH as f64, postcard::to_stdvec(tracker).unwrap().len());
        println!(
            "  {name}: {nanoseconds:.0} ns, {:.0} of MD5; {} bytes held, {stored} stored",
            taken / md5,
            tracker.state_bytes()
        );
    };
    let watch_rows = |name: &str, reading: &dyn Fn(usize) -> Reading, is_timed: bool| {
        let sample = |at: usize| Sample { time: is_timed.then_some(at as i64 * 1_000_000_000), reading: reading(at) };
        let rows: Vec<Sample> = (0..LENGTH).map(sample).collect();
        let watch = || {
            let (mut tracker, mut alerts) = (SeriesTracker::new(DEFAULT_TRACKED_PERIOD), Vec::new());
            for row in &rows {
                tracker.push(row, &mut alerts);
                alerts.clear();
            }
            tracker
        };
        tell(name, best_of_three(|| drop(black_box(watch()))), &watch());
    };
    for (name, stream) in &streams {
        let taken = best_of_three(|| Tracker::new(DEFAULT_TRACKED_PERIOD).push(stream, black_box(&mut Vec::new())));
        println!("  {name}, bytes: {:.1} ns, {:.1} of MD5", taken * 1e9 / LENGTH as f64, taken / md5);
        let token = |at: usize| Reading::Symbol(Token::from(format!("event-{}", stream[at])));
        watch_rows(&format!("{name}, tokens"), &token, false);
    }
    let jitter = noise(LENGTH, 100);
    watch_rows("values of noise", &|at| Reading::Value(jitter[at].into()), false);
    watch_rows(
        "values of a wave",
        &|at| Reading::Value(1000.0 * (at as f64 * std::f64::consts::TAU / 24.0).sin() + f64::from(jitter[at])),
        false,
    );
    watch_rows("heartbeats", &|_| Reading::Event, true);
}
