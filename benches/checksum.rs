//! The whole command beside `md5sum`: CPU time, state and peak memory, on each shape. Linux only.
//!
//! `cargo bench --bench checksum [-- mismatches|edits [SHAPE]]`. Mismatches read a pipe, and edits
//! a file, and `md5sum` reads the same. A further word keeps only the shapes whose names contain it.

#[allow(dead_code, reason = "shared with the tests")]
#[path = "../detectors/tests/periods/shapes.rs"]
mod shapes;

use std::error::Error;
use std::io::Write;
use std::process::{Command, Stdio};
use std::time::Duration;

use shapes::{Maker, SHAPES};

type Outcome<T> = Result<T, Box<dyn Error>>;

struct Usage {
    /// User and system time, in the kernel's ticks.
    ticks: u64,
    peak_kibibytes: u64,
    output: Vec<u8>,
}

/// The CPU time of all children that have ended.
fn children_ticks() -> Outcome<u64> {
    let stat = std::fs::read_to_string("/proc/self/stat")?;
    let fields = stat.rsplit(')').next().unwrap_or_default().split_whitespace();
    Ok(fields.skip(13).take(2).map(str::parse::<u64>).sum::<Result<u64, _>>()?)
}

fn peak_kibibytes(process: u32) -> Option<u64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.split_whitespace().next()?.parse().ok()
}

fn run(command: &mut Command, piped: &[u8]) -> Outcome<Usage> {
    let (before, output) = (children_ticks()?, tempfile::NamedTempFile::new()?);
    let mut child = command.stdin(Stdio::piped()).stdout(output.reopen()?).spawn()?;
    let (input, mut peak) = (child.stdin.take(), 0);
    let status = std::thread::scope(|scope| {
        scope.spawn(|| input.map(|mut input| input.write_all(piped)));
        loop {
            peak = peak_kibibytes(child.id()).unwrap_or(peak);
            match child.try_wait().transpose() {
                Some(status) => return status,
                None => std::thread::sleep(Duration::from_millis(2)),
            }
        }
    })?;
    if !status.success() {
        return Err(format!("{command:?} failed").into());
    }
    Ok(Usage { ticks: children_ticks()? - before, peak_kibibytes: peak, output: std::fs::read(output.path())? })
}

fn compare(metric: &str, budget: usize, mebibytes: usize, runs: usize, only: &str) -> Outcome<()> {
    println!(
        "{budget} {metric} on {mebibytes} MiB, {}: CPU time over md5sum's, KiB of state, MiB of process",
        periodflow::simd_path()
    );
    let (is_piped, mut ratios) = (metric == "mismatches", Vec::new());
    for (name, shape) in SHAPES.iter().filter(|(name, _)| name.contains(only)) {
        let (text, mut file) =
            (shape(&mut Maker::new(1, !is_piped), mebibytes << 20, budget), tempfile::NamedTempFile::new()?);
        let (mut scan, mut checksum) = (Command::new(env!("CARGO_BIN_EXE_periodflow")), Command::new("md5sum"));
        scan.args(
            format!("scan --json --format bytes --engine sketch -w 1 --{metric} {budget} --length {}", text.len())
                .split(' '),
        );
        if !is_piped {
            file.write_all(&text)?;
            scan.arg(file.path());
            checksum.arg(file.path());
        }
        let (mut ours, mut theirs, mut peak, mut state) = (0, 0, 0, 0);
        for _ in 0..runs {
            let piped = if is_piped { &text[..] } else { &[] };
            let usage = run(&mut scan, piped)?;
            let report: serde_json::Value = serde_json::from_slice(&usage.output)?;
            (ours, theirs) = (ours + usage.ticks, theirs + run(&mut checksum, piped)?.ticks);
            (peak, state) = (peak.max(usage.peak_kibibytes), state.max(report["state_bytes"].as_u64().unwrap_or(0)));
        }
        ratios.push(ours as f64 / theirs as f64);
        println!("{name:>32}{:>8.2}{:>8}{:>6}", ours as f64 / theirs as f64, state >> 10, peak >> 10);
    }
    ratios.sort_by(f64::total_cmp);
    if let Some(worst) = ratios.last() {
        println!("{:>32}{:>8.2}\n{:>32}{worst:>8.2}\n", "median", ratios[ratios.len() / 2], "worst");
    }
    Ok(())
}

fn main() -> Outcome<()> {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    for (metric, budget, mebibytes, runs) in [("mismatches", 8, 64, 3), ("edits", 4, 128, 1)] {
        if words.first().is_none_or(|word| word == metric) {
            compare(metric, budget, mebibytes, runs, words.get(1).map_or("", String::as_str))?;
        }
    }
    Ok(())
}
