//! Proposes a period from the history. A proposal proves nothing: it only starts a confirmation.
//!
//! A search of width w runs once in w symbols. It picks 32 anchors among the last w hashes, where the
//! stream departs from its base period (1 when there is none), and scores every shift from w/2 to 4w
//! by the anchors that it matches. Anchoring on departures is what finds a lone beacon in a quiet
//! stream, or the one odd symbol that makes a short period part of a long one. Each width costs about
//! 14 vector comparisons per symbol, and there are log₂(max_period) − 4 widths.
//!
//! Among many errors, the period need not match the most anchors. So a wide search of a varied stream also
//! tries the best of each 32 shifts on ever more symbols, for as long as it does better than chance.

use std::ops::RangeInclusive;

use super::history::{SymbolHash, WILD, differ, mismatches};
use super::noise::{MOST_MISMATCH_PERCENT, VARIED_PERCENT, like_divisors};
use crate::primitives::proper_divisors;

/// The narrowest search.
pub(super) const NARROWEST: usize = 32;
/// More anchors find a period among more errors, and each costs a pass over the shifts.
const ANCHORS: usize = 32;
const LANES: usize = 32;
/// A shift with more than one error in this many symbols is proposed only as a noisy one.
const SYMBOLS_PER_ERROR: usize = 4;
/// A narrower search cannot tell a noisy period from luck.
const NARROWEST_NOISY: usize = 128;
/// The percentage of the anchors that a noisy period must match. A lower one tries more shifts in vain.
const PROMISING_PERCENT: usize = 60;
/// A promising shift is tried on this many symbols, and then on so many times more at each step.
const TRIAL: (usize, usize) = (64, 4);
/// A noisy period has at most this percentage of the mismatches of the shifts that are no period.
const NOISY_OF_CHANCE_PERCENT: usize = 80;

/// The shift that best explains the last `width` hashes, if it does so clearly better than `base`.
pub(super) fn propose(hashes: &[SymbolHash], width: usize, max_period: usize, base: usize) -> Option<usize> {
    let nearest = if width == NARROWEST { 2 } else { width / 2 + 1 };
    let farthest = (4 * width).min(max_period);
    let width = width.min(hashes.len() / 2);
    let farthest = farthest.min(hashes.len() - width);
    let departures = mismatches(hashes, width, base);
    if nearest > farthest || departures == 0 {
        return None;
    }
    let may_be_noisy = base == 1 && width >= NARROWEST_NOISY && 100 * departures >= VARIED_PERCENT * width;
    let mut noisy = None;
    let best = best_shift(hashes, &anchors(hashes, width, base), nearest, farthest, |shift| {
        if may_be_noisy && noisy.is_none() && is_noisy_period(hashes, width, shift, departures) {
            noisy = Some(shift);
        }
    });
    clear_period(hashes, width, best, nearest..=farthest, departures)
        .or_else(|| noisy.map(|shift| like_divisors(hashes, width, shift).next().unwrap_or(shift)))
}

/// The period at or near `shift`, if it has few errors.
fn clear_period(
    hashes: &[SymbolHash],
    width: usize,
    mut shift: usize,
    allowed: RangeInclusive<usize>,
    departures: usize,
) -> Option<usize> {
    let count = |shift| mismatches(hashes, width, shift);
    let mut errors = count(shift);
    if SYMBOLS_PER_ERROR * errors > width {
        return None;
    }
    // Long runs blur the peak, so walk to its top.
    let around = |shift: usize| [shift - 1, shift + 1, shift + 2, shift.saturating_sub(2)].into_iter();
    while let Some(better) = around(shift).find(|near| errors > 0 && allowed.contains(near) && count(*near) < errors) {
        (shift, errors) = (better, count(better));
    }
    // In long runs, errors depart from the base as often as from the period. A fraction of the shift tells them apart.
    let is_clear = |shift: usize, errors: usize| {
        2 * errors < departures || (errors < departures && 3 * errors < count(shift / 2).max(count(shift / 3)))
    };
    if !is_clear(shift, errors) {
        return None;
    }
    // A multiple may have fewer errors by luck, so a divisor may have half as many again.
    let is_as_good = |&divisor: &usize| {
        let theirs = count(divisor);
        theirs <= errors + errors / 2 + 1 && is_clear(divisor, theirs)
    };
    proper_divisors(shift).into_iter().find(is_as_good).or(Some(shift))
}

/// Whether `shift` does clearly better than chance, which the shifts 1 and `shift - 1` stand for.
fn is_noisy_period(hashes: &[SymbolHash], width: usize, shift: usize, departures: usize) -> bool {
    let beats = |chance: usize, length: usize| {
        let most = (MOST_MISMATCH_PERCENT * width).min(NOISY_OF_CHANCE_PERCENT * chance);
        100 * mismatches(hashes, length, shift) <= (most as u64 * length as u64 / width as u64) as usize
    };
    let mut lengths = std::iter::successors(Some(TRIAL.0), |length| Some(length * TRIAL.1)).take_while(|&n| n < width);
    lengths.all(|length| beats(departures, length))
        && beats(departures.min(mismatches(hashes, width, shift - 1)), width)
}

/// Two positions from each sixteenth of the region: both ends of a departure from `base` if it has one.
fn anchors(hashes: &[SymbolHash], width: usize, base: usize) -> [usize; ANCHORS] {
    let start = hashes.len() - width;
    let mut anchors = [start; ANCHORS];
    for (part, pair) in anchors.as_chunks_mut::<2>().0.iter_mut().enumerate() {
        let edge = |part: usize| start + part * width / (ANCHORS / 2);
        let (from, to) = (edge(part), edge(part + 1));
        let departure = (from.max(base)..to).find(|&at| differ(hashes[at], hashes[at - base]));
        *pair = match departure {
            Some(at) if at >= from + base => [at, at - base],
            Some(at) => [at, (from + to) / 2],
            None => [from, (from + to) / 2],
        };
    }
    anchors
}

/// The least shift among those that match the most anchors. `promising` is shown the best of each block of
/// shifts, if it matches enough of them.
fn best_shift(
    hashes: &[SymbolHash],
    anchors: &[usize; ANCHORS],
    nearest: usize,
    farthest: usize,
    mut promising: impl FnMut(usize),
) -> usize {
    let known = || anchors.iter().map(|&at| (at, hashes[at])).filter(|&(_, hash)| hash != WILD);
    if farthest + 1 - nearest < LANES {
        let score = |shift: usize| known().filter(|&(at, hash)| hashes[at - shift] == hash).count();
        return (nearest..=farthest).rev().max_by_key(|&shift| score(shift)).unwrap_or(nearest);
    }
    let (mut best, mut best_score) = (nearest, 0);
    let enough = (known().count() * PROMISING_PERCENT / 100) as i16;
    for first in (nearest..=farthest).step_by(LANES) {
        // Lane i holds the shift `last - i`. The final block overlaps the one before it.
        let last = (first + LANES - 1).min(farthest);
        let mut scores = [0i16; LANES];
        for (at, hash) in known() {
            for (score, &earlier) in scores.iter_mut().zip(&hashes[at - last..][..LANES]) {
                *score = score.wrapping_add((earlier == hash).into());
            }
        }
        let top = scores.iter().copied().fold(0, i16::max);
        if top > best_score.min(enough) {
            let shift = last - scores.iter().rposition(|&score| score == top).unwrap_or(0);
            if top > best_score {
                (best, best_score) = (shift, top);
            }
            if top > enough {
                promising(shift);
            }
        }
    }
    best
}
