//! What the jobs with a budget share: their inputs, and the form of an answer.

use periodflow_detectors::{Detector, Engine, Error, Options, Report};

use crate::harness::Run;
use crate::shapes::{Maker, SHAPES};

/// Shapes of few letters, which suit every peer.
pub const CASES: [&str; 5] =
    ["binary noise", "two copies", "Fibonacci", "cycle of a root of the length", "short cycle"];
pub const SIZES: [usize; 3] = [10_000, 100_000, 1_000_000];

/// Each shift within the budget, in order, with its distance.
pub type Periods = Vec<(u64, u64)>;

pub fn input(size: usize, case: usize, budget: usize, indels: bool) -> Vec<u8> {
    let shape = SHAPES.iter().find(|(name, _)| *name == CASES[case]);
    shape.map_or_else(Vec::new, |(_, shape)| shape(&mut Maker::new(1, indels), size, budget))
}

pub fn options(text: &[u8], budget: usize, engine: Engine) -> Options<u8> {
    Options::new().budget(budget as u32).length(text.len() as u64).engine(engine).seed(1)
}

pub fn read<D: Detector<Input = u8>>(detector: Result<D, Error>, text: &[u8]) -> Result<D::Output, Error> {
    let mut detector = detector?;
    detector.push(text)?;
    detector.finish()
}

pub fn listed(report: Result<Report<u8>, Error>) -> Result<Periods, String> {
    let report = report.map_err(|error| error.to_string())?;
    let mut periods: Periods =
        report.periods.iter().flat_map(|p| p.shifts().map(|shift| (shift, p.distance))).collect();
    periods.sort_unstable();
    Ok(periods)
}

/// Times one of our engines, and holds it to `truth`.
pub fn ours(
    solve: impl FnOnce() -> Result<Report<u8>, Error>,
    truth: impl FnOnce() -> Result<Periods, String>,
) -> Result<Run, String> {
    Run::timed(solve, |report| Ok(listed(report)? == truth()?))
}
