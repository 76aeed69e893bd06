//! Judges a stream by the cycle that it has kept, and the pauses that are on its calendar.
//!
//! A surprise starts a recording of the gaps. If the surprises go on for long enough and another cycle
//! explains them, that is the new schedule.

use serde::{Deserialize, Serialize};

use super::cycle::{Cycle, DAILY_GAP, Fill};
use super::episodes::StrayEpisodes;
use super::fit::FittedCycle;
use super::history::GapHistory;
use crate::incident::evidence::{Calm, Evidence, Moment};
use crate::incident::fault_record::threshold;
use crate::incident::report::IncidentKind;
use crate::incident::words::{HOUR, MINUTE, WEEK, after, nanoseconds, seconds_between};

/// Gaps are recorded for this many bursts after a surprise.
const RECORDED: u8 = 64;
/// Signs of trouble belong together while no more than this long passes between them, and at least so many bursts.
const TOGETHER: (f64, f64) = (12.0 * HOUR, 4.0);
/// It takes this many of them to look for another cycle. A stream with usual faults would soon find a false one.
const FEWEST_ALARMS: u16 = 2;
/// A change is for good after this many gaps, kept between these spans, or as long as the old schedule had held.
const LASTING: (f64, f64, f64) = (300.0, 10.0 * MINUTE, 12.0 * HOUR);
/// A stream that fits no cycle is given up after twice that, and this many signs of trouble.
const HOPELESS_ALARMS: u16 = 24;
/// Cycles whose periods differ by less than this share are the same.
const SAME_PERIOD: f64 = 0.05;
/// A calm is this many slots, this many more for each further sign of trouble, and at most this many.
const CALM_SLOTS: (f64, f64, f64) = (12.0, 3.0, 40.0);
/// It is no longer than this, unless that is under one slot, or under this many after further trouble.
const LONGEST_CALM: f64 = 45.0 * MINUTE;
const FEWEST_CALM_SLOTS: f64 = 3.0;
/// A daily job has only skipped a run if it has missed no more slots than this, which may span a weekend.
const SKIPPED: u64 = 3;
/// A stream comes and goes as it likes if this many pauses that are on no calendar take this share of the time.
const COMING_AND_GOING: (usize, f64) = (4, 0.2);
/// That is asked again after each gap of this long.
const PAUSE: f64 = 10.0 * MINUTE;
/// Only the pauses of this long ago count for that.
const PAUSE_MEMORY: f64 = 5.0 * WEEK;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Scheduled {
    pub(super) cycle: Cycle,
    /// When the stream began to keep to it.
    pub(super) since: i64,
    /// The seconds for which a stream that comes and goes may stay away.
    away: f32,
    /// Of the latest trouble, while gaps are being recorded.
    unrest: Option<Box<Unrest>>,
    episodes: StrayEpisodes,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Unrest {
    since: i64,
    /// Where the latest losses or strays began.
    raised_at: Moment,
    /// The signs of trouble, and the bursts that they are still counted for.
    alarms: (u16, u8),
    recording: u8,
}

impl Unrest {
    /// Whether enough slots have been filled on time, since the last surprise, to end an incident.
    fn is_calm(&self, gap: f64) -> bool {
        f64::from(RECORDED.saturating_sub(self.recording)) >= calm_slots(gap, self.alarms.0)
    }
}

/// A row, and the silence before it.
pub(super) struct Return {
    pub(super) at: Moment,
    pub(super) start: i64,
    pub(super) end: i64,
    /// It has been told to be overdue.
    pub(super) was_overdue: bool,
    /// It was on the calendar, or could not be helped.
    pub(super) is_excused: bool,
}

impl Scheduled {
    pub(super) fn new(fitted: FittedCycle, time: i64, strictness: f32) -> Self {
        let since = after(time, -fitted.span);
        Scheduled {
            cycle: Cycle::new(fitted, time, strictness),
            since,
            away: 0.0,
            unrest: None,
            episodes: StrayEpisodes::default(),
        }
    }

    #[inline]
    pub(super) fn allowance(&self) -> f64 {
        self.cycle.allowance().max(self.away.into())
    }

    /// Takes a row. Says too whether another cycle may fit, in which case its gap is the last of `history`.
    #[inline]
    pub(super) fn push(&mut self, row: &Return, history: &mut GapHistory, strictness: f32) -> (Option<Evidence>, bool) {
        let (due, gap) = (self.cycle.due(), seconds_between(row.start, row.end));
        if self.cycle.joins_burst(row.end, gap) {
            if self.unrest.is_some() && gap > 0.0 {
                history.add(row.start, row.end);
            }
            return (row.was_overdue.then(|| Evidence::needing(Calm::default())), false);
        }
        let fill = self.cycle.fill(row.end);
        if fill == Fill::default() && !row.was_overdue {
            self.cycle.pass(false, strictness);
            return (None, self.unrest.is_some() && self.record(row, history));
        }
        self.judge(row, due, fill, history, strictness)
    }

    /// Records the gap of a row that is on time. Says whether there is trouble all the same.
    fn record(&mut self, row: &Return, history: &mut GapHistory) -> bool {
        history.add(row.start, row.end);
        let Some(unrest) = &mut self.unrest else { return false };
        let is_calm = unrest.is_calm(self.cycle.mean_gap());
        if is_calm || !self.cycle.strays.is_raised() {
            self.episodes.end();
        }
        (unrest.recording, unrest.alarms.1) = (unrest.recording.saturating_sub(1), unrest.alarms.1.saturating_sub(1));
        if unrest.recording == 0 {
            self.unrest = None;
            self.keep_pauses(history);
        }
        !is_calm
    }

    /// The usual gaps are in the cycle, so the history needs only the pauses.
    pub(super) fn keep_pauses(&self, history: &mut GapHistory) {
        history.keep_longer_than(1.5 * self.cycle.gaps().fold(f64::MAX, f64::min));
    }

    #[cold]
    fn judge(
        &mut self,
        row: &Return,
        due: i64,
        fill: Fill,
        history: &mut GapHistory,
        strictness: f32,
    ) -> (Option<Evidence>, bool) {
        let has_come_before = fill.missed > 1 && history.has_come_before(self.cycle.absence(due));
        history.add(row.start, row.end);
        if row.was_overdue || self.away > 0.0 && seconds_between(row.start, row.end) > PAUSE {
            self.away = self.usual_time_away(history, row.end) as f32;
        }
        if row.is_excused && !row.was_overdue {
            // If no slot has been filled on time since the last trouble, the pauses may be a slower schedule.
            return (None, self.has_just_alarmed(FEWEST_ALARMS));
        }
        let was_raised = self.cycle.losses.is_raised() || self.cycle.strays.is_raised();
        let new = || Unrest { since: row.end, raised_at: row.at, alarms: (0, 0), recording: 0 }.into();
        let unrest = self.unrest.get_or_insert_with(new);
        let was_calm = unrest.is_calm(self.cycle.mean_gap());
        unrest.recording = RECORDED;
        if was_calm || !was_raised {
            unrest.raised_at = Moment { time: Some(if fill.missed > 0 { due } else { row.end }), ..row.at };
        }
        let is_loss = (fill.missed > 0 || fill.surplus < 0) && !has_come_before && !row.is_excused;
        let strays = u32::from(fill.is_stray) + fill.surplus.clamp(0, 1) as u32;
        let goes_on = is_loss && self.cycle.losses.is_telling() || strays > 0 && self.cycle.strays.is_telling();
        let are_too_few = is_loss && self.cycle.lose(fill.missed.max(1), strictness);
        if !is_loss {
            self.cycle.pass(strays > 0, strictness);
        }
        let limit = threshold(self.cycle.mean_gap(), strictness);
        let are_too_many = strays > 0 && self.episodes.add(row.end, self.cycle.strays.fail(limit));

        let is_alarm = row.was_overdue || are_too_few || are_too_many;
        if is_alarm && unrest.alarms.1 == 0 {
            (unrest.since, unrest.alarms.0) = (row.end, 0);
        }
        if !(is_alarm || unrest.alarms.1 > 0 && goes_on) {
            return (None, true);
        }
        unrest.alarms = (unrest.alarms.0.saturating_add(1), together(self.cycle.mean_gap()));
        let calm =
            calm(self.cycle.mean_gap(), unrest.alarms.0.saturating_add((strays > 0).into()), fill.missed <= SKIPPED);
        let evidence = match (are_too_few, are_too_many) {
            (true, _) => Evidence::new(IncidentKind::Missing, unrest.raised_at, "too few rows".to_owned(), calm),
            (_, true) => Evidence::new(IncidentKind::Extra, unrest.raised_at, "rows off the schedule".to_owned(), calm),
            _ => Evidence::needing(calm),
        };
        (Some(evidence), true)
    }

    fn usual_time_away(&self, history: &GapHistory, now: i64) -> f64 {
        let age = seconds_between(self.since, now);
        let recent = history.spans().take_while(|&(start, _)| seconds_between(start, now) < PAUSE_MEMORY.min(age));
        let longest = self.cycle.gaps().fold(0.0, f64::max);
        let is_unexplained = |&(start, end): &(i64, i64)| {
            let absence = self.cycle.absence(after(start, longest));
            absence.to < end && !history.has_come_before(absence)
        };
        let pauses: Vec<f64> = recent.filter(is_unexplained).map(|(start, end)| seconds_between(start, end)).collect();
        let is_usual = pauses.len() >= COMING_AND_GOING.0
            && pauses.iter().sum::<f64>() > COMING_AND_GOING.1 * age.min(PAUSE_MEMORY);
        if is_usual { 3.0 * pauses.into_iter().fold(0.0, f64::max) } else { 0.0 }
    }

    /// How many times as long as a change for good the trouble has lasted at `now`, if there is enough of it.
    pub(super) fn unrest_lasted(&self, now: i64) -> Option<f64> {
        let unrest = self
            .unrest
            .as_ref()
            .filter(|unrest| self.away > 0.0 || unrest.alarms.0 >= FEWEST_ALARMS && unrest.alarms.1 > 0)?;
        let lasting = (LASTING.0 * self.cycle.mean_gap()).clamp(LASTING.1, LASTING.2);
        Some(seconds_between(unrest.since, now) / lasting.min(seconds_between(self.since, unrest.since)))
    }

    /// Whether the trouble has lately been constant.
    pub(super) fn is_alarmed(&self) -> bool {
        self.has_just_alarmed(HOPELESS_ALARMS)
    }

    fn has_just_alarmed(&self, fewest: u16) -> bool {
        let latest = together(self.cycle.mean_gap());
        self.unrest.as_ref().is_some_and(|unrest| unrest.alarms.0 >= fewest && unrest.alarms.1 >= latest)
    }

    pub(super) fn is_like(&self, fitted: &FittedCycle) -> bool {
        let period: f64 = fitted.gaps.iter().map(|&gap| f64::from(gap)).sum();
        fitted.gaps.len() == self.cycle.gaps().count() && (period / self.cycle.period() - 1.0).abs() < SAME_PERIOD
    }

    pub(super) fn bytes(&self) -> usize {
        self.cycle.heap_bytes() + self.unrest.as_deref().map_or(0, size_of_val)
    }
}

fn together(gap: f64) -> u8 {
    (TOGETHER.0 / gap).clamp(TOGETHER.1, RECORDED.into()) as u8
}

/// One row ends the trouble of a daily job that `has_only_skipped` one run.
fn calm(gap: f64, alarms: u16, has_only_skipped: bool) -> Calm {
    if gap >= DAILY_GAP && alarms == 1 && has_only_skipped {
        return Calm::default();
    }
    // Pauses on the calendar may take some of the slots, so few of them need have rows.
    let slots = calm_slots(gap, alarms);
    Calm { rows: slots.min(FEWEST_CALM_SLOTS) as u32, nanoseconds: nanoseconds((slots - 0.5) * gap) }
}

fn calm_slots(gap: f64, alarms: u16) -> f64 {
    let wanted = (CALM_SLOTS.0 + CALM_SLOTS.1 * f64::from(alarms.saturating_sub(1))).min(CALM_SLOTS.2);
    wanted.min((LONGEST_CALM / gap).floor().max(if alarms > 1 { FEWEST_CALM_SLOTS } else { 1.0 }))
}
