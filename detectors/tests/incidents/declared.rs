//! Schedules and quiet hours that are known beforehand.

use std::sync::Arc;
use std::time::Duration;

use periodflow_detectors::IncidentKind::Missing;
use periodflow_detectors::{Expectation, Health, IncidentStatus, IncidentTracker, Timetable};

use crate::schedules::{DAY, HOUR, MINUTE, follow, nanoseconds, only, seconds};
use crate::{assert_one, pages};

/// This many seconds into each day.
struct Daily(f64);

impl Timetable for Daily {
    fn next_after(&self, time: i64) -> Option<i64> {
        Some(nanoseconds(((seconds(Some(time)) - self.0) / DAY).floor() * DAY + DAY + self.0))
    }

    fn describe(&self) -> String {
        "daily".to_owned()
    }
}

fn at_two() -> Expectation {
    Expectation::new().at(Arc::new(Daily(2.0 * HOUR))).grace(Duration::from_mins(10))
}

fn minutes(days: u32) -> Vec<f64> {
    (0..days * 1440).map(|minute| f64::from(minute) * MINUTE).collect()
}

#[test]
fn the_second_run_is_already_held_to_its_time() {
    let runs = [0.0, 2.0, 3.0].map(|day| day * DAY + 2.0 * HOUR);
    let (told, late) = (follow(&runs, 3.5 * DAY, &at_two()).1, DAY + 2.0 * HOUR + 10.0 * MINUTE);
    assert_one(&pages(&told, 0.0), Missing, late..=late, runs[1]);
    assert_eq!(told[0].summary, "no row at 02:00 UTC; it is due daily");
}

#[test]
fn a_run_may_be_a_little_early_and_further_rows_are_no_trouble() {
    let runs = [2.0 * HOUR, 9.0 * HOUR, 9.1 * HOUR, DAY + 2.0 * HOUR - 20.0, 2.0 * DAY + 2.1 * HOUR];
    assert_eq!(follow(&runs, 3.0 * DAY, &at_two()).1, []);
}

#[test]
fn a_stream_that_never_comes_is_told_until_it_is_ignored() {
    let (mut tracker, mut told) = (IncidentTracker::new(10), Vec::new());
    tracker.expect(nanoseconds(0.0), &at_two(), &mut told);
    tracker.advance(nanoseconds(5.0 * DAY), &at_two(), &mut told);
    assert_eq!((told.len(), tracker.health(&at_two())), (1, Health::Incident));
    let ignored = at_two().ignore();
    tracker.expect(nanoseconds(5.0 * DAY), &ignored, &mut told);
    assert_eq!((told[1].status, tracker.health(&ignored)), (IncidentStatus::Resolved, Health::Unwatched));
}

#[test]
fn only_trouble_that_outlasts_quiet_hours_is_told() {
    for expectation in [Expectation::new(), Expectation::new().every(Duration::from_mins(1))] {
        let quiet = expectation.quiet(Arc::new(Daily(3.0 * HOUR)), Duration::from_hours(2));
        let is_down = |time: f64| (27.0..28.0).contains(&(time / HOUR)) || (75.0..79.0).contains(&(time / HOUR));
        let told = follow(&only(minutes(4), |time| !is_down(time)), 4.0 * DAY, &quiet).1;
        assert_one(&pages(&told, 0.0), Missing, 77.0 * HOUR..=77.1 * HOUR, 80.0 * HOUR);
    }
}

#[test]
fn grace_is_the_least_patience_of_a_learnt_schedule() {
    let times = only(minutes(1), |time| !(12.0 * HOUR..12.3 * HOUR).contains(&time));
    let count = |grace| follow(&times, DAY, &Expectation::new().grace(Duration::from_mins(grace))).1.len();
    assert_eq!([count(5), count(30)], [2, 0]);
}
