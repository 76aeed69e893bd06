//! Finds a beat from the times between all pairs of events, at one width of bin.
//!
//! A beat makes many pairs one period apart, whatever else happens between or is missed. So it shows as a
//! window of bins that stands above both its flanks. The cost is about [`NEIGHBOURS`] steps for each
//! event, and a few passes over the events for each peak.

use crate::discovery::significance::log_ratio_term;

/// The longest period in bins, and in typical gaps.
pub(super) const LAGS: usize = 1024;
const NEIGHBOURS: u64 = 64;
/// The log-likelihood ratio that a beat needs: 1 in 500, over some thousands of windows.
pub(super) const EVIDENCE: f64 = 12.5;
/// The least share of the periods with any event in which the beat must show.
const LEAST_SHARE: f64 = 0.2;
/// The events over which the typical gap is measured.
const STRETCH: usize = 16;
/// The windows that are confirmed. Each costs several passes.
const PEAKS_TRIED: usize = 3;
/// The least lag of a window of three bins, which leaves room for its flanks.
const SHORTEST_LAG: usize = 6;
/// The pairs that a window must have.
const FEWEST_PAIRS: f64 = 3.0;
/// Pairs that start at least this share of a period apart are in different periods.
const NEXT_START: f64 = 0.6;
/// The same for events, where the periods that have any are counted. Below 1, to allow for jitter.
const NEXT_PERIOD: f64 = 0.9;
/// A share of the period that is far from the beat and from its simple fractions.
const OFF_BEAT: f64 = 0.43;
/// The share of a beat's pairs that must show again at a multiple of the period.
const PERSISTENCE: f64 = 0.35;
/// A peak may be this multiple of the beat,
const DIVISORS: [f64; 5] = [6.0, 5.0, 4.0, 3.0, 2.0];
/// if the shorter period has this share of its pairs,
const DIVISOR_SHARE: f64 = 0.6;
/// and is this many tolerances long, so that its window and the gaps beside it do not overlap.
const DIVISOR_TOLERANCES: f64 = 3.0;

/// The pairs of events, counted by their distance in bins of one width.
pub(super) struct PairHistogram<'a> {
    times: &'a [u64],
    bin: f64,
    /// For each bin, the number of pairs in the bins before it.
    before: Vec<u32>,
}

/// The pairs of events that are about one distance apart.
#[derive(Default)]
struct PairsAtDistance {
    count: f64,
    mean: f64,
    /// How many of them start in different periods.
    periods: f64,
}

/// The median span of a few events. Long blank stretches must not count towards the typical gap.
fn typical_stretch(times: &[u64]) -> u64 {
    let mut spans: Vec<u64> = times.chunks(STRETCH).map(|stretch| stretch[stretch.len() - 1] - stretch[0]).collect();
    spans.sort_unstable();
    spans[spans.len() / 2]
}

pub(super) fn typical_gap(times: &[u64]) -> f64 {
    typical_stretch(times) as f64 / (STRETCH - 1) as f64
}

impl<'a> PairHistogram<'a> {
    pub(super) fn new(times: &'a [u64], scale: u32) -> Self {
        let reach = typical_stretch(times)
            .saturating_mul(NEIGHBOURS / STRETCH as u64)
            .min((times[times.len() - 1] - times[0]) / 4 * 3 + 2);
        let bins = (reach >> scale).min(LAGS as u64 * 3 / 2) as usize + 1;
        let mut before = vec![0; bins + 1];
        for (at, &time) in times.iter().enumerate() {
            let lags = times[at + 1..].iter().map(|later| ((later - time) >> scale) as usize);
            lags.take_while(|&lag| lag < bins).for_each(|lag| before[lag + 1] += 1);
        }
        for lag in 1..before.len() {
            before[lag] += before[lag - 1];
        }
        PairHistogram { times, bin: (1_u64 << scale) as f64, before }
    }

    /// Adds the beats that the best windows hold.
    pub(super) fn beats(&self, found: &mut Vec<Beat>) {
        let longest = (self.before.len() - 2) * 2 / 3;
        // Only times in their own unit can agree exactly, and fall into a window of one bin.
        let exact = (2..=longest).filter(|_| self.bin == 1.0).map(|lag| (lag, 0));
        let windows = exact.chain((SHORTEST_LAG..=longest).map(|lag| (lag, 1)));
        let mut peaks: Vec<(Beat, f64)> = windows.filter_map(|(lag, side)| self.weigh(lag, side)).collect();
        for _ in 0..PEAKS_TRIED {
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
        if count < FEWEST_PAIRS {
            return None;
        }
        // The higher flank is taken as the background, so a slope is never taken for a peak.
        let higher = sum(lag - side - flank, lag - side - 1).max(sum(lag + side + 1, lag + side + flank));
        let (outside, background) = (2.0 * higher, higher * width / flank as f64);
        if count <= background || (count - background).powi(2) < EVIDENCE * background {
            return None;
        }
        let (total, share) = (count + outside, width / (width + 2.0 * flank as f64));
        let evidence = log_ratio_term(count, total * share) + log_ratio_term(outside, total * (1.0 - share));
        let period = lag as f64 * self.bin + (self.bin - 1.0) / 2.0;
        let beat = Beat { period, tolerance: width * self.bin / 2.0, evidence, excess: count - background };
        (evidence >= EVIDENCE).then_some((beat, background))
    }

    fn pairs(&self, distance: f64, tolerance: f64) -> PairsAtDistance {
        let (least, most) = ((distance - tolerance).ceil() as u64, (distance + tolerance) as u64);
        let (mut pairs, mut first, mut next_period) = (PairsAtDistance::default(), 0, 0);
        for &time in self.times {
            first += self.times[first..].iter().take_while(|&&later| later < time.saturating_add(least)).count();
            for apart in self.times[first..].iter().map(|later| later - time).take_while(|&apart| apart <= most) {
                pairs.count += 1.0;
                pairs.mean += (apart as f64 - pairs.mean) / pairs.count;
                if time >= next_period {
                    pairs.periods += 1.0;
                    next_period = time.saturating_add((NEXT_START * distance) as u64 + 1);
                }
            }
        }
        pairs
    }

    /// The pairs that lie `times` periods apart, less those that lie part of a period off that.
    fn excess_pairs(&self, period: f64, times: f64, tolerance: f64) -> f64 {
        let count = |periods: f64| self.pairs((periods * period).round().max(tolerance + 1.0), tolerance).count;
        count(times) - (count(times - OFF_BEAT) + count(times + OFF_BEAT)) / 2.0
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
            next_period = if opens { time.saturating_add((NEXT_PERIOD * beat.period) as u64) } else { next_period };
            opens
        };
        let busy_periods = self.times.iter().filter(opens_period).count() as f64;
        let doubled = self.excess_pairs(beat.period, 2.0, beat.tolerance);
        if beat.evidence < EVIDENCE
            || beat.excess.min(pairs.periods) < LEAST_SHARE * busy_periods
            || doubled < PERSISTENCE * beat.excess
        {
            return None;
        }
        let holds_at = |&parts: &f64| {
            let period = beat.period / parts;
            period >= DIVISOR_TOLERANCES * beat.tolerance
                && self.excess_pairs(period, 1.0, beat.tolerance) >= DIVISOR_SHARE * beat.excess
        };
        beat.period /= DIVISORS.into_iter().find(holds_at).unwrap_or(1.0);
        // Beats that keep to a clock give the period ever more exactly over ever more periods.
        for periods in std::iter::successors(Some(1.0), |periods| Some(2.0 * periods)) {
            let far = self.pairs(periods * beat.period, beat.tolerance);
            if far.count - background < PERSISTENCE * beat.excess {
                break;
            }
            beat.period = self.pairs(far.mean, beat.tolerance).mean / periods;
        }
        Some(beat)
    }
}

/// The share by which a measured period may be off, beyond its tolerance.
const PERIOD_ERROR: f64 = 0.005;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Beat {
    /// In the unit of the times.
    pub(crate) period: f64,
    /// How far the time between two beats may stray from the period.
    pub(crate) tolerance: f64,
    /// A log-likelihood ratio against events at random times.
    pub(super) evidence: f64,
    /// The pairs beyond what the flanks would have.
    pub(super) excess: f64,
}

impl Beat {
    /// A beat at every step of the clock.
    pub(crate) const EACH_STEP: Beat = Beat { period: 1.0, tolerance: 0.0, evidence: 0.0, excess: 0.0 };
}

/// Whether `longer` is `shorter` taken a whole number of times.
pub(super) fn is_multiple(longer: &Beat, shorter: &Beat) -> bool {
    let times = (longer.period / shorter.period).round();
    times >= 1.0
        && (longer.period - times * shorter.period).abs()
            <= longer.tolerance.max(shorter.tolerance) + PERIOD_ERROR * longer.period
}
