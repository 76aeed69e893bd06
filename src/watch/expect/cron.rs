//! A cron line in a time zone.
//!
//! Across a change of clocks, a time in the skipped hour is due when that hour ends, and one in the
//! doubled hour is due once, on its first pass.

use croner::Cron;
use croner::parser::CronParser;
use jiff::Timestamp;
use jiff::tz::{AmbiguousOffset, TimeZone};
use periodflow::Timetable;

pub struct CronTimes {
    line: String,
    cron: Cron,
    zone: TimeZone,
}

impl CronTimes {
    pub fn new(line: &str, zone: TimeZone) -> Result<Self, String> {
        let cron = CronParser::builder().sloppy_ranges(true).build().parse(line);
        let cron = cron
            .map_err(|why| format!("{why}; write minute, hour, day, month and weekday, as in \"30 2 * * MON-FRI\""))?;
        let times = CronTimes { line: line.trim().to_owned(), cron, zone };
        if times.next_after(0).is_none() { Err("no day ever fits this line".to_owned()) } else { Ok(times) }
    }
}

impl Timetable for CronTimes {
    fn next_after(&self, time: i64) -> Option<i64> {
        let time = Timestamp::from_second(time.div_euclid(1_000_000_000)).ok()?;
        let mut local = self.zone.to_datetime(time);
        loop {
            local = self.cron.find_next_occurrence(&local, false).ok()?;
            let due = match self.zone.to_ambiguous_timestamp(local).offset() {
                AmbiguousOffset::Gap { after, .. } => {
                    self.zone.following(after.to_timestamp(local).ok()?).next()?.timestamp()
                }
                AmbiguousOffset::Unambiguous { offset } | AmbiguousOffset::Fold { before: offset, .. } => {
                    offset.to_timestamp(local).ok()?
                }
            };
            if due > time {
                return due.as_nanosecond().try_into().ok();
            }
        }
    }

    fn describe(&self) -> String {
        format!("at \"{}\" in {}", self.line, self.zone.iana_name().unwrap_or("UTC"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn due(line: &str, from: &str) -> Vec<String> {
        let times = CronTimes::new(line, TimeZone::get("Europe/Berlin").unwrap()).unwrap();
        let from = from.parse::<Timestamp>().unwrap().as_nanosecond() as i64;
        let due = std::iter::successors(times.next_after(from), |&time| times.next_after(time));
        due.take(3).map(|time| Timestamp::from_nanosecond(time.into()).unwrap().strftime("%d %R").to_string()).collect()
    }

    #[test]
    fn a_skipped_time_is_due_when_the_hour_ends_and_a_doubled_one_once() {
        assert_eq!(due("30 2 * * *", "2026-03-28T00:00Z"), ["28 01:30", "29 01:00", "30 00:30"]);
        assert_eq!(due("*/20 * * * *", "2026-03-29T00:30Z"), ["29 00:40", "29 01:00", "29 01:20"]);
        assert_eq!(due("30 2 * * *", "2026-10-24T00:00Z"), ["24 00:30", "25 00:30", "26 01:30"]);
        assert_eq!(due("30 2 * * *", "2026-10-25T01:10Z")[0], "26 01:30");
    }
}
