//! The usual spellings of a date and a time of day, taken apart in one pass. `jiff` has the calendar.

use jiff::civil::Date;

use crate::input::options::DateOrder;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const FILLERS: [&str; 16] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
    "t",
    "st",
    "nd",
    "rd",
    "th",
    "at",
    "of",
    "utc",
    "gmt",
];
/// Hours ahead of UTC.
const ZONES: [(&str, i64); 17] = [
    ("z", 0),
    ("est", -5),
    ("edt", -4),
    ("cst", -6),
    ("cdt", -5),
    ("mst", -7),
    ("mdt", -6),
    ("pst", -8),
    ("pdt", -7),
    ("wet", 0),
    ("west", 1),
    ("bst", 1),
    ("cet", 1),
    ("cest", 2),
    ("eet", 2),
    ("eest", 3),
    ("jst", 9),
];
/// Stands in for a missing year. It is a leap year, so that every day exists.
const ANY_YEAR: u32 = 2000;
pub const SECOND: i64 = 1_000_000_000;
pub const DAY: i64 = 86_400 * SECOND;

/// As much of a time as a cell tells. A `clock` is the nanoseconds since midnight in UTC.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum WrittenTime {
    /// Nanoseconds since the Unix epoch.
    Whole(i64),
    NoYear {
        month: i8,
        day: i8,
        clock: i64,
    },
    NoDate(i64),
}

/// The start of a day, in nanoseconds since the Unix epoch.
pub fn midnight(date: Date) -> i128 {
    date.duration_since(Date::constant(1970, 1, 1)).as_nanos()
}

/// A date whose numbers are not yet told apart.
#[derive(Default)]
pub struct DateParts {
    numbers: [u32; 3],
    count: usize,
    /// The index of the number that has four digits.
    year_at: Option<usize>,
    month: Option<u32>,
    /// Whether the month was given by a letter and a number, which is a date only beside a year.
    needs_year: bool,
    /// Whether dots part the numbers, which is a habit of places that put the day first.
    pub is_dotted: bool,
    /// Nanoseconds since midnight.
    clock: Option<i64>,
    /// Seconds ahead of UTC.
    offset: i64,
}

pub fn parse(text: &str) -> Option<DateParts> {
    let mut date = DateParts::default();
    let mut rest = text.as_bytes();
    while let Some(&first) = rest.first() {
        match first {
            b'0'..=b'9' => date.take_number(&mut rest)?,
            b'a'..=b'z' | b'A'..=b'Z' => date.take_word(&mut rest)?,
            b'+' | b'-' if date.clock.is_some() => date.take_offset(&mut rest)?,
            // A zone's name after its offset adds nothing.
            b'[' | b'(' if date.clock.is_some() => break,
            b' ' | b'-' | b'/' | b'.' | b',' | b':' | b'_' | b'[' | b']' => rest = &rest[1..],
            _ => rest = rest.strip_prefix("\u{a0}".as_bytes()).or(rest.strip_prefix("\u{202f}".as_bytes()))?,
        }
    }
    let is_whole = match (date.count, date.month) {
        _ if date.needs_year => date.count == 1 && date.year_at.is_some() && date.month <= Some(12),
        (0, None) => date.clock.is_some(),
        (1 | 2, Some(_)) | (3, None) => true,
        (2, None) => date.year_at.is_some(),
        _ => false,
    };
    is_whole.then_some(date)
}

/// Whether a cell is a date in digits alone, such as 20240131 or 202401.
pub fn is_compact(cell: &str) -> bool {
    matches!(cell.get(..2), Some("18" | "19" | "20"))
        && cell.bytes().all(|byte| byte.is_ascii_digit())
        && parse(cell).is_some_and(|date| date.instant(DateOrder::Ymd).is_some())
}

fn take<'a>(rest: &mut &'a [u8], belongs: impl Fn(&u8) -> bool) -> &'a [u8] {
    let taken;
    (taken, *rest) = rest.split_at(rest.iter().take_while(|byte| belongs(byte)).count());
    taken
}

fn value(digits: &[u8]) -> u32 {
    digits.iter().take(9).fold(0, |value, digit| value * 10 + u32::from(digit - b'0'))
}

/// The digits after one of `marks`, if that is what comes next.
fn take_after<'a>(rest: &mut &'a [u8], marks: &[u8]) -> Option<&'a [u8]> {
    matches!(rest, [mark, b'0'..=b'9', ..] if marks.contains(mark)).then(|| {
        *rest = &rest[1..];
        take(rest, u8::is_ascii_digit)
    })
}

impl DateParts {
    fn take_number(&mut self, rest: &mut &[u8]) -> Option<()> {
        let mut digits = take(rest, u8::is_ascii_digit);
        if self.count == 0 && digits.len() == 6 && rest.is_empty() && self.month.is_none() {
            (self.numbers, self.count, self.year_at) = ([value(&digits[..4]), value(&digits[4..]), 0], 2, Some(0));
            return Some(());
        }
        if self.count == 0 && matches!(digits.len(), 8 | 12 | 14) {
            (self.numbers, self.count) = ([value(&digits[..4]), value(&digits[4..6]), value(&digits[6..8])], 3);
            self.year_at = Some(0);
            digits = &digits[8..];
            if digits.is_empty() {
                return Some(());
            }
        }
        let has_date = self.count + usize::from(self.month.is_some()) == 3;
        if self.clock.is_none() && (has_date || digits.len() <= 2 && rest.starts_with(b":")) {
            return self.take_clock(digits, rest);
        }
        match digits.len() {
            4 if self.year_at.is_none() => self.year_at = Some(self.count),
            1 | 2 => self.is_dotted |= self.count == 0 && rest.starts_with(b"."),
            _ => return None,
        }
        *self.numbers.get_mut(self.count)? = value(digits);
        self.count += 1;
        Some(())
    }

    fn take_clock(&mut self, digits: &[u8], rest: &mut &[u8]) -> Option<()> {
        let marks: &[u8] = if rest.starts_with(b"-") { b"-" } else { b":." };
        let [hour, minute, second] = match digits.len() {
            1 | 2 => [digits, take_after(rest, marks).unwrap_or_default(), take_after(rest, marks).unwrap_or_default()],
            4 | 6 => [&digits[..2], &digits[2..4], &digits[4..]],
            _ => return None,
        };
        let fraction = take_after(rest, b".,:").unwrap_or_default();
        let nanoseconds = i64::from(value(fraction)) * 10_i64.pow(9 - fraction.len().min(9) as u32);
        let [hour, minute, second] = [hour, minute, second].map(|digits| i64::from(value(digits)));
        let is_valid = (hour <= 24 || self.count == 0) && minute < 60 && second <= 60;
        self.clock = Some(((hour * 60 + minute) * 60 + is_valid.then_some(second)?) * SECOND + nanoseconds);
        Some(())
    }

    fn take_offset(&mut self, rest: &mut &[u8]) -> Option<()> {
        let sign = if rest[0] == b'-' { -1 } else { 1 };
        let digits = take_after(rest, b"+-")?;
        let (hours, minutes) = match digits.len() {
            1 | 2 => (digits, take_after(rest, b":").unwrap_or_default()),
            4 => digits.split_at(2),
            _ => return None,
        };
        self.offset = sign * (i64::from(value(hours)) * 3600 + i64::from(value(minutes)) * 60);
        // An abbreviation after the offset only repeats it.
        take(rest, |byte| byte.is_ascii_alphabetic() || *byte == b' ');
        (self.offset.abs() <= 24 * 3600).then_some(())
    }

    fn take_word(&mut self, rest: &mut &[u8]) -> Option<()> {
        const HALF_DAY: i64 = 12 * 3600 * SECOND;
        let word = take(rest, u8::is_ascii_alphabetic);
        let is = |name: &str| word.eq_ignore_ascii_case(name.as_bytes());
        let shortens = |name: &&str| is(name) || word.len() >= 3 && name.get(..word.len()).is_some_and(is);
        if is("t") {
            return Some(());
        }
        if let Some(&(_, hours)) = ZONES.iter().find(|(name, _)| is(name)) {
            self.offset = hours * 3600;
        } else if let Some(index) = MONTHS.iter().position(shortens) {
            self.month = Some(index as u32 + 1);
        } else if (is("q") || is("m")) && self.clock.is_none() && rest.first().is_some_and(u8::is_ascii_digit) {
            // A quarter or a month as statistics offices write it: 1956Q1, 1956M01.
            let number = value(take(rest, u8::is_ascii_digit)).checked_sub(1).filter(|&number| number < 12)?;
            (self.month, self.needs_year) = (Some(1 + number * if is("q") { 3 } else { 1 }), true);
        } else if is("am")
            || is("pm")
            || (is("a") || is("p")) && rest.get(..2).is_some_and(|m| m.eq_ignore_ascii_case(b".m"))
        {
            *rest = &rest[if word.len() == 1 { 2 } else { 0 }..];
            self.clock = Some(self.clock? % HALF_DAY + if word[0].eq_ignore_ascii_case(&b'p') { HALF_DAY } else { 0 });
        } else if !FILLERS.iter().any(shortens) {
            return None;
        }
        Some(())
    }

    /// Nanoseconds since the epoch, if the date exists. `order` counts only where the spelling leaves it open.
    pub fn instant(&self, order: DateOrder) -> Option<i128> {
        let [first, second, third] = self.numbers;
        let starts_with_year = self.year_at == Some(0) || self.year_at.is_none() && order == DateOrder::Ymd;
        let (year, month, day) = match (self.count, self.month) {
            (0, _) => (1970, 1, 1),
            (1, Some(month)) if first > 31 => (first, month, 1),
            (1, Some(month)) => (ANY_YEAR, month, first),
            (_, Some(month)) if starts_with_year => (first, month, second),
            (_, Some(month)) => (second, month, first),
            (2, None) if starts_with_year => (first, second, 1),
            (2, None) => (second, first, 1),
            _ if starts_with_year => (first, second, third),
            _ if order == DateOrder::Mdy => (third, first, second),
            _ => (third, second, first),
        };
        let year = match year {
            0..69 => year + 2000,
            69..100 => year + 1900,
            _ => year,
        };
        let date = Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok()?;
        Some(midnight(date) + i128::from(self.clock_in_utc()))
    }

    fn clock_in_utc(&self) -> i64 {
        self.clock.unwrap_or(0) - self.offset * SECOND
    }

    /// The time, if it lacks its year or its date. A clock that goes beyond 24 hours needs neither.
    pub fn incomplete(&self) -> Option<WrittenTime> {
        let clock = self.clock_in_utc();
        match (self.count, self.month, self.numbers[0]) {
            (0, ..) if self.clock < Some(DAY) => Some(WrittenTime::NoDate(clock)),
            (1, Some(month), day @ ..=31) => {
                self.instant(DateOrder::Mdy).map(|_| WrittenTime::NoYear { month: month as i8, day: day as i8, clock })
            }
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seconds(text: &str) -> Option<f64> {
        Some(parse(text)?.instant(DateOrder::Dmy)? as f64 / 1e9)
    }

    #[test]
    fn spellings_of_one_instant_agree() {
        let spellings = [
            "2023-11-14T22:13:20Z",
            "2023-11-14 22:13:20.000000",
            "2023-11-14T23:13:20+01:00[Europe/Paris]",
            "2023-11-14 17:13:20 -0500 EST",
            "2023/11/14 10:13:20 PM",
            "20231114T221320Z",
            "20231114221320",
            "2023-11-14_22-13-20",
            "14.11.2023 22.13.20",
            "14/11/23 22:13:20",
            "[14/Nov/2023:15:13:20 -0700]",
            "Tue, 14 Nov 2023 22:13:20 GMT",
            "Tue Nov 14 14:13:20 PST 2023",
            "Tue Nov 14 2023 23:13:20 GMT+0100 (Central European Time)",
            "November 14th, 2023 at 10:13:20\u{202f}p.m.",
        ];
        for text in spellings {
            assert_eq!(seconds(text), Some(1_700_000_000.0), "{text}");
        }
    }

    #[test]
    fn missing_parts_have_defaults() {
        assert_eq!(seconds("1970-02"), seconds("1 Feb 1970 12:00 AM"));
        assert_eq!(seconds("Feb 29 00:00:00"), seconds("2000-02-29"));
        for text in ["195604", "1956Q2", "1956-q2", "Q2 1956", "1956M04", "1956m4"] {
            assert_eq!(seconds(text), seconds("1956-04-01"), "{text}");
        }
        assert_eq!(seconds("00:01:01,5"), Some(61.5));
    }

    #[test]
    fn other_text_is_no_date() {
        for text in [
            "",
            "soon",
            "may",
            "12",
            "1.5",
            "2023-02-30",
            "2023-01-01 25:00",
            "10.1.1.234",
            "1-2",
            "202613",
            "1956Q5",
            "12Q1",
            "Q1",
        ] {
            assert_eq!(seconds(text), None, "{text}");
        }
    }
}
