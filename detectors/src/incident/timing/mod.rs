//! Judges when a stream's rows come: by a [`declared`] schedule, or else by what it has learnt.
//!
//! ```text
//! history → fit → cycle, in scheduled
//!               ↘ irregular, while none fits
//! ```

mod cycle;
mod declared;
mod describe;
mod episodes;
mod fit;
mod history;
mod irregular;
mod learnt;
mod scheduled;

use serde::{Deserialize, Serialize};

use learnt::Learnt;
use scheduled::Return;

use super::evidence::{Calm, Evidence, Moment};
use super::expectation::{Declared, Expectation};
use super::report::{Health, IncidentKind};
use super::words::{seconds, time_of_day};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct TimingJudge {
    /// The time of the last row, or that from which a stream with none has been expected.
    latest: i64,
    /// When the next row is due, and the last moment at which it is on time.
    next: Option<(i64, i64)>,
    silence: Silence,
    learnt: Learnt,
}

/// What is known of the time since the last row.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Silence {
    /// There has been no row.
    First,
    Usual,
    /// The calendar or quiet hours have put the deadline off, or no row could be received.
    Excused,
    Told,
}

/// The schedule that rows at these `times` keep at their end, in words. They must be in order.
pub(crate) fn name_schedule(times: impl IntoIterator<Item = i64>) -> Option<String> {
    let (mut judge, learnt) = (None, Expectation::new());
    for (position, time) in (0..).zip(times) {
        let judge: &mut TimingJudge = judge.get_or_insert_with(|| TimingJudge::new(time));
        if judge.overdue(time, &learnt).is_some() {
            judge.silence = Silence::Told;
        }
        judge.push(Moment { position, time: Some(time) }, &learnt, true);
    }
    judge.and_then(|judge| judge.learnt.cycle_in_words(judge.latest))
}

impl TimingJudge {
    pub(super) fn new(time: i64) -> Self {
        TimingJudge { latest: time, next: None, silence: Silence::First, learnt: Learnt::new(time) }
    }

    #[inline]
    pub(super) fn latest(&self) -> i64 {
        self.latest
    }

    /// The usual seconds between rows.
    pub(super) fn pace(&self) -> Option<f64> {
        self.learnt.pace(self.latest)
    }

    #[inline]
    pub(super) fn deadline(&self) -> Option<i64> {
        self.next.filter(|_| self.silence != Silence::Told).map(|(_, deadline)| deadline)
    }

    /// Whether the next row ends a silence that has been told or excused.
    #[inline]
    pub(super) fn is_interrupted(&self) -> bool {
        matches!(self.silence, Silence::Excused | Silence::Told)
    }

    /// Takes a row, which is no earlier than the last. While an incident `is_open`, no summary is needed.
    #[inline]
    pub(super) fn push(&mut self, at: Moment, expectation: &Expectation, is_open: bool) -> Option<Evidence> {
        let end = at.time.unwrap_or(self.latest);
        let (start, silence) =
            (std::mem::replace(&mut self.latest, end), std::mem::replace(&mut self.silence, Silence::Usual));
        if let Some(declared) = &expectation.declared {
            // A run's further rows change nothing, and a timetable may be slow to ask.
            let is_new = silence != Silence::Usual || end > start;
            let next = is_new.then(|| declared.next(end, true, expectation.grace))?;
            self.next = next.as_ref().map(|next| (next.due, next.deadline));
            return (silence == Silence::Told)
                .then(|| Evidence::needing(next.map_or(Calm::default(), |next| next.calm())));
        }
        if silence == Silence::First {
            (self.learnt, self.next) = (Learnt::new(end), None);
            return None;
        }
        let row =
            Return { at, start, end, was_overdue: silence == Silence::Told, is_excused: silence == Silence::Excused };
        let mut evidence = self.learnt.push(&row, expectation.sensitivity.strictness());
        self.next = self.learnt.next(end, expectation.grace);
        if let Some(evidence) = evidence.as_mut().filter(|evidence| !is_open && !evidence.summary.is_empty()) {
            evidence.summary = self.with_schedule(&evidence.summary, expectation);
        }
        evidence
    }

    /// As [`IncidentTracker::overdue`](super::IncidentTracker::overdue).
    pub(super) fn overdue(&mut self, now: i64, expectation: &Expectation) -> Option<(i64, i64)> {
        loop {
            let (due, deadline) = self.next.filter(|&(_, deadline)| deadline < now && self.silence != Silence::Told)?;
            let on_calendar =
                || expectation.declared.is_none().then(|| self.learnt.after_pause(due, deadline)).flatten();
            let Some(later) = on_calendar().or_else(|| Some((due, expectation.quiet_until(deadline)?))) else {
                return Some((due, deadline));
            };
            self.next = Some(later);
            self.silence = if self.silence == Silence::First { Silence::First } else { Silence::Excused };
        }
    }

    pub(super) fn tell_overdue(&mut self, position: u64, expectation: &Expectation) -> Evidence {
        let (due, deadline) = self.next.unwrap_or((self.latest, self.latest));
        let what = match &expectation.declared {
            Some(_) => format!("no row at {} UTC", time_of_day(due, seconds(deadline.saturating_sub(self.latest)))),
            None => self.learnt.what_is_missing(self.latest, due, deadline),
        };
        let (since, summary) = (Moment { position, time: Some(due) }, self.with_schedule(&what, expectation));
        self.silence = Silence::Told;
        Evidence::new(IncidentKind::Missing, since, summary, Calm::default())
    }

    fn with_schedule(&self, what: &str, expectation: &Expectation) -> String {
        self.describe(expectation).map_or_else(|| what.to_owned(), |schedule| format!("{what}; {schedule}"))
    }

    pub(super) fn excuse(&mut self, time: i64, expectation: &Expectation) {
        if expectation.declared.is_some() {
            self.next = self.next.map(|(due, deadline)| (due, deadline.max(time)));
        } else if matches!(self.silence, Silence::Usual | Silence::Excused) && time >= self.latest {
            self.learnt.restart(time);
            self.next = self.next.max(self.learnt.next(time, expectation.grace));
            self.silence = Silence::Excused;
        }
    }

    /// A row that a new schedule would have had due before `now` is not missed, unless the old one had it due too.
    pub(super) fn expect(&mut self, now: i64, expectation: &Expectation) {
        let from = |time: i64, is_row: bool| match &expectation.declared {
            Some(declared) => declared.next(time, is_row, expectation.grace).map(|next| (next.due, next.deadline)),
            None => self.learnt.next(time, expectation.grace),
        };
        let (old, new) = (self.next, from(self.latest, self.silence != Silence::First));
        self.next = match (new, old) {
            (Some((due, deadline)), Some((was_due, _))) if due == was_due && self.silence != Silence::Excused => {
                Some((due, deadline))
            }
            (_, Some(_)) if expectation.declared.is_none() && self.silence == Silence::Excused => old,
            (Some((due, _)), Some((was_due, _))) if due == was_due => new.max(old),
            (Some((_, deadline)), _) if deadline < now => from(now, false).filter(|&(_, deadline)| deadline >= now),
            _ => new,
        };
    }

    /// The rows and the seconds of the cycle. A timetable has neither.
    pub(super) fn period(&self, expectation: &Expectation) -> Option<(Option<u64>, Option<f64>)> {
        match &expectation.declared {
            Some(Declared::Every(gap)) => Some((Some(1), Some(seconds(*gap)))),
            Some(Declared::At(_)) => None,
            None => self.learnt.period().map(|(rows, seconds)| (Some(rows), Some(seconds))),
        }
    }

    #[inline]
    pub(super) fn next_slot(&self) -> Option<(i64, i64)> {
        self.next
    }

    /// It looks past a pause on the calendar, which [`overdue`](Self::overdue) does only when that has begun.
    pub(super) fn next_due(&self, expectation: &Expectation) -> Option<(i64, i64)> {
        let may_pause = expectation.declared.is_none() && self.silence != Silence::Told;
        let later = |&(due, deadline): &(i64, i64)| may_pause.then(|| self.learnt.after_pause(due, deadline)).flatten();
        std::iter::successors(self.next, later).last()
    }

    pub(super) fn health(&self, expectation: &Expectation) -> Health {
        match self.next {
            Some(_) => Health::Healthy,
            None if expectation.declared.is_none() && self.learnt.is_learning() => Health::Learning,
            None => Health::Unwatched,
        }
    }

    pub(super) fn describe(&self, expectation: &Expectation) -> Option<String> {
        expectation.declared.as_ref().map(|declared| declared.describe()).or_else(|| self.learnt.describe(self.latest))
    }

    pub(super) fn bytes(&self) -> usize {
        size_of::<Self>() + self.learnt.heap_bytes()
    }
}
