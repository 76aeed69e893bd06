//! What stands out from a signal's own background noise, whatever that noise's colour.
//!
//! The background is the median power in bands of frequency, joined by power laws. A smooth season shows
//! as a few *lines* above it. A jagged one spreads over too many lines to see, and shows as a peak in the
//! autocorrelation once the background has been divided out. The cost is two transforms.

use super::signal::mean_of;
use crate::discovery::significance;
use crate::primitives::{fourier, quantile};

/// How many frequencies of a whole number of cycles it takes to get one independent bin, under the taper.
const TAPER_WIDTH: f32 = 1.43;
/// The narrowest band, in cycles. A line covers about three, and must not move the median.
const BAND: f32 = 12.0;
/// Evidence beyond [`significance::threshold`], which counts on a looser bound than the ones here.
const EXTRA_EVIDENCE: f64 = 2.0;
/// The least and the greatest exponent with which the background rises below the first band.
const STEEPNESS: (f32, f32) = (0.5, 6.0);
/// The least power of a line, as a share of all that is not much slower.
const LEAST_SHARE: f32 = 0.005;
/// A season needs two cycles. This leaves room for the error of the estimate.
const FEWEST_CYCLES: f32 = 1.9;
/// A frequency this many times lower is much slower.
const MUCH_SLOWER: usize = 16;
/// The noise beside a peak is measured between these distances from it, in cycles. Nearer bins hold the peak itself.
const NEAR_CYCLES: f32 = 2.0;
const FAR_CYCLES: f32 = 14.0;
/// A median is as precise as a mean of about this share of its values.
const MEDIAN_EFFICIENCY: f32 = 0.6;
/// About how wide the band around a frequency is, as a share of that frequency.
const BAND_SHARE: f32 = 0.8;
/// The most bins of a band that its median is taken from.
const BAND_SAMPLE: usize = 128;
/// Below this many cycles, a peak is leakage if a slower bin has this many times its power.
const LEAK_CYCLES: f32 = 12.0;
const LEAK_RATIO: f32 = 30.0;
/// A peak with less contrast cannot have enough evidence, which spares it the dearer tests.
const LEAST_CONTRAST: f32 = 8.0;
/// A line's contrast counts for at most this many times its height over the bins beside it.
const NEIGHBOUR_MARGIN: f32 = 1.3;
/// The cap on the whitened spectrum, which keeps a few lines from drowning the rest.
const WHITENED_CAP: f32 = 12.0;
/// The taper's autocorrelation is about a bell with this exponent,
const TAPER_DECAY: f32 = 5.0;
/// and it raises the variance of a correlation by about this factor.
const TAPER_VARIANCE: f32 = 1.8;
/// What is added to the exponent of the background below the first band, so that a trend is not taken for a line.
const EXTRA_STEEPNESS: f32 = 1.1;
/// The background is taken as flat over one part in this many of a band, which saves a power for each bin.
const FLAT_PIECES: usize = 16;

/// A sine wave in the signal.
#[derive(Clone, Copy, Debug)]
pub(super) struct SpectralLine {
    /// In cycles per sample.
    pub(super) frequency: f64,
    /// The variance that it accounts for.
    pub(super) power: f64,
    /// Its height over the background.
    pub(super) contrast: f64,
}

pub(super) struct Spectrum {
    length: usize,
    /// Scaled so that a line's peak is its variance.
    power: Vec<f32>,
    /// Power over background. Noise alone gives an exponential distribution with mean 1.
    contrast: Vec<f32>,
    /// The power in each bin and all higher ones.
    above: Vec<f32>,
    /// Bins per cycle of the whole signal.
    oversampling: f32,
}

impl Spectrum {
    pub(super) fn new(samples: &[f32]) -> Self {
        let length = samples.len();
        let size = fourier::size_for(length + length / 4);
        let (early, late) = (&samples[..length / 2], &samples[length - length / 2..]);
        let mean = |half| mean_of(half, |sample| sample);
        let (level, rise) = ((mean(early) + mean(late)) / 2.0, mean(late) - mean(early));
        // The taper (1 − t²)² has a mean of 8/15.
        let gain = 2_f32.sqrt() * 15.0 / 8.0 / length as f32;
        let tapered = samples.iter().zip(0..i32::MAX).map(|(&sample, at)| {
            let t = (2 * at + 1) as f32 / length as f32 - 1.0;
            (sample - level - rise * t) * (1.0 - t * t) * (1.0 - t * t) * gain
        });
        let mut power = vec![0.0; size / 2 + 1];
        fourier::add_power(tapered, &mut power);
        let oversampling = size as f32 / length as f32;
        let contrast = over_background(&power, oversampling);
        let mut above = power.clone();
        above.iter_mut().rev().fold(0.0, |higher, bin| {
            *bin += higher;
            *bin
        });
        Spectrum { length, power, contrast, above, oversampling }
    }

    pub(super) fn work_bytes(&self) -> usize {
        2 * self.power.len() * (fourier::BYTES_PER_POINT + size_of::<f32>())
    }

    /// The bins that are higher than their neighbours, from `cycles` on.
    fn peaks(&self, cycles: f32) -> impl Iterator<Item = usize> {
        let (power, last) = (&self.power, self.power.len() - 1);
        let first = ((cycles * self.oversampling).round() as usize).max(1);
        (first..=last).filter(move |&bin| power[bin] > power[bin - 1] && (bin == last || power[bin] >= power[bin + 1]))
    }

    /// The line at a peak, placed between bins by a parabola through the logarithms.
    fn line(&self, bin: usize) -> SpectralLine {
        let last = self.power.len() - 1;
        let height = |bin: usize| f64::from(self.power[bin.min(2 * last - bin)].max(f32::MIN_POSITIVE)).ln();
        let (before, here, after) = (height(bin - 1), height(bin), height(bin + 1));
        let offset = 0.5 * (after - before) / (2.0 * here - before - after).max(1e-12);
        // At the highest frequency, a wave and its mirror image add up.
        let mirrored = if bin == last { 0.5 } else { 1.0 };
        SpectralLine {
            frequency: (bin as f64 + offset) / (2 * last) as f64,
            power: mirrored * (here + 0.25 * (after - before) * offset).exp(),
            contrast: self.contrast[bin].into(),
        }
    }

    /// Whether a peak holds a fair share of the power that is not much slower than it.
    fn matters(&self, bin: usize) -> bool {
        self.power[bin] * TAPER_WIDTH * self.oversampling >= LEAST_SHARE * self.above[(bin / MUCH_SLOWER).max(2)]
    }

    /// A bin's power over the noise just beside it, which shows humps too narrow for the bands.
    fn over_neighbours(&self, bin: usize) -> f32 {
        let (near, far) = ((NEAR_CYCLES * self.oversampling) as usize, (FAR_CYCLES * self.oversampling) as usize);
        let bins = bin.saturating_sub(far).max(1)..self.power.len().min(bin + far);
        let mut beside: Vec<f32> =
            bins.filter(|other| other.abs_diff(bin) > near).map(|other| self.power[other]).collect();
        // Near the highest frequency, noise has only a cosine, and strays twice as far.
        let spread = if bin + near / 2 >= self.power.len() - 1 { 2.0 } else { 1.0 };
        self.power[bin] * std::f32::consts::LN_2 / (spread * quantile(&mut beside, 0.5)).max(1e-20)
    }

    /// The peak with the most power and the one with the most contrast, whether or not they beat the
    /// background, each with its height over the noise just beside it.
    pub(super) fn highest_peaks(&self) -> impl Iterator<Item = (SpectralLine, f32)> {
        let highest = |heights: &[f32]| self.peaks(FEWEST_CYCLES).max_by(|&a, &b| heights[a].total_cmp(&heights[b]));
        let (powerful, contrasting) = (highest(&self.power), highest(&self.contrast));
        let bins = powerful.into_iter().chain(contrasting.filter(|_| contrasting != powerful));
        bins.filter(|&bin| self.matters(bin)).map(|bin| (self.line(bin), self.over_neighbours(bin)))
    }

    /// The lines that beat the background, from the lowest frequency up. It may have humps `humps` times as high.
    pub(super) fn lines(&self, least_amplitude: f32, humps: f32) -> Vec<SpectralLine> {
        let is_line = |&bin: &usize| {
            let cycles = bin as f32 / self.oversampling;
            // The background is itself an estimate, from this many independent bins.
            let known =
                f64::from(MEDIAN_EFFICIENCY * (BAND_SHARE * cycles).clamp(BAND, BAND_SAMPLE as f32) / TAPER_WIDTH);
            // A curved trend leaks into the first few cycles, in humps far below its own peak.
            let leaked = || {
                cycles < LEAK_CYCLES && self.power[1..bin].iter().any(|&slower| slower > LEAK_RATIO * self.power[bin])
            };
            self.contrast[bin] > LEAST_CONTRAST
                && !leaked()
                && 2.0 * self.power[bin] > least_amplitude.powi(2)
                && self.matters(bin)
                && known
                    * (f64::from(self.contrast[bin].min(NEIGHBOUR_MARGIN * self.over_neighbours(bin)) / humps) / known)
                        .ln_1p()
                    >= EXTRA_EVIDENCE + significance::threshold(cycles as usize + 1, self.length / 2)
        };
        self.peaks(FEWEST_CYCLES).filter(is_line).map(|bin| self.line(bin)).collect()
    }

    /// The least lag up to `last` whose whitened autocorrelation peak is at least half as significant as the best.
    pub(super) fn autocorrelation_peak(&self, last: usize) -> Option<usize> {
        let last = last.min(self.length / 2);
        let whitened: Vec<f32> = self.contrast.iter().map(|contrast| contrast.min(WHITENED_CAP)).collect();
        let lags = fourier::autocorrelation(&whitened, last + 1);
        // The taper thins out the pairs at long lags: their sum by this factor, and its noise by about as much.
        let thinning = |lag: usize| (-TAPER_DECAY * (lag as f32 / self.length as f32).powi(2)).exp();
        let noise = lags[0] * (TAPER_VARIANCE / self.length as f32).sqrt();
        let significance = |lag: usize| lags[lag] / (noise * thinning(lag));
        let peaks =
            (2..=last).filter(|&lag| lags[lag] > noise && lags[lag] > lags[lag - 1] && lags[lag] >= lags[lag + 1]);
        let candidates: Vec<(usize, f32)> = peaks.map(|lag| (lag, significance(lag))).collect();
        let best_supported = candidates.iter().map(|peak| peak.1).fold(0.0, f32::max);
        let beats_noise = |&(lag, significance): &(usize, f32)| {
            2.0 * significance >= best_supported
                && f64::from(significance).powi(2) / 2.0 >= significance::threshold(lag, last)
        };
        candidates.into_iter().find(beats_noise).map(|peak| peak.0)
    }
}

fn over_background(power: &[f32], oversampling: f32) -> Vec<f32> {
    // The centre of each band, and the mean power of noise that has the band's median.
    let mut knots: Vec<(usize, f32)> = Vec::new();
    let mut start = oversampling as usize;
    let mut sample = Vec::new();
    while start < power.len() {
        let width = ((BAND * oversampling) as usize).max(start * 2 / 3);
        let end = if start + width + width / 2 > power.len() { power.len() } else { start + width };
        sample.clear();
        sample.extend(power[start..end].iter().step_by((end - start).div_ceil(BAND_SAMPLE)));
        knots.push(((start + end) / 2, (quantile(&mut sample, 0.5) / std::f32::consts::LN_2).max(1e-20)));
        start = end;
    }
    let exponent = |from: (usize, f32), to: (usize, f32)| (to.1 / from.1).ln() / (to.0 as f32 / from.0 as f32).ln();
    // Below the first centre nothing can be measured. Noise is taken to rise faster than it does above.
    let steepness = knots
        .get(1)
        .map_or(2.0, |&second| (EXTRA_STEEPNESS - exponent(knots[0], second)).clamp(STEEPNESS.0, STEEPNESS.1));
    let mut contrast = vec![0.0; power.len()];
    for bin in 1..knots[0].0 {
        contrast[bin] = power[bin] / (knots[0].1 * (knots[0].0 as f32 / bin as f32).powf(steepness));
    }
    for (index, &(centre, level)) in knots.iter().enumerate() {
        let (end, slope) =
            knots.get(index + 1).map_or((power.len(), 0.0), |&next| (next.0, exponent(knots[index], next)));
        let piece = (end - centre).div_ceil(FLAT_PIECES);
        for from in (centre..end).step_by(piece) {
            let inverse = 1.0 / (level * ((from + piece / 2) as f32 / centre as f32).powf(slope));
            let bins = from..end.min(from + piece);
            let pairs = contrast[bins.clone()].iter_mut().zip(&power[bins]);
            pairs.for_each(|(contrast, power)| *contrast = power * inverse);
        }
    }
    contrast
}
