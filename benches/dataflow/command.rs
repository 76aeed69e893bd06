//! `periodflow scan` on one worker, two workers and two processes, from start to exit.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::processes::hostfile;
use crate::race;

const KEYS: usize = 10_000;
const ROWS_PER_KEY: usize = 600;

/// Two logs, each with half of the keys.
fn logs(folder: &Path) -> Vec<PathBuf> {
    let log = |half: usize| {
        let mut text = "host,event\n".to_owned();
        for (row, key) in (0..ROWS_PER_KEY).flat_map(|row| (half..KEYS).step_by(2).map(move |key| (row, key))) {
            writeln!(text, "host-{key},e{}", row % (5 + key % 40)).unwrap();
        }
        save(folder, &format!("{half}.csv"), text.as_bytes())
    };
    vec![log(0), log(1)]
}

/// Eight files of 16 MiB, each with a long period of its own.
fn captures(folder: &Path) -> Vec<PathBuf> {
    let capture = |index: usize| {
        let mut unit = vec![0; 1 << 21];
        SmallRng::seed_from_u64(index as u64).fill_bytes(&mut unit);
        save(folder, &format!("{index}.bin"), &unit.repeat(8))
    };
    (0..8).map(capture).collect()
}

fn save(folder: &Path, name: &str, bytes: &[u8]) -> PathBuf {
    std::fs::write(folder.join(name), bytes).unwrap();
    folder.join(name)
}

fn scan(options: &str, files: &[PathBuf], workers: usize, processes: usize) -> Duration {
    let (hosts, start) = (hostfile(), Instant::now());
    let launch = |(process, files): (usize, &[PathBuf])| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_periodflow"));
        command.args(format!("scan --json {options} -w {workers} -n {processes} -p {process}").split(' '));
        command.arg("--hostfile").arg(hosts.path()).args(files).stdout(Stdio::null()).spawn().unwrap()
    };
    let children: Vec<_> = files.chunks(files.len() / processes).enumerate().map(launch).collect();
    children.into_iter().for_each(|mut child| assert!(child.wait().unwrap().success()));
    start.elapsed()
}

pub fn command() {
    let folder = tempfile::tempdir().unwrap();
    let (logs, captures) = (logs(folder.path()), captures(folder.path()));
    println!("periodflow scan; throughput of two workers over one, and of two processes over two workers");
    let cases = [
        ("6 M rows of CSV, 10,000 keys", "--key host --symbol event --mismatches 4", &logs),
        ("the same, --partitioned", "--key host --symbol event --mismatches 4 --partitioned", &logs),
        ("8 files of 16 MiB, sketched", "--format bytes --mismatches 8 --engine sketch", &captures),
    ];
    for (name, options, files) in cases {
        let [one, two, apart] =
            [(1, 1), (2, 1), (1, 2)].map(|(workers, processes)| move || scan(options, files, workers, processes));
        let [one, two, apart] = race([&one, &two, &apart]);
        println!("{name:>32}{:>8.2}{:>8.2}   (one worker: {one:.2} s)", one / two, two / apart);
    }
}
