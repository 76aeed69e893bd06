//! Waits for a peak or a dip of the season that was not on time, and tells if it does not come at all.

use serde::{Deserialize, Serialize};

use super::finding::{Symptom, ValueFinding};
use super::forecast::{Forecast, Forecaster, Forecasts};
use super::history::History;
use super::measures::JudgedRow;

/// A late feature has come if the stream went this share of the way to it.
const HALF_WAY: f32 = 0.5;
/// A feature stands this many of the season's mean errors from the level,
const PROMINENT: f32 = 8.0;
/// and a row lacks it if it shows less than this share of that.
const LACKING: f32 = 0.2;
/// The laps that must have had a feature for it to be due.
const FEWEST_LAPS: usize = 3;

/// A feature of the season that was not on time, and may yet come.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct AwaitedFeature {
    finding: ValueFinding,
    slack: u16,
    waited: u32,
}

impl AwaitedFeature {
    /// Starts to wait if the row lacks a feature that every lap has had. The band may well hold such a row, since
    /// a job that starts at uneven times widens it.
    #[inline]
    pub(super) fn notice(
        awaited: &mut Option<Box<Self>>,
        row: &JudgedRow,
        forecasts: &Forecasts,
        forecaster: &Forecaster,
        history: &History,
    ) {
        let Forecast { value: expected, level, .. } = row.forecast;
        let share = |value: f32| (value - level) / (expected - level);
        let Some(season) = forecaster.trusted().filter(|_| awaited.is_none()) else { return };
        let least = PROMINENT * row.strictness * season.error.unwrap_or(f32::MAX);
        let is_lacking = (expected - level).abs() > least.max(row.resolution) && share(row.value) < LACKING;
        if !is_lacking || forecasts.weekly_median().is_some_and(|median| share(median) < HALF_WAY) {
            return;
        }
        let slack = usize::from(season.slack);
        let laps = || season.laps(history).filter(|&lap| !history.was_trouble(lap));
        let had_it =
            |lap: usize| history.known(lap.saturating_sub(slack), 2 * slack + 1).any(|it| share(it) >= HALF_WAY);
        if laps().count() >= FEWEST_LAPS && laps().all(had_it) {
            let reach = HALF_WAY * (expected - row.value).abs();
            let (low, high) = (expected - reach, expected + reach);
            let finding = ValueFinding {
                symptom: Symptom::Absent,
                since: row.at,
                rows: 1,
                expected,
                found: row.value,
                low,
                high,
            };
            Self::keep_largest(awaited, &finding, season.slack);
        }
    }

    /// Starts to wait for a feature, unless one of about its size or more is awaited already.
    pub(super) fn keep_largest(awaited: &mut Option<Box<Self>>, finding: &ValueFinding, slack: u16) {
        let size = |finding: &ValueFinding| (finding.found - finding.expected).abs();
        if awaited.as_ref().is_none_or(|awaited| size(&awaited.finding) < HALF_WAY * size(finding)) {
            *awaited = Some(Box::new(AwaitedFeature { finding: *finding, slack, waited: 0 }));
        }
    }

    /// Lets slots pass, and tells whether the wait is over.
    pub(super) fn wait(&mut self, slots: u32) -> bool {
        self.waited = self.waited.saturating_add(slots);
        self.waited > u32::from(self.slack) + 1
    }

    /// The finding, unless the stream came near the forecast at some time around it.
    pub(super) fn absence(&self, history: &History) -> Option<ValueFinding> {
        let ValueFinding { expected, found, .. } = self.finding;
        let around = (self.waited as usize).saturating_add(usize::from(self.slack) + 2);
        let has_come = history.known(0, around).any(|value| (value - found) / (expected - found) >= HALF_WAY);
        let is_seen = history.known(0, around).count() * 2 > around;
        (is_seen && !has_come).then_some(ValueFinding { symptom: Symptom::Absent, ..self.finding })
    }
}
