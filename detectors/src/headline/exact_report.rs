//! The parts of a report that both exact engines read off the stored stream.

use super::choice::choose_headline;
use super::frequencies::Frequencies;
use crate::api::{Engine, Metric, Options, Report, Symbol};
use crate::discovery::picture;
use crate::primitives::{Interned, ShiftSet, index, majority, with_ids};

/// The longest unit that a report spells out.
pub(crate) const LONGEST_UNIT: u64 = 4096;

/// A picture needs the stream, so the automatic engine stores up to this many symbols for one.
pub(crate) const LONGEST_PICTURED: u64 = 1 << 26;

/// A report on the shifts `found`, with its headline. It still lacks the places where that breaks.
pub(crate) fn begin<S: Symbol>(
    stream: &Interned<S>,
    options: &Options<S>,
    metric: Metric,
    found: ShiftSet,
    work_space: usize,
) -> Report<S> {
    let wildcard = stream.wildcard_id(options);
    let frequencies =
        with_ids!(stream, ids => Frequencies::of(ids, stream.id_limit(), wildcard, options.budget.unwrap_or(0).into()));
    let mut report = Report::new(stream.len() as u64, metric, Engine::Exact);
    let counts = stream.id_limit() * size_of::<u32>();
    report.state_bytes =
        stream.peak_bytes().max(stream.heap_bytes() + found.heap_bytes() + work_space.max(counts)) as u64;
    report.periods = found.finish();
    choose_headline(&mut report, &frequencies, options);
    if options.at.is_some_and(|at| at >= report.length) {
        report.notes.push("the stream is no longer than the shift asked for".to_owned());
    }
    report
}

/// Adds the unit, by majority over the copies before `until`, and the picture if one is wanted.
pub(crate) fn add_unit_and_picture<S: Symbol>(
    report: &mut Report<S>,
    stream: &Interned<S>,
    options: &Options<S>,
    until: usize,
) {
    let wildcard = stream.wildcard_id(options);
    if let Some(period) = report.period.filter(|&period| period <= LONGEST_UNIT.min(until as u64)) {
        // Among this many copies, the faults cannot have the majority.
        let votes = 2 * report.distance.unwrap_or(0) as usize + 1;
        let vote = |ids: &mut dyn Iterator<Item = u32>| {
            let known = ids.filter(|&id| Some(id) != wildcard).take(votes);
            majority(known).map(|id| stream.symbol(id)).or_else(|| options.wildcard.clone())
        };
        report.unit = with_ids!(stream, ids => {
            let column = |phase: usize| ids[phase..until].iter().step_by(period as usize).map(|&id| index(id) as u32);
            (0..period as usize).map(|phase| vote(&mut column(phase))).collect()
        });
    }
    report.state_bytes +=
        report.unit.iter().flatten().map(|symbol| (size_of::<S>() + symbol.heap_bytes()) as u64).sum::<u64>();
    if options.picture {
        report.picture = Some(picture::draw(stream, options, report));
    }
}
