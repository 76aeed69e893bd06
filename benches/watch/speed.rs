//! The command's throughput and latency, and what checkpoints and a cluster take from them.

use std::fs;
use std::hint::black_box;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::path::Path;
use std::process::Stdio;
use std::time::{Duration, Instant};

use serde::Deserialize;
use tempfile::TempDir;

use crate::command::{run, watch};
use crate::load::{event, save, write_row};
use crate::{best_of_three, seconds};

#[derive(Deserialize)]
struct BorrowedRow<'a> {
    host: &'a str,
    event: &'a str,
}

/// The baseline: parses each row with `serde_json`, on one thread, and does nothing with it.
fn parse(path: &Path) {
    let (mut lines, mut line) = (BufReader::new(fs::File::open(path).unwrap()), String::new());
    while lines.read_line(&mut line).unwrap() > 0 {
        let BorrowedRow { host, event } = serde_json::from_str(&line).unwrap();
        black_box((host, event));
        line.clear();
    }
}

pub fn speed() {
    let folder = TempDir::new().unwrap();
    let (folder, path) = (folder.path(), folder.path().join("rows.jsonl"));
    let loads: [(u64, bool, &[&str]); 3] = [
        (10_000, false, &[""]),
        (10_000, true, &["--time ts", "--time ts --tenant tenant --max-streams 5000 --idle 1h"]),
        (1, false, &[""]),
    ];
    for (hosts, is_timed, variants) in loads {
        let rows = save(&path, 0..hosts, 5_000_000 / hosts, is_timed);
        let parsing = best_of_three(|| parse(&path));
        for words in variants {
            let [one, two] =
                [1, 2].map(|workers| best_of_three(|| run(folder, &format!("rows.jsonl {words} -w {workers}"))));
            println!(
                "  {hosts} keys {words}: {:.2} M rows/s, {:.2} of parsing alone; two workers take {:.2} of the time",
                rows / one,
                parsing / one,
                two / one
            );
        }
    }
}

/// A million rows a second go into a pipe, a thousand each millisecond. After the streams have locked, each
/// thousand has a wrong symbol in a constant stream, which is told without waiting for the next. Its
/// latency counts from when the thousand was due, so a stalled pipe cannot hide any.
pub fn latency() {
    const WARM_UP: u64 = 2000;
    let slice = |tick: u64| {
        let mut rows = Vec::new();
        for host in tick % 10 * 1000..(tick % 10 + 1) * 1000 {
            let probe = (tick >= WARM_UP && host % 1000 == tick / 10 % 100).then(|| format!("probe {tick}"));
            write_row(
                &mut rows,
                host,
                probe.as_deref().unwrap_or(if host % 1000 < 100 { "ok" } else { event(host, tick / 10) }),
            );
        }
        rows
    };
    let slices: Vec<_> = (0..WARM_UP + 6000).map(slice).collect();
    let mut child = watch(Path::new("."), "").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut pipe, alerts, start) = (child.stdin.take().unwrap(), child.stdout.take().unwrap(), Instant::now());
    let due = move |tick| start + Duration::from_millis(tick);
    let writer = std::thread::spawn(move || {
        for (tick, rows) in (0..).zip(&slices) {
            std::thread::sleep(due(tick).saturating_duration_since(Instant::now()));
            pipe.write_all(rows).unwrap();
        }
        slices
    });
    let latency =
        |line: String| Some(due(line.split_once(r#""found":"probe "#)?.1.split_once('"')?.0.parse().ok()?).elapsed());
    let mut all: Vec<Duration> = BufReader::new(alerts).lines().map_while(Result::ok).filter_map(latency).collect();
    assert!(writer.join().is_ok() && child.wait().unwrap().success());
    all.sort_unstable();
    let [median, tail, worst] = [50, 99, 100].map(|percent| all[(all.len() - 1) * percent / 100]);
    println!(
        "  {} alerts at 1 M rows/s: median {median:.1?}, 99th percentile {tail:.1?}, worst {worst:.1?}",
        all.len()
    );
}

/// Runs this short differ by more than their few checkpoints cost. So one run takes many, which gives the
/// cost of one.
pub fn checkpoints() {
    let folder = TempDir::new().unwrap();
    let folder = folder.path();
    let rows = save(&folder.join("rows.jsonl"), 0..100_000, 400, false);
    let plain = seconds(|| run(folder, "rows.jsonl --output plain"));
    println!("  100,000 streams, no checkpoints: {plain:.1} s, {:.2} M rows/s", rows / plain);
    for every in ["10s", "200ms"] {
        let words = format!("rows.jsonl --output {every}.out --checkpoint {every} --checkpoint-every {every}");
        let taken = seconds(|| run(folder, &words));
        let newest = fs::read_dir(folder.join(every)).unwrap().map(|entry| entry.unwrap().path());
        let newest = newest.filter(|path| path.extension().is_some_and(|end| end == "checkpoint")).max().unwrap();
        let count: f64 = newest.file_stem().unwrap().to_str().unwrap()["p0-".len()..].parse().unwrap();
        let (each, size) = ((taken - plain) / count, newest.metadata().unwrap().len() / 100_000);
        println!(
            "  every {every}: {:.3} of that throughput; {count} checkpoints at {:.0} ms each; the last has {size} bytes a stream",
            plain / taken,
            each * 1e3
        );
    }
}

fn loopback_bytes() -> f64 {
    let devices = fs::read_to_string("/proc/net/dev").unwrap();
    let line = devices.lines().find_map(|line| line.trim_start().strip_prefix("lo:")).unwrap();
    line.split_whitespace().next().unwrap().parse().unwrap()
}

/// Two processes, each with half of the rows. Half of all rows cross to the other.
pub fn cluster() {
    let folder = TempDir::new().unwrap();
    let folder = folder.path();
    let rows =
        save(&folder.join("0.jsonl"), 0..5000, 500, true) + save(&folder.join("1.jsonl"), 5000..10_000, 500, true);
    let alone = best_of_three(|| run(folder, "--time ts 0.jsonl 1.jsonl -w 2"));
    let before = loopback_bytes();
    let together = best_of_three(|| {
        let ports = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
        fs::write(folder.join("hosts"), ports.map(|port| format!("{}\n", port.local_addr().unwrap())).concat())
            .unwrap();
        let peers = [0, 1]
            .map(|p| watch(folder, &format!("--time ts {p}.jsonl -n 2 -p {p} --hostfile hosts")).spawn().unwrap());
        peers.into_iter().for_each(|mut peer| assert!(peer.wait().unwrap().success()));
    });
    let bytes = (loopback_bytes() - before) / 3.0 / (rows * 1e6 / 2.0);
    println!(
        "  two processes: {:.2} M rows/s, {:.2} of one with two workers; {bytes:.0} bytes on the wire for each row that crosses",
        rows / together,
        alone / together
    );
}
