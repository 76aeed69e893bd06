//! Runs `periodflow watch`.

use std::path::Path;
use std::process::{Command, Stdio};

/// The command on the rows' symbols.
pub fn watch(folder: &Path, words: &str) -> Command {
    watch_keys(folder, &format!("--symbol event {words}"))
}

/// The command in `folder`, with its alerts discarded.
pub fn watch_keys(folder: &Path, words: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_periodflow"));
    command.args("watch --json --format jsonl --key host".split(' ')).args(words.split_whitespace());
    command.current_dir(folder).stdout(Stdio::null()).stderr(Stdio::null());
    command
}

pub fn run(folder: &Path, words: &str) {
    assert!(watch(folder, words).status().unwrap().success(), "{words}");
}

/// A figure of /proc/PID/status in MiB, while the process lives.
pub fn mebibytes(process: u32, field: &str) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let figure = status.lines().find_map(|line| line.strip_prefix(field))?.split_whitespace().nth(1)?;
    Some(figure.parse::<f64>().ok()? / 1024.0)
}
