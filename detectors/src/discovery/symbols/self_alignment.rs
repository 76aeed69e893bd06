//! The stream aligned with itself under edits, where the shift may stretch and shrink along the way.
//!
//! The shift stays within half a period of the one tried, because by skipping a whole period any stream matches itself.
//! A rough period is judged on a sample of bounded length, against the same alignment with a locally shuffled copy.

use rand::prelude::*;

use super::hamming::{PERSISTENCE, WEAK};
use super::text::Text;
use super::wavefront::{EditStep, WavefrontAlignment};
use super::words::{self, Anchor};
use crate::primitives::{Id, middle};

/// A long stream is sampled in this many pieces, of this length.
const PIECES: usize = 8;
const PIECE: usize = 768;
/// Below this period the front spans every shift allowed, and needs no anchors.
pub(super) const SHORTEST_ANCHORED: usize = 16;
/// The shortest and the longest block that is shuffled. A shorter one would keep too much of its order.
const SHUFFLED_BLOCK: (usize, usize) = (32, 4096);
/// The least share of the shuffled copy's edits that a period must avoid.
const LEAST_STRENGTH: f64 = 0.22;
/// The least saving in edits, in units of the root of the shuffled copy's edits.
const LEAST_SIGNIFICANCE: f64 = 2.0;
/// One count of errors is clearly below another if it is under this share of it, and this many standard
/// deviations away. Both keep a multiple from winning by luck.
const CLEARLY_FEWER: f64 = 0.65;
const CLEAR_DEVIATIONS: f64 = 3.0;
/// The length up to which a matching stretch says nothing about the shift.
const CHANCE_MATCH: usize = 3;
/// The symbols aligned with a shuffled copy, shared among up to this many pieces. Each further piece gets
/// as many again as one of those. Noise is dear to align, so it is less than the sample.
const SHUFFLED_SYMBOLS: usize = 1024;
const SHUFFLED_PIECES: usize = 4;
/// Above this share of excess repeats, runs are shuffled whole.
const RUNS_MATTER: f64 = 0.2;
/// The highest chance that a repeat is dropped from the shuffled copy. Below 1, so that the copy always grows.
const MOST_AVOIDED: f64 = 0.98;
/// The symbols aligned for one point of a picture's curve, which has hundreds.
const CURVE_SAMPLE: usize = 256;
/// That sample slips by at most one part in this many of the period. More would widen each dip of the curve.
const CURVE_SLIP: usize = 8;
/// With this many copies, a match that lasts for a period is not one passage that occurs twice.
const MANY_COPIES: usize = 4;
/// One anchor in this many, at either end, does not count towards the length of a match.
const STRAY_ANCHORS: usize = 8;
/// Edits replace mismatches if they are this many fewer, and at most this share of them.
pub(super) const EDITS_SAVED: usize = 3;
const EDITS_SHARE: f64 = 0.7;

/// The stream aligned with itself at about one shift.
pub(crate) struct SelfAlignment<'a, I> {
    pub(crate) text: &'a Text<'a, I>,
    pub(crate) period: usize,
    pub(crate) anchors: Vec<Anchor>,
}

/// What aligning the sample showed.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct AlignedSample {
    pub(crate) edits: usize,
    /// The mismatches of the same symbols at the shift tried.
    pub(crate) mismatches: usize,
    pub(crate) symbols: usize,
    /// The shift that half of the sample lies below.
    pub(crate) median_shift: usize,
    /// The edits in each third of the sample.
    thirds: [usize; 3],
}

impl AlignedSample {
    pub(crate) fn rate(&self) -> f64 {
        self.edits as f64 / self.symbols.max(1) as f64
    }

    /// Whether edits explain the sample better than mismatches do.
    pub(crate) fn slips(&self) -> bool {
        explains_better(self.edits, self.mismatches)
    }

    /// Whether an error rate lies below this one by more than luck would put it.
    pub(crate) fn is_clearly_above(&self, rate: f64) -> bool {
        let edits = self.edits as f64;
        rate * (self.symbols as f64) < (CLEARLY_FEWER * edits).min(edits - CLEAR_DEVIATIONS * edits.sqrt())
    }
}

impl<'a, I: Id> SelfAlignment<'a, I> {
    /// `period` is at least 1, and less than the length.
    pub(crate) fn new(text: &'a Text<'a, I>, period: usize) -> Self {
        let anchors = if period < SHORTEST_ANCHORED { Vec::new() } else { words::anchors_near(text, period) };
        SelfAlignment { text, period, anchors }
    }

    fn alignment(&self, end: usize) -> WavefrontAlignment<'_, I> {
        let (text, period) = (self.text, self.period as isize);
        let shifts = period - period / 2..=period + period / 2;
        WavefrontAlignment { text, left: text.ids, right: &text.ids[..end], shifts, anchors: &self.anchors }
    }

    /// Visits the edits that turn a prefix into the stream less its first period, and counts them.
    pub(crate) fn align(&self, visit: &mut dyn FnMut(EditStep)) -> usize {
        self.alignment(self.text.len()).run(Anchor { position: self.period, shift: self.period as isize }, visit)
    }

    /// Where each piece of the sample starts and ends.
    fn pieces(&self) -> Vec<(Anchor, usize)> {
        let (length, period) = (self.text.len(), self.period);
        if length - period <= PIECES * PIECE {
            return vec![(Anchor { position: period, shift: period as isize }, length)];
        }
        let piece = |number| {
            let position = period + (length - period) / PIECES * number;
            let next = self.anchors.partition_point(|anchor| anchor.position < position);
            let allowed = |anchor: &&Anchor| anchor.shift.abs_diff(period as isize) <= period / 2;
            let start = match self.anchors.get(next).filter(allowed) {
                Some(&anchor) if anchor.position + PIECE <= position + (length - period) / PIECES => anchor,
                Some(anchor) => Anchor { position, shift: anchor.shift.min(position as isize) },
                None => Anchor { position, shift: period as isize },
            };
            (start, start.position + PIECE)
        };
        (0..PIECES).map(piece).collect()
    }

    /// Aligns the sample.
    pub(crate) fn sample(&self) -> AlignedSample {
        let mut sample = AlignedSample::default();
        // Each stretch between two edits: its shift and its length.
        let mut stretches: Vec<(isize, usize)> = Vec::new();
        let pieces = self.pieces();
        let sampled: usize = pieces.iter().map(|(start, end)| end - start.position).sum();
        for (start, end) in pieces {
            let mut reached = start;
            sample.edits += self.alignment(end).run(start, &mut |step| {
                stretches.push((reached.shift, step.right - reached.position));
                reached = step.after();
                sample.thirds[(3 * (sample.symbols + step.right - start.position) / sampled).min(2)] += 1;
            });
            stretches.push((reached.shift, end - reached.position));
            sample.symbols += end - start.position;
            let left = start.position.saturating_sub(self.period)..end.saturating_sub(self.period);
            sample.mismatches += self.text.mismatches_within(self.period, left).errors;
        }
        // Unrelated symbols match in short stretches at any shift, so those do not count.
        let weight = |length: usize| length.saturating_sub(CHANCE_MATCH);
        stretches.sort_unstable();
        let mut half = stretches.iter().map(|&(_, length)| weight(length)).sum::<usize>() as isize / 2;
        let median = stretches.iter().find(|&&(_, length)| {
            half -= weight(length) as isize;
            half < 0
        });
        sample.median_shift = median.map_or(self.period, |&(shift, _)| shift as usize);
        sample
    }

    /// The rate of edits when the earlier copy is shuffled.
    ///
    /// Runs of one symbol move whole, and only within about a period, so that neither long runs
    /// nor a slow change in the frequencies can pass for a period.
    pub(crate) fn chance_rate(&self) -> f64 {
        let mut rng = SmallRng::seed_from_u64(self.period as u64);
        let (mut edits, mut symbols) = (0, 0);
        let pieces = self.pieces();
        for &(start, end) in &pieces {
            let right = &self.text.ids
                [start.position..end.min(start.position + SHUFFLED_SYMBOLS / pieces.len().min(SHUFFLED_PIECES))];
            let slack = (self.period / 2).min(right.len());
            let left = self.shuffled(start.position - start.shift as usize, right.len() + slack, &mut rng);
            let shifts = -(slack as isize)..=slack as isize;
            let alignment = WavefrontAlignment { text: self.text, left: &left, right, shifts, anchors: &[] };
            edits += alignment.run(Anchor { position: 0, shift: 0 }, &mut |_| ());
            symbols += right.len();
        }
        edits as f64 / symbols as f64
    }

    /// At least `length` symbols from `start` on, shuffled, with about as many repeats as the stream has.
    fn shuffled(&self, start: usize, length: usize, rng: &mut SmallRng) -> Vec<I> {
        let text = self.text;
        let mut shuffled = Vec::with_capacity(length);
        for block in text.ids[start..].chunks(self.period.clamp(SHUFFLED_BLOCK.0, SHUFFLED_BLOCK.1)).cycle() {
            let mut runs: Vec<&[I]> = block.chunk_by(|a, b| a == b && text.excess_repeats > RUNS_MATTER).collect();
            runs.shuffle(rng);
            for run in runs {
                if shuffled.last() != run.first() || !rng.random_bool(text.avoided_repeats.min(MOST_AVOIDED)) {
                    shuffled.extend_from_slice(run);
                }
            }
            if shuffled.len() >= length {
                break;
            }
        }
        shuffled
    }

    /// The rate of edits in a short sample from the middle, at a shift that may slip a little.
    pub(crate) fn rate_near(&self, shift: usize) -> f64 {
        let sample = middle(self.text.len() - shift, CURVE_SAMPLE);
        let (shift, slack) = (shift as isize, (shift.isqrt() / 2).min(self.period / CURVE_SLIP) as isize);
        let whole = self.alignment(sample.end + shift as usize);
        let alignment = WavefrontAlignment { shifts: shift - slack..=shift + slack, anchors: &[], ..whole };
        let start = Anchor { position: sample.start + shift as usize, shift };
        alignment.run(start, &mut |_| ()) as f64 / sample.len() as f64
    }

    /// Whether the anchors, if there are any, reach over a whole copy. Those of a passage that occurs twice do not.
    fn matches_for_a_period(&self) -> bool {
        // The outermost may be chance.
        let strays = self.anchors.len() / STRAY_ANCHORS;
        let ends = self.anchors.get(strays).zip(self.anchors.iter().nth_back(strays));
        ends.is_none_or(|(first, last)| last.position - first.position >= self.period)
    }

    pub(super) fn beats_chance(&self, sample: &AlignedSample) -> bool {
        let chance = self.chance_rate() * sample.symbols as f64;
        let saved = chance - sample.edits as f64;
        // As under mismatches, a weak match of few copies may be one passage that occurs twice.
        let throughout = saved >= WEAK * chance
            || self.text.len() >= MANY_COPIES * self.period && self.matches_for_a_period()
            || sample.thirds.iter().all(|&edits| chance - 3.0 * edits as f64 >= PERSISTENCE * saved);
        // A stream that only changes slowly matches itself best one symbol later.
        let beats_neighbour = sample.rate() < self.text.chance * (1.0 - self.text.excess_repeats);
        throughout
            && beats_neighbour
            && saved > LEAST_STRENGTH * chance
            && saved >= LEAST_SIGNIFICANCE * (chance * self.text.run_factor()).sqrt()
    }
}

/// A rough period, and the result of aligning its sample.
pub(crate) type SampledPeriod<'a, I> = (SelfAlignment<'a, I>, AlignedSample);

pub(crate) fn align_sample<'a, I: Id>(text: &'a Text<'a, I>, period: usize) -> SampledPeriod<'a, I> {
    let alignment = SelfAlignment::new(text, period);
    let sample = alignment.sample();
    (alignment, sample)
}

/// Edits can do all that mismatches can, and save a little even on noise. So they must save more.
pub(crate) fn explains_better(edits: usize, mismatches: usize) -> bool {
    edits + EDITS_SAVED <= mismatches && edits as f64 <= EDITS_SHARE * mismatches as f64
}
