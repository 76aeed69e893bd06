//! Tandem repeats in DNA, beside Tandem Repeats Finder (Debian's package `trf`).

use std::process::Command;

use periodflow_detectors::{Detector, DiscoveryDetector, Error, Options};
use rand::prelude::*;

use crate::harness::{Contender, Job, Run};

/// `trf` looks no further than 2,000, and takes too long on long arrays of much shorter units.
const PERIODS: [usize; 4] = [590, 340, 171, 68];
const ERROR_RATES: [f64; 3] = [0.02, 0.1, 0.2];

pub const JOB: Job = Job {
    name: "repeats in DNA",
    about: "Units of 68 to 590 bases with 2%, 10% and 20% of wrong, lost and extra bases, between random flanks that \
            make up a tenth. Right is a period within 2%: for trf, either size of its best-scoring repeat.",
    sizes: [2_500, 25_000, 250_000],
    cases: PERIODS.len() * ERROR_RATES.len(),
    contenders: &[
        Contender { name: "periodflow", run: ours },
        Contender { name: "trf, recommended weights", run: |size, case| trf(size, case, ["2", "7", "7"]) },
        Contender { name: "trf, lenient weights", run: |size, case| trf(size, case, ["2", "3", "5"]) },
    ],
};

/// The period and the bases.
fn input(size: usize, case: usize) -> (usize, Vec<u8>) {
    let mut rng = SmallRng::seed_from_u64(case as u64);
    let (period, rate) = (PERIODS[case / ERROR_RATES.len()], ERROR_RATES[case % ERROR_RATES.len()]);
    let base = |rng: &mut SmallRng| b"ACGT"[rng.random_range(0..4)];
    let unit: Vec<u8> = (0..period).map(|_| base(&mut rng)).collect();
    let mut bases: Vec<u8> = (0..size / 20).map(|_| base(&mut rng)).collect();
    for &right in unit.iter().cycle().take(size / 10 * 9) {
        match rng.random_bool(rate).then(|| rng.random_range(0..3)) {
            None => bases.push(right),
            Some(0) => bases.extend(std::iter::repeat_with(|| base(&mut rng)).find(|&other| other != right)),
            Some(1) => bases.extend([base(&mut rng), right]),
            Some(_) => {}
        }
    }
    bases.extend((0..size / 20).map(|_| base(&mut rng)));
    (period, bases)
}

fn is_close(found: usize, period: usize) -> bool {
    50 * found.abs_diff(period) <= period
}

fn ours(size: usize, case: usize) -> Result<Run, String> {
    let (period, bases) = input(size, case);
    let solve = || -> Result<Option<u64>, Error> {
        let mut detector = DiscoveryDetector::new(&Options::new())?;
        detector.push(&bases)?;
        Ok(detector.finish()?.period)
    };
    Run::timed(solve, |found| {
        Ok(found.map_err(|error| error.to_string())?.is_some_and(|found| is_close(found as usize, period)))
    })
}

/// `weights` are those of a match, a mismatch and an indel. `trf` is told a bound near the true
/// period, and writes no pages.
fn trf(size: usize, case: usize, weights: [&str; 3]) -> Result<Run, String> {
    let (period, bases) = input(size, case);
    let folder = tempfile::tempdir().map_err(|error| error.to_string())?;
    std::fs::write(folder.path().join("read.fa"), [b">read\n", &bases[..], b"\n"].concat())
        .map_err(|error| error.to_string())?;
    let mut command = Command::new("trf");
    command.current_dir(&folder).arg("read.fa").args(weights).args([
        "80",
        "10",
        "50",
        &(period * 3 / 2).to_string(),
        "-h",
        "-ngs",
        "-l",
        "1",
    ]);
    Run::timed(
        || command.output(),
        |output| {
            let output = output.map_err(|error| format!("cannot run trf ({error}); install the package trf"))?;
            let repeat = |line: &str| {
                let field = |index: usize| line.split(' ').nth(index)?.parse::<usize>().ok();
                // The score, the period and the length of the consensus.
                Some((field(7)?, field(2)?, field(4)?))
            };
            let best = String::from_utf8_lossy(&output.stdout).lines().filter_map(repeat).max();
            Ok(best.is_some_and(|(_, found, consensus)| is_close(found, period) || is_close(consensus, period)))
        },
    )
}
