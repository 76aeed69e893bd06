//! The tracker of rows: symbols, values or bare events, with or without times.

use serde::{Deserialize, Serialize};

use super::alert::{Alert, Event};
use super::beats::state::BeatTracker;
use super::limits::bounded;
use super::pace::Pace;
use super::symbols::state::Tracker;
use super::values::state::ValueTracker;
use crate::api::{Reading, Sample, Token};

/// Watches one endless stream of rows in bounded state, and knows when the next row is overdue.
///
/// The first row that is not [`Reading::Missing`] settles what the stream is made of: symbols, values, or
/// bare events whose timing is the signal. A later reading of another kind counts as missing. Rows must
/// come in order of time; an earlier time counts as the latest one seen.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SeriesTracker {
    signal: KindTracker,
    timing: Option<Box<Arrivals>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum KindTracker {
    Unknown { max_period: u32, position: u64 },
    Symbols(Tracker<Token>),
    Values(Box<ValueTracker>),
    Events(Box<BeatTracker>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Arrivals {
    latest: i64,
    pace: Pace,
    is_silent: bool,
}

impl SeriesTracker {
    /// A tracker of periods up to `max_period` rows, as in [`Tracker::new`].
    pub fn new(max_period: u64) -> Self {
        SeriesTracker { signal: KindTracker::Unknown { max_period: bounded(max_period), position: 0 }, timing: None }
    }

    /// Reads the next row, and appends what it reveals to `alerts`: first of all that it was overdue, if
    /// [`advance`](Self::advance) has not told so.
    pub fn push(&mut self, sample: &Sample, alerts: &mut Vec<Alert<Token>>) {
        let gap = sample.time.and_then(|time| self.clock(time, alerts));
        let told = alerts.len();
        if let KindTracker::Unknown { max_period, position } = self.signal {
            self.signal = KindTracker::of(&sample.reading, max_period, position);
        }
        match (&mut self.signal, &sample.reading) {
            (KindTracker::Symbols(tracker), Reading::Symbol(token)) => {
                tracker.push(std::slice::from_ref(token), alerts)
            }
            (KindTracker::Symbols(tracker), _) => tracker.push_wildcard(alerts),
            (KindTracker::Values(wave), reading) => {
                let steady = self.timing.as_ref().and_then(|timing| timing.pace.steady_gap());
                let rows = gap.zip(steady).map_or(0.0, |(gap, steady)| gap / f64::from(steady));
                let skipped = if rows > 1.75 { rows.round() as u64 - 1 } else { 0 };
                wave.observe(if let Reading::Value(value) = reading { Some(*value) } else { None }, skipped, alerts);
            }
            (KindTracker::Events(beat), _) => beat.observe(gap, alerts),
            (KindTracker::Unknown { position, .. }, _) => *position += 1,
        }
        if let (Some(timing), Some(gap)) = (&mut self.timing, gap) {
            timing.pace.observe(gap as f32);
        }
        self.date(&mut alerts[told..], sample.time);
    }

    /// Moves to a row's time, and gives the nanoseconds since the row before.
    fn clock(&mut self, time: i64, alerts: &mut Vec<Alert<Token>>) -> Option<f64> {
        self.advance(time, alerts);
        let Some(timing) = &mut self.timing else {
            self.timing = Some(Box::new(Arrivals { latest: time, pace: Pace::default(), is_silent: false }));
            return None;
        };
        let gap = time.saturating_sub(timing.latest).max(0);
        (timing.latest, timing.is_silent) = (timing.latest.max(time), false);
        Some(gap as f64)
    }

    /// The last moment at which the next row is on time, in nanoseconds since the Unix epoch. `None` if the
    /// stream has neither a period nor a steady pace, or if its silence has been told.
    pub fn deadline(&self) -> Option<i64> {
        let timing = self.timing.as_ref().filter(|timing| !timing.is_silent)?;
        let allowance = match &self.signal {
            KindTracker::Events(beat) if beat.nanoseconds().is_some() => 1.5 * beat.nanoseconds()?,
            _ if self.period().is_some() || timing.pace.is_settled() => timing.pace.allowance()?.into(),
            _ => return None,
        };
        // Whole milliseconds hide the rounding of the averages.
        let milliseconds = (allowance * 1e-6 + 0.5) as i64;
        Some(timing.latest.saturating_add(if milliseconds > 100 {
            milliseconds.saturating_mul(1_000_000)
        } else {
            allowance as i64
        }))
    }

    /// Learns that every row before `now` has come. Past the [`deadline`](Self::deadline), tells once that
    /// the stream is silent.
    pub fn advance(&mut self, now: i64, alerts: &mut Vec<Alert<Token>>) {
        let Some(deadline) = self.deadline().filter(|&deadline| deadline < now) else { return };
        let told = alerts.len();
        self.flush(alerts);
        let period_seconds = if let KindTracker::Events(beat) = &self.signal { beat.nanoseconds() } else { None };
        let period_seconds = period_seconds.map(|beat| beat / 1e9);
        alerts.push(Alert { period_seconds, ..Alert::plain(Event::Silent, self.position(), self.period()) });
        self.date(&mut alerts[told..], Some(deadline));
        if let Some(timing) = &mut self.timing {
            timing.is_silent = true;
        }
    }

    /// As [`Tracker::flush`].
    pub fn flush(&mut self, alerts: &mut Vec<Alert<Token>>) {
        let told = alerts.len();
        match &mut self.signal {
            KindTracker::Symbols(tracker) => tracker.flush(alerts),
            KindTracker::Values(wave) => wave.flush(alerts),
            KindTracker::Events(beat) => beat.flush(alerts),
            KindTracker::Unknown { .. } => {}
        }
        self.date(&mut alerts[told..], self.timing.as_ref().map(|timing| timing.latest));
    }

    fn date(&self, alerts: &mut [Alert<Token>], time: Option<i64>) {
        for alert in alerts {
            let gap = self.timing.as_ref().and_then(|timing| timing.pace.steady_gap());
            let by_pace = gap.zip(alert.period).map(|(gap, period)| f64::from(gap) * period as f64 / 1e9);
            // Five digits are as many as the averages have.
            let rounded = |seconds: f64| format!("{seconds:.4e}").parse().ok();
            (alert.time, alert.period_seconds) = (time, alert.period_seconds.or(by_pace).and_then(rounded));
        }
    }

    /// The period that holds now, in rows. A beat of bare events has the period 1.
    pub fn period(&self) -> Option<u64> {
        match &self.signal {
            KindTracker::Symbols(tracker) => tracker.period(),
            KindTracker::Values(wave) => wave.period(),
            KindTracker::Events(beat) => beat.nanoseconds().map(|_| 1),
            KindTracker::Unknown { .. } => None,
        }
    }

    /// How many rows have been read.
    pub fn position(&self) -> u64 {
        match &self.signal {
            KindTracker::Symbols(tracker) => tracker.position(),
            KindTracker::Values(wave) => wave.position(),
            KindTracker::Events(beat) => beat.position(),
            KindTracker::Unknown { position, .. } => *position,
        }
    }

    /// The bytes that this tracker holds, its own included.
    pub fn state_bytes(&self) -> usize {
        let signal = match &self.signal {
            KindTracker::Symbols(tracker) => tracker.state_bytes() - size_of_val(tracker),
            KindTracker::Values(wave) => wave.heap_bytes(),
            KindTracker::Events(beat) => beat.heap_bytes(),
            KindTracker::Unknown { .. } => 0,
        };
        size_of::<Self>() + signal + self.timing.as_deref().map_or(0, size_of_val)
    }
}

impl KindTracker {
    /// The signal of a stream whose first `position` rows were missing, and whose next is `reading`.
    fn of(reading: &Reading, max_period: u32, position: u64) -> Self {
        match reading {
            Reading::Symbol(_) => KindTracker::Symbols(Tracker::starting_at(max_period, position)),
            Reading::Value(_) => KindTracker::Values(Box::new(ValueTracker::starting_at(max_period, position))),
            Reading::Event => KindTracker::Events(Box::new(BeatTracker::starting_at(position))),
            _ => KindTracker::Unknown { max_period, position },
        }
    }
}
