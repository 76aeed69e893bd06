//! Schedules that are learnt from the rows.

use periodflow_detectors::IncidentKind::{Extra, Missing};
use periodflow_detectors::{Expectation, Health, Sensitivity};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::schedules::{DAY, HOUR, MINUTE, SCHEDULES, Schedule, WEEK, at, follow, only};
use crate::{Page, assert_one, pages};

const END: f64 = 90.0 * DAY;

fn named(name: &str) -> &'static Schedule {
    SCHEDULES.iter().find(|schedule| schedule.name == name).unwrap()
}

fn told(times: &[f64], end: f64, from: f64) -> Vec<Page> {
    pages(&follow(times, end, &Expectation::new()).1, from)
}

fn beat(step: f64, end: f64) -> Vec<f64> {
    at(&mut StdRng::seed_from_u64(1), end, step, &[0.0], step.min(HOUR) / 50.0)
}

fn without(times: Vec<f64>, start: f64, length: f64) -> Vec<f64> {
    only(times, |time| !(start..start + length).contains(&time))
}

#[test]
fn healthy_streams_are_learnt_in_little_state_and_are_then_silent() {
    let (mut false_incidents, mut days) = (Vec::new(), 0.0);
    for (seed, schedule) in (0..).zip(SCHEDULES.iter().chain(SCHEDULES)) {
        let times = schedule.times(&mut StdRng::seed_from_u64(seed), END);
        let ((tracker, told), learnt) = (follow(&times, END, &Expectation::new()), times[0] + schedule.learning);
        let (all, late) = (pages(&told, 0.0), pages(&told, learnt));
        assert!(all.len() - late.len() <= 6, "{}: {all:?}", schedule.name);
        assert_eq!(tracker.health(&Expectation::new()), Health::Healthy, "{}", schedule.name);
        assert!(tracker.state_bytes() <= 2304, "{}: {}", schedule.name, tracker.state_bytes());
        false_incidents.extend(late.into_iter().map(|page| (schedule.name, page)));
        days += (END - learnt) / DAY;
    }
    assert!(false_incidents.len() as f64 <= days / 1000.0, "{false_incidents:?} in {days} days");
}

#[test]
fn an_outage_of_any_schedule_is_told_once_and_resolved() {
    for (seed, schedule) in (100..).zip(SCHEDULES) {
        let rng = &mut StdRng::seed_from_u64(seed);
        let times = schedule.times(rng, END);
        let from = rng.random_range(times[0] + schedule.learning..55.0 * DAY);
        let first = times.partition_point(|&time| time < from);
        let (last, start) = (times[first - 1], times[first]);
        let times = without(times, start, 1.1 * schedule.told_within);
        let calm = times[(first + 60).min(times.len() - 1)].max(times[first] + 3.0 * HOUR);
        let during = |page: &Page| page.opened < calm;
        let pages: Vec<_> = told(&times, END, last).into_iter().filter(during).collect();
        println!("{}", schedule.name);
        assert_one(&pages, Missing, last..=start + schedule.told_within, calm);
    }
}

#[test]
fn chance_among_the_longest_gaps_does_not_delay_the_missing_of_random_visits() {
    for seed in 0..300 {
        let times = named("random visits").times(&mut StdRng::seed_from_u64(seed), 2.0 * DAY);
        let last = times[times.len() - 1];
        let opened: Vec<_> = told(&times, 3.0 * DAY, 0.0).iter().map(|page| page.opened - last).collect();
        assert!(matches!(opened[..], [delay] if (0.0..HOUR).contains(&delay)), "{seed}: {opened:?}");
    }
}

#[test]
fn schedules_are_named_as_a_person_would() {
    let rng = &mut StdRng::seed_from_u64(2);
    let words = |times: Vec<f64>| follow(&times, 0.0, &Expectation::new()).0.describe(&Expectation::new());
    let weekdays = |times| only(times, |time| time % WEEK < 5.0 * DAY);
    assert_eq!(words(weekdays(at(rng, END, DAY, &[2.0 * HOUR], 20.0))), "it comes on weekdays at 02:00 UTC");
    assert_eq!(words(named("twice a day").times(rng, END)), "it comes daily at 09:00 and 17:00 UTC");
    assert_eq!(words(named("start and end").times(rng, WEEK)), "it comes in bursts every 60 min");
    let office = only(weekdays(beat(300.0, END)), |time| (9.0 * HOUR..17.0 * HOUR).contains(&(time % DAY)));
    assert_eq!(words(office), "it comes every 5 min on weekdays from 09:00 to 16:55 UTC");
    assert!(words(named("random visits").times(rng, WEEK)).starts_with("it comes at uneven times"));
}

#[test]
fn each_missed_run_is_told_on_any_day_and_ends_with_the_next() {
    for day in 56..61 {
        let (due, runs) = (f64::from(day) * DAY, only(beat(DAY, END), |time| time % WEEK < 5.0 * DAY));
        let next = runs.iter().copied().find(|&time| time > due + HOUR).unwrap();
        assert_one(&told(&without(runs, due, HOUR), END, 3.0 * WEEK), Missing, due..=due + 2.0 * HOUR, next + 1.0);
    }
    let now_and_then = only(beat(HOUR, END), |time| time % (13.0 * DAY) < 13.0 * DAY - HOUR);
    assert_eq!(told(&now_and_then, END - HOUR, 0.0).len(), 6);
}

#[test]
fn one_lost_beat_is_told_only_at_high_sensitivity() {
    let times = without(beat(10.0, DAY), 12.0 * HOUR, 10.0);
    let count = |sensitivity| pages(&follow(&times, DAY, &Expectation::new().sensitivity(sensitivity)).1, 0.0).len();
    assert_eq!([Sensitivity::Low, Sensitivity::Normal, Sensitivity::High].map(count), [0, 0, 1]);
}

#[test]
fn outages_do_not_make_the_next_one_wait() {
    let starts = [1.1, 2.3, 3.5, 4.7, 5.9].map(|day| (day * DAY / MINUTE).round() * MINUTE);
    let times = starts.iter().fold(beat(MINUTE, WEEK), |times, &start| without(times, start, HOUR));
    let pages = told(&times, WEEK, 0.0);
    assert_eq!(pages.len(), starts.len());
    assert!(pages.iter().zip(starts).all(|(page, start)| page.opened < start + 5.0 * MINUTE), "{pages:?}");
}

#[test]
fn a_wrong_pace_is_one_incident() {
    let (start, end) = (2.0 * DAY, 2.0 * DAY + 2.0 * HOUR);
    let (opened, resolved) = (start..=start + 10.0 * MINUTE, end + HOUR);
    let is_during = |time: f64| (start..end).contains(&time);
    let half = only(beat(MINUTE, WEEK), |time| !is_during(time) || time % 120.0 < MINUTE);
    assert_one(&told(&half, WEEK, 0.0), Missing, opened.clone(), resolved);
    let double = only(beat(30.0, WEEK), |time| is_during(time) || time % MINUTE < 30.0);
    assert_one(&told(&double, WEEK, 0.0), Extra, opened, resolved);
}

#[test]
fn trouble_that_flaps_is_told_no_more_than_twice() {
    let is_down = |time: f64| (DAY..1.5 * DAY).contains(&time) && time % (40.0 * MINUTE) < 10.0 * MINUTE;
    let pages = told(&only(beat(MINUTE, 3.0 * DAY), |time| !is_down(time)), 3.0 * DAY, 0.0);
    assert!(matches!(pages[..], [_] | [_, _]) && pages.iter().all(|page| page.resolved < 1.7 * DAY), "{pages:?}");
}

#[test]
fn a_change_for_good_is_one_incident_and_then_the_new_schedule() {
    let names = ["every minute", "every 5 minutes", "hourly", "daily", "three uneven times an hour", "bursts of five"];
    let pairs = names.into_iter().flat_map(|old| names.map(|new| (old, new))).filter(|(old, new)| old != new);
    for (seed, (old, new)) in (0..).zip(pairs) {
        let rng = &mut StdRng::seed_from_u64(seed);
        let (change, end) = (rng.random_range(12.0 * DAY..13.0 * DAY), 26.0 * DAY);
        let later = only(named(new).times(rng, end), |time| time > change);
        let words = |times: &[f64]| follow(times, end, &Expectation::new()).0.describe(&Expectation::new());
        let times = [named(old).times(rng, change), later.clone()].concat();
        let pages = told(&times, end, WEEK);
        assert!(matches!(pages[..], [page] if page.resolved < change + 8.0 * DAY), "{old} to {new}: {pages:?}");
        assert_eq!(words(&times).len(), words(&later).len(), "{old} to {new}: {}", words(&times));
    }
}

#[test]
fn a_change_of_clocks_is_told_at_most_once() {
    let rng = &mut StdRng::seed_from_u64(3);
    assert_eq!(told(&named("daily on local clocks").times(rng, END), END, 0.0), []);
    let pages = told(&named("office hours on local clocks").times(rng, END), END, 3.0 * WEEK);
    assert!(pages.len() <= 2 && pages.windows(2).all(|pair| pair[1].opened > pair[0].opened + WEEK), "{pages:?}");
}
