//! Removes the repeats that say nothing beside the others: multiples of a period, and second fits of one repeat.

use super::repeat::Repeat;
use super::search::LEAST_EVIDENCE;

/// A repeat needs this many times the evidence that shorter units give for the same stretch.
const GAIN: f64 = 1.1;
/// Of two repeats with similar periods, the weaker goes if this share of it lies within the other.
const COVERED: f64 = 0.7;
/// A monomer with no more errors than this is told, however short the unit that it divides, if it lasts too.
const CLOSE_FIT: f64 = 0.12;

/// Also sorts the repeats by their starts.
pub(super) fn remove<U: Eq>(repeats: &mut Vec<Repeat<U>>) {
    repeats.sort_by_key(|repeat| (repeat.start, repeat.unit.len(), repeat.end));
    // For each repeat, those that overlap it, in order.
    let mut overlapping = vec![Vec::new(); repeats.len()];
    for (first, repeat) in repeats.iter().enumerate() {
        for second in (first + 1..repeats.len()).take_while(|&second| repeats[second].start < repeat.end) {
            overlapping[first].push(second);
            overlapping[second].push(first);
        }
    }
    let mut is_kept = vec![true; repeats.len()];
    let mut order: Vec<usize> = (0..repeats.len()).collect();
    // A repeat that has been removed is no reason to remove another, so the longest periods are judged first.
    order.sort_by_key(|&index| std::cmp::Reverse(repeats[index].unit.len()));
    for index in order {
        let others = overlapping[index].iter().filter(|&&other| is_kept[other]).map(|&other| &repeats[other]);
        let repeat = &repeats[index];
        let is_explained = |other| is_chance_in_unit(repeat, other);
        is_kept[index] =
            !is_second_fit(repeat, others.clone()) && !others.clone().any(is_explained) && !is_multiple(repeat, others);
    }
    let mut is_kept = is_kept.into_iter();
    repeats.retain(|_| is_kept.next() == Some(true));
}

/// Whether neither unit could hold two copies of the other.
fn are_similar<U>(a: &Repeat<U>, b: &Repeat<U>) -> bool {
    2 * a.unit.len().max(b.unit.len()) <= 3 * a.unit.len().min(b.unit.len())
}

fn is_rotation<U: Eq>(a: &[U], b: &[U]) -> bool {
    a.len() == b.len() && (0..a.len()).any(|cut| a[cut..].iter().chain(&a[..cut]).eq(b))
}

fn shared<U>(a: &Repeat<U>, b: &Repeat<U>, from: u64) -> f64 {
    a.end.min(b.end).saturating_sub(a.start.max(b.start).max(from)) as f64
}

fn is_second_fit<'a, U: Eq + 'a>(repeat: &Repeat<U>, mut others: impl Iterator<Item = &'a Repeat<U>>) -> bool {
    others.any(|other| {
        are_similar(repeat, other)
            && other.evidence >= repeat.evidence
            && shared(repeat, other, 0) >= COVERED * repeat.len() as f64
            && (repeat.evidence < GAIN * other.density() * repeat.len() as f64 + LEAST_EVIDENCE
                || is_rotation(&repeat.unit, &other.unit))
    })
}

/// Whether a longer unit only resembles copies of this one by chance. Its own copies then add no evidence.
fn is_chance_in_unit<U>(repeat: &Repeat<U>, longer: &Repeat<U>) -> bool {
    let beyond_first_copy = longer.unit.len().saturating_sub(repeat.unit.len()) as f64;
    beyond_first_copy > 0.0
        && repeat.error_rate() > longer.error_rate()
        && (repeat.error_rate() > CLOSE_FIT || (repeat.len() as f64) < (1.0 - COVERED) * longer.len() as f64)
        && repeat.len() > longer.unit.len() as u64
        && shared(repeat, longer, 0) >= COVERED * repeat.len() as f64
        && repeat.density() * beyond_first_copy < LEAST_EVIDENCE
}

fn is_multiple<'a, U: 'a>(repeat: &Repeat<U>, others: impl Iterator<Item = &'a Repeat<U>>) -> bool {
    let (mut together, mut best, mut covered, mut reached) = (0.0, 0.0_f64, 0.0, 0);
    for other in others.filter(|other| other.unit.len() < repeat.unit.len() && !are_similar(repeat, other)) {
        together += other.density() * shared(repeat, other, reached);
        covered += shared(repeat, other, reached);
        best = best.max(other.density() * shared(repeat, other, 0));
        reached = reached.max(other.end);
    }
    covered >= COVERED * repeat.len() as f64 && repeat.evidence < GAIN * best.max(together) + LEAST_EVIDENCE / 2.0
}
