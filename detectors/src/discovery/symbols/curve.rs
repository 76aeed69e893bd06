//! The error rate of every shift at once, and the dips in it that deserve an exact count.
//!
//! Short streams are counted directly. In longer ones each symbol becomes a unit vector in three
//! dimensions, and three transforms give the mean dot product at every shift. That is exact for up
//! to four symbols, which sit on a tetrahedron. For more it is an estimate that is still zero just
//! where the stream repeats. The cost is O(w log w), on a window of at most [`WINDOW`] symbols.

use super::text::Text;
use crate::primitives::{Id, fourier, index, middle};

/// The most symbols that the curve is drawn from. Longer shifts are left to repeated words.
pub(crate) const WINDOW: usize = 1 << 18;
/// A deeper dip at less than this percentage of the last one's shift is the same dip, and replaces it.
const SAME_DIP_PERCENT: usize = 125;
/// Up to this length, counting every shift costs about as much as the transforms.
const DIRECT: usize = 2048;
/// A new dip must be deeper than the deepest so far by this share of its distance from 0 or 1, plus this
/// much. Each dip costs an exact count.
const DEEPER_SHARE: f32 = 0.04;
const DEEPER_BY: f32 = 1e-4;

/// Error rates by shift.
pub(crate) struct ErrorCurve {
    /// Indexed by shift, from 0.
    pub(crate) rates: Vec<f32>,
    /// For each shift, the mean rate of the smaller ones, or the chance rate if that is lower.
    ///
    /// Over one whole period the rates average out to chance. They stay below it in a stream that
    /// merely changes slowly, and there a shift has to beat its predecessors.
    baselines: Vec<f32>,
}

impl ErrorCurve {
    /// Reaches one shift past `last`, where the window allows, to tell a dip from a slope.
    pub(crate) fn new<I: Id>(text: &Text<I>, last: usize) -> Self {
        let window = &text.ids[middle(text.len(), WINDOW)];
        let reach = last.min(window.len() / 2) + 1;
        let rates = if text.len() <= DIRECT {
            (0..=reach).map(|shift| text.mismatches(shift).rate() as f32).collect()
        } else {
            transformed(text, window, reach)
        };
        let mut baselines = vec![text.chance as f32; rates.len()];
        let mut sum = 0.0;
        for shift in 2..rates.len() {
            sum += f64::from(rates[shift - 1]);
            baselines[shift] = text.chance.min(sum / (shift - 1) as f64) as f32;
        }
        text.note_work_bytes(2 * size_of_val(&*rates));
        ErrorCurve { rates, baselines }
    }

    /// The largest shift that the curve can judge.
    pub(crate) fn last(&self) -> usize {
        self.rates.len() - 2
    }

    /// The error rate that `shift` has to beat.
    pub(crate) fn baseline(&self, shift: usize) -> Option<f64> {
        self.baselines.get(shift).map(|&rate| f64::from(rate))
    }

    /// The shifts worth counting exactly: the deepest dip, its deep divisors, and each dip that is
    /// clearly deeper than all before it.
    pub(crate) fn dips(&self, length: usize) -> Vec<usize> {
        let depth = |shift: usize| 1.0 - self.rates[shift] / self.baselines[shift].max(f32::MIN_POSITIVE);
        let mut dips: Vec<usize> = Vec::new();
        let (mut deepest, mut best_supported) = (0.0_f32, (0, 0.0));
        for shift in 2..=self.last() {
            let here = depth(shift);
            let weight = here * ((length - shift) as f32).sqrt();
            if (here <= deepest && weight <= best_supported.1) || self.rates[shift + 1] < self.rates[shift] {
                continue;
            }
            if weight > best_supported.1 {
                best_supported = (shift, weight);
            }
            if here > deepest && dips.last().is_some_and(|&previous| 100 * shift < SAME_DIP_PERCENT * previous) {
                dips.pop();
            } else if here <= deepest + DEEPER_SHARE * deepest.min(1.0 - deepest) + DEEPER_BY {
                continue;
            }
            dips.push(shift);
            deepest = here;
        }
        let (best_supported, _) = best_supported;
        let divisors = (2..=best_supported)
            .filter(|&shift| best_supported.is_multiple_of(shift) && 2.0 * depth(shift) >= depth(best_supported));
        dips.extend(divisors);
        dips
    }
}

/// A point on the unit sphere for each id, and the origin for the wildcard.
fn directions<I: Id>(text: &Text<I>) -> Vec<[f32; 3]> {
    const TETRAHEDRON: [[f32; 3]; 4] = [[1., 1., 1.], [1., -1., -1.], [-1., 1., -1.], [-1., -1., 1.]];
    let scattered = |(id, &count): (usize, &u32)| {
        let bits = xxhash_rust::xxh3::xxh3_64(&(id as u64).to_le_bytes());
        [0, 16, 32].map(|from| if count == 0 { 0.0 } else { f32::from((bits >> from) as i16) + 0.5 })
    };
    let mut points: Vec<[f32; 3]> = text.counts.iter().enumerate().map(scattered).collect();
    for (id, corner) in text.most_frequent(4).into_iter().zip(TETRAHEDRON) {
        points[id] = corner;
    }
    for point in &mut points {
        let norm = point.iter().map(|x| x * x).sum::<f32>().sqrt().max(f32::MIN_POSITIVE);
        *point = point.map(|x| x / norm);
    }
    points
}

fn transformed<I: Id>(text: &Text<I>, window: &[I], reach: usize) -> Vec<f32> {
    let points = directions(text);
    let size = fourier::size_for(window.len() + reach);
    text.note_work_bytes(size * fourier::BYTES_PER_POINT + size_of_val(&*points) + 2 * reach * size_of::<f32>());
    let mut power = vec![0.0; size / 2 + 1];
    let mut centre_norm = 0.0;
    let share = |count: u32| f64::from(count) / text.known.max(1) as f64;
    for axis in 0..3 {
        fourier::add_power(window.iter().map(|&id| points[index(id)][axis]), &mut power);
        let weighted = points.iter().zip(&text.counts).map(|(point, &count)| f64::from(point[axis]) * share(count));
        centre_norm += weighted.sum::<f64>().powi(2);
    }
    let mut rates = fourier::autocorrelation(&power, reach);
    let known_pairs = text.wildcard.map(|wildcard| {
        power.fill(0.0);
        fourier::add_power(window.iter().map(|&id| f32::from(u8::from(id != wildcard))), &mut power);
        fourier::autocorrelation(&power, reach)
    });
    // A match has a dot product of 1. This is how far below 1 a mismatch lies, on average.
    let differing = 1.0 - text.counts.iter().map(|&count| share(count).powi(2)).sum::<f64>();
    let gap = if differing > 0.0 { ((1.0 - centre_norm) / differing).max(1e-3) as f32 } else { 1.0 };
    for (shift, rate) in rates.iter_mut().enumerate() {
        let pairs = known_pairs.as_ref().map_or((window.len() - shift) as f32, |pairs| pairs[shift].round());
        *rate = if pairs < 1.0 { text.chance as f32 } else { ((pairs - *rate) / gap).round().max(0.0) / pairs };
    }
    rates
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;

    #[test]
    fn the_transform_counts_four_symbols_exactly() {
        let mut rng = StdRng::seed_from_u64(1);
        for letters in [&b"ab"[..], b"acgt", b"aaacg?"] {
            let bytes: Vec<u8> = (0..3001).map(|_| *letters.choose(&mut rng).unwrap()).collect();
            let text = Text::of_bytes(&bytes);
            for (shift, &rate) in ErrorCurve::new(&text, 1500).rates.iter().enumerate() {
                assert!((f64::from(rate) - text.mismatches(shift).rate()).abs() < 1e-6, "shift {shift}");
            }
        }
    }
}
