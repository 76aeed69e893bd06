//! Finds the cycle of gaps that a stream has lately kept to.
//!
//! A cycle is accepted when the latest gaps agree with it more closely than random ones would, by enough
//! bits. It is tried on the rows themselves, and on bursts of rows at each scale that the gaps suggest.

use super::history::{Gap, GapHistory};
use crate::incident::words::{HOUR, MINUTE};

/// The latest gaps that are looked at. The history holds about this many of each scale.
const LATEST_GAPS: usize = 64;
const LATEST_BURSTS: usize = 24;
/// The most gaps in a cycle. Three turns of it must be among the latest.
const LONGEST_CYCLE: usize = LATEST_GAPS / 3;
/// The evidence for a cycle. It is tested again and again, so it must be very rare in noise.
const PROOF_BITS: f64 = 24.0;
/// A tolerance, as a share of the gap, and the bits that each gap within it is worth.
const TOLERANCES: [(f64, f64); 3] = [(0.02, 5.0), (0.1, 2.7), (0.3, 1.2)];
/// The gaps of a cycle differ by this many times its jitter. Otherwise it is an even beat with a few slow rounds.
const DISTINCT: f64 = 12.0;
/// What a gap costs that is no whole number of beats.
const MISFIT_BITS: f64 = 4.0;
/// Rows that come faster than this must have kept to their cycle this many times, since retries and
/// start-ups often look steady for a few rows.
const FAST_PROOF: (f64, usize) = (25.0 * MINUTE, 23);
/// Gaps below this share of their cycle lie within bursts, and are not held to a time of their own.
const BURST_SHARE: f64 = 0.02;
/// Rows that go on for longer than this are no burst: they are a schedule of their own, with pauses.
const LONGEST_BURST: f64 = 2.0 * HOUR;
/// The scales of bursts that are tried.
const SCALES: usize = 4;

pub(super) struct FittedCycle {
    /// In seconds. The first is the one that comes next.
    pub(super) gaps: Vec<f32>,
    /// Rows that are no further apart than this many seconds are one burst.
    pub(super) join: f64,
    /// The mean distance of a gap from the cycle's.
    pub(super) jitter: f64,
    /// The gaps that were looked at, those of them that skipped a beat, and those that were off it.
    pub(super) counts: [usize; 3],
    /// The seconds that those took.
    pub(super) span: f64,
}

/// Call it at a row whose gap is the last of `history`. That row starts a burst of the cycle that is found.
pub(super) fn fit_cycle(history: &GapHistory) -> Option<FittedCycle> {
    let is_fast = |gap: &Gap| f64::from(gap.length + gap.then) < FAST_PROOF.0 / FAST_PROOF.1 as f64;
    if history.gaps.len() < FAST_PROOF.1 && history.gaps.iter().all(is_fast) {
        return None;
    }
    let unbroken = history.gaps.iter().rev().take_while(|gap| gap.then == 0.0);
    let rows: Vec<f64> = unbroken.take(LATEST_GAPS).map(|gap| gap.length.into()).collect();
    let of_rows = repeating(&rows, true);
    let has_bursts = |cycle: &FittedCycle| {
        let period: f32 = cycle.gaps.iter().sum();
        cycle.gaps.iter().any(|&gap| f64::from(gap / period) < BURST_SHARE)
    };
    if of_rows.as_ref().is_some_and(|cycle| !has_bursts(cycle)) {
        return of_rows;
    }
    let of_rows = of_rows.filter(|cycle| cycle.gaps.iter().all(|&gap| f64::from(gap) >= FAST_PROOF.0));
    of_bursts(&history.gaps).or(of_rows).or_else(|| lossy_beat(&rows, true))
}

fn of_bursts(gaps: &[Gap]) -> Option<FittedCycle> {
    let last = gaps.last()?.length;
    let mut lengths: Vec<f32> = gaps.iter().map(|gap| gap.length).filter(|&length| length < 2.0 * last).collect();
    lengths.sort_unstable_by(|left, right| right.total_cmp(left));
    lengths.dedup_by(|shorter, scale| *shorter > *scale / 2.0);
    lengths.into_iter().take(SCALES).find_map(|scale| {
        let join = scale / 2.0;
        // From the start of each burst to the start of the next, and how long the burst lasted. The latest first.
        let (mut starts, mut lasted, mut short_gaps) = (Vec::<f64>::new(), Vec::<f64>::new(), 0);
        for gap in gaps.iter().rev() {
            let within = f64::from(gap.then + if gap.length > join { 0.0 } else { gap.length });
            starts.last_mut().into_iter().chain(lasted.last_mut()).for_each(|span| *span += within);
            short_gaps += usize::from(gap.length <= join);
            if gap.length > join && starts.len() > LATEST_BURSTS {
                break;
            } else if gap.length > join {
                starts.push(gap.length.into());
                lasted.push(0.0);
            }
        }
        // The start of the earliest burst is not known.
        starts.pop();
        let are_few = short_gaps + starts.len() < FAST_PROOF.1;
        let cycle = repeating(&starts, are_few).or_else(|| lossy_beat(&starts, are_few))?;
        let (shortest, lasted) = (cycle.gaps.iter().copied().fold(f32::MAX, f32::min), &mut lasted[..cycle.counts[0]]);
        let lasted = median(lasted);
        let is_burst = lasted > 0.0 && lasted < LONGEST_BURST.min(f64::from(shortest) / 2.5);
        is_burst.then(|| FittedCycle { join: join.min(shortest / 2.0).into(), ..cycle })
    })
}

fn median(values: &mut [f64]) -> f64 {
    *values.select_nth_unstable_by(values.len() / 2, f64::total_cmp).1
}

fn fewest_gaps(typical: f64, are_rows: bool) -> usize {
    if are_rows && typical < FAST_PROOF.0 { FAST_PROOF.1 } else { 0 }
}

/// The shortest cycle that the latest `gaps` all keep to. They are the latest first.
fn repeating(gaps: &[f64], are_rows: bool) -> Option<FittedCycle> {
    let tried =
        (1..=LONGEST_CYCLE.min(gaps.len() / 3)).flat_map(|length| TOLERANCES.map(|tolerance| (length, tolerance)));
    let proofs = tried.filter_map(|(length, (tolerance, bits))| {
        let is_close = |index: &usize| (gaps[*index] - gaps[index % length]).abs() <= tolerance * gaps[index % length];
        let count = length + (length..gaps.len()).take_while(is_close).count();
        let typical = gaps[..length].iter().sum::<f64>() / length as f64;
        let is_proven =
            count >= fewest_gaps(typical, are_rows).max(3 * length) && (count - length) as f64 * bits >= PROOF_BITS;
        is_proven.then_some((length, count, tolerance))
    });
    // A longer cycle or a wider tolerance wins only if it explains gaps from much further back.
    let (length, count, _) = proofs.reduce(|best, other| if other.1 >= 2 * best.1 { other } else { best })?;
    let mean =
        |slot: usize| gaps[slot..count].iter().step_by(length).sum::<f64>() / (count - slot).div_ceil(length) as f64;
    let means: Vec<f64> = (0..length).map(mean).collect();
    let jitter =
        (0..count).map(|index| (gaps[index] - means[index % length]).abs()).sum::<f64>() / (count - length) as f64;
    let (cycle, span) = (means.iter().rev().map(|&mean| mean as f32).collect(), gaps[..count].iter().sum());
    let is_distinct = length == 1 || means.iter().any(|mean| (mean - means[0]).abs() > DISTINCT * jitter);
    is_distinct.then_some(FittedCycle { gaps: cycle, join: 0.0, jitter, counts: [count, 0, 0], span })
}

/// An even beat that the latest `gaps` keep to, although some skip beats and a few are off it.
fn lossy_beat(gaps: &[f64], are_rows: bool) -> Option<FittedCycle> {
    let beat = (!gaps.is_empty()).then(|| median(&mut gaps[..gaps.len().min(FAST_PROOF.1)].to_vec()))?;
    TOLERANCES.into_iter().find_map(|(tolerance, worth)| {
        let beats = |gap: f64| {
            Some((gap / beat).round()).filter(|&beats| beats > 0.0 && (gap / beat - beats).abs() <= tolerance)
        };
        // The beat starts from the latest row.
        beats(gaps[0])?;
        let (mut bits, mut best) = (0.0, (0.0, 0));
        for (index, &gap) in gaps.iter().enumerate() {
            bits += beats(gap).map_or(-MISFIT_BITS, |beats| if beats == 1.0 { worth } else { 0.0 });
            best = if bits >= best.0 { (bits, index + 1) } else { best };
        }
        // The median is one of the gaps, and proves nothing.
        let gaps = (best.0 - worth >= PROOF_BITS && best.1 >= fewest_gaps(beat, are_rows)).then(|| &gaps[..best.1])?;
        let single = || gaps.iter().filter(|&&gap| (gap / beat).round() == 1.0);
        let mean = single().sum::<f64>() / single().count() as f64;
        let jitter = single().map(|gap| (gap - mean).abs()).sum::<f64>() / single().count() as f64;
        let counts = [
            gaps.len(),
            gaps.iter().filter(|&&gap| gap > 1.5 * beat).count(),
            gaps.iter().filter(|&&gap| gap < beat / 2.0).count(),
        ];
        let (span, kept): (f64, f64) = (gaps.iter().sum(), single().sum());
        let are_bursts = counts[1] > 1 && kept < (span / 4.0).min(LONGEST_BURST * counts[1] as f64);
        (!are_bursts).then(|| FittedCycle { gaps: vec![mean as f32], join: 0.0, jitter, counts, span })
    })
}
