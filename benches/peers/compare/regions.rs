//! The repeats within a long sequence, beside Tandem Repeats Finder (Debian's package `trf`).

use std::ops::Range;

use periodflow_detectors::{Detector, Error, Options, RegionDetector};
use rand::prelude::*;

use crate::harness::{Contender, Job, Run};
use crate::trf::{RECOMMENDED, Trf, misread};

/// The longest period that `trf` takes. periodflow keeps its default, which is longer.
const LONGEST_PERIOD: usize = 2000;
const ERROR_RATES: [f64; 3] = [0.02, 0.08, 0.15];
/// What counts as right.
const SHORTEST_COUNTED: usize = 60;
const LEAST_FOUND: f64 = 0.9;
const MOST_MARKED: f64 = 1.25;

pub const JOB: Job = Job {
    name: "regions in DNA",
    about: "Random bases with a repeat every 4,000 or so: units of 1 to 1,000 bases, 2 to 30 copies, and up to 2%, 8% \
            and 15% of wrong, lost and extra bases. Right is to cover half or more of 90% of trf's repeats of 60 \
            bases and more, in at most 1.25 times the bases that it marks. Standard error has those figures.",
    sizes: [30_000, 300_000, 3_000_000],
    cases: ERROR_RATES.len(),
    contenders: &[
        Contender { name: "periodflow", run: ours },
        Contender { name: "trf, recommended weights", run: trf },
    ],
};

fn input(size: usize, case: usize) -> Vec<u8> {
    let (rng, mut bases) = (&mut SmallRng::seed_from_u64(case as u64), Vec::new());
    let noise = |rng: &mut SmallRng, length| (0..length).map(|_| b"ACGT"[rng.random_range(0..4)]).collect::<Vec<u8>>();
    while bases.len() < size {
        // Short units and few copies are the common ones.
        let period = 1000_f64.powf(rng.random::<f64>().powi(2)) as usize;
        let length = (period as f64 * 2.0 * 15_f64.powf(rng.random())) as usize + rng.random_range(0..60);
        let (gap, rate) = (rng.random_range(200..8000), rng.random::<f64>() * ERROR_RATES[case]);
        bases.extend(noise(rng, gap));
        let unit = noise(rng, period);
        bases.extend(misread(rng, unit.iter().copied().cycle().take(length), rate));
    }
    bases.truncate(size);
    bases
}

fn ours(size: usize, case: usize) -> Result<Run, String> {
    let bases = input(size, case);
    let solve = || -> Result<Vec<Range<usize>>, Error> {
        let mut detector = RegionDetector::new(&Options::new())?;
        detector.push(&bases)?;
        Ok(detector.finish()?.regions.iter().map(|region| region.start as usize..region.end as usize).collect())
    };
    let run = Run::timed(solve, |found| {
        let repeats = Trf::new(&bases, RECOMMENDED, LONGEST_PERIOD)?.run()?;
        let ours = marked(size, found.map_err(|error| error.to_string())?);
        let theirs = marked(size, repeats.iter().map(|repeat| repeat.span.clone()));
        let count = |marks: &[bool]| marks.iter().filter(|&&mark| mark).count();
        let long: Vec<_> =
            repeats.into_iter().map(|repeat| repeat.span).filter(|span| span.len() >= SHORTEST_COUNTED).collect();
        let covered = long.iter().filter(|&span| 2 * count(&ours[span.clone()]) >= span.len()).count();
        let ratio = count(&ours) as f64 / count(&theirs).max(1) as f64;
        eprintln!("{size}, case {case}: {covered} of trf's {} repeats, in {ratio:.2} times its bases", long.len());
        Ok(covered as f64 >= LEAST_FOUND * long.len() as f64 && ratio <= MOST_MARKED)
    });
    run.map(Run::judged_by_a_process)
}

fn trf(size: usize, case: usize) -> Result<Run, String> {
    let mut trf = Trf::new(&input(size, case), RECOMMENDED, LONGEST_PERIOD)?;
    Run::timed(|| trf.run(), |repeats| Ok(!repeats?.is_empty()))
}

fn marked(size: usize, spans: impl IntoIterator<Item = Range<usize>>) -> Vec<bool> {
    let mut marks = vec![false; size];
    spans.into_iter().for_each(|span| marks[span].fill(true));
    marks
}
