//! Proposes a period from the history. A proposal proves nothing: it only starts a confirmation.
//!
//! A search of width w runs once in w symbols. It picks 32 anchors among the last w hashes, where the
//! stream departs from its base period (1 when there is none), and scores every shift from w/2 to 4w
//! by the anchors that it matches. Anchoring on departures is what finds a lone beacon in a quiet
//! stream, or the one odd symbol that makes a short period part of a long one. Each width costs about
//! 14 vector comparisons per symbol, and there are log₂(max_period) − 4 widths.

use super::history::{SymbolHash, WILD, differ, mismatches};
use crate::primitives::proper_divisors;

/// The narrowest search.
pub(super) const NARROWEST: usize = 32;
/// More anchors find a period among more errors, and each costs a pass over the shifts.
const ANCHORS: usize = 32;
const LANES: usize = 32;
/// A shift with more than one error in this many symbols is not proposed.
const SYMBOLS_PER_ERROR: usize = 4;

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
    let count = |shift| mismatches(hashes, width, shift);
    let mut shift = best_shift(hashes, &anchors(hashes, width, base), nearest, farthest);
    let mut errors = count(shift);
    if SYMBOLS_PER_ERROR * errors > width {
        return None;
    }
    // Long runs blur the peak, so walk to its top.
    let around = |shift: usize| [shift - 1, shift + 1, shift + 2, shift.saturating_sub(2)].into_iter();
    let allowed = nearest..=farthest;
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

/// The least shift among those that match the most anchors.
fn best_shift(hashes: &[SymbolHash], anchors: &[usize; ANCHORS], nearest: usize, farthest: usize) -> usize {
    let known = || anchors.iter().map(|&at| (at, hashes[at])).filter(|&(_, hash)| hash != WILD);
    if farthest + 1 - nearest < LANES {
        let score = |shift: usize| known().filter(|&(at, hash)| hashes[at - shift] == hash).count();
        return (nearest..=farthest).rev().max_by_key(|&shift| score(shift)).unwrap_or(nearest);
    }
    let (mut best, mut best_score) = (nearest, 0);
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
        if top > best_score {
            (best, best_score) = (last - scores.iter().rposition(|&score| score == top).unwrap_or(0), top);
        }
    }
    best
}
