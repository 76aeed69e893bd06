//! A stream's gaps at every scale, in bounded state: all of the latest, and of older ones only the long.
//!
//! When it is full, the gaps that are shortest for their age are dropped. So it holds the last few dozen
//! gaps of a five-minute beat, beside a month of its nights and its weekends.

use serde::{Deserialize, Serialize};

use crate::incident::words::{DAY, HOUR, WEEK, after, seconds_between};

/// The most gaps, and how many are left after the least telling have been dropped.
const CAPACITY: (usize, usize) = (128, 96);
/// It grows by this many at a time, since most streams are short.
const GROWTH: usize = 16;
/// A pause is on the weekly calendar if it has come in this many of this many weeks.
const WEEKLY: (usize, usize) = (2, 4);
/// The same for days. A stream that is younger than that needs it on each day, and at least two.
const DAILY: (usize, usize) = (3, 7);
/// A pause may begin early or end late by these multiples of the furthest and the second furthest that one has.
const STRAYED: (f64, f64) = (1.25, 8.0);
/// That is at most this long. So after a change of clocks, or of opening hours, only the first day is told.
const LEEWAY: f64 = 2.0 * HOUR;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Gap {
    /// In seconds.
    pub(super) length: f32,
    /// The seconds between its end and the start of the next gap that is kept, or of the history's end.
    pub(super) then: f32,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct GapHistory {
    /// The oldest first.
    pub(super) gaps: Vec<Gap>,
    /// Where the last one ends.
    end: i64,
}

/// The part of a silence that a pause on the calendar has to span.
#[derive(Clone, Copy)]
pub(super) struct Absence {
    pub(super) from: i64,
    pub(super) to: i64,
    /// A gap shorter than this many seconds is no pause.
    pub(super) least: f64,
}

impl GapHistory {
    pub(super) fn add(&mut self, start: i64, end: i64) {
        if let Some(last) = self.gaps.last_mut() {
            last.then = seconds_between(self.end, start) as f32;
        }
        if self.gaps.len() >= CAPACITY.0 {
            self.thin();
        } else if self.gaps.len() == self.gaps.capacity() {
            self.gaps.reserve_exact(GROWTH.min(CAPACITY.0 - self.gaps.len()));
        }
        self.gaps.push(Gap { length: seconds_between(start, end) as f32, then: 0.0 });
        self.end = end;
    }

    fn thin(&mut self) {
        let (mut weights, mut age) = ([0.0; CAPACITY.0], 0.0);
        for (weight, gap) in weights.iter_mut().zip(&self.gaps).rev() {
            age += gap.length + gap.then;
            *weight = gap.length / age;
        }
        let mut sorted = weights;
        let least = *sorted.select_nth_unstable_by(CAPACITY.0 - CAPACITY.1, f32::total_cmp).1;
        let mut weights = weights.into_iter();
        self.retain(|_| weights.next().is_some_and(|weight| weight > least));
    }

    /// Drops the gaps of up to `length` seconds, and frees their memory.
    pub(super) fn keep_longer_than(&mut self, length: f64) {
        self.retain(|gap| f64::from(gap.length) > length);
        self.end = after(self.end, -self.gaps.last_mut().map_or(0.0, |last| std::mem::take(&mut last.then).into()));
        self.gaps.shrink_to_fit();
    }

    fn retain(&mut self, mut is_kept: impl FnMut(&Gap) -> bool) {
        let mut kept = 0;
        for index in 0..self.gaps.len() {
            let gap = self.gaps[index];
            if is_kept(&gap) {
                (self.gaps[kept], kept) = (gap, kept + 1);
            } else if let Some(before) = self.gaps[..kept].last_mut() {
                before.then += gap.length + gap.then;
            }
        }
        self.gaps.truncate(kept);
    }

    /// The start and the end of each gap, the latest first.
    pub(super) fn spans(&self) -> impl Iterator<Item = (i64, i64)> + Clone {
        self.gaps.iter().rev().scan(self.end, |start, gap| {
            let end = after(*start, -f64::from(gap.then));
            *start = after(end, -f64::from(gap.length));
            Some((*start, end))
        })
    }

    /// The pauses over the same `absence` in each of the last `count` periods, moved forward to it.
    fn pauses_before(&self, absence: Absence, period: f64, count: usize) -> impl Iterator<Item = (i64, i64)> {
        (1..=count).map(move |back| back as f64 * period).filter_map(move |offset| {
            let (from, to) = (after(absence.from, -offset), after(absence.to, -offset));
            let (start, end) = self.spans().find(|&(start, _)| start < from)?;
            let is_pause = end > to && (absence.least..period).contains(&seconds_between(start, end));
            is_pause.then(|| (after(start, offset), after(end, offset)))
        })
    }

    /// Whether such a pause has come at this time of day or of the week even once.
    pub(super) fn has_come_before(&self, absence: Absence) -> bool {
        self.pauses_before(absence, DAY, DAILY.1).chain(self.pauses_before(absence, WEEK, WEEKLY.1)).next().is_some()
    }

    /// The pause that a stream of this `age` in seconds usually takes then.
    pub(super) fn usual_pause(&self, absence: Absence, age: f64) -> Option<UsualPause> {
        let days = DAILY.0.min((age / DAY) as usize).max(2);
        let soon = Absence {
            from: after(absence.from, LEEWAY),
            to: after(absence.to, LEEWAY),
            least: absence.least.max(LEEWAY),
        };
        let pause = |(period, needed, count): (f64, usize, usize)| {
            let usual = |absence| UsualPause::of(self.pauses_before(absence, period, count).collect(), needed);
            let begins_early = || usual(soon).filter(|pause| pause.earliest_start < absence.from);
            usual(absence).or_else(begins_early)
        };
        [(DAY, days, DAILY.1), (WEEK, WEEKLY.0, WEEKLY.1)]
            .into_iter()
            .filter_map(pause)
            .max_by_key(|pause| pause.latest_end)
    }
}

pub(super) struct UsualPause {
    /// The rows before and after it, at their median times.
    pub(super) edges: (i64, i64),
    earliest_start: i64,
    pub(super) latest_end: i64,
}

impl UsualPause {
    /// Each edge gets leeway for how far the edges of these `pauses` have strayed.
    fn of(pauses: Vec<(i64, i64)>, needed: usize) -> Option<Self> {
        let (mut starts, mut ends): (Vec<i64>, Vec<i64>) =
            (pauses.len() >= needed).then(|| pauses.into_iter().unzip())?;
        let mut strayed = Vec::new();
        for edges in [&mut starts, &mut ends] {
            edges.sort_unstable();
            strayed.extend(edges.iter().map(|&edge| seconds_between(edges[edges.len() / 2], edge).abs()));
        }
        strayed.sort_unstable_by(|left, right| right.total_cmp(left));
        let leeway = (STRAYED.0 * strayed[0]).max(STRAYED.1 * strayed[1]).min(LEEWAY);
        Some(UsualPause {
            edges: (starts[starts.len() / 2], ends[ends.len() / 2]),
            earliest_start: after(starts[1], -leeway),
            latest_end: after(ends[ends.len() - 2], leeway),
        })
    }
}
