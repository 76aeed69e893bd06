//! The exact engine for mismatches. It uses no randomness.
//!
//! A long stream is searched by [`align`], in about `length · (budget + wildcards)` steps whether it is periodic
//! or not. A short one, and one with many wildcards, is [counted](count) shift by shift.

mod count;
mod faulty_cycle;
mod jumps;

use count::ShiftCounter;

use crate::api::{Metric, Mismatch, Options, Report, Symbol};
use crate::discovery::LISTED_BREAKS;
use crate::discovery::detector::unlisted_breaks_note;
use crate::headline::choice::set_error_rate;
use crate::headline::exact_report;
use crate::primitives::align::{self, AlignRules, SliceStrings};
use crate::primitives::{Id, Interned, ShiftSet, count_equal, count_mismatches, differ, differences, with_ids};

/// With pieces shorter than this between wildcards and errors, a search is of no use.
const SHORTEST_PIECE: u64 = 64;
/// Up to this length, counting each shift is quicker than preparing a search.
const SHORT_STREAM: usize = 1 << 14;
/// A search reads the stream once for each wildcard. With more than this many, counting is tried first,
const FEW_WILDCARDS: u64 = 32;
/// and may read the stream this often for each piece of the search.
const PASSES_PER_PIECE: u64 = 16;

pub(crate) fn mismatch_report<S: Symbol>(stream: &Interned<S>, options: &Options<S>, budget: u32) -> Report<S> {
    let wildcard = stream.wildcard_id(options);
    let last_shift = options.last_shift(stream.len() as u64);
    let (found, work_space) = with_ids!(stream, ids => periods(ids, wildcard, budget, last_shift));
    let mut report = exact_report::begin(stream, options, Metric::Mismatches, found, work_space);
    if let Some(period) = report.period.filter(|&period| period < report.length).map(|period| period as usize) {
        let distance = report.distance.map_or_else(
            || with_ids!(stream, ids => count_mismatches(ids, &ids[period..], as_id(wildcard).as_ref())),
            |distance| distance as usize,
        );
        let listed = distance.min(LISTED_BREAKS);
        report.mismatches.reserve_exact(listed);
        with_ids!(stream, ids => {
            report.mismatches.extend(breaks(ids, wildcard, period).take(listed).map(|at| stream.mismatch(at, period)));
        });
        report.notes.extend(unlisted_breaks_note(distance));
        report.distance = Some(distance as u64);
        report.state_bytes += (listed * size_of::<Mismatch<S>>()) as u64;
        set_error_rate(&mut report);
    }
    exact_report::add_unit_and_picture(&mut report, stream, options, stream.len());
    report
}

fn as_id<I: Id>(wildcard: Option<u32>) -> Option<I> {
    I::try_from(wildcard?).ok()
}

fn breaks<I: Id>(ids: &[I], wildcard: Option<u32>, shift: usize) -> impl Iterator<Item = usize> {
    let differs = move |&at: &usize| differ(&ids[at].into(), &ids[at + shift].into(), wildcard.as_ref());
    differences(ids, &ids[shift..]).filter(differs)
}

/// The periods, and the bytes of work space that it took to find them.
fn periods<I: Id>(ids: &[I], wildcard: Option<u32>, budget: u32, last_shift: u64) -> (ShiftSet, usize) {
    let (length, wildcards) = (ids.len() as u64, as_id(wildcard).map_or(0, |wildcard| count_equal(ids, &wildcard)));
    let pieces = u64::from(budget) + 2 * wildcards + 1;
    let must_count = ids.len() <= SHORT_STREAM || (length - last_shift) / pieces < SHORTEST_PIECE.max(wildcards);
    let mut counting_space = 0;
    if must_count || wildcards > FEW_WILDCARDS {
        let most_read = if must_count { u64::MAX } else { PASSES_PER_PIECE * pieces * length };
        let mut counter = ShiftCounter::new(ids, as_id(wildcard).filter(|_| wildcards > 0), budget as usize);
        match counter.periods(last_shift as usize, most_read) {
            Some(found) => return (found, counter.heap_bytes()),
            None => counting_space = counter.heap_bytes(),
        }
    }
    let (mut found, rules) =
        (ShiftSet::default(), AlignRules { budget: budget as usize, indels: false, any_prefix: true });
    let work_space =
        align::search(&mut SliceStrings::new(ids, wildcard), rules, 2 * wildcards, 1..=last_shift, 0, &mut found);
    (found, work_space.max(counting_space))
}
