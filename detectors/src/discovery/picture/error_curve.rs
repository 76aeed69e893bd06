//! The error rate against the shift, at a bounded number of shifts.

use std::ops::Range;

use crate::api::CurvePoint;
use crate::discovery::symbols::curve::{ErrorCurve, WINDOW};
use crate::discovery::symbols::self_alignment::SelfAlignment;
use crate::discovery::symbols::text::Text;
use crate::primitives::{Id, middle};

/// The points for each doubling of the shift. Under edits there are fewer, as each costs an alignment.
const MISMATCH_POINTS: usize = 24;
const EDIT_POINTS: usize = 12;

/// Ranges that cover the shifts from 1 to `last`: single shifts at first, then about `per_octave` for each doubling.
fn ranges(last: usize, per_octave: usize) -> impl Iterator<Item = Range<usize>> {
    // 7 / 10 stands for ln 2.
    let from = move |start: usize| {
        (start <= last).then(|| start..(start + (start * 7 / 10 / per_octave).max(1)).min(last + 1))
    };
    std::iter::successors(from(1), move |range| from(range.end))
}

fn point(shift: usize, error_rate: f64) -> CurvePoint {
    // Three digits are more than a page can show, and keep the page small.
    CurvePoint { shift: shift as u64, error_rate: ((error_rate * 1e3).round() / 1e3) as f32 }
}

/// The curve under mismatches, and its chance rate. It passes through the shifts in `listed`.
pub(super) fn of_mismatches<I: Id>(text: &Text<I>, last: usize, listed: &[usize]) -> (Vec<CurvePoint>, f32) {
    let curve = ErrorCurve::new(text, last);
    let deepest = |range: Range<usize>| {
        if let Some(&shift) = listed.iter().rfind(|shift| range.contains(shift)) {
            return point(shift, text.mismatches(shift).rate());
        }
        let shift = if range.end <= curve.rates.len() {
            range.clone().min_by(|&a, &b| curve.rates[a].total_cmp(&curve.rates[b]))
        } else {
            // Past the curve's end, the only dips known are the period's multiples.
            listed.last().map(|&period| range.start.next_multiple_of(period)).filter(|shift| range.contains(shift))
        };
        let shift = shift.unwrap_or(range.start);
        point(shift, text.mismatches_within(shift, middle(text.len() - shift, WINDOW)).rate())
    };
    (ranges(last, MISMATCH_POINTS).map(deepest).collect(), text.chance as f32)
}

/// The curve under edits, and its chance rate. The sample at each shift may slip by a few symbols.
pub(super) fn of_edits<I: Id>(text: &Text<I>, last: usize, period: usize) -> (Vec<CurvePoint>, f32) {
    let alignment = SelfAlignment::new(text, period);
    let at_period = alignment.sample().rate();
    let deepest = |range: Range<usize>| {
        if range.contains(&period) {
            return point(period, at_period);
        }
        let shift = Some(range.start.next_multiple_of(period)).filter(|shift| range.contains(shift));
        let shift = shift.unwrap_or(range.start);
        point(shift, alignment.rate_near(shift))
    };
    (ranges(last, EDIT_POINTS).map(deepest).collect(), alignment.chance_rate() as f32)
}
