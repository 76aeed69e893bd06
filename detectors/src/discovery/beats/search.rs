//! Runs the tests for a beat at every scale, and keeps the distinct beats.
//!
//! Each scale has bins twice as wide as the one before, so one of them suits the jitter. Events closer
//! than a bin count as one, which keeps bursts from inflating the counts. Time and memory do not depend
//! on the span of time, but for the number of scales.

use std::ops::RangeInclusive;

use super::gaps::beat_of_gaps;
use super::pairs::{Beat, EVIDENCE, LAGS, PairHistogram, is_multiple};
use super::phases::beat_of_phases;
use crate::primitives::middle;

/// The most events that one scale looks at.
const EVENTS: usize = 4096;
/// Fewer events than this show no beat.
const FEWEST_EVENTS: usize = 4;
/// The widest bin leaves room for this many bits of lag, so that no distance overflows.
const HEADROOM_BITS: u32 = 12;
/// With this share of the gaps at one period, no longer beat is reported.
const NEARLY_ALL: f64 = 0.7;
/// A period counts as longer than another from this factor on.
const LONGER: f64 = 1.5;
/// A beat after the first needs this many times the evidence, and a tolerance of at most this share of
/// its period: two beats have many by-products.
const FURTHER_EVIDENCE: f64 = 1.5;
const FURTHER_TOLERANCE: f64 = 0.05;
/// The most beats reported.
const MOST_BEATS: usize = 3;

/// The distinct beats within `periods`, surest first. `times` strictly increase.
pub(crate) fn find_beats(times: &[u64], periods: RangeInclusive<f64>) -> Vec<Beat> {
    let mut gaps: Vec<u64> = times[middle(times.len(), EVENTS)].windows(2).map(|pair| pair[1] - pair[0]).collect();
    if gaps.len() + 1 < FEWEST_EVENTS {
        return Vec::new();
    }
    gaps.sort_unstable();
    let of_gaps = beat_of_gaps(&gaps).filter(|beat| periods.contains(&beat.period));
    let finest = (gaps[gaps.len() / 4] / LAGS as u64).max(1).ilog2();
    let mut burst_starts = times.to_vec();
    let mut found = Vec::new();
    for scale in finest..u64::BITS - HEADROOM_BITS {
        let mut previous = None;
        burst_starts
            .retain(|&time| previous.replace(time).is_none_or(|previous| scale == 0 || time - previous > 1 << scale));
        if burst_starts.len() < FEWEST_EVENTS {
            break;
        }
        PairHistogram::new(&burst_starts[middle(burst_starts.len(), EVENTS)], scale).beats(&mut found);
    }
    found.retain(|beat| periods.contains(&beat.period));
    // Where nearly every gap is one period, no other beat can hide between them.
    if let Some(of_gaps) = of_gaps.filter(|beat| beat.excess >= NEARLY_ALL * gaps.len() as f64) {
        found.retain(|beat| beat.period < LONGER * of_gaps.period);
    }
    found.extend(of_gaps.filter(|_| found.is_empty()));
    if of_gaps.is_none() {
        let of_phases =
            beat_of_phases(&times[middle(times.len(), EVENTS)]).filter(|beat| periods.contains(&beat.period));
        // Among strays, pairs place a beat less well than its phases do, and may show only a multiple.
        found.retain(|beat| of_phases.is_none_or(|of_phases| !is_multiple(beat, &of_phases)));
        found.extend(of_phases);
    }
    found.sort_by(|a, b| b.evidence.total_cmp(&a.evidence));
    let mut beats: Vec<Beat> = Vec::new();
    for beat in &found {
        let divisors = found.iter().filter(|shorter| {
            LONGER * shorter.period < beat.period && is_multiple(beat, shorter) && 2.0 * shorter.excess >= beat.excess
        });
        // The shortest, to a quarter of an octave. Among equals, the one with the most evidence comes first.
        let beat = divisors.min_by_key(|shorter| shorter.period.log2().mul_add(4.0, 0.5) as i64).unwrap_or(beat);
        let apart = |known: &Beat| {
            !is_multiple(beat, known)
                && !is_multiple(known, beat)
                && beat.evidence >= FURTHER_EVIDENCE * EVIDENCE
                && beat.tolerance <= FURTHER_TOLERANCE * beat.period
        };
        if beats.len() < MOST_BEATS && beats.iter().all(apart) {
            beats.push(*beat);
        }
    }
    beats
}
