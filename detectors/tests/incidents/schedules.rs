//! Healthy schedules of many kinds. Times are seconds from the start of a Monday.

use std::f64::consts::TAU;

use periodflow_detectors::{Expectation, Incident, IncidentTracker, Reading, Sample};
use rand::RngExt;
use rand::rngs::StdRng;

pub const MINUTE: f64 = 60.0;
pub const HOUR: f64 = 3600.0;
pub const DAY: f64 = 86_400.0;
pub const WEEK: f64 = 7.0 * DAY;
/// 2 February 2026.
const MONDAY: f64 = 1_769_990_400.0;
/// Local clocks go forward on this Sunday, and back on this one.
const SUMMER: (f64, f64) = (55.0 * DAY + HOUR, 76.0 * DAY + HOUR);

pub struct Schedule {
    pub name: &'static str,
    /// It may have false incidents for this long.
    pub learning: f64,
    /// A silence is to be told within this long of the first row that it takes.
    pub told_within: f64,
    /// The times of its rows up to an end, in any order.
    times: fn(&mut StdRng, f64) -> Vec<f64>,
}

impl Schedule {
    pub fn times(&self, rng: &mut StdRng, end: f64) -> Vec<f64> {
        let mut times = (self.times)(rng, end);
        times.retain(|time| (0.0..end).contains(time));
        times.sort_by(f64::total_cmp);
        times
    }
}

pub fn nanoseconds(time: f64) -> i64 {
    MONDAY as i64 * 1_000_000_000 + (time * 1e9) as i64
}

pub fn seconds(time: Option<i64>) -> f64 {
    (time.expect("the rows have times") - nanoseconds(0.0)) as f64 / 1e9
}

/// The tracker that has read rows at these times and waited until `end`, and what it told.
pub fn follow(times: &[f64], end: f64, expectation: &Expectation) -> (IncidentTracker, Vec<Incident>) {
    let (mut tracker, mut told) = (IncidentTracker::new(100), Vec::new());
    for &time in times {
        tracker.push(&Sample { time: Some(nanoseconds(time)), reading: Reading::Event }, expectation, &mut told);
    }
    tracker.advance(nanoseconds(end), expectation, &mut told);
    (tracker, told)
}

/// A row at each `offset` of each `step`, up to `jitter` late.
pub fn at(rng: &mut StdRng, end: f64, step: f64, offsets: &[f64], jitter: f64) -> Vec<f64> {
    let starts = (0..(end / step).ceil() as u64).map(|index| index as f64 * step);
    let times = starts.flat_map(|start| offsets.iter().map(move |offset| start + offset));
    times.map(|time| time + jitter * rng.random::<f64>()).collect()
}

pub fn every(rng: &mut StdRng, end: f64, step: f64, jitter: f64) -> Vec<f64> {
    let phase = step * rng.random::<f64>();
    at(rng, end, step, &[phase], jitter)
}

pub fn only(mut times: Vec<f64>, mut is_kept: impl FnMut(f64) -> bool) -> Vec<f64> {
    times.retain(|&time| is_kept(time));
    times
}

fn after_gaps(end: f64, mut gap: impl FnMut() -> f64) -> Vec<f64> {
    std::iter::successors(Some(gap()), |time| Some(time + gap())).take_while(|&time| time < end).collect()
}

fn exponential(rng: &mut StdRng, mean: f64) -> f64 {
    -mean * (1.0 - rng.random::<f64>()).ln()
}

fn log_normal(rng: &mut StdRng, median: f64, spread: f64) -> f64 {
    median * (spread * exponential(rng, 2.0).sqrt() * (TAU * rng.random::<f64>()).cos()).exp()
}

/// Rows at random, `mean` seconds apart when the `share` of the hour is 1.
fn visits(rng: &mut StdRng, end: f64, mean: f64, share: fn(f64) -> f64) -> Vec<f64> {
    let times = after_gaps(end, || exponential(rng, mean));
    only(times, |time| rng.random::<f64>() < share(time))
}

/// Each row with `more` after it.
fn followed(times: Vec<f64>, mut more: impl FnMut() -> Vec<f64>) -> Vec<f64> {
    times.into_iter().flat_map(|time| more().into_iter().chain([0.0]).map(move |lag| time + lag)).collect()
}

fn local(times: Vec<f64>) -> Vec<f64> {
    times.into_iter().map(|time| if (SUMMER.0..SUMMER.1).contains(&time) { time - HOUR } else { time }).collect()
}

fn whole_seconds(times: Vec<f64>) -> Vec<f64> {
    times.into_iter().map(f64::floor).collect()
}

fn is_weekday(time: f64) -> bool {
    time % WEEK < 5.0 * DAY
}

fn is_office_hour(time: f64) -> bool {
    is_weekday(time) && (9.0 * HOUR..17.0 * HOUR).contains(&(time % DAY))
}

fn lossy(rng: &mut StdRng, end: f64, step: f64, loss: f64, goes_on: f64) -> Vec<f64> {
    let mut is_lost = false;
    only(every(rng, end, step, step / 30.0), |_| {
        is_lost = rng.random_bool(if is_lost { goes_on } else { loss });
        !is_lost
    })
}

const fn schedule(
    name: &'static str,
    (learning, told_within): (f64, f64),
    times: fn(&mut StdRng, f64) -> Vec<f64>,
) -> Schedule {
    Schedule { name, learning, told_within, times }
}

const WEEKS_3: f64 = 3.0 * WEEK;

pub const SCHEDULES: &[Schedule] = &[
    schedule("every minute", (HOUR, 6.0 * MINUTE), |rng, end| every(rng, end, MINUTE, 2.0)),
    schedule("every 5 minutes", (DAY, 5.0 * MINUTE), |rng, end| whole_seconds(every(rng, end, 300.0, 1.5))),
    schedule("hourly", (DAY, 30.0 * MINUTE), |rng, end| every(rng, end, HOUR, 20.0)),
    schedule("every 7 hours", (WEEK, HOUR), |rng, end| every(rng, end, 7.0 * HOUR, 60.0)),
    schedule("daily", (2.0 * WEEK, 2.0 * HOUR), |rng, end| every(rng, end, DAY, 60.0)),
    schedule("weekly", (7.0 * WEEK, 2.0 * HOUR), |rng, end| every(rng, end, WEEK, 60.0)),
    schedule("twice a day", (2.0 * WEEK, 2.0 * HOUR), |rng, end| at(rng, end, DAY, &[9.0 * HOUR, 17.0 * HOUR], 30.0)),
    schedule("on weekdays", (WEEKS_3, 2.0 * HOUR), |rng, end| only(every(rng, end, DAY, 40.0), is_weekday)),
    schedule("twice on weekdays", (WEEKS_3, 2.0 * HOUR), |rng, end| {
        only(at(rng, end, DAY, &[8.0 * HOUR, 18.0 * HOUR], 30.0), is_weekday)
    }),
    schedule("Monday, Wednesday and Friday", (4.0 * WEEK, 2.0 * HOUR), |rng, end| {
        at(rng, end, WEEK, &[0.25, 2.25, 4.25].map(|days| days * DAY), 40.0)
    }),
    schedule("daily but for Sunday", (WEEKS_3, 2.0 * HOUR), |rng, end| {
        only(every(rng, end, DAY, 40.0), |time| time % WEEK < 6.0 * DAY)
    }),
    schedule("three uneven times an hour", (DAY, 20.0 * MINUTE), |rng, end| {
        at(rng, end, HOUR, &[300.0, 1020.0, 2520.0], 3.0)
    }),
    schedule("every 7th minute of each hour", (DAY, 10.0 * MINUTE), |rng, end| {
        at(rng, end, HOUR, &std::array::from_fn::<_, 9, _>(|index| 420.0 * index as f64), 2.0)
    }),
    schedule("office hours", (WEEKS_3, 15.0 * MINUTE), |rng, end| only(every(rng, end, 300.0, 3.0), is_office_hour)),
    schedule("hourly in office hours", (WEEKS_3, HOUR), |rng, end| only(every(rng, end, HOUR, 9.0), is_office_hour)),
    schedule("through the night", (WEEK, 20.0 * MINUTE), |rng, end| {
        only(every(rng, end, 600.0, 3.0), |time| (time + 2.0 * HOUR) % DAY < 8.0 * HOUR)
    }),
    schedule("but for a nightly restart", (WEEK, 20.0 * MINUTE), |rng, end| {
        only(every(rng, end, 120.0, 2.0), |time| time % DAY > 15.0 * MINUTE)
    }),
    schedule("often by day and seldom by night", (WEEK, 2.0 * HOUR), |rng, end| {
        let is_due = |time: f64| (8.0 * HOUR..20.0 * HOUR).contains(&(time % DAY)) || time % HOUR < 300.0;
        only(at(rng, end, 300.0, &[0.0], 2.0), is_due)
    }),
    schedule("start and end of hourly and daily jobs", (2.0 * DAY, HOUR), |rng, end| {
        let jobs = [(HOUR, 17.0, 0.03), (DAY, 385.0, 600.0), (WEEK, 9047.0, 3.0), (30.0 * DAY, 412.0, 0.1)];
        let rows = |(step, minute, length): (f64, f64, f64)| {
            followed(at(rng, end, step, &[minute * MINUTE + 1.0], 1.1), || vec![exponential(rng, length)])
        };
        whole_seconds(jobs.into_iter().flat_map(rows).collect())
    }),
    schedule("jobs of three periods together", (WEEKS_3, HOUR), |rng, end| {
        let jobs = [(600.0, 5.0), (1800.0, 9.0), (HOUR, 17.0), (DAY, 385.0), (DAY, 1439.0)];
        let starts = jobs.into_iter().flat_map(|(step, minute)| at(rng, end, step, &[minute * MINUTE + 1.0], 1.1));
        whole_seconds(followed(starts.collect(), || vec![exponential(rng, 0.1)]))
    }),
    schedule("spells of steady guesses at a password", (WEEK, 4.0 * WEEK), |rng, end| {
        let logins = visits(rng, end, HOUR, |_| 1.0);
        let spells = followed(visits(rng, end, 5.0 * HOUR, |_| 1.0), || {
            let (gap, count) = (log_normal(rng, 6.0, 1.0), log_normal(rng, 20.0, 1.5));
            at(rng, gap * count, gap, &[0.0, 0.05], 0.05 * gap)
        });
        whole_seconds([logins, spells].concat())
    }),
    schedule("daily on local clocks", (2.0 * WEEK, 2.0 * HOUR), |rng, end| local(every(rng, end, DAY, 60.0))),
    schedule("office hours on local clocks", (WEEKS_3, DAY), |rng, end| {
        local(only(every(rng, end, 600.0, 3.0), is_office_hour))
    }),
    schedule("switched on and off by hand", (WEEKS_3, DAY), |rng, end| {
        let mut hours = |hour: f64| (hour + rng.random_range(-0.4..0.4)) * HOUR;
        let days: Vec<_> = (0..=(end / DAY) as usize).map(|_| hours(8.0)..hours(18.0)).collect();
        only(every(rng, end, 120.0, 2.0), |time| {
            days.get((time / DAY) as usize).is_some_and(|on| on.contains(&(time % DAY)))
        })
    }),
    schedule("daily with a random delay", (WEEKS_3, 6.0 * HOUR), |rng, end| every(rng, end, DAY, HOUR)),
    schedule("at the end of a job of uneven length", (WEEKS_3, 6.0 * HOUR), |rng, end| {
        every(rng, end, DAY, 1.0).into_iter().map(|start| start + log_normal(rng, 20.0 * MINUTE, 0.4)).collect()
    }),
    schedule("start and end", (DAY, 45.0 * MINUTE), |rng, end| {
        followed(every(rng, end, HOUR, 1.0), || vec![rng.random_range(0.1..4.0)])
    }),
    schedule("start and end of a long job", (WEEKS_3, 4.0 * HOUR), |rng, end| {
        followed(every(rng, end, DAY, 1.0), || vec![log_normal(rng, 40.0 * MINUTE, 0.25)])
    }),
    schedule("start and end on weekdays", (WEEKS_3, 3.0 * HOUR), |rng, end| {
        followed(only(every(rng, end, DAY, 1.0), is_weekday), || vec![rng.random_range(30.0..300.0)])
    }),
    schedule("bursts of five", (DAY, 10.0 * MINUTE), |rng, end| {
        followed(every(rng, end, 600.0, 1.0), || vec![2.0, 4.0, 6.0, 8.0])
    }),
    schedule("bursts of any size", (DAY, 30.0 * MINUTE), |rng, end| {
        followed(every(rng, end, 1800.0, 2.0), || {
            (0..rng.random_range(0..40)).map(|_| rng.random_range(0.0..60.0)).collect()
        })
    }),
    schedule("a nightly batch of many rows", (2.0 * WEEK, 3.0 * HOUR), |rng, end| {
        followed(every(rng, end, DAY, 5.0), || {
            let length = rng.random_range(600.0..1200.0);
            after_gaps(length, || exponential(rng, 3.0))
        })
    }),
    schedule("a loop that drifts", (DAY, 10.0 * MINUTE), |rng, end| after_gaps(end, || rng.random_range(120.0..135.0))),
    schedule("a loop with slow rounds", (WEEK, HOUR), |rng, end| {
        after_gaps(end, || 300.0 + log_normal(rng, 15.0, 0.9))
    }),
    schedule("a beat that loses 1%", (DAY, 20.0 * MINUTE), |rng, end| lossy(rng, end, 90.0, 0.01, 0.01)),
    schedule("a beat that loses 10%", (2.0 * DAY, 2.0 * HOUR), |rng, end| lossy(rng, end, 300.0, 0.1, 0.1)),
    schedule("a beat that loses runs", (WEEK, 2.0 * HOUR), |rng, end| lossy(rng, end, 120.0, 0.02, 0.5)),
    schedule("a beat with retries", (2.0 * DAY, 15.0 * MINUTE), |rng, end| {
        followed(every(rng, end, 300.0, 2.0), || rng.random_bool(0.05).then_some(30.0).into_iter().collect())
    }),
    schedule("random visits", (DAY, 90.0 * MINUTE), |rng, end| visits(rng, end, 120.0, |_| 1.0)),
    schedule("rare random visits", (2.0 * WEEK, 4.0 * DAY), |rng, end| visits(rng, end, 2.0 * HOUR, |_| 1.0)),
    schedule("visits by day", (WEEK, DAY), |rng, end| {
        visits(rng, end, 60.0, |time| 0.51 - 0.49 * (TAU * time / DAY).cos())
    }),
    schedule("visits in office hours", (WEEKS_3, 3.0 * DAY), |rng, end| {
        visits(rng, end, 120.0, |time| if is_office_hour(time) { 1.0 } else { 0.0 })
    }),
    schedule("visits in sessions", (2.0 * WEEK, 4.0 * WEEK), |rng, end| after_gaps(end, || log_normal(rng, 40.0, 2.0))),
];
