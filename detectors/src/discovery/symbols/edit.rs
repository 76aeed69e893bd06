//! Chooses a period under edits.
//!
//! The distances between repeated words nominate a few rough periods, and a sample of the stream is
//! aligned at each. The shortest that beats chance wins, unless a longer one is clearly better. The cost
//! is a few passes to find the words, and a bounded alignment for each nominee.

use super::self_alignment::{AlignedSample, SHORTEST_ANCHORED, SampledPeriod, SelfAlignment, align_sample};
use super::text::Text;
use super::words;
use crate::primitives::Id;

/// A period with fewer copies than this does not replace a shorter one that slips and has less than this error rate.
const FEW_COPIES: usize = 3;
const LOW_ERROR_RATE: f64 = 0.15;
/// The parts into which the best period is divided, to see whether it is a multiple. Each costs an alignment.
const DIVISORS: [usize; 3] = [2, 3, 5];
/// A divisor is aligned only if the best period has at most this many times its anchors.
const ANCHOR_RATIO: usize = 4;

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
    let mut rough = words::clustered_distances(text, last);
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
        let is_one_slip = |shorter: &AlignedSample| {
            FEW_COPIES * period > text.len() && shorter.slips() && shorter.rate() < LOW_ERROR_RATE
        };
        if best.as_ref().is_none_or(|(_, shorter)| shorter.is_clearly_above(sample.rate()) && !is_one_slip(shorter))
            && (Some(period) == known_period || alignment.beats_chance(&sample))
        {
            best = Some((alignment, sample));
        }
    }
    // With few copies, or many errors, a multiple may be nominated in place of the period.
    let mut best = best?;
    while let Some(shorter) = DIVISORS
        .into_iter()
        .map(|parts| (best.1.median_shift + parts / 2) / parts)
        .filter(|&period| period >= 2 && best.1.slips())
        .map(|period| SelfAlignment::new(text, period))
        .filter(|alignment| {
            ANCHOR_RATIO * alignment.anchors.len() >= best.0.anchors.len() || alignment.period < SHORTEST_ANCHORED
        })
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
