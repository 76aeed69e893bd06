//! Finds a period with no budget.

mod detector;

pub use detector::DiscoveryDetector;
pub(crate) use detector::{check_not_longer, check_not_shorter};

use crate::kept::{Kept, with_ids};
use crate::{Engine, Metric, Mismatch, Options, Progression, Report, Symbol};

/// The whole report on a kept stream, with its picture if the options ask for one.
pub(crate) fn discover<S: Symbol>(kept: &Kept<S>, options: &Options<S>, _allow_edits: bool) -> Report<S> {
    let length = kept.len();
    let mut report = Report::new(length as u64, Metric::Mismatches, Engine::Exact);
    let breaks = |shift: usize| -> Vec<usize> {
        with_ids!(kept, ids => (0..length.saturating_sub(shift)).filter(|&at| ids[at] != ids[at + shift]).collect())
    };
    let last = options.last_shift(length as u64).min(2048) as usize;
    let found = || (1..=last).find(|&shift| breaks(shift).len() * 8 <= length - shift);
    if let Some(shift) = options.at.map(|at| at as usize).or_else(found) {
        let mismatch = |at: usize| Mismatch { position: at as u64, left: kept.at(at), right: kept.at(at + shift) };
        report.mismatches = breaks(shift).into_iter().map(mismatch).collect();
        report.period = Some(shift as u64);
        report.distance = Some(report.mismatches.len() as u64);
        report.periods = vec![Progression::single(shift as u64, report.mismatches.len() as u64)];
    }
    report.state_bytes = kept.heap_bytes() as u64;
    report.picture = options.picture.then(|| crate::picture::draw(kept, options, &report));
    report
}
