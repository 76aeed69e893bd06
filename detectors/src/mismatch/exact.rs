//! The exact engine for mismatches. It uses no randomness.
//!
//! A short stream is counted shift by shift. A long one is searched by [`align`], in about `length ·
//! budget` steps whether it is periodic or not.

use crate::api::{Metric, Mismatch, Options, Report, Symbol};
use crate::headline::choice::set_error_rate;
use crate::headline::exact_report;
use crate::primitives::align::{self, AlignRules, SliceStrings};
use crate::primitives::{Backend, Id, Interned, ShiftSet, count_mismatches, differ, differences, with_ids};

/// With pieces shorter than this between wildcards and errors, each shift is counted directly.
const SHORTEST_PIECE: u64 = 64;
/// Up to this length, counting each shift is quicker than preparing a search,
const SHORT_STREAM: usize = 1 << 14;
/// unless it takes more than this many readings of the stream.
const MOST_PASSES: f64 = 192.0;
/// The shifts' worth of reading allowed in advance, so that a few costly shifts at the start do not end the count.
const FREE_SHIFTS: usize = 8;

pub(crate) fn mismatch_report<S: Symbol>(stream: &Interned<S>, options: &Options<S>, budget: u32) -> Report<S> {
    let wildcard = stream.wildcard_id(options);
    let last_shift = options.last_shift(stream.len() as u64);
    let (found, work_space) = with_ids!(stream, ids => periods(ids, wildcard, budget, last_shift));
    let mut report = exact_report::begin(stream, options, Metric::Mismatches, found, work_space);
    if let Some(period) = report.period.filter(|&period| period < report.length).map(|period| period as usize) {
        report.mismatches =
            with_ids!(stream, ids => breaks(ids, wildcard, period).map(|at| stream.mismatch(at, period)).collect());
        report.distance = Some(report.mismatches.len() as u64);
        report.state_bytes += (report.mismatches.capacity() * size_of::<Mismatch<S>>()) as u64;
        set_error_rate(&mut report);
    }
    exact_report::add_unit_and_picture(&mut report, stream, options, stream.len());
    report
}

fn breaks<I: Id>(ids: &[I], wildcard: Option<u32>, shift: usize) -> impl Iterator<Item = usize> {
    let differs = move |&at: &usize| differ(&ids[at].into(), &ids[at + shift].into(), wildcard.as_ref());
    differences(ids, &ids[shift..]).filter(differs)
}

fn periods<I: Id>(ids: &[I], wildcard: Option<u32>, budget: u32, last_shift: u64) -> (ShiftSet, usize) {
    let is_wildcard = |id: &&I| Some((**id).into()) == wildcard;
    let wildcards = if wildcard.is_some() { ids.iter().filter(is_wildcard).count() as u64 } else { 0 };
    let piece = (ids.len() as u64 - last_shift) / (u64::from(budget) + 2 * wildcards + 1);
    let most_passes = if piece < SHORTEST_PIECE.max(wildcards) { f64::INFINITY } else { MOST_PASSES };
    if ids.len() <= SHORT_STREAM || most_passes.is_infinite() {
        let wildcard = ids.iter().find(is_wildcard).copied();
        let counted = Backend::chosen().run(
            #[inline(always)]
            || count_each(ids, wildcard, budget as usize, last_shift as usize, most_passes),
        );
        if let Some(found) = counted {
            return (found, 0);
        }
    }
    let (mut found, rules) =
        (ShiftSet::default(), AlignRules { budget: budget as usize, indels: false, any_prefix: true });
    let work_space =
        align::search(&mut SliceStrings::new(ids, wildcard), rules, 2 * wildcards, 1..=last_shift, 0, &mut found);
    (found, work_space)
}

/// Counts the mismatches of each shift until they exceed the budget. Gives up once it is on course
/// to read the stream more than `most_passes` times.
#[inline(always)]
fn count_each<I: Id>(ids: &[I], wildcard: Option<I>, budget: usize, last: usize, most_passes: f64) -> Option<ShiftSet> {
    const BLOCK: usize = 64;
    let (mut found, mut read) = (ShiftSet::default(), 0);
    let allowance = most_passes * ids.len() as f64 / last as f64;
    'shifts: for shift in 1..=last {
        if read as f64 > allowance * (shift + FREE_SHIFTS) as f64 {
            return None;
        }
        let (left, left_rest) = ids[..ids.len() - shift].as_chunks::<BLOCK>();
        let (right, right_rest) = ids[shift..].as_chunks::<BLOCK>();
        let mut distance = 0;
        for (left, right) in left.iter().zip(right) {
            (distance, read) = (distance + count_mismatches(left, right, wildcard.as_ref()), read + BLOCK);
            if distance > budget {
                continue 'shifts;
            }
        }
        distance += count_mismatches(left_rest, right_rest, wildcard.as_ref());
        if distance <= budget {
            found.add_shift(shift as u64, distance as u64);
        }
    }
    Some(found)
}
