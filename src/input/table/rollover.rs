//! Completes times that have no year or no date, so that they go on across New Year and midnight.
//!
//! Each is put in the year or on the day that follows best from the row before it. One row that is far
//! from those on both sides of it moves no other. The first year is the latest that does not lie beyond
//! the file's last writing, and the first day is 1 January 1970.

use std::time::SystemTime;

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::Offset;

use super::date::{DAY, SECOND, WrittenTime, midnight};
use crate::input::error::InputError;
use crate::stored::v1::TimePosition;

/// A time of day may be this far behind the row before it, and not be tomorrow's: a change of daylight
/// saving, and some disorder.
pub const BACK_IN_A_DAY: i64 = 2 * 3600 * SECOND;
/// The same for a date with no year.
const BACK_IN_A_YEAR: i64 = 31 * DAY;
const HALF_YEAR: i64 = 183 * DAY;
/// A local time may seem this far beyond the moment at which it was written.
const ZONE_MARGIN: i64 = 2 * DAY;
/// A step of more than this many times the one before it may lead to a stray row.
const STRAY_STEPS: i64 = 8;
/// After this many whole times in a row, a column is taken to have no others. Until then, one thread has to read them all.
const WHOLE_TIMES: u32 = 64;
/// Rows that are this close but for a leap day show that the year has none.
const UNBROKEN: i64 = 3600 * SECOND;
/// The end of 2000, the year in which a checkpoint without a [`TimePosition`] has put all dates with no year.
const END_OF_2000: i64 = 978_307_199 * SECOND;

#[derive(Clone)]
pub struct Rollover {
    /// No first row is later than this.
    latest_start: i64,
    /// Whether times of day are in no order, so that all belong to one day.
    is_one_day: bool,
    /// The last three times, the latest first.
    recent: [Option<i64>; 3],
    leap_days: Vec<(i16, i8)>,
    whole_times: u32,
}

fn nanoseconds(time: SystemTime) -> i64 {
    Timestamp::try_from(time).ok().and_then(|time| time.as_nanosecond().try_into().ok()).unwrap_or(0)
}

fn year_of(time: i64) -> i16 {
    Timestamp::from_nanosecond(time.into()).map_or(1970, |time| Offset::UTC.to_datetime(time).year())
}

fn is_leap(year: i16) -> bool {
    Date::new(year, 2, 29).is_ok()
}

impl Rollover {
    pub fn new(written: Option<SystemTime>, is_one_day: bool) -> Self {
        let latest_start = nanoseconds(written.unwrap_or_else(SystemTime::now)).saturating_add(ZONE_MARGIN);
        Rollover { latest_start, is_one_day, recent: [None; 3], leap_days: Vec::new(), whole_times: 0 }
    }

    /// Whether a row's time may depend on the rows before it.
    #[inline]
    pub fn is_needed(&self) -> bool {
        self.whole_times < WHOLE_TIMES
    }

    #[inline]
    pub fn complete(&mut self, written: WrittenTime) -> Result<i64, InputError> {
        match written {
            WrittenTime::Whole(time) if !self.is_needed() => Ok(time),
            _ if !self.is_needed() => {
                Err(InputError::bad_row("the time lacks the year or the date that the others have"))
            }
            _ => Ok(self.follow(written)),
        }
    }

    fn follow(&mut self, written: WrittenTime) -> i64 {
        self.whole_times = if matches!(written, WrittenTime::Whole(_)) { self.whole_times + 1 } else { 0 };
        // One whole time among the others says nothing of their year or their day.
        if let (WrittenTime::Whole(time), 1, Some(_)) = (written, self.whole_times, self.recent[0]) {
            return time;
        }
        if let [Some(last), Some(second), Some(third)] = self.recent {
            let usual = second.abs_diff(third).max(SECOND as u64).saturating_mul(STRAY_STEPS as u64);
            let follows_second = |time: i64| time.abs_diff(second) <= usual && time != self.after(Some(last), written);
            if last.abs_diff(second) > usual && follows_second(self.after(Some(second), written)) {
                self.recent = [Some(second), Some(third), None];
            }
        }
        self.learn_leap_day(written);
        let time = self.after(self.recent[0], written);
        if Some(time) != self.recent[0] {
            self.recent = [Some(time), self.recent[0], self.recent[1]];
        }
        time
    }

    /// The time, if the row before it is at `last`.
    fn after(&self, last: Option<i64>, written: WrittenTime) -> i64 {
        match (written, last) {
            (WrittenTime::Whole(time), _) => time,
            (WrittenTime::NoDate(clock), Some(last)) if !self.is_one_day => {
                let earliest = last.saturating_sub(BACK_IN_A_DAY);
                earliest.saturating_add(clock.saturating_sub(earliest).rem_euclid(DAY))
            }
            (WrittenTime::NoDate(clock), _) => clock,
            (WrittenTime::NoYear { month, day, clock }, None) => {
                let years = (1..=year_of(self.latest_start)).rev().filter(|&year| Date::new(year, month, day).is_ok());
                let mut times = years.map(|year| self.in_year(year, month, day).saturating_add(clock));
                times.find(|&time| time <= self.latest_start).unwrap_or(clock)
            }
            (WrittenTime::NoYear { month, day, clock }, Some(last)) => {
                let (year, earliest) = (year_of(last), last.saturating_sub(BACK_IN_A_YEAR));
                let time = |year| self.in_year(year, month, day).saturating_add(clock);
                let year = (year - 1..=year).find(|&year| time(year) >= earliest).unwrap_or(year + 1);
                let is_unlikely = time(year) > self.latest_start.max(last.saturating_add(HALF_YEAR));
                time(year - i16::from(is_unlikely))
            }
        }
    }

    /// The start of a day. A 29 February that the calendar lacks starts when its 1 March does.
    fn in_year(&self, year: i16, month: i8, day: i8) -> i64 {
        let earlier = self.leap_days.iter().filter(|(learnt, _)| (*learnt, 2) < (year, month));
        let days = i64::from(day) - 1 + earlier.map(|(_, days)| i64::from(*days)).sum::<i64>();
        let time = Date::new(year, month, 1).map_or(0, midnight) + i128::from(days * DAY);
        time.clamp(i64::MIN.into(), i64::MAX.into()) as i64
    }

    /// The first year is a guess, so the rows overrule the calendar on the length of February.
    fn learn_leap_day(&mut self, written: WrittenTime) {
        let (WrittenTime::NoYear { month, day, clock }, Some(last)) = (written, self.recent[0]) else { return };
        if !matches!((month, day), (2, 29) | (3, 1)) {
            return;
        }
        let year = year_of(last);
        let leap_day = self.in_year(year, 2, 29);
        let from_last = leap_day.saturating_add(clock).saturating_sub(last);
        let is_guess = || leap_day > nanoseconds(SystemTime::now());
        let days = match (day, is_leap(year)) {
            _ if self.leap_days.iter().any(|(learnt, _)| *learnt == year) => return,
            (29, false) if from_last.saturating_abs() <= 2 * DAY => 1,
            (1, true) if last < leap_day && (from_last <= UNBROKEN || from_last <= 2 * DAY && is_guess()) => -1,
            _ => return,
        };
        self.leap_days.push((year, days));
    }

    pub fn to_stored(&self) -> TimePosition {
        let recent = self.recent.iter().flatten().copied().filter(|_| self.is_needed()).collect();
        TimePosition { recent, leap_days: self.leap_days.clone(), ..TimePosition::default() }
    }

    pub fn resume(&mut self, stored: Option<&TimePosition>) {
        let Some(TimePosition { recent, leap_days, .. }) = stored else { return self.latest_start = END_OF_2000 };
        (self.recent, self.leap_days) = (std::array::from_fn(|index| recent.get(index).copied()), leap_days.clone());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::table::time::TimeNotation;

    /// The times in a file that was last written at `written`. The state is stored and loaded after each row.
    fn completed(written: &str, cells: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<i64> {
        let new = || Rollover::new(Some(written.parse::<Timestamp>().unwrap().try_into().unwrap()), false);
        let mut stored = TimePosition::default();
        let complete = |cell: &str, stored: &mut TimePosition| {
            let mut rollover = new();
            rollover.resume(Some(stored));
            let time = rollover.complete(TimeNotation::default().read(cell).unwrap()).unwrap();
            *stored = rollover.to_stored();
            time / SECOND
        };
        cells.into_iter().map(|cell| complete(cell.as_ref(), &mut stored)).collect()
    }

    fn spelled(times: &[i64], pattern: &str) -> Vec<String> {
        times.iter().map(|&time| Timestamp::from_second(time).unwrap().strftime(pattern).to_string()).collect()
    }

    fn steps(times: &[i64]) -> Vec<i64> {
        times.windows(2).map(|pair| pair[1] - pair[0]).collect()
    }

    #[test]
    fn every_gap_is_kept_across_years_whichever_year_is_guessed() {
        for first in [1_671_000_000, 1_703_000_000, 1_735_000_000] {
            let times: Vec<i64> = (0..40_000).map(|row| first + row * 1800).collect();
            for written in ["2023-12-31T00:00Z", "2025-03-01T00:00Z", "2026-06-01T00:00Z"] {
                assert!(steps(&completed(written, spelled(&times, "%b %e %T"))) == steps(&times), "{first} {written}");
            }
        }
    }

    #[test]
    fn the_first_year_is_the_last_that_the_file_allows() {
        let times = completed("2026-01-03T00:00Z", ["Dec 31 23:59:59", "Jan  1 00:00:01"]);
        assert_eq!(spelled(&times, "%F %T"), ["2025-12-31 23:59:59", "2026-01-01 00:00:01"]);
        let times = completed("2026-12-01T00:00Z", ["Jan 10 02:00", "Sep 10 02:00", "Sep 9 02:00"]);
        assert_eq!(spelled(&times, "%F"), ["2026-01-10", "2026-09-10", "2026-09-09"]);
        assert_eq!(spelled(&completed("2026-12-01T00:00Z", ["Feb 29 02:00"]), "%F"), ["2024-02-29"]);
    }

    #[test]
    fn a_day_missed_in_a_real_leap_year_stays_missed() {
        let daily = ["Feb 28 02:00", "Mar 1 02:00"];
        assert_eq!(steps(&completed("2024-04-01T00:00Z", daily)), [2 * 86_400]);
        assert_eq!(steps(&completed("2025-04-01T00:00Z", daily)), [86_400]);
    }

    #[test]
    fn times_of_day_cross_midnight_at_any_pace_and_in_both_directions() {
        let office = |row: i64| 9 * 3600 + row / 96 * 86_400 + row % 96 * 300;
        let paces: [&dyn Fn(i64) -> i64; 4] = [&|row| row * 700, &|row| row * 43_200, &|row| -row * 700, &office];
        for pace in paces {
            let times: Vec<i64> = (0..500).map(pace).collect();
            assert_eq!(completed("2026-01-01T00:00Z", spelled(&times, "%T")), times);
        }
    }

    #[test]
    fn one_stray_row_moves_no_other() {
        for (pattern, step) in [("%T", 3000), ("%b %e %T", 9 * 86_400)] {
            for stray in 1..45 {
                let mut times: Vec<i64> = (0..20).map(|row| 1_740_000_000 + row * 10).collect();
                let wanted = completed("2025-12-31T00:00Z", spelled(&times, pattern));
                times.insert(10, times[9] + stray * step);
                let mut found = completed("2025-12-31T00:00Z", spelled(&times, pattern));
                found.remove(10);
                assert_eq!(found, wanted, "{pattern} {stray}");
            }
        }
    }
}
