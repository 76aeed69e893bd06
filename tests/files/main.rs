//! The command on files as people have them, and what it shows: formats, errors, the table and the page.

#[cfg(unix)]
#[allow(dead_code, reason = "some of it serves only the tests of watch")]
mod browser;
mod buses;
mod errors;
mod formats;
mod logs;
mod metrics;
#[cfg(unix)]
mod page;
mod table;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// A folder of inputs, in which the command runs.
struct Folder(TempDir);

struct Run {
    status: Option<i32>,
    out: String,
    err: String,
}

impl Folder {
    fn with(name: &str, content: impl AsRef<[u8]>) -> Self {
        let folder = Folder(TempDir::new().unwrap());
        fs::write(folder.path(name), content).unwrap();
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Runs `periodflow scan` as if on a terminal of this width.
    fn scan_at(&self, columns: usize, arguments: &str) -> Run {
        let output = Command::new(env!("CARGO_BIN_EXE_periodflow"))
            .args(["scan", "--seed", "1"])
            .args(arguments.split_whitespace())
            .env("COLUMNS", columns.to_string())
            .env_remove("RUST_LOG")
            .current_dir(&self.0)
            .output()
            .unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Run { status: output.status.code(), out, err }
    }

    fn scan(&self, arguments: &str) -> Run {
        self.scan_at(120, arguments)
    }

    /// The reports of a scan that must succeed, in order of name.
    fn reports(&self, arguments: &str) -> Vec<Value> {
        let run = self.scan(&format!("--json {arguments}"));
        assert_eq!(run.status, Some(0), "{arguments}: {}", run.err);
        let mut reports: Vec<Value> = run.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
        reports.sort_by_key(|report| report["stream"].to_string());
        reports
    }
}

/// One line for each of `0..count`.
fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| line(index) + "\n").collect()
}

/// JSON Lines of a pump that repeats five events 60 times, with one fault at position 152.
fn pump(host: &str) -> String {
    lines(300, |index| {
        let event = if index == 152 { "fault" } else { ["open", "fill", "shut", "stir", "drain"][index % 5] };
        serde_json::json!({ "host": host, "event": event }).to_string()
    })
}

fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut packed = Vec::new();
    let mut packer = flate2::read::GzEncoder::new(bytes.as_ref(), flate2::Compression::fast());
    std::io::copy(&mut packer, &mut packed).unwrap();
    packed
}
