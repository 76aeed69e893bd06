//! Finds a beat among events, from the times between pairs of them.
//!
//! A beat makes many pairs one period apart, whatever else happens between or is missed. Each scale
//! counts the pairs in bins twice as wide as the one before, so one of them suits the jitter, and
//! looks for bins that stand above both their flanks. Events closer than a bin count as one, which
//! keeps bursts from inflating the counts. Time and memory do not depend on the span of time, but
//! for the number of scales.

use std::ops::RangeInclusive;

use crate::discovery::curve::middle;

/// The most events that one scale looks at.
const EVENTS: usize = 4096;
/// The longest period in bins, and in typical gaps.
const LAGS: usize = 1024;
const NEIGHBOURS: u64 = 64;
/// The log-likelihood ratio that a beat needs: 1 in 500, over some thousands of windows.
const EVIDENCE: f64 = 12.5;
/// The same for the one period that the gaps between neighbours suggest.
const PLAIN_EVIDENCE: f64 = 8.0;
/// The least share of the periods with any event in which the beat must show.
const LEAST_SHARE: f64 = 0.2;

#[derive(Clone, Copy, Debug)]
pub(super) struct Beat {
    /// In the unit of the times.
    pub(super) period: f64,
    /// How far the time between two beats may stray from the period.
    pub(super) tolerance: f64,
    evidence: f64,
    /// The pairs beyond what the flanks would have.
    excess: f64,
}

/// Whether `longer` is `shorter` taken a whole number of times.
fn is_multiple(longer: &Beat, shorter: &Beat) -> bool {
    let times = (longer.period / shorter.period).round();
    times >= 1.0
        && (longer.period - times * shorter.period).abs()
            <= longer.tolerance.max(shorter.tolerance) + 0.005 * longer.period
}

/// The distinct beats within `periods`, surest first. `times` strictly increase.
pub(super) fn find(times: &[u64], periods: RangeInclusive<f64>) -> Vec<Beat> {
    let mut gaps: Vec<u64> = times[middle(times.len(), EVENTS)].windows(2).map(|pair| pair[1] - pair[0]).collect();
    if gaps.len() < 3 {
        return Vec::new();
    }
    gaps.sort_unstable();
    let plain = plain_beat(&gaps).filter(|beat| periods.contains(&beat.period));
    let finest = (gaps[gaps.len() / 4] / LAGS as u64).max(1).ilog2();
    let mut onsets = times.to_vec();
    let mut found = Vec::new();
    for scale in finest..u64::BITS - 12 {
        let mut previous = None;
        onsets.retain(|&time| previous.replace(time).is_none_or(|previous| scale == 0 || time - previous > 1 << scale));
        if onsets.len() < 4 {
            break;
        }
        Scale::new(&onsets[middle(onsets.len(), EVENTS)], scale).beats(&mut found);
    }
    found.retain(|beat| periods.contains(&beat.period));
    // Where nearly every gap is one period, no other beat can hide between them.
    found.retain(|beat| {
        plain.is_none_or(|plain| plain.excess < 0.7 * gaps.len() as f64 || beat.period < 1.5 * plain.period)
    });
    found.extend(plain.filter(|_| found.is_empty()));
    found.sort_by(|a, b| b.evidence.total_cmp(&a.evidence));
    let mut beats: Vec<Beat> = Vec::new();
    for beat in &found {
        let divisors = found.iter().filter(|shorter| {
            1.5 * shorter.period < beat.period && is_multiple(beat, shorter) && 2.0 * shorter.excess >= beat.excess
        });
        let beat = divisors.min_by_key(|shorter| shorter.period.log2().mul_add(4.0, 0.5) as i64).unwrap_or(beat);
        let apart = |known: &Beat| {
            !is_multiple(beat, known)
                && !is_multiple(known, beat)
                && beat.evidence >= 1.5 * EVIDENCE
                && beat.tolerance <= 0.05 * beat.period
        };
        if beats.len() < 3 && beats.iter().all(apart) {
            beats.push(*beat);
        }
    }
    beats
}

/// The beat that nearly all gaps between neighbours fit, with a few missed. With nothing else going
/// on, this needs far fewer events than counting pairs does. `gaps` are in order.
fn plain_beat(gaps: &[u64]) -> Option<Beat> {
    let single = gaps[gaps.len() / 3] as f64;
    let singles = gaps.iter().map(|&gap| gap as f64).filter(|gap| (0.6..1.5).contains(&(gap / single)));
    let period = singles.clone().sum::<f64>() / singles.clone().count() as f64;
    // Longer gaps are blank stretches, which say nothing.
    let lengths: Vec<f64> = gaps.iter().map(|&gap| gap as f64 / period).filter(|&length| length < 6.5).collect();
    let rate = lengths.len() as f64 / lengths.iter().sum::<f64>();
    [0.005, 0.02, 0.05, 0.12, 0.3].into_iter().find_map(|slack: f64| {
        let fitting =
            lengths.iter().filter(|&&length| length > 0.5 && (length - length.round()).abs() <= slack).count() as f64;
        // The chance that a gap between random events fits, on a clock that counts whole units.
        let chance = ((2.0 * slack).max(1.0 / period) * rate / rate.exp_m1()).min(1.0);
        let share = fitting / lengths.len() as f64;
        // One gap is spent on finding the period.
        let evidence = (lengths.len() as f64 - 1.0) * (surprise(share, chance) + surprise(1.0 - share, 1.0 - chance));
        let excess = singles.clone().count() as f64;
        let fits =
            share >= 0.85 + slack / 5.0 && share > chance && period >= 3.0 && 4 * lengths.len() >= 3 * gaps.len();
        (fits && evidence >= PLAIN_EVIDENCE).then_some(Beat { period, tolerance: slack * period, evidence, excess })
    })
}

/// One term of a log-likelihood ratio.
fn surprise(seen: f64, expected: f64) -> f64 {
    if seen > 0.0 { seen * (seen / expected).ln() } else { 0.0 }
}

/// The pairs of events, counted by their distance in bins of one width.
struct Scale<'a> {
    times: &'a [u64],
    bin: f64,
    /// For each bin, the number of pairs in the bins before it.
    before: Vec<u32>,
}

/// The pairs of events that are about one distance apart.
#[derive(Default)]
struct Pairs {
    count: f64,
    mean: f64,
    /// How many of them start in different periods.
    periods: f64,
}

impl<'a> Scale<'a> {
    fn new(times: &'a [u64], scale: u32) -> Self {
        // Long blank stretches must not count towards the typical gap, so it is taken over stretches.
        let mut spans: Vec<u64> = times.chunks(16).map(|stretch| stretch[stretch.len() - 1] - stretch[0]).collect();
        spans.sort_unstable();
        let reach =
            spans[spans.len() / 2].saturating_mul(NEIGHBOURS / 16).min((times[times.len() - 1] - times[0]) / 4 * 3 + 2);
        let bins = (reach >> scale).min(LAGS as u64 * 3 / 2) as usize + 1;
        let mut before = vec![0; bins + 1];
        for (at, &time) in times.iter().enumerate() {
            let lags = times[at + 1..].iter().map(|later| ((later - time) >> scale) as usize);
            lags.take_while(|&lag| lag < bins).for_each(|lag| before[lag + 1] += 1);
        }
        for lag in 1..before.len() {
            before[lag] += before[lag - 1];
        }
        Scale { times, bin: (1_u64 << scale) as f64, before }
    }

    /// Adds the beats that the three best windows hold.
    fn beats(&self, found: &mut Vec<Beat>) {
        let longest = (self.before.len() - 2) * 2 / 3;
        // Only times in their own unit can agree exactly, and fall into a window of one bin.
        let exact = (2..=longest).filter(|_| self.bin == 1.0).map(|lag| (lag, 0));
        let windows = exact.chain((6..=longest).map(|lag| (lag, 1)));
        let mut peaks: Vec<(Beat, f64)> = windows.filter_map(|(lag, side)| self.weigh(lag, side)).collect();
        for _ in 0..3 {
            let Some(&(peak, background)) = peaks.iter().max_by(|a, b| a.0.evidence.total_cmp(&b.0.evidence)) else {
                break;
            };
            peaks.retain(|other| (other.0.period - peak.period).abs() > 2.0 * peak.tolerance);
            found.extend(self.confirm(peak, background));
        }
    }

    /// The window of bins `lag ± side`, if it stands out, and the pairs that it would have by chance.
    fn weigh(&self, lag: usize, side: usize) -> Option<(Beat, f64)> {
        let sum = |from: usize, to: usize| f64::from(self.before[to + 1] - self.before[from]);
        let (count, width, flank) = (sum(lag - side, lag + side), (2 * side + 1) as f64, lag / 2 - side);
        if count < 3.0 {
            return None;
        }
        // The higher flank sets the bar, so a slope is never taken for a peak.
        let higher = sum(lag - side - flank, lag - side - 1).max(sum(lag + side + 1, lag + side + flank));
        let (outside, background) = (2.0 * higher, higher * width / flank as f64);
        if count <= background || (count - background).powi(2) < EVIDENCE * background {
            return None;
        }
        let (total, share) = (count + outside, width / (width + 2.0 * flank as f64));
        let evidence = surprise(count, total * share) + surprise(outside, total * (1.0 - share));
        let period = lag as f64 * self.bin + (self.bin - 1.0) / 2.0;
        let beat = Beat { period, tolerance: width * self.bin / 2.0, evidence, excess: count - background };
        (evidence >= EVIDENCE).then_some((beat, background))
    }

    fn pairs(&self, distance: f64, tolerance: f64) -> Pairs {
        let (least, most) = ((distance - tolerance).ceil() as u64, (distance + tolerance) as u64);
        let (mut pairs, mut first, mut next_period) = (Pairs::default(), 0, 0);
        for &time in self.times {
            first += self.times[first..].iter().take_while(|&&later| later < time.saturating_add(least)).count();
            for apart in self.times[first..].iter().map(|later| later - time).take_while(|&apart| apart <= most) {
                pairs.count += 1.0;
                pairs.mean += (apart as f64 - pairs.mean) / pairs.count;
                if time >= next_period {
                    pairs.periods += 1.0;
                    next_period = time.saturating_add((0.6 * distance) as u64 + 1);
                }
            }
        }
        pairs
    }

    /// The pairs that lie `times` periods apart, less those that lie part of a period off that.
    fn over_troughs(&self, period: f64, times: f64, tolerance: f64) -> f64 {
        let count = |periods: f64| self.pairs((periods * period).round().max(tolerance + 1.0), tolerance).count;
        count(times) - (count(times - 0.43) + count(times + 0.43)) / 2.0
    }

    /// The beat with its exact period, if it goes on through the stream and shows at twice the period too.
    fn confirm(&self, mut beat: Beat, background: f64) -> Option<Beat> {
        let pairs = self.pairs(beat.period, beat.tolerance);
        // Pairs between the same two bursts are one piece of evidence.
        beat.evidence *= (pairs.periods / beat.excess).min(1.0);
        beat.period = pairs.mean;
        let mut next_period = 0;
        let opens_period = |&&time: &&u64| {
            let opens = time >= next_period;
            next_period = if opens { time.saturating_add((0.9 * beat.period) as u64) } else { next_period };
            opens
        };
        let busy_periods = self.times.iter().filter(opens_period).count() as f64;
        let doubled = self.over_troughs(beat.period, 2.0, beat.tolerance);
        if beat.evidence < EVIDENCE
            || beat.excess.min(pairs.periods) < LEAST_SHARE * busy_periods
            || doubled < 0.35 * beat.excess
        {
            return None;
        }
        let holds_at = |&parts: &f64| {
            let period = beat.period / parts;
            period >= 3.0 * beat.tolerance && self.over_troughs(period, 1.0, beat.tolerance) >= 0.6 * beat.excess
        };
        beat.period /= [6.0, 5.0, 4.0, 3.0, 2.0].into_iter().find(holds_at).unwrap_or(1.0);
        // Beats that keep to a clock give the period ever more exactly over ever more periods.
        for periods in std::iter::successors(Some(1.0), |periods| Some(2.0 * periods)) {
            let far = self.pairs(periods * beat.period, beat.tolerance);
            if far.count - background < 0.35 * beat.excess {
                break;
            }
            beat.period = self.pairs(far.mean, beat.tolerance).mean / periods;
        }
        Some(beat)
    }
}
