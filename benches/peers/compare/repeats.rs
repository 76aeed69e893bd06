//! Tandem repeats in DNA, beside Tandem Repeats Finder (Debian's package `trf`).

use periodflow_detectors::{Detector, DiscoveryDetector, Error, Options};
use rand::prelude::*;

use crate::harness::{Contender, Job, Run};
use crate::trf::{LENIENT, RECOMMENDED, Trf, misread};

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
        Contender { name: "trf, recommended weights", run: |size, case| trf(size, case, RECOMMENDED) },
        Contender { name: "trf, lenient weights", run: |size, case| trf(size, case, LENIENT) },
    ],
};

/// The period and the bases.
fn input(size: usize, case: usize) -> (usize, Vec<u8>) {
    let mut rng = SmallRng::seed_from_u64(case as u64);
    let (period, rate) = (PERIODS[case / ERROR_RATES.len()], ERROR_RATES[case % ERROR_RATES.len()]);
    let base = |rng: &mut SmallRng| b"ACGT"[rng.random_range(0..4)];
    let unit: Vec<u8> = (0..period).map(|_| base(&mut rng)).collect();
    let mut bases: Vec<u8> = (0..size / 20).map(|_| base(&mut rng)).collect();
    bases.extend(misread(&mut rng, unit.iter().copied().cycle().take(size / 10 * 9), rate));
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

/// `trf` is told a bound near the true period.
fn trf(size: usize, case: usize, weights: [&str; 3]) -> Result<Run, String> {
    let (period, bases) = input(size, case);
    let mut trf = Trf::new(&bases, weights, period * 3 / 2)?;
    Run::timed(
        || trf.run(),
        |repeats| {
            let best = repeats?.into_iter().max_by_key(|repeat| (repeat.score, repeat.period, repeat.consensus));
            Ok(best.is_some_and(|best| is_close(best.period, period) || is_close(best.consensus, period)))
        },
    )
}
