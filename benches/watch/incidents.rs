//! `--incidents`: its speed and memory beside plain `watch`, and its false incidents on a healthy fleet.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;

use periodflow::{Expectation, IncidentStatus};
use rand::SeedableRng;
use rand::rngs::StdRng;
use tempfile::TempDir;

use crate::command::watch_keys;
use crate::load::{event, save};
use crate::memory::peak_while;
use crate::schedules::{DAY, SCHEDULES, follow, seconds};

pub fn speed() {
    let folder = TempDir::new().unwrap();
    let rows = save(&folder.path().join("rows.jsonl"), 0..10_000, 1000, true);
    for words in ["rows.jsonl --time ts", "rows.jsonl --time ts --symbol event"] {
        let time = |flag: &str| {
            crate::seconds(|| {
                assert!(watch_keys(folder.path(), &format!("{words} {flag}")).status().unwrap().success())
            })
        };
        let mut pairs: Vec<_> = (0..5).map(|_| (time(""), time("--incidents"))).collect();
        pairs.sort_by(|left, right| (left.0 / left.1).total_cmp(&(right.0 / right.1)));
        let (plain, taken) = pairs[pairs.len() / 2];
        println!("  {words}: {:.2} M rows/s, {:.2} of plain watch", rows / taken, plain / taken);
    }
}

/// Timed streams send a row a minute. In the last case the clock then moves on, so that all are in an incident.
pub fn million() {
    let (timed, both) = ("--time ts --incidents", "--time ts --incidents --symbol event");
    let cases = [timed, "--incidents --symbol event", both]
        .into_iter()
        .flat_map(|words| [10, 40, 80].map(|rows| (words, rows, 0)));
    for (words, rows, minutes_after) in cases.chain([(timed, 40, 30)]) {
        let peak = peak_while(watch_keys(Path::new("."), words), |pipe| {
            let all = (0..rows).flat_map(|round| (0..1_000_000).map(move |host| (round, host)));
            for (round, host) in all.chain((rows..rows + minutes_after).map(|round| (round, 0))) {
                let time = 1_700_000_000_000 + 60_000 * round + host * 60 / 1000;
                writeln!(pipe, r#"{{"ts":{time},"host":"host-{host:07}","event":"{}"}}"#, event(host, round)).unwrap();
            }
        });
        let state = if minutes_after > 0 { ", all in an incident" } else { "" };
        println!("  {words}, a million streams of {rows} rows{state}: {peak:.0} MiB at the peak");
    }
}

/// A thousand streams over 90 days, with the kinds of schedule in turn, on seeds that no test uses.
pub fn fleet() {
    let (end, mut days, mut kinds) = (90.0 * DAY, 0.0, BTreeMap::<&str, (usize, usize, usize)>::new());
    for (seed, schedule) in (1_000_000..1_001_000).zip(SCHEDULES.iter().cycle()) {
        let times = schedule.times(&mut StdRng::seed_from_u64(seed), end);
        let ((tracker, told), learnt) = (follow(&times, end, &Expectation::new()), times[0] + schedule.learning);
        let opened = told.iter().filter(|incident| incident.status == IncidentStatus::Open);
        let (late, early): (Vec<_>, Vec<_>) = opened.partition(|incident| seconds(incident.time) > learnt);
        let kind = kinds.entry(schedule.name).or_default();
        *kind = (kind.0 + late.len(), kind.1.max(early.len()), kind.2.max(tracker.state_bytes()));
        days += (end - learnt) / DAY;
    }
    for (name, (late, early, bytes)) in &kinds {
        println!("  {name}: {late} false in all; a stream has at most {early} while learning, and {bytes} bytes");
    }
    let all: usize = kinds.values().map(|kind| kind.0).sum();
    println!("  {all} false incidents in {days:.0} stream-days: {:.2} in a thousand", 1e3 * all as f64 / days);
}
