//! The parts of a report that both exact engines read off the stored stream.

use super::choice::choose_headline;
use super::frequencies::Frequencies;
use crate::api::{Engine, Metric, Options, Report, Symbol};
use crate::discovery::{of_aligned_copies, picture};
use crate::primitives::{Interned, ShiftSet, index, majority, with_ids};

/// The longest unit that a report spells out.
pub(crate) const LONGEST_UNIT: u64 = 4096;
/// With this many copies before the first slip, the rest need not be aligned to vote. Otherwise this many symbols are.
const ENOUGH_COPIES: usize = 15;
const ALIGNED_SYMBOLS: usize = 1 << 15;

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
    let mut report = Report::new(stream.len() as u64, metric, Engine::Exact);
    let counts = stream.id_limit() * size_of::<u32>();
    report.state_bytes =
        stream.peak_bytes().max(stream.heap_bytes() + found.heap_bytes() + work_space.max(counts)) as u64;
    report.periods = found.finish();
    let period = report.periods.first().filter(|_| metric == Metric::Mismatches).map(|shifts| shifts.first);
    let budget = options.budget.unwrap_or(0).into();
    let frequencies = with_ids!(stream, ids => Frequencies::of(ids, stream.id_limit(), wildcard, budget, period));
    choose_headline(&mut report, &frequencies, options);
    if options.at.is_some_and(|at| at >= report.length) {
        report.notes.push("the stream is no longer than the shift asked for".to_owned());
    }
    report
}

/// Adds the unit, by majority over the copies, which are in step before `until`, and the picture if one is wanted.
pub(crate) fn add_unit_and_picture<S: Symbol>(
    report: &mut Report<S>,
    stream: &Interned<S>,
    options: &Options<S>,
    until: usize,
) {
    let wildcard = stream.wildcard_id(options);
    // Among this many copies, the faults cannot have the majority.
    let votes = 2 * report.distance.unwrap_or(0) as usize + 1;
    let needs_aligning = |&period: &u64| {
        let is_spelled = (2..=LONGEST_UNIT.min(report.length / 2)).contains(&period);
        is_spelled && until < stream.len() && until < votes.min(ENOUGH_COPIES) * period as usize
    };
    if let Some(period) = report.period.filter(needs_aligning) {
        // The copies that vote lie at the start, so that the work does not grow with the stream.
        let voters = stream.len().min(ALIGNED_SYMBOLS);
        let (unit, work_bytes) =
            with_ids!(stream, ids => of_aligned_copies(&ids[..voters], stream.id_limit(), period as usize));
        report.unit = Some(unit.into_iter().map(|id| stream.symbol(id)).collect());
        report.state_bytes = report.state_bytes.max((stream.heap_bytes() + work_bytes) as u64);
    } else if let Some(period) = report.period.filter(|&period| period <= LONGEST_UNIT.min(until as u64)) {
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
