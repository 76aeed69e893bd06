//! The exact engines: they keep the stream, and search it when it ends.
//!
//! They use no randomness. A stream of `n` symbols takes about `n · budget` steps, periodic or not.

mod edits;
mod mismatches;

pub use edits::ExactEditDetector;
pub(crate) use mismatches::mismatch_report;

use crate::compare::majority;
use crate::headline::{self, Profile};
use crate::kept::{Kept, with_ids};
use crate::shifts::ShiftSet;
use crate::{Engine, Metric, Options, Report, Symbol, picture};

/// The longest unit that a report spells out.
pub(crate) const LONGEST_UNIT: u64 = 4096;

/// A picture needs the stream, and is worth keeping this many symbols for.
pub(crate) const PICTURED: u64 = 1 << 26;

/// The report on these shifts, complete but for where the headline breaks.
fn report<S: Symbol>(
    kept: &Kept<S>,
    options: &Options<S>,
    metric: Metric,
    found: ShiftSet,
    work_space: usize,
) -> Report<S> {
    let wildcard = options.wildcard.as_ref().and_then(|wildcard| kept.id_of(wildcard));
    let profile =
        with_ids!(kept, ids => Profile::of(ids, kept.id_limit(), wildcard, options.budget.unwrap_or(0).into()));
    let mut report = Report::new(kept.len() as u64, metric, Engine::Exact);
    let counts = kept.id_limit() * size_of::<u32>();
    report.state_bytes = kept.peak_bytes().max(kept.heap_bytes() + found.heap_bytes() + work_space.max(counts)) as u64;
    report.periods = found.finish();
    headline::choose(&mut report, &profile, options);
    if options.at.is_some_and(|at| at >= report.length) {
        report.notes.push("the stream is no longer than the shift asked for".to_owned());
    }
    report
}

/// Adds the unit, by majority over the copies before `until`, and the picture if one is wanted.
fn illustrate<S: Symbol>(report: &mut Report<S>, kept: &Kept<S>, options: &Options<S>, until: usize) {
    let wildcard = options.wildcard.as_ref().and_then(|wildcard| kept.id_of(wildcard));
    if let Some(period) = report.period.filter(|&period| period <= LONGEST_UNIT.min(until as u64)) {
        // With this many voters, the faults cannot have the majority.
        let voters = 2 * report.distance.unwrap_or(0) as usize + 1;
        let vote = |ids: &mut dyn Iterator<Item = u32>| {
            let known = ids.filter(|&id| Some(id) != wildcard).take(voters);
            majority(known).map(|id| kept.symbol(id)).or_else(|| options.wildcard.clone())
        };
        let phases = 0..period as usize;
        report.unit = with_ids!(kept, ids => {
            phases.map(|phase| vote(&mut ids[phase..until].iter().step_by(period as usize).map(widen))).collect()
        });
    }
    report.state_bytes +=
        report.unit.iter().flatten().map(|symbol| (size_of::<S>() + symbol.heap_bytes()) as u64).sum::<u64>();
    if options.picture {
        report.picture = Some(picture::draw(kept, options, report));
    }
}

fn widen<I: crate::kept::Id>(id: &I) -> u32 {
    (*id).into()
}
