//! Finds a beat that keeps to a clock among many stray events.
//!
//! Pairs of strays grow with the square of their number, and drown the beat's own. Folded at the right period, though,
//! all its events share one phase. Sums of harmonics in the spectrum nominate periods, and the fold judges them.

use super::pairs::{Beat, typical_gap};
use crate::discovery::significance::log_ratio_term;
use crate::primitives::{fourier, quantile};

/// The shortest and the longest period, in typical gaps between events.
const GAPS_PER_PERIOD: (f64, f64) = (1.5, 32.0);
/// The cycles that a period needs.
const FEWEST_CYCLES: f64 = 12.0;
/// The bins of time in a typical gap.
const BINS_PER_GAP: f64 = 4.0;
/// The numbers of harmonics that are summed. Less jitter leaves more of them.
const HARMONICS: [usize; 3] = [2, 4, 8];
/// The spectrum is divided by its median in bands of this many bins, since bursts raise its low end.
const BAND: usize = 128;
/// With little jitter a harmonic is as strong as the beat, so a nominee's multiples up to this are tried.
const MOST_TIMES: u32 = 4;
/// The parts of a period in a fold,
const PARTS: usize = 64;
/// and the widths of a beat, in parts.
const WIDTHS: [usize; 5] = [1, 2, 4, 8, 14];
/// The parts by which a nominee's last cycle is moved, to sharpen the fold.
const DRIFTS: [f64; 7] = [0.0, -1.0, 1.0, -2.0, 2.0, -4.0, 4.0];
/// The log-likelihood ratio that a beat needs: 1 in 500, over some million periods, phases and widths.
const EVIDENCE: f64 = 21.0;
/// The fewest and the most events of its own that a beat has in a cycle. More are a rise in the rate.
const OWN_EVENTS: std::ops::RangeInclusive<f64> = 0.4..=1.6;

/// The beat of these times, which strictly increase.
pub(super) fn beat_of_phases(times: &[u64]) -> Option<Beat> {
    let (gap, centre) = (typical_gap(times), times[times.len() / 2]);
    let near = times.iter().filter(|time| (time.abs_diff(centre) as f64) < gap * times.len() as f64);
    let origin = *near.clone().next()?;
    // Times are spread over the step of their clock, which would else be a beat.
    let spread = |(&time, turn): (&u64, u32)| {
        (time - origin) as f64 + f64::from(turn.wrapping_mul(turn).wrapping_mul(0x9e37_79b9)) / 2_f64.powi(32)
    };
    let times: Vec<f64> = near.zip(0..).map(spread).collect();
    let longest = (GAPS_PER_PERIOD.1 * gap).min(times.last()? / FEWEST_CYCLES);
    if longest <= GAPS_PER_PERIOD.0 * gap {
        return None;
    }
    let nominees = nominate(&times, gap, longest);
    let multiples = nominees.iter().flat_map(|period| (1..=MOST_TIMES).map(move |times| period * f64::from(times)));
    let beats = multiples.filter(|&period| period <= longest).filter_map(|period| fold(&times, period));
    beats.max_by(|a, b| a.evidence.total_cmp(&b.evidence))
}

/// For each number of harmonics, the period at which they have the most power.
fn nominate(times: &[f64], gap: f64, longest: f64) -> Vec<f64> {
    let bin = gap / BINS_PER_GAP;
    let length = (times[times.len() - 1] / bin) as usize + 1;
    let mut counts = vec![-(times.len() as f32) / length as f32; length];
    times.iter().for_each(|time| counts[(time / bin) as usize] += 1.0);
    let size = fourier::size_for(2 * length);
    let mut power = vec![0.0; size / 2 + 1];
    fourier::add_power(counts.into_iter(), &mut power);
    for band in power.chunks_mut(BAND) {
        let median = quantile(&mut band.to_vec(), 0.5).max(f32::MIN_POSITIVE);
        band.iter_mut().for_each(|power| *power /= median);
    }
    let best = |harmonics: usize| {
        // A period is named by the bin of its highest harmonic.
        let product = (size * harmonics) as f64 * bin;
        let tops = (product / longest) as usize + 1..power.len().min((product / (GAPS_PER_PERIOD.0 * gap)) as usize);
        let sum = |top: usize| (1..=harmonics).map(|each| power[(top * each + harmonics / 2) / harmonics]).sum::<f32>();
        tops.map(|top| (product / top as f64, sum(top))).max_by(|a, b| a.1.total_cmp(&b.1)).map(|best| best.0)
    };
    HARMONICS.into_iter().filter_map(best).collect()
}

/// The beat near `nominee`, if one window of phases has an event in far more cycles than those beside it.
fn fold(times: &[f64], nominee: f64) -> Option<Beat> {
    let cycles = times[times.len() - 1] / nominee;
    let part_of = |time: f64, period: f64| (time * (PARTS as f64 / period)) as usize;
    let densest = |drift: f64| {
        let period = nominee * (1.0 + drift / PARTS as f64 / cycles);
        let mut counts = [0.0; PARTS];
        times.iter().for_each(|&time| counts[part_of(time, period) % PARTS] += 1.0);
        WIDTHS.into_iter().flat_map(|width| (0..PARTS).map(move |first| (first, width))).map(move |(first, width)| {
            let count: f64 = (first..first + width).map(|part| counts[part % PARTS]).sum();
            let excess = count - (times.len() * width) as f64 / PARTS as f64;
            (period, first, width, excess, excess / ((width * (PARTS - width)) as f64).sqrt())
        })
    };
    let (period, first, width, excess, _) = DRIFTS.into_iter().flat_map(densest).max_by(|a, b| a.4.total_cmp(&b.4))?;
    // The cycles with an event in the window that starts at a part. A burst counts once.
    let hits = |first: usize| {
        let parts = times.iter().map(|&time| part_of(time, period) + PARTS - first % PARTS);
        let mut previous = None;
        let inside = parts.filter(|part| part % PARTS < width).map(|part| part / PARTS);
        inside.filter(|&cycle| previous.replace(cycle) != Some(cycle)).count() as f64
    };
    // The higher flank is the background, so that the edge of a busy phase is no beat.
    let windows = (PARTS / 4).div_ceil(width);
    let flank = |start: usize| (0..windows).map(|each| hits(start + each * width)).sum::<f64>() / windows as f64;
    let background = flank(first + width).max(flank(first + PARTS - windows * width)).max(1.0);
    let (share, chance) = ((hits(first) / cycles).min(1.0), background / cycles);
    let evidence = cycles * (log_ratio_term(share, chance) + log_ratio_term(1.0 - share, 1.0 - chance));
    let own = excess / (1.0 - width as f64 / PARTS as f64);
    let tolerance = 0.75 * period * width as f64 / PARTS as f64;
    (share > chance && evidence >= EVIDENCE && OWN_EVENTS.contains(&(own / cycles))).then_some(Beat {
        period,
        tolerance,
        evidence,
        excess: own,
    })
}
