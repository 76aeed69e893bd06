//! The mismatch periods of a kept stream.

use crate::align::{self, Plain, Rules};
use crate::compare::differences;
use crate::kept::{Id, Kept, with_ids};
use crate::shifts::ShiftSet;
use crate::{Metric, Mismatch, Options, Report, Symbol, headline};

/// With pieces shorter than this between wildcards and errors, each shift is counted directly.
const SHORTEST_PIECE: u64 = 64;

pub(crate) fn mismatch_report<S: Symbol>(kept: &Kept<S>, options: &Options<S>, budget: u32) -> Report<S> {
    let wildcard = options.wildcard.as_ref().and_then(|wildcard| kept.id_of(wildcard));
    let last_shift = options.last_shift(kept.len() as u64);
    let (found, work_space) = with_ids!(kept, ids => periods(ids, wildcard, budget, last_shift));
    let mut report = super::report(kept, options, Metric::Mismatches, found, work_space);
    if let Some(period) = report.period.filter(|&period| period < report.length).map(|period| period as usize) {
        let mismatch = |at: usize| Mismatch { position: at as u64, left: kept.at(at), right: kept.at(at + period) };
        report.mismatches = with_ids!(kept, ids => breaks(ids, wildcard, period).map(mismatch).collect());
        report.distance = Some(report.mismatches.len() as u64);
        report.state_bytes += (report.mismatches.capacity() * size_of::<Mismatch<S>>()) as u64;
        headline::set_error_rate(&mut report);
    }
    super::illustrate(&mut report, kept, options, kept.len());
    report
}

fn breaks<I: Id>(ids: &[I], wildcard: Option<u32>, shift: usize) -> impl Iterator<Item = usize> {
    let is_known = move |at: usize| Some(ids[at].into()) != wildcard;
    differences(ids, &ids[shift..]).filter(move |&at| is_known(at) && is_known(at + shift))
}

fn periods<I: Id>(ids: &[I], wildcard: Option<u32>, budget: u32, last_shift: u64) -> (ShiftSet, usize) {
    let mut found = ShiftSet::default();
    let is_wildcard = |id: &&I| Some((**id).into()) == wildcard;
    let wildcards = if wildcard.is_some() { ids.iter().filter(is_wildcard).count() as u64 } else { 0 };
    let piece = (ids.len() as u64 - last_shift) / (u64::from(budget) + 2 * wildcards + 1);
    if piece >= SHORTEST_PIECE.max(wildcards) {
        let rules = Rules { budget: budget as usize, indels: false, any_prefix: true };
        let work_space =
            align::search(&mut Plain::new(ids, wildcard), rules, 2 * wildcards, 1..=last_shift, 0, &mut found);
        return (found, work_space);
    }
    let wildcard = ids.iter().find(is_wildcard).copied();
    for shift in 1..=last_shift {
        if let Some(distance) = count_within(ids, &ids[shift as usize..], wildcard, budget) {
            found.add_shift(shift, distance.into());
        }
    }
    (found, 0)
}

/// The mismatches between `later` and the start of `ids`, unless they exceed the budget.
fn count_within<I: Id>(ids: &[I], later: &[I], wildcard: Option<I>, budget: u32) -> Option<u32> {
    const BLOCK: usize = 64;
    ids.chunks(BLOCK).zip(later.chunks(BLOCK)).try_fold(0, |sum, (left, right)| {
        let pairs = left.iter().zip(right);
        let more = match wildcard {
            None => pairs.fold(0u8, |sum, (a, b)| sum + u8::from(a != b)),
            Some(any) => pairs.fold(0u8, |sum, (&a, &b)| sum + u8::from((a != b) & (a != any) & (b != any))),
        };
        Some(sum + u32::from(more)).filter(|&sum| sum <= budget)
    })
}
