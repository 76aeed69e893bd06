//! Runs a tracker on a metric, and compares what it tells with what happened.

use periodflow_detectors::{
    DEFAULT_TRACKED_PERIOD, Expectation, Incident, IncidentKind, IncidentStatus, IncidentTracker, Reading, Sample,
};

use crate::metric::{DAY, Metric, Noise, WEEK};

/// 2026-02-02, in seconds since the Unix epoch.
const MONDAY: i64 = 1_769_990_400;
/// By then a weekly season is known.
pub const LEARNT: f64 = 3.0 * WEEK + DAY;
/// The false incidents that are allowed until a stream is learnt, such as those of its first weekends.
const WHILE_LEARNING: usize = 6;

pub fn samples(metric: &Metric) -> impl Iterator<Item = Sample> {
    metric.rows.iter().map(|&(time, value)| Sample {
        time: metric.is_timed.then_some(MONDAY * 1_000_000_000 + (time * 1e9) as i64),
        reading: if value.is_nan() { Reading::Missing } else { Reading::Value(value) },
    })
}

/// The tracker at the end, and each report of values with the time of the row that caused it.
pub fn watch(metric: &Metric, expectation: &Expectation) -> (IncidentTracker, Vec<(f64, Incident)>) {
    let (mut tracker, mut told, mut all) = (IncidentTracker::new(DEFAULT_TRACKED_PERIOD), Vec::new(), Vec::new());
    for (sample, &(time, _)) in samples(metric).zip(&metric.rows) {
        tracker.push(&sample, expectation, &mut told);
        all.extend(told.drain(..).filter(|told| told.kind == IncidentKind::Value).map(|told| (time, told)));
    }
    (tracker, all)
}

/// A metric, and what must be told of it.
pub struct Story {
    metric: Metric,
    learnt: f64,
    /// When each trouble starts, and how soon after that it must be told and resolved.
    troubles: Vec<(f64, f64, f64)>,
    spare: usize,
}

impl Metric {
    pub fn learnt_by(self, learnt: f64) -> Story {
        Story { metric: self, learnt, troubles: Vec::new(), spare: 0 }
    }

    pub fn learnt(self) -> Story {
        self.learnt_by(LEARNT)
    }
}

impl Story {
    pub fn trouble(mut self, start: f64, told_within: f64, over_within: f64) -> Self {
        self.troubles.push((start, told_within, over_within));
        self
    }

    /// Allows this many further incidents.
    pub fn spare(self, spare: usize) -> Self {
        Story { spare, ..self }
    }

    fn fault(&self) -> Option<String> {
        let told = watch(&self.metric, &Expectation::new()).1;
        let opened = || told.iter().filter(|(_, told)| told.status == IncidentStatus::Open);
        let early = opened().filter(|(time, _)| *time < self.learnt).count();
        let missed = self.troubles.iter().find_map(|&(start, told_within, over_within)| {
            let Some((_, open)) = opened().find(|(time, _)| (start..=start + told_within).contains(time)) else {
                return Some(format!("the trouble of day {:.3} was not told in time", start / DAY));
            };
            let end = told.iter().find(|(_, end)| end.id == open.id && end.status == IncidentStatus::Resolved);
            end.is_none_or(|(time, _)| *time > start + over_within).then(|| "it was not resolved in time".to_owned())
        });
        let is_noisy = early > WHILE_LEARNING || opened().count() - early > self.troubles.len() + self.spare;
        let fault = missed.or(is_noisy.then(|| "too many incidents".to_owned()))?;
        let line = |(time, told): &(f64, Incident)| format!("\n  day {:.3}: {}", time / DAY, told.summary);
        Some(fault + &told.iter().map(line).collect::<String>())
    }
}

/// Checks a story on three seeds, or on `PERIODFLOW_SEEDS` times as many.
pub fn check(story: impl Fn(&mut Noise) -> Story) {
    let seeds = 3 * std::env::var("PERIODFLOW_SEEDS").map_or(1, |times| times.parse().unwrap());
    let fault = |seed| story(&mut Noise::new(seed)).fault().map(|fault| format!("seed {seed}: {fault}"));
    let faults: Vec<String> = (0..seeds).filter_map(fault).collect();
    assert!(faults.is_empty(), "{} of {seeds} seeds fail\n{}", faults.len(), faults.join("\n"));
}
