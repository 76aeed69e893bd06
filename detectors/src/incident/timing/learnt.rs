//! What has been learnt of a stream's timing: a cycle if one fits, or else how long its silences are.

use serde::{Deserialize, Serialize};

use super::describe::cycle_in_words;
use super::fit::{FittedCycle, fit_cycle};
use super::history::{Gap, GapHistory};
use super::irregular::Irregular;
use super::scheduled::{Return, Scheduled};
use crate::incident::evidence::{Calm, Evidence};
use crate::incident::words::{DAY, HOUR, MINUTE, WEEK, after, seconds_between, spoken_duration, time_of_day};

/// A cycle is looked for at every row of a young stream, then after this share of its rows, up to this many.
const FIT_EVERY: (u32, u16) = (16, 512);
/// A stream with no cycle gets a profile of its hours after this many gaps and this long. Most short ones never need it.
const PROFILED: (u32, f64) = (24, HOUR);
/// It is looked for too after any gap of this long, which may have ended a burst of many rows.
const LONG_GAP: f64 = 10.0 * MINUTE;
/// A cycle is on trial if it follows this many gaps that kept to none, or this many cycles that did not last.
const DOUBTED: (usize, u8) = (8, 3);
/// The trial takes this many times the stream's earlier life, up to this long.
const TRIAL: (f64, f64) = (2.0, 4.0 * DAY);
/// The cycle must have had rows for this share of it.
const KEPT_SHARE: f64 = 0.2;
/// A cycle has lasted after this long.
const LASTED: f64 = WEEK;
/// A beat of up to this many seconds is only the resolution of the times, if over one row in this many shares its time.
const COARSE_TIMES: (f64, u32) = (1.01, 4);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Learnt {
    first: i64,
    /// The rows, and those of them with the time of the row before.
    rows: (u32, u32),
    /// The rows until a cycle is looked for again.
    fit_in: u16,
    history: GapHistory,
    scheduled: Option<Box<Scheduled>>,
    /// While it is there, it does the judging, and any cycle is on trial.
    irregular: Option<Box<Irregular>>,
    /// The seconds for which the cycle on trial has had rows.
    kept: f64,
    short_lived_cycles: u8,
}

/// Reckoned times are shown to people, who have no use for nanoseconds.
fn rounded<const UNIT: i64>(time: i64) -> i64 {
    time.saturating_add(UNIT / 2) / UNIT * UNIT
}

impl Learnt {
    pub(super) fn new(first: i64) -> Self {
        let history = GapHistory::default();
        Learnt {
            first,
            rows: (0, 0),
            fit_in: 0,
            history,
            scheduled: None,
            irregular: None,
            kept: 0.0,
            short_lived_cycles: 0,
        }
    }

    #[inline]
    fn trusted(&self) -> Option<&Scheduled> {
        self.scheduled.as_deref().filter(|_| self.irregular.is_none())
    }

    fn mean_gap(&self, now: i64) -> f64 {
        seconds_between(self.first, now) / f64::from((self.rows.0 - self.rows.1.min(self.rows.0)).max(1))
    }

    pub(super) fn pace(&self, now: i64) -> Option<f64> {
        let of_cycle = self.trusted().filter(|scheduled| scheduled.cycle.join == 0.0).map(|it| it.cycle.mean_gap());
        of_cycle.or(Some(seconds_between(self.first, now) / f64::from(self.rows.0.max(1)))).filter(|&pace| pace > 0.0)
    }

    #[inline]
    pub(super) fn push(&mut self, row: &Return, strictness: f32) -> Option<Evidence> {
        self.rows = (self.rows.0.saturating_add(1), self.rows.1.saturating_add((row.end == row.start).into()));
        self.fit_in = self.fit_in.saturating_sub(1);
        let (mut evidence, may_fit) = match &mut self.scheduled {
            Some(scheduled) => scheduled.push(row, &mut self.history, strictness),
            None if row.end == row.start => (None, false),
            None => {
                self.history.add(row.start, row.end);
                (None, true)
            }
        };
        if let Some(irregular) = &mut self.irregular {
            if row.end > row.start {
                irregular.push(row.start, row.end, strictness);
            }
            let calm = irregular.calm();
            self.try_cycle(row, evidence.is_some());
            evidence = row.was_overdue.then(|| Evidence::needing(calm));
        }
        if may_fit && self.learn(row.end, strictness) {
            return Some(Evidence::needing(Calm::default()));
        }
        evidence
    }

    /// Ends the trial of a cycle at its first trouble, or when it has held for long enough.
    fn try_cycle(&mut self, row: &Return, is_in_trouble: bool) {
        let Some(Scheduled { since, cycle, .. }) = self.scheduled.as_deref() else { return };
        let trial = TRIAL.1.min(TRIAL.0 * seconds_between(self.first, *since));
        self.kept += seconds_between(row.start, row.end).min(2.0 * cycle.mean_gap());
        if is_in_trouble {
            self.scheduled = None;
        } else if seconds_between(*since, row.end) > trial && self.kept > KEPT_SHARE * trial {
            self.irregular = None;
        }
    }

    /// Looks for a cycle, if it is time to. Says whether one that was trusted has been given up.
    #[inline]
    fn learn(&mut self, now: i64, strictness: f32) -> bool {
        let lasted = self.scheduled.as_ref().map_or(Some(f64::INFINITY), |scheduled| scheduled.unrest_lasted(now));
        // A long gap may end a burst, and only then can a cycle of bursts be found.
        let is_long = |gaps: &[Gap]| matches!(gaps, [.., before, last] if last.length > 8.0 * before.length);
        let is_due = self.fit_in == 0
            || self.history.gaps.last().is_some_and(|gap| f64::from(gap.length) > LONG_GAP)
            || self.scheduled.is_some() && is_long(&self.history.gaps) && self.fit_in < FIT_EVERY.1 / 2;
        lasted.is_some_and(|lasted| lasted >= 1.0 && is_due && self.refit(now, lasted, strictness))
    }

    #[cold]
    fn refit(&mut self, now: i64, lasted: f64, strictness: f32) -> bool {
        let was_trusted = self.trusted().is_some();
        self.fit_in = (self.rows.0 / FIT_EVERY.0).min(FIT_EVERY.1.into()) as u16;
        let is_coarse = |fitted: &FittedCycle| {
            f64::from(fitted.gaps[0]) <= COARSE_TIMES.0 && self.rows.1 > self.rows.0 / COARSE_TIMES.1
        };
        let fitted = fit_cycle(&self.history).filter(|fitted| !is_coarse(fitted));
        if let Some(old) = &self.scheduled {
            let is_change =
                fitted.as_ref().map_or(lasted >= 2.0 && old.is_alarmed(), |new| !old.is_like(new) || old.is_alarmed());
            if !is_change {
                return false;
            }
            let has_lasted = seconds_between(old.since, now) > LASTED;
            self.short_lived_cycles = if has_lasted { 0 } else { self.short_lived_cycles.saturating_add(1) };
        }
        self.scheduled = fitted.map(|fitted| Box::new(Scheduled::new(fitted, now, strictness)));
        self.kept = 0.0;
        let is_profiled =
            self.rows.0 - self.rows.1.min(self.rows.0) >= PROFILED.0 && seconds_between(self.first, now) >= PROFILED.1;
        let is_first = |new: &Scheduled| self.history.spans().filter(|&(_, end)| end < new.since).count() < DOUBTED.0;
        if self.scheduled.as_deref().is_some_and(|new| was_trusted || is_first(new))
            && self.short_lived_cycles < DOUBTED.1
        {
            self.irregular.take_if(|irregular| !irregular.is_ready());
        } else if self.irregular.is_none() && (is_profiled || self.scheduled.is_some()) {
            self.irregular = Some(Box::new(Irregular::new(now, self.mean_gap(now))));
        }
        self.scheduled.iter().for_each(|scheduled| scheduled.keep_pauses(&mut self.history));
        was_trusted
    }

    /// When the row after one at `latest` is due, and the last moment at which it is on time.
    #[inline]
    pub(super) fn next(&self, latest: i64, grace: Option<i64>) -> Option<(i64, i64)> {
        let (due, deadline) = match (&self.irregular, &self.scheduled) {
            (Some(irregular), _) => (after(latest, irregular.mean_gap()), irregular.deadline(latest)?),
            (None, Some(scheduled)) if scheduled.cycle.short_burst().is_some() => {
                (latest, after(latest, scheduled.cycle.join.into()))
            }
            (None, Some(scheduled)) => (scheduled.cycle.due(), after(scheduled.cycle.due(), scheduled.allowance())),
            (None, None) => return None,
        };
        let is_slow = seconds_between(latest, deadline) > 1.0;
        let [due, deadline] =
            [due, deadline].map(|time| if is_slow { rounded::<1_000_000>(time) } else { rounded::<1000>(time) });
        Some((due, deadline.max(due.saturating_add(grace.unwrap_or(0))).max(latest)))
    }

    /// The same, if a row that was `due` falls in a pause that is on the calendar.
    pub(super) fn after_pause(&self, due: i64, deadline: i64) -> Option<(i64, i64)> {
        let scheduled = self.trusted().filter(|scheduled| scheduled.cycle.short_burst().is_none())?;
        let back = self.history.usual_pause(scheduled.cycle.absence(due), seconds_between(self.first, due))?.latest_end;
        // A stream that has been away for a week is not just pausing.
        let is_pause = back > due && seconds_between(scheduled.cycle.due(), back) < WEEK;
        is_pause.then(|| (back, deadline.max(after(back, scheduled.allowance()))))
    }

    pub(super) fn restart(&mut self, time: i64) {
        self.scheduled.iter_mut().for_each(|scheduled| scheduled.cycle.restart(time));
    }

    pub(super) fn what_is_missing(&self, latest: i64, due: i64, deadline: i64) -> String {
        let Some(Scheduled { cycle, .. }) = self.trusted() else {
            return format!("no row for {}", spoken_duration(seconds_between(latest, deadline)));
        };
        match (cycle.short_burst(), time_of_day(due, cycle.mean_gap())) {
            (Some((rows, usual)), time) => format!("only {rows} of {usual} rows by {time} UTC"),
            (None, time) => format!("no row at {time} UTC"),
        }
    }

    /// The slots of the cycle, and its seconds.
    pub(super) fn period(&self) -> Option<(u64, f64)> {
        self.trusted().map(|scheduled| (scheduled.cycle.gaps().count() as u64, scheduled.cycle.period()))
    }

    pub(super) fn is_learning(&self) -> bool {
        self.irregular.as_ref().is_none_or(|irregular| !irregular.is_ready())
    }

    pub(super) fn cycle_in_words(&self, now: i64) -> Option<String> {
        self.trusted()
            .map(|scheduled| cycle_in_words(&scheduled.cycle, &self.history, seconds_between(self.first, now)))
    }

    pub(super) fn describe(&self, now: i64) -> Option<String> {
        let irregular = self.irregular.as_ref().filter(|irregular| irregular.is_ready());
        let at_random =
            || irregular.map(|it| format!("at uneven times, {} apart on average", spoken_duration(it.mean_gap())));
        self.cycle_in_words(now).or_else(at_random).map(|words| format!("it comes {words}"))
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let scheduled = self.scheduled.as_deref().map_or(0, |scheduled| size_of_val(scheduled) + scheduled.bytes());
        scheduled
            + self.irregular.as_deref().map_or(0, Irregular::bytes)
            + self.history.gaps.capacity() * size_of::<Gap>()
    }
}
