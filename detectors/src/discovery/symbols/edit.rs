//! Chooses a period under edits.
//!
//! The distances between repeated words nominate a few rough periods, and a sample of the stream is
//! aligned at each. The shortest that beats chance wins, unless a longer one is clearly better. The cost
//! is a few passes to find the words, and a bounded alignment for each nominee.

use super::self_alignment::{AlignedSample, GUIDED, SampledPeriod, SelfAlignment, align_sample};
use super::text::Text;
use super::words;
use crate::primitives::interned::Id;

/// The best period under edits up to `last`, among the words' nominees and `hints`.
///
/// `known` is a period that has beaten chance already. Any other has to do so here.
pub(crate) fn search<'a, I: Id>(
    text: &'a Text<'a, I>,
    last: usize,
    hints: impl Iterator<Item = usize>,
    mut known: Option<SampledPeriod<'a, I>>,
) -> Option<SampledPeriod<'a, I>> {
    let near = |a: usize, b: usize| a.abs_diff(b) <= a.min(b).isqrt() / 2;
    let known_period = known.as_ref().map(|(alignment, _)| alignment.period);
    let mut rough = words::crowded_distances(text, last);
    rough.extend(hints);
    rough.retain(|&period| known_period.is_none_or(|known| !near(period, known)));
    rough.sort_unstable();
    rough.dedup_by(|longer, shorter| near(*longer, *shorter));
    rough.extend(known_period);
    rough.sort_unstable();
    let mut best: Option<SampledPeriod<I>> = None;
    for period in rough {
        let (alignment, sample) =
            known.take_if(|(known, _)| known.period == period).unwrap_or_else(|| align_sample(text, period));
        // One slip in the middle leaves two halves that match each other well.
        let halves = |shorter: &AlignedSample| 3 * period > text.len() && shorter.slips() && shorter.rate() < 0.15;
        if best.as_ref().is_none_or(|(_, shorter)| shorter.is_clearly_above(sample.rate()) && !halves(shorter))
            && (Some(period) == known_period || alignment.beats_chance(&sample))
        {
            best = Some((alignment, sample));
        }
    }
    // With few copies, or many errors, a multiple may be nominated in place of the period.
    let mut best = best?;
    while let Some(shorter) = [2, 3, 5]
        .into_iter()
        .map(|parts| (best.1.median_shift + parts / 2) / parts)
        .filter(|&period| period >= 2 && best.1.slips())
        .map(|period| SelfAlignment::new(text, period))
        .filter(|alignment| 4 * alignment.anchors.len() >= best.0.anchors.len() || alignment.period < GUIDED)
        .find_map(|alignment| {
            let sample = alignment.sample();
            let as_good = sample.median_shift < best.1.median_shift && !sample.is_clearly_above(best.1.rate());
            (as_good && alignment.beats_chance(&sample)).then_some((alignment, sample))
        })
    {
        best = shorter;
    }
    Some(best)
}
