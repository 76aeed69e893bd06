//! What a series' season expects of each value, and the breaks and the plot that follow from that.

use std::borrow::Cow;
use std::ops::Range;

use super::breaks::{BreakList, Places};
use super::levels;
use super::plot::{self, Expected};
use crate::api::{Break, BreakKind, Plot};
use crate::discovery::values::departures::Noise;
use crate::discovery::values::residuals::{FEWEST_LAPS, Laps, residuals, without_level};
use crate::discovery::values::search::{SeasonalSeries, grows, in_logarithms};
use crate::discovery::values::signal::Signal;
use crate::discovery::values::steps::Step;
use crate::primitives::finite_mean;

/// A multiple of the headline is the better model from this many laps on, as a week is for a day.
const LAPS_FOR_MULTIPLE: f64 = 4.0;
/// It may miss a whole number of them by this share of one.
const MULTIPLE_ERROR: f64 = 0.05;
/// The least noise, as a share of the signal's size. Less is not worth a break.
const LEAST_NOISE: f32 = 0.005;
/// The same among a few distinct values, which may be codes.
const LEAST_NOISE_OF_CODES: f32 = 1e-4;
/// A break is high or low if its mean residual is at least this share of their mean size.
const ONE_SIDED: f64 = 0.5;
/// A step outweighs any other break.
const STEP_WEIGHT: f64 = 1e30;

pub(super) struct SeasonModel<'a> {
    values: &'a [f64],
    headline: f64,
    /// The length of the longest season that is modelled, in rows.
    period: f64,
    residuals: Vec<f32>,
    noise: Noise,
    /// Residuals per unit of the values or, where those grow, of their logarithms.
    scale: f64,
    is_relative: bool,
    steps: &'a [Step],
    /// For the plot: one season, around its level.
    shape: Vec<f64>,
}

impl<'a> SeasonModel<'a> {
    /// The model of `values` with a season of `headline` rows, unless they are too few.
    pub(super) fn new(values: &'a [f64], series: &'a SeasonalSeries, headline: f64, has_plot: bool) -> Option<Self> {
        let laps_of = |period: f64| values.len() as f64 / period;
        let is_multiple = |&period: &f64| {
            (period / headline - (period / headline).round()).abs() <= MULTIPLE_ERROR
                && laps_of(period) >= LAPS_FOR_MULTIPLE
        };
        let period = series.seasons.iter().map(|season| season.period).filter(is_multiple).fold(headline, f64::max);
        if laps_of(period) < FEWEST_LAPS {
            return None;
        }
        let is_relative = series.steps.is_empty() && grows(values) && !values.is_sorted();
        let logarithms = is_relative.then(|| in_logarithms(values, series.signal.rounding));
        let (modelled, signal): (Cow<[f64]>, &Signal) = match &logarithms {
            Some(signal) => (values.iter().map(|value| value.ln()).collect(), signal),
            None => (Cow::Borrowed(&series.values), &series.signal),
        };
        let laps = Laps::new(values.len(), period);
        let residuals = residuals(&modelled, signal, laps);
        let least = if levels::distinct(values).is_some() {
            LEAST_NOISE_OF_CODES
        } else {
            signal.least_amplitude.max(LEAST_NOISE)
        };
        let noise = Noise::new(&residuals, laps, least.max(laps.rounding_noise(&signal.samples)));
        let mut shape = Vec::new();
        if has_plot {
            let level = finite_mean(values);
            let in_values =
                |mean: f64| if is_relative { level * (mean / signal.scale).exp_m1() } else { mean / signal.scale };
            shape = plot::fold(&without_level(&modelled, signal, laps), period).into_iter().map(in_values).collect();
        }
        Some(SeasonModel {
            values,
            headline,
            period,
            residuals,
            noise,
            scale: signal.scale,
            is_relative,
            steps: &series.steps,
            shape,
        })
    }

    /// The most bytes that it held.
    pub(super) fn peak_bytes(&self) -> usize {
        self.values.len()
            * (2 * size_of::<f32>() + if self.is_relative { size_of::<f64>() + size_of::<f32>() } else { 0 })
    }

    /// The value at `at` that would have had this residual.
    fn with_residual(&self, at: usize, residual: f32) -> f64 {
        let off = f64::from(self.residuals[at] - residual) / self.scale;
        let step = self.steps[..self.steps.partition_point(|step| step.at <= at)].last();
        let height = step.filter(|step| step.until > Some(at)).map_or(0.0, |step| step.size);
        if self.is_relative { self.values[at] * (-off).exp() } else { self.values[at] - height - off }
    }

    pub(super) fn breaks(&self, places: Places) -> BreakList {
        let mut list = BreakList::default();
        let mut add = |rows: Range<usize>, kind, expected, found, weight| {
            let (start, end) = (places(rows.start), places(rows.end));
            let (time, end_time, start, end) = (start.time, end.time, start.row as u64, end.row as u64);
            list.push(Break { start, end, time, end_time, kind, expected, found, weight });
        };
        for &Step { at, size, .. } in self.steps.iter().filter(|step| step.until.is_none()) {
            add(at..at + 1, BreakKind::Step, self.values[at] - size, self.values[at], STEP_WEIGHT);
        }
        let departures = self.noise.departures(&self.residuals, self.headline);
        let mut stretches: Vec<(Range<usize>, f64)> =
            departures.into_iter().map(|each| (each.rows, each.weight)).collect();
        stretches.extend(self.steps.iter().filter_map(|step| Some((step.at..step.until?, STEP_WEIGHT))));
        stretches.sort_by_key(|each| each.0.start);
        stretches.dedup_by(|later, earlier| {
            let touches = later.0.start <= earlier.0.end;
            if touches {
                *earlier = (earlier.0.start..earlier.0.end.max(later.0.end), earlier.1 + later.1);
            }
            touches
        });
        for (rows, weight) in stretches {
            let known = rows.clone().filter(|&at| self.values[at].is_finite());
            let mean =
                |term: &dyn Fn(usize) -> f64| known.clone().map(term).sum::<f64>() / known.clone().count() as f64;
            let (expected, found) = (mean(&|at| self.with_residual(at, 0.0)), mean(&|at| self.values[at]));
            let size = mean(&|at| (self.values[at] - self.with_residual(at, 0.0)).abs());
            let side = if found > expected { BreakKind::High } else { BreakKind::Low };
            add(
                rows,
                if (found - expected).abs() < ONE_SIDED * size { BreakKind::Shape } else { side },
                expected,
                found,
                weight,
            );
        }
        list
    }

    pub(super) fn plot(self, places: Places) -> Plot {
        let expected = self.noise.bands().enumerate().map(|(at, band)| {
            let [low, middle, high] = [-band, 0.0, band].map(|residual| self.with_residual(at, residual));
            Expected { low, middle, high }
        });
        let points = plot::points(self.values, expected, places);
        Plot { points, season: self.shape, season_length: self.period, of_gaps: false }
    }
}
