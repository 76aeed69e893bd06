//! Runs Tandem Repeats Finder, and makes reads for it.

use std::ops::Range;
use std::process::Command;

use rand::prelude::*;
use tempfile::TempDir;

/// The weights of a match, a mismatch and an indel.
pub const RECOMMENDED: [&str; 3] = ["2", "7", "7"];
pub const LENIENT: [&str; 3] = ["2", "3", "5"];

/// A run that is ready to start. It writes no pages.
pub struct Trf {
    command: Command,
    _folder: TempDir,
}

pub struct TrfRepeat {
    pub span: Range<usize>,
    pub period: usize,
    /// The length of the consensus.
    pub consensus: usize,
    pub score: usize,
}

impl Trf {
    pub fn new(bases: &[u8], weights: [&str; 3], longest_period: usize) -> Result<Self, String> {
        let folder = tempfile::tempdir().map_err(|error| error.to_string())?;
        std::fs::write(folder.path().join("read.fa"), [b">read\n", bases, b"\n"].concat())
            .map_err(|error| error.to_string())?;
        let mut command = Command::new("trf");
        command.current_dir(&folder).arg("read.fa").args(weights).args(["80", "10", "50"]);
        command.arg(longest_period.to_string()).args(["-h", "-ngs", "-l", "1"]);
        Ok(Trf { command, _folder: folder })
    }

    pub fn run(&mut self) -> Result<Vec<TrfRepeat>, String> {
        let output =
            self.command.output().map_err(|error| format!("cannot run trf ({error}); install the package trf"))?;
        let repeat = |line: &str| {
            let field = |index: usize| line.split(' ').nth(index)?.parse::<usize>().ok();
            let span = field(0)?.checked_sub(1)?..field(1)?;
            Some(TrfRepeat { span, period: field(2)?, consensus: field(4)?, score: field(7)? })
        };
        Ok(String::from_utf8_lossy(&output.stdout).lines().filter_map(repeat).collect())
    }
}

/// The bases, with the share `rate` of them wrong, lost or after an extra one.
pub fn misread(rng: &mut SmallRng, bases: impl Iterator<Item = u8>, rate: f64) -> Vec<u8> {
    let base = |rng: &mut SmallRng| b"ACGT"[rng.random_range(0..4)];
    let mut read = Vec::new();
    for right in bases {
        match rng.random_bool(rate).then(|| rng.random_range(0..3)) {
            None => read.push(right),
            Some(0) => read.extend(std::iter::repeat_with(|| base(rng)).find(|&other| other != right)),
            Some(1) => read.extend([base(rng), right]),
            Some(_) => {}
        }
    }
    read
}
