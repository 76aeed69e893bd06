//! The tracker of rows: symbols, values or bare events, with or without times.

use super::alert::{Alert, Event};
use super::beats::BeatTracker;
use super::limits::bounded;
use super::pace::Pace;
use super::symbols::state::Tracker;
use super::values::state::ValueTracker;
use crate::api::{Reading, Sample, Token};

/// Among steady values, a gap of more than this many rows stands for rows that never came. Less is jitter.
const SKIPPING_GAP: f64 = 1.75;
/// An event is overdue after this many beats: halfway from the one that is due to the next.
const OVERDUE_BEATS: f64 = 1.5;
/// A longer allowance is rounded to whole milliseconds, which hides the rounding error of the averages.
const ROUNDED_MILLISECONDS: i64 = 100;

/// Watches one endless stream of rows in bounded state, and knows when the next row is overdue.
///
/// The first row that is not [`Reading::Missing`] settles what the stream is made of: symbols, values, or
/// bare events whose timing is the signal. A later reading of another kind counts as missing. Rows must
/// come in order of time; an earlier time counts as the latest one seen.
///
/// ```
/// use periodflow_detectors::{Event, Reading, Sample, SeriesTracker};
///
/// const MINUTE: i64 = 60_000_000_000;
/// let (mut tracker, mut alerts) = (SeriesTracker::new(100), Vec::new());
/// for minute in 0..60 {
///     tracker.push(&Sample { time: Some(minute * MINUTE), reading: Reading::Event }, &mut alerts);
/// }
/// tracker.advance(65 * MINUTE, &mut alerts);
/// assert_eq!((alerts[0].event, alerts[0].period_seconds), (Event::Locked, Some(60.0)));
/// assert_eq!(alerts[1].event, Event::Silent);
/// ```
#[derive(Clone, Debug)]
pub struct SeriesTracker {
    pub(crate) kind: KindTracker,
    pub(crate) arrivals: Option<Box<Arrivals>>,
}

#[derive(Clone, Debug)]
pub(crate) enum KindTracker {
    Unknown { max_period: u32, position: u64 },
    Symbols(Tracker<Token>),
    Values(Box<ValueTracker>),
    Events(Box<BeatTracker>),
}

#[derive(Clone, Debug)]
pub(crate) struct Arrivals {
    pub(crate) latest: i64,
    pub(crate) pace: Pace,
    pub(crate) is_silent: bool,
}

/// Five digits are as many as the averages have.
pub(crate) fn rounded_seconds(seconds: f64) -> Option<f64> {
    format!("{seconds:.4e}").parse().ok()
}

impl SeriesTracker {
    /// A tracker of periods up to `max_period` rows, as in [`Tracker::new`].
    pub fn new(max_period: u64) -> Self {
        SeriesTracker { kind: KindTracker::Unknown { max_period: bounded(max_period), position: 0 }, arrivals: None }
    }

    /// Reads the next row, and appends what it reveals to `alerts`: first of all that it was overdue, if
    /// [`advance`](Self::advance) has not said so.
    pub fn push(&mut self, sample: &Sample, alerts: &mut Vec<Alert<Token>>) {
        let gap = sample.time.and_then(|time| self.clock(time, alerts));
        let first_new = alerts.len();
        if let KindTracker::Unknown { max_period, position } = self.kind {
            self.kind = KindTracker::of(&sample.reading, max_period, position);
        }
        match (&mut self.kind, &sample.reading) {
            (KindTracker::Symbols(tracker), Reading::Symbol(token)) => {
                tracker.push(std::slice::from_ref(token), alerts)
            }
            (KindTracker::Symbols(tracker), _) => tracker.push_wildcard(alerts),
            (KindTracker::Values(values), reading) => {
                let steady = self.arrivals.as_ref().and_then(|arrivals| arrivals.pace.steady_gap());
                let rows = gap.zip(steady).map_or(0.0, |(gap, steady)| gap / f64::from(steady));
                let skipped = if rows > SKIPPING_GAP { rows.round() as u64 - 1 } else { 0 };
                values.observe(if let Reading::Value(value) = reading { Some(*value) } else { None }, skipped, alerts);
            }
            (KindTracker::Events(beat), _) => beat.observe(gap, alerts),
            (KindTracker::Unknown { position, .. }, _) => *position += 1,
        }
        if let (Some(arrivals), Some(gap)) = (&mut self.arrivals, gap) {
            arrivals.pace.observe(gap as f32);
        }
        self.date(&mut alerts[first_new..], sample.time);
    }

    /// Moves to a row's time, and gives the nanoseconds since the row before.
    fn clock(&mut self, time: i64, alerts: &mut Vec<Alert<Token>>) -> Option<f64> {
        self.advance(time, alerts);
        let Some(arrivals) = &mut self.arrivals else {
            self.arrivals = Some(Box::new(Arrivals { latest: time, pace: Pace::default(), is_silent: false }));
            return None;
        };
        let gap = time.saturating_sub(arrivals.latest).max(0);
        (arrivals.latest, arrivals.is_silent) = (arrivals.latest.max(time), false);
        Some(gap as f64)
    }

    /// The last moment at which the next row is on time, in nanoseconds since the Unix epoch. `None` if the
    /// stream has neither a period nor a steady pace, or if its silence has been reported.
    pub fn deadline(&self) -> Option<i64> {
        let arrivals = self.arrivals.as_ref().filter(|arrivals| !arrivals.is_silent)?;
        let allowance = match &self.kind {
            KindTracker::Events(beat) if beat.nanoseconds().is_some() => OVERDUE_BEATS * beat.nanoseconds()?,
            _ if self.period().is_some() || arrivals.pace.is_settled() => arrivals.pace.allowance()?.into(),
            _ => return None,
        };
        let milliseconds = (allowance * 1e-6 + 0.5) as i64;
        let rounded = (milliseconds > ROUNDED_MILLISECONDS).then_some(milliseconds.saturating_mul(1_000_000));
        Some(arrivals.latest.saturating_add(rounded.unwrap_or(allowance as i64)))
    }

    /// Learns that every row before `now` has come. Past the [`deadline`](Self::deadline), reports the silence once.
    pub fn advance(&mut self, now: i64, alerts: &mut Vec<Alert<Token>>) {
        let Some(deadline) = self.deadline().filter(|&deadline| deadline < now) else { return };
        let first_new = alerts.len();
        self.flush(alerts);
        let period_seconds = if let KindTracker::Events(beat) = &self.kind { beat.nanoseconds() } else { None };
        let period_seconds = period_seconds.map(|beat| beat / 1e9);
        alerts.push(Alert { period_seconds, ..Alert::plain(Event::Silent, self.position(), self.period()) });
        self.date(&mut alerts[first_new..], Some(deadline));
        if let Some(arrivals) = &mut self.arrivals {
            arrivals.is_silent = true;
        }
    }

    /// As [`Tracker::flush`].
    pub fn flush(&mut self, alerts: &mut Vec<Alert<Token>>) {
        let first_new = alerts.len();
        match &mut self.kind {
            KindTracker::Symbols(tracker) => tracker.flush(alerts),
            KindTracker::Values(values) => values.flush(alerts),
            KindTracker::Events(beat) => beat.flush(alerts),
            KindTracker::Unknown { .. } => {}
        }
        self.date(&mut alerts[first_new..], self.arrivals.as_ref().map(|arrivals| arrivals.latest));
    }

    fn date(&self, alerts: &mut [Alert<Token>], time: Option<i64>) {
        for alert in alerts {
            let seconds = alert.period_seconds.or_else(|| self.at_pace(alert.period?));
            (alert.time, alert.period_seconds) = (time, seconds.and_then(rounded_seconds));
        }
    }

    /// The seconds that these rows take, if the pace is steady.
    fn at_pace(&self, rows: u64) -> Option<f64> {
        Some(f64::from(self.arrivals.as_ref()?.pace.steady_gap()?) * rows as f64 / 1e9)
    }

    /// The [`period`](Self::period) in seconds, if rows come at a steady pace.
    pub fn period_seconds(&self) -> Option<f64> {
        match &self.kind {
            KindTracker::Events(beat) => rounded_seconds(beat.nanoseconds()? / 1e9),
            _ => rounded_seconds(self.at_pace(self.period()?)?),
        }
    }

    /// The period that holds now, in rows. A beat of bare events has the period 1.
    pub fn period(&self) -> Option<u64> {
        match &self.kind {
            KindTracker::Symbols(tracker) => tracker.period(),
            KindTracker::Values(values) => values.period(),
            KindTracker::Events(beat) => beat.nanoseconds().map(|_| 1),
            KindTracker::Unknown { .. } => None,
        }
    }

    /// The latest time of any row, in nanoseconds since the Unix epoch.
    pub fn latest_time(&self) -> Option<i64> {
        self.arrivals.as_ref().map(|arrivals| arrivals.latest)
    }

    /// How many rows have been read.
    pub fn position(&self) -> u64 {
        match &self.kind {
            KindTracker::Symbols(tracker) => tracker.position(),
            KindTracker::Values(values) => values.position,
            KindTracker::Events(beat) => beat.position,
            KindTracker::Unknown { position, .. } => *position,
        }
    }

    /// The bytes that this tracker holds, its own included.
    pub fn state_bytes(&self) -> usize {
        let kind = match &self.kind {
            KindTracker::Symbols(tracker) => tracker.state_bytes() - size_of_val(tracker),
            KindTracker::Values(values) => values.heap_bytes(),
            KindTracker::Events(beat) => beat.heap_bytes(),
            KindTracker::Unknown { .. } => 0,
        };
        size_of::<Self>() + kind + self.arrivals.as_deref().map_or(0, size_of_val)
    }
}

impl KindTracker {
    /// The tracker of a stream whose first `position` rows were missing, and whose next is `reading`.
    fn of(reading: &Reading, max_period: u32, position: u64) -> Self {
        match reading {
            Reading::Symbol(_) => KindTracker::Symbols(Tracker::starting_at(max_period, position)),
            Reading::Value(_) => KindTracker::Values(Box::new(ValueTracker::starting_at(max_period, position))),
            Reading::Event => KindTracker::Events(Box::new(BeatTracker::starting_at(position))),
            _ => KindTracker::Unknown { max_period, position },
        }
    }
}
