//! Makes the [`Picture`] of a stream: its error rate against the shift, and the stream folded at its period.

mod error_curve;
mod fold;

use super::symbols::text::Text;
use crate::api::{Metric, Options, Picture, Report, Symbol};
use crate::primitives::{Interned, with_ids};

/// The periods that the curve is sure to pass through, besides the headline. Each costs an exact count.
const MOST_LISTED: usize = 8;

/// Draws the stream that `report` is about.
pub(crate) fn draw<S: Symbol>(stream: &Interned<S>, options: &Options<S>, report: &Report<S>) -> Picture<S> {
    let wildcard = stream.wildcard_id(options);
    let period = report.period.filter(|&period| period < stream.len() as u64).map(|period| period as usize);
    let last = options.last_shift(stream.len() as u64) as usize;
    let by_edits = report.metric == Metric::Edits;
    let listed: Vec<usize> =
        report.periods.iter().take(MOST_LISTED).map(|each| each.first as usize).chain(period).collect();
    let picture = with_ids!(stream, ids => {
        let text = Text::new(ids, stream.id_limit(), wildcard);
        let mut picture = fold::fold(&text, period, by_edits);
        (picture.curve, picture.chance_rate) = match period.filter(|&period| by_edits && period > 1) {
            Some(period) => error_curve::of_edits(&text, last, period),
            None => error_curve::of_mismatches(&text, last, &listed),
        };
        picture
    });
    picture.map(|id| stream.symbol(id))
}
