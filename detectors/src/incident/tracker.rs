//! One stream's judges and its incident machine.

use serde::{Deserialize, Serialize};

use super::evidence::{Evidence, Moment};
use super::expectation::Expectation;
use super::machine::{IncidentMachine, Judge};
use super::report::{Health, Incident, IncidentKind, JudgedValue};
use super::symbols::SymbolJudge;
use super::timing::TimingJudge;
use super::values::ValueJudge;
use crate::api::{Reading, Sample};
use crate::tracker::limits::bounded;
use crate::tracker::series::rounded_seconds;

/// Watches one endless stream in bounded state, and tells when it gets into trouble and when that is over.
///
/// The timing of rows that have times is judged, along with their symbols or values. Rows must come in
/// order of time; an earlier time counts as the latest one seen. The [`Expectation`] is no part of the
/// state, which can be saved through serde at any point. After a change of it, call [`expect`](Self::expect).
///
/// ```
/// use periodflow_detectors::{Expectation, IncidentKind, IncidentStatus, IncidentTracker, Reading, Sample};
///
/// const HOUR: i64 = 3_600_000_000_000;
/// let (mut tracker, learnt, mut told) = (IncidentTracker::new(100), Expectation::new(), Vec::new());
/// for hour in (0..60).filter(|&hour| hour != 50) {
///     tracker.push(&Sample { time: Some(hour * HOUR), reading: Reading::Event }, &learnt, &mut told);
/// }
/// assert_eq!((told[0].kind, told[0].since), (IncidentKind::Missing, Some(50 * HOUR)));
/// assert_eq!(told[0].summary, "no row at 02:00 UTC; it comes every 60 min");
/// assert_eq!((told[1].status, told[1].id, told.len()), (IncidentStatus::Resolved, told[0].id, 2));
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct IncidentTracker {
    format: Format,
    position: u64,
    timing: Option<Box<TimingJudge>>,
    content: ContentJudge,
    machine: IncidentMachine,
}

/// A tracker is saved as its structs stand, behind this tag. Before one of them changes, freeze a copy to load from.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum Format {
    V1,
}

/// The first row that is not [`Reading::Missing`] picks it. A later reading of another kind counts as missing.
#[derive(Clone, Debug, Serialize, Deserialize)]
enum ContentJudge {
    Unknown { max_period: u32 },
    Events,
    Symbols(SymbolJudge),
    Values(Box<ValueJudge>),
}

impl IncidentTracker {
    /// A tracker of patterns of up to `max_period` rows, as in [`Tracker::new`](crate::Tracker::new). Values that
    /// have times get their day and their week besides.
    pub fn new(max_period: u64) -> Self {
        let content = ContentJudge::Unknown { max_period: bounded(max_period) };
        IncidentTracker { format: Format::V1, position: 0, timing: None, content, machine: IncidentMachine::default() }
    }

    /// Reads the next row, and appends what it reveals to `incidents`: first of all that it was overdue, if
    /// [`advance`](Self::advance) has not said so.
    #[inline]
    pub fn push(&mut self, sample: &Sample, expectation: &Expectation, incidents: &mut Vec<Incident>) {
        let mut at = Moment { position: self.position, time: sample.time };
        if expectation.is_ignored {
            return self.position += 1;
        }
        if let Some(time) = sample.time {
            self.advance(time, expectation, incidents);
            let timing = self.timing.get_or_insert_with(|| Box::new(TimingJudge::new(time)));
            at.time = Some(time.max(timing.latest()));
            if let (true, ContentJudge::Symbols(symbols)) = (timing.is_interrupted(), &mut self.content) {
                symbols.resume(at.position);
            }
            if let Some(evidence) = timing.push(at, expectation, self.machine.is_open()) {
                self.take(Judge::Timing, evidence, at, expectation, incidents);
            }
        }
        self.position += 1;
        if let Some(evidence) = self.judge_content(at, &sample.reading, expectation.sensitivity.strictness()) {
            if evidence.kind == IncidentKind::Value {
                self.end_absence(at, expectation, incidents);
            }
            self.take(Judge::Content, evidence, at, expectation, incidents);
        }
        self.machine.pass(at, incidents);
    }

    #[inline]
    fn judge_content(&mut self, at: Moment, reading: &Reading, strictness: f32) -> Option<Evidence> {
        if let ContentJudge::Unknown { max_period } = self.content {
            self.content = match reading {
                Reading::Symbol(_) => ContentJudge::Symbols(SymbolJudge::new(max_period, at.position)),
                Reading::Value(_) => ContentJudge::Values(Box::new(ValueJudge::new(max_period))),
                Reading::Event => ContentJudge::Events,
                Reading::Missing => return None,
            };
        }
        match &mut self.content {
            ContentJudge::Symbols(symbols) => {
                let symbol = if let Reading::Symbol(symbol) = reading { Some(symbol) } else { None };
                symbols.push(at, symbol, || self.timing.as_ref()?.pace(), strictness)
            }
            ContentJudge::Values(values) => {
                let is_told = self.machine.open_kind().is_some_and(|kind| kind != IncidentKind::Missing);
                values.push(
                    at,
                    if let Reading::Value(value) = reading { Some(*value) } else { None },
                    strictness,
                    is_told,
                )
            }
            ContentJudge::Unknown { .. } | ContentJudge::Events => None,
        }
    }

    /// Rows that come back with wrong numbers are news, which an incident of missing rows must not hide.
    #[cold]
    fn end_absence(&mut self, at: Moment, expectation: &Expectation, incidents: &mut Vec<Incident>) {
        let is_quiet = at.time.and_then(|time| expectation.quiet_until(time)).is_some();
        if !is_quiet && self.machine.open_kind() == Some(IncidentKind::Missing) {
            self.machine.resolve(at.time, "rows have come, but with unusual values", incidents);
        }
    }

    #[cold]
    fn take(&mut self, judge: Judge, evidence: Evidence, at: Moment, expected: &Expectation, out: &mut Vec<Incident>) {
        if self.machine.is_open() || at.time.and_then(|time| expected.quiet_until(time)).is_none() {
            self.machine.take(judge, evidence, at, out);
        }
    }

    /// The last moment at which the next row is surely on time. `None` if no row is due, or if it has been
    /// told to be overdue. The moment may move on when it comes, as before a weekend that the stream takes off.
    #[inline]
    pub fn deadline(&self) -> Option<i64> {
        self.timing.as_ref()?.deadline()
    }

    /// Learns that every row before `now` has come.
    #[inline]
    pub fn advance(&mut self, now: i64, expectation: &Expectation, incidents: &mut Vec<Incident>) {
        if self.deadline().is_some_and(|deadline| deadline < now) && self.overdue(now, expectation).is_some() {
            self.tell_overdue(expectation, incidents);
        }
    }

    /// If a row is overdue by `now`: when it was due, and the last moment at which it was on time. It tells
    /// nothing, but may put the [`deadline`](Self::deadline) off.
    pub fn overdue(&mut self, now: i64, expectation: &Expectation) -> Option<(i64, i64)> {
        self.timing.as_mut()?.overdue(now, expectation)
    }

    #[cold]
    fn tell_overdue(&mut self, expectation: &Expectation, incidents: &mut Vec<Incident>) {
        let at = Moment { position: self.position, time: self.deadline() };
        if let Some(evidence) = self.timing.as_mut().map(|timing| timing.tell_overdue(at.position, expectation)) {
            self.machine.take(Judge::Timing, evidence, at, incidents);
        }
    }

    /// Holds the stream to no row before `time`, because none could have been received. A learnt schedule
    /// starts afresh there, and a row that a declared one has due may still come until then.
    pub fn excuse(&mut self, time: i64, expectation: &Expectation) {
        self.timing.iter_mut().for_each(|timing| timing.excuse(time, expectation));
    }

    /// Takes up an expectation at the time `now`. A declared schedule then holds even if no row ever comes.
    pub fn expect(&mut self, now: i64, expectation: &Expectation, incidents: &mut Vec<Incident>) {
        let is_watched = !expectation.is_ignored && (self.position > 0 || expectation.is_declared());
        match &mut self.timing {
            _ if !is_watched => self.give_up(Some(now), "it is no longer watched", incidents),
            Some(timing) => timing.expect(now, expectation),
            None if expectation.is_declared() => {
                self.timing.insert(TimingJudge::new(now).into()).expect(now, expectation)
            }
            None => {}
        }
    }

    /// Resolves any open incident for this reason, and forgets the schedule.
    pub fn give_up(&mut self, time: Option<i64>, why: &str, incidents: &mut Vec<Incident>) {
        self.timing = None;
        self.machine.resolve(time, why, incidents);
    }

    /// Judges the wrong symbols that are still waiting for their successors. Call it when the stream ends.
    pub fn flush(&mut self, expectation: &Expectation, incidents: &mut Vec<Incident>) {
        let at = Moment { position: self.position.saturating_sub(1), time: self.latest_time() };
        let pace = self.timing.as_ref().and_then(|timing| timing.pace());
        if let ContentJudge::Symbols(symbols) = &mut self.content
            && let Some(evidence) = symbols.flush(at, pace, expectation.sensitivity.strictness())
            && !expectation.is_ignored
        {
            self.take(Judge::Content, evidence, at, expectation, incidents);
        }
    }

    /// The incident that is open, as it was told.
    pub fn open_incident(&self) -> Option<Incident> {
        self.machine.open_incident()
    }

    /// How the stream is doing.
    pub fn health(&self, expectation: &Expectation) -> Health {
        let content = match &self.content {
            ContentJudge::Symbols(symbols) => Some(symbols.health()),
            ContentJudge::Values(values) => Some(values.health()),
            ContentJudge::Unknown { .. } | ContentJudge::Events => None,
        };
        let judges = [self.timing.as_ref().map(|timing| timing.health(expectation)), content];
        match () {
            _ if self.machine.is_open() => Health::Incident,
            _ if expectation.is_ignored => Health::Unwatched,
            _ if judges.contains(&Some(Health::Healthy)) => Health::Healthy,
            _ if judges.contains(&Some(Health::Learning)) => Health::Learning,
            _ => Health::Unwatched,
        }
    }

    /// What has been learnt or declared, in words. Empty if nothing has.
    pub fn describe(&self, expectation: &Expectation) -> String {
        let content = match &self.content {
            ContentJudge::Symbols(symbols) => symbols.describe(),
            ContentJudge::Values(values) => values.describe(),
            ContentJudge::Unknown { .. } | ContentJudge::Events => None,
        };
        let timing = self.timing.as_ref().and_then(|timing| timing.describe(expectation));
        timing.into_iter().chain(content).collect::<Vec<_>>().join("; ")
    }

    /// The number in the latest row and its band, to draw them. `None` if that row had none to judge.
    pub fn latest_value(&self, expectation: &Expectation) -> Option<JudgedValue> {
        let ContentJudge::Values(values) = &self.content else { return None };
        values.latest(expectation.sensitivity.strictness()).filter(|_| !expectation.is_ignored)
    }

    /// The period of the symbols or values, or else of the timing: in rows, and in seconds if rows have times.
    pub fn period(&self, expectation: &Expectation) -> (Option<u64>, Option<f64>) {
        let pace = self.timing.as_ref().and_then(|timing| timing.pace());
        let at_pace = |rows: u64| (Some(rows), pace.map(|pace| pace * rows as f64));
        let content = match &self.content {
            ContentJudge::Symbols(symbols) => symbols.period().map(at_pace),
            ContentJudge::Values(values) => values.period().map(|(rows, seconds)| (Some(rows), seconds)),
            ContentJudge::Unknown { .. } | ContentJudge::Events => None,
        };
        let (rows, seconds) = content.or_else(|| self.timing.as_ref()?.period(expectation)).unwrap_or_default();
        (rows, seconds.and_then(rounded_seconds))
    }

    /// As [`next_due`](Self::next_due), but quick, and blind to pauses that have not begun.
    #[doc(hidden)]
    #[inline]
    pub fn next_slot(&self) -> Option<(i64, i64)> {
        self.timing.as_ref()?.next_slot()
    }

    /// When the next row is due, or was if it is overdue, and the last moment at which it is on time.
    pub fn next_due(&self, expectation: &Expectation) -> Option<(i64, i64)> {
        self.timing.as_ref()?.next_due(expectation)
    }

    /// How many rows have been read.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// The latest time of any row, or that from which a stream with none has been expected.
    #[inline]
    pub fn latest_time(&self) -> Option<i64> {
        self.timing.as_ref().map(|timing| timing.latest())
    }

    /// The bytes that this tracker holds, its own included.
    pub fn state_bytes(&self) -> usize {
        let content = match &self.content {
            ContentJudge::Symbols(symbols) => symbols.heap_bytes(),
            ContentJudge::Values(values) => size_of::<ValueJudge>() + values.heap_bytes(),
            ContentJudge::Unknown { .. } | ContentJudge::Events => 0,
        };
        size_of::<Self>()
            + content
            + self.timing.as_ref().map_or(0, |timing| timing.bytes())
            + self.machine.heap_bytes()
    }
}
