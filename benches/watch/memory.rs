//! The process's memory: for a million streams, and over a long run.

use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::{ChildStdin, Command, Stdio};
use std::time::Duration;

use crate::command::{mebibytes, watch};
use crate::load::{event, write_row, write_timed_row};

/// The streams come 10,000 at a time. By 40 rows most are in a trial, and by 80 most have locked.
pub fn million() {
    for rows in [10, 40, 80] {
        let peak = peak_while(watch(Path::new("."), ""), |pipe| {
            for (first, round) in
                (0..1_000_000).step_by(10_000).flat_map(|first| (0..rows).map(move |round| (first, round)))
            {
                (first..first + 10_000).for_each(|host| write_row(pipe, host, event(host, round)));
            }
        });
        println!("  a million streams of {rows} rows: {peak:.0} MiB at the peak");
    }
}

/// The most MiB that the command takes for the rows that `write` gives it.
pub fn peak_while(mut watch: Command, write: impl FnOnce(&mut BufWriter<ChildStdin>)) -> f64 {
    let mut child = watch.stdin(Stdio::piped()).spawn().unwrap();
    let mut pipe = BufWriter::with_capacity(1 << 16, child.stdin.take().unwrap());
    write(&mut pipe);
    drop(pipe);
    let mut peak = 0.0;
    while let Some(so_far) = mebibytes(child.id(), "VmHWM") {
        peak = so_far;
        std::thread::sleep(Duration::from_millis(5));
    }
    assert!(child.wait().unwrap().success());
    peak
}

/// 10,000 hosts are alive at a time, each for 200 rounds. Each then falls silent and is forgotten.
pub fn soak() {
    let words = "--time ts --tenant tenant --idle 30s --max-streams 5000";
    let mut child = watch(Path::new("."), words).stdin(Stdio::piped()).spawn().unwrap();
    let mut pipe = BufWriter::with_capacity(1 << 16, child.stdin.take().unwrap());
    let mut sizes = Vec::new();
    for round in 0..10_000 {
        (50 * round..50 * round + 10_000).for_each(|host| write_timed_row(&mut pipe, host, round));
        if round % 1000 == 999 {
            pipe.flush().unwrap();
            sizes.extend(mebibytes(child.id(), "VmRSS"));
        }
    }
    drop(pipe);
    assert!(child.wait().unwrap().success());
    println!("  MiB after each 10 million rows: {sizes:.1?}; the last is {:.2} of the first", sizes[9] / sizes[0]);
}
