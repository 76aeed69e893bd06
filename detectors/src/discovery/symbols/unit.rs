//! The repeating unit, by majority of its copies.

use super::consensus::{self, align_with_unit};
use super::self_alignment::SelfAlignment;
use super::text::Text;
use super::words::Anchor;
use crate::primitives::{Id, index};

/// The most copies that vote. More would hardly ever change the outcome.
const VOTERS: usize = 63;
/// The most symbols by which two copies are judged alike.
const COMPARED: usize = 1024;
/// Under edits, the most symbols that vote, as long as that leaves [`FEWEST_VOTERS`] copies.
const VOTING_SYMBOLS: usize = 1 << 15;
/// The copies that vote however long they are.
const FEWEST_VOTERS: usize = 7;
/// With fewer whole copies, a group of them would be too small to vote.
const FEWEST_TO_GROUP: usize = 4;
/// The copies that are tried as the centre of a group. Each is compared with all the voters.
const GROUPS_TRIED: usize = 16;
/// With no anchors, the places that are tried for the first draft, each on at least this many symbols.
const DRAFTS_TRIED: usize = 64;
const DRAFT_SYMBOLS: usize = 16;
/// The most rounds of correction. Each aligns all the voters.
const ROUNDS: usize = 6;
/// Correction stops if the unit's length leaves the period by more than one part in this many.
const MOST_DRIFT: usize = 4;
/// The symbols beyond two copies that fix the unit's rotation, which matters for a short unit.
const HEAD_MARGIN: usize = 64;

/// The commonest symbol at each phase of `period`, counted from the start of the stream.
pub(crate) fn by_columns<I: Id>(text: &Text<I>, period: usize) -> Vec<I> {
    let copies = text.len().div_ceil(period);
    let spaced: Vec<usize> = (0..copies).step_by(copies.div_ceil(VOTERS)).collect();
    let unit = vote(text, period, &spaced);
    // A stray symbol differs from the unit once, and from its neighbours twice. A unit that fits
    // worse than neighbours do is a blend of stretches that are out of step, or of several units.
    let copy = |number: usize| &text.ids[number * period..text.len().min((number + 1) * period)];
    let apart = |a: &[I], b: &[I]| text.compare(&a[..a.len().min(COMPARED)], b).errors;
    let whole: Vec<usize> = spaced.into_iter().filter(|&number| number + 2 < copies).collect();
    let from_unit: usize = whole.iter().map(|&number| apart(copy(number), &unit)).sum();
    let from_next: usize = whole.iter().map(|&number| apart(copy(number), copy(number + 1))).sum();
    if whole.len() < FEWEST_TO_GROUP || from_unit <= from_next {
        return unit;
    }
    // Then only the largest group of copies that are as alike as neighbours gets to vote.
    let alike = |&centre: &usize| -> Vec<usize> {
        let near = |&other: &usize| apart(copy(centre), copy(other)) <= from_next / whole.len();
        whole.iter().copied().filter(near).collect()
    };
    let group = whole.iter().step_by(whole.len().div_ceil(GROUPS_TRIED)).rev().map(alike).max_by_key(Vec::len);
    group.map_or(unit, |group| vote(text, period, &group))
}

fn vote<I: Id>(text: &Text<I>, period: usize, copies: &[usize]) -> Vec<I> {
    let mut votes = vec![0_u8; text.counts.len()];
    text.note_work_bytes(votes.len() + 2 * period * size_of::<I>());
    let mut symbols = Vec::with_capacity(copies.len());
    let column = |phase: usize| {
        symbols.clear();
        symbols.extend(copies.iter().filter_map(|copy| text.ids.get(copy * period + phase).copied()));
        let mut winner = (text.ids[phase], 0);
        for &symbol in &symbols {
            let count = &mut votes[index(symbol)];
            *count += u8::from(Some(symbol) != text.wildcard);
            winner = std::hint::select_unpredictable(*count > winner.1, (symbol, *count), winner);
        }
        symbols.iter().for_each(|&symbol| votes[index(symbol)] = 0);
        winner.0
    };
    (0..period).map(column).collect()
}

/// The consensus of a stream's copies under edits, and the bytes that it took. `period` is at most half the length.
pub(crate) fn of_aligned_copies<I: Id>(ids: &[I], id_limit: usize, period: usize) -> (Vec<u32>, usize) {
    let text = Text::new(ids, id_limit, None);
    let unit = by_alignment(&SelfAlignment::new(&text, period));
    (unit.into_iter().map(Into::into).collect(), text.peak_bytes())
}

/// One copy, corrected by the majority of the copies around it, and rotated to fit the stream's start.
pub(crate) fn by_alignment<I: Id>(alignment: &SelfAlignment<I>) -> Vec<I> {
    let (text, period) = (alignment.text, alignment.period);
    // Both ends of the first draft lie at the same word, so that it closes into a cycle.
    let nearest = alignment.anchors.iter().map(|anchor| anchor.shift.abs_diff(period as isize)).min();
    let fitting: Vec<&Anchor> =
        alignment.anchors.iter().filter(|anchor| Some(anchor.shift.abs_diff(period as isize)) == nearest).collect();
    let draft = fitting.get(fitting.len() / 2).map_or_else(
        || {
            let starts = (0..=text.len() - period).step_by((text.len() / DRAFTS_TRIED).max(1));
            let start = starts.min_by_key(|&start| {
                let mismatches = text.mismatches_within(period, start..start + period.max(DRAFT_SYMBOLS));
                std::cmp::Reverse(mismatches.pairs - mismatches.errors)
            });
            start.map_or(0..period, |start| start..start + period)
        },
        |anchor| anchor.position - anchor.shift as usize..anchor.position,
    );
    let mut unit = text.ids[draft.clone()].to_vec();
    let reach = (VOTERS * period).min(VOTING_SYMBOLS.max(FEWEST_VOTERS * period));
    // What lies before the first anchor or after the last is not part of the repeat, and does not vote.
    let from = alignment.anchors.first().map_or(0, |first| first.position.saturating_sub(period + period / 2));
    let to = alignment.anchors.last().map_or(text.len(), |last| text.len().min(last.position + period / 2));
    let (from, to) = if to - from >= 3 * period { (from, to) } else { (0, text.len()) };
    let start = draft.start.saturating_sub(reach / 2).min(to.saturating_sub(reach)).max(from);
    let voters = &text.ids[start..to.min(start + reach)];
    for _ in 0..ROUNDS {
        let corrected = consensus::correct(text, voters, &unit);
        if corrected == unit || corrected.len().abs_diff(period) > period / MOST_DRIFT {
            break;
        }
        unit = corrected;
    }
    let head = &text.ids[..text.len().min(2 * period + HEAD_MARGIN)];
    let phase = align_with_unit(text, head, &unit, &mut |_| ());
    unit.rotate_left(phase);
    unit
}
