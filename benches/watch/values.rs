//! `watch --incidents --value` beside `watch --time --symbol` on the same rows, and a stream's state.

use std::f64::consts::PI;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use periodflow::{DEFAULT_TRACKED_PERIOD, Expectation, IncidentTracker, Reading, Sample};
use tempfile::TempDir;
use xxhash_rust::xxh3::xxh3_64;

use crate::best_of_three;
use crate::load::event;

const ROWS: u64 = 5_000_000;
const DAY: u64 = 86_400;
/// A Monday's midnight.
const START: u64 = 1_769_990_400;

/// Busy days, quiet nights, quieter weekends and some noise, `second`s after the start.
fn load(host: u64, second: u64) -> f64 {
    let daytime = (((second % DAY) as f64 / 3600.0 - 6.0) / 16.0 * PI).sin().max(0.0);
    let noise: f64 = xxh3_64(&(host << 32 | second).to_le_bytes()).to_le_bytes().map(f64::from).iter().sum();
    (80.0 + 920.0 * daytime * if second / DAY % 7 < 5 { 1.0 } else { 0.4 }) * (0.75 + noise / 4080.0)
}

fn save(path: &Path, hosts: u64, step: u64) {
    let mut file = BufWriter::with_capacity(1 << 20, File::create(path).unwrap());
    for (round, host) in (0..ROWS).map(|row| (row / hosts, row % hosts)) {
        let (time, event, load) = (START + round * step, event(host, round), load(host, round * step));
        writeln!(file, r#"{{"ts":{time},"host":"host-{host:07}","event":"{event}","load":{load:.1}}}"#).unwrap();
    }
    file.into_inner().unwrap().sync_all().unwrap();
}

fn rows_a_second(path: &Path, words: &str) -> f64 {
    let run = || {
        let mut command = Command::new(env!("CARGO_BIN_EXE_periodflow"));
        command.args("watch --json --key host --time ts -w 1".split(' ').chain(words.split(' '))).arg(path);
        assert!(command.stdout(Stdio::null()).stderr(Stdio::null()).status().unwrap().success(), "{words}");
    };
    ROWS as f64 / best_of_three(run)
}

fn state_bytes(step: u64, rows: u64) -> usize {
    let (mut tracker, expectation) = (IncidentTracker::new(DEFAULT_TRACKED_PERIOD), Expectation::new());
    let size_after = |row: u64| {
        let (time, reading) = ((START + row * step) as i64 * 1_000_000_000, Reading::Value(load(0, row * step)));
        tracker.push(&Sample { time: Some(time), reading }, &expectation, &mut Vec::new());
        tracker.state_bytes()
    };
    (0..rows).map(size_after).max().unwrap()
}

pub fn values() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("rows.jsonl");
    for (hosts, step) in [(10_000, 300), (10_000, 15), (500, 300), (50, 15)] {
        save(&path, hosts, step);
        let [symbols, values] = ["--symbol event", "--incidents --value load"].map(|words| rows_a_second(&path, words));
        println!(
            "  {hosts} keys of {} rows, {step} s apart: values {:.2} M rows/s, {:.2} of symbols",
            ROWS / hosts,
            values / 1e6,
            values / symbols
        );
    }
    for step in [15, 300, 3600] {
        let [few, day, all] = [10, DAY / step, 70 * DAY / step].map(|rows| state_bytes(step, rows));
        println!("  rows {step} s apart: {few} bytes after 10 rows, {day} after a day, at most {all} in ten weeks");
    }
}
