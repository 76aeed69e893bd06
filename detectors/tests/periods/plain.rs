//! The definitions, written as plainly as they can be.

use periodflow_detectors::{Detector, Error, Report, Symbol};
use rand::prelude::*;

pub type Periods = Vec<(u64, u64)>;

pub fn mismatches<S: Symbol>(text: &[S], shift: usize, wildcard: Option<&S>) -> impl Iterator<Item = (u64, S, S)> {
    let pairs = (0..).zip(text.iter().zip(&text[shift..]));
    let differing = pairs.filter(move |&(_, (a, b))| a != b && Some(a) != wildcard && Some(b) != wildcard);
    differing.map(|(at, (a, b))| (at, a.clone(), b.clone()))
}

pub fn mismatch_periods<S: Symbol>(text: &[S], budget: usize, wildcard: Option<&S>, last_shift: usize) -> Periods {
    let distance = |shift| mismatches(text, shift, wildcard).take(budget + 1).count();
    (1..=last_shift).map(|shift| (shift as u64, distance(shift) as u64)).filter(|&(_, d)| d <= budget as u64).collect()
}

/// One table serves every shift: `cost[column]` is that of aligning `text[column..]` with a prefix
/// of `text[row..]`, for each row from the last to the first.
pub fn edit_periods<S: Symbol>(text: &[S], budget: usize) -> Periods {
    let n = text.len();
    let mut cost: Vec<usize> = (0..=n).rev().collect();
    for row in (0..n).rev() {
        let below = cost.clone();
        for column in (0..n).rev() {
            let paired = below[column + 1] + usize::from(text[row] != text[column]);
            cost[column] = paired.min(below[column] + 1).min(cost[column + 1] + 1);
        }
    }
    (1..=n / 2).filter(|&shift| cost[shift] <= budget).map(|shift| (shift as u64, cost[shift] as u64)).collect()
}

pub fn listed<S>(report: &Report<S>) -> Periods {
    let mut periods: Periods = report.periods.iter().flat_map(|p| p.shifts().map(|s| (s, p.distance))).collect();
    periods.sort_unstable();
    periods
}

/// Checks that the report's edits turn a prefix of the text into the text less its first period.
pub fn assert_edits_apply<S: Symbol>(text: &[S], report: &Report<S>, label: &str) {
    let Some(period) = report.period else { return };
    assert_eq!(report.distance, Some(report.edits.len() as u64), "{label}");
    let (mut row, mut column) = (0, period as usize);
    for edit in &report.edits {
        let (next_row, next_column) = (edit.position as usize, edit.right_position as usize);
        assert!(text[row..next_row] == text[column..next_column], "{label}: {edit:?}");
        assert!(edit.left.iter().all(|left| *left == text[next_row]), "{label}: {edit:?}");
        assert!(edit.right.iter().all(|right| *right == text[next_column]), "{label}: {edit:?}");
        (row, column) = (next_row + usize::from(edit.left.is_some()), next_column + usize::from(edit.right.is_some()));
    }
    assert!(text[row..].starts_with(&text[column..]), "{label}: the ends differ");
}

/// Cuts the text at random.
pub fn pieces<'a, S>(mut text: &'a [S], rng: &mut StdRng) -> Vec<&'a [S]> {
    let (mut pieces, longest) = (Vec::new(), 1usize << rng.random_range(0..16));
    while !text.is_empty() {
        pieces.push(text.split_off(..rng.random_range(0..=longest).min(text.len())).unwrap());
    }
    pieces
}

pub fn run<D: Detector>(mut detector: D, text: &[D::Input], rng: &mut StdRng) -> Result<D::Output, Error> {
    pieces(text, rng).into_iter().try_for_each(|piece| detector.push(piece))?;
    detector.finish()
}

/// How many seeds each property runs on. `PERIODFLOW_SEEDS` multiplies it, for a longer hunt.
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..usual * std::env::var("PERIODFLOW_SEEDS").map_or(1, |times| times.parse().unwrap())
}
