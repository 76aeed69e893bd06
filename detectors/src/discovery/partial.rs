//! Whether a repeat fills only a part of a stream, so that one period for the whole is not the answer.

use super::regions::repeat::{Repeat, are_alike};
use super::regions::search;
use super::symbols::measure::{ListedBreaks, Measured};
use super::symbols::text::Text;
use crate::primitives::{Id, middle};

/// A period's breaks are counted in this many parts of the stream.
const PARTS: usize = 16;
/// It fills only some if this many have more than this share of the breaks that chance gives.
const UNRELATED_PARTS: usize = 2;
const UNRELATED_SHARE: f64 = 0.7;
/// The symbols and the copies around its best part that are searched for its region, whichever is more.
const SYMBOLS_SEARCHED: usize = 1 << 14;
const COPIES_SEARCHED: usize = 12;
/// With no period, this many symbols in the middle are searched for any region.
const SEARCHED_BLIND: usize = 1 << 20;
/// The bits of evidence that make such a region worth a note, and the most of the stream that it may fill.
const NOTABLE: f64 = 100.0;
const MOST_FILLED: f64 = 0.9;

/// For a stream with no period: whether a part of it has one, up to `last`.
pub(super) fn has_region<I: Id>(text: &Text<I>, last: usize) -> bool {
    let is_notable =
        |repeat: &Repeat<I>| repeat.evidence >= NOTABLE && (repeat.len() as f64) < MOST_FILLED * text.len() as f64;
    repeats_in(text, &text.ids[middle(text.len(), SEARCHED_BLIND)], last).iter().any(is_notable)
}

/// Whether the period holds in only a part of the stream. Its unit is then made from that part alone.
pub(super) fn confine<I: Id>(text: &Text<I>, measured: &mut Measured) -> bool {
    let period = measured.period;
    let Some(centre) = best_part(text.len(), measured) else { return false };
    let reach = SYMBOLS_SEARCHED.max(COPIES_SEARCHED * period) / 2;
    let from = centre.saturating_sub(reach);
    let repeats = repeats_in(text, &text.ids[from..text.len().min(centre + reach)], period + period / 4);
    let fitting = repeats.into_iter().filter(|repeat| are_alike(repeat.unit.len(), period));
    let Some(Repeat { mut unit, start, .. }) = fitting.max_by_key(Repeat::len) else { return false };
    if measured.unit.is_some() && unit.len() == period {
        unit.rotate_right((from + start as usize) % period);
        measured.unit = Some(unit.into_iter().map(Into::into).collect());
    }
    true
}

/// The middle of the part with the fewest breaks, if other parts have as many as unrelated symbols do.
fn best_part(length: usize, measured: &Measured) -> Option<usize> {
    let (listed, last) = match &measured.breaks {
        ListedBreaks::Mismatches(positions) => (positions.len(), *positions.last()?),
        ListedBreaks::Edits(steps) => (steps.len(), steps.last()?.left),
    };
    let before = |position: usize| match &measured.breaks {
        ListedBreaks::Mismatches(positions) => positions.partition_point(|&at| at < position),
        ListedBreaks::Edits(steps) => steps.partition_point(|step| step.left < position),
    };
    // A list that was cut short says nothing of what lies beyond its end.
    let part = if listed < measured.distance { last } else { length.saturating_sub(measured.period) } / PARTS;
    let breaks = |number: &usize| before((number + 1) * part) - before(number * part);
    let is_unrelated = |number: &usize| breaks(number) as f64 > UNRELATED_SHARE * measured.chance_rate * part as f64;
    // In a short part, a few breaks are enough to look like chance.
    if part < PARTS || (0..PARTS).filter(is_unrelated).count() < UNRELATED_PARTS {
        return None;
    }
    let best = (0..PARTS).min_by_key(breaks).filter(|best| !is_unrelated(best));
    let unlisted = (listed < measured.distance).then_some(last.midpoint(length));
    best.map(|best| best * part + part / 2).or(unlisted)
}

fn repeats_in<I: Id>(text: &Text<I>, ids: &[I], last: usize) -> Vec<Repeat<I>> {
    let part = Text::new(ids, text.counts.len(), text.wildcard.map(Into::into));
    let repeats = search::in_text(&part, last);
    text.note_work_bytes(part.peak_bytes());
    repeats
}
