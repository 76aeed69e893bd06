//! A time cell as nanoseconds since the Unix epoch.

use std::sync::Arc;

use jiff::civil::Time;
use jiff::fmt::strtime::{self, BrokenDownTime};
use jiff::tz::Offset;

use super::date::{self, DateParts, SECOND, WrittenTime};
use crate::input::error::{InputError, quoted};
use crate::input::options::{DateOrder, ReadOptions, TimeUnit};

/// What is known of how a column writes its times.
#[derive(Clone, Default)]
pub struct TimeNotation {
    pub order: Option<DateOrder>,
    /// With none, each number's size tells.
    pub unit: Option<TimeUnit>,
    /// Plain digits are dates, such as 20240131.
    pub digits_are_dates: bool,
    /// Whether most dates leave the order open. Otherwise one that does is only a bad row.
    pub needs_order: bool,
    /// Whether the column has times of day that are in no order.
    pub is_shuffled: bool,
    pattern: Option<Arc<str>>,
}

impl TimeNotation {
    pub fn new(options: &ReadOptions) -> Self {
        let pattern = options.time_format.as_deref().map(Arc::from);
        TimeNotation { order: options.date_order, unit: options.time_unit, pattern, ..TimeNotation::default() }
    }

    pub fn has_pattern(&self) -> bool {
        self.pattern.is_some()
    }

    #[inline]
    pub fn read(&self, cell: &str) -> Result<WrittenTime, InputError> {
        let bad = |cause: &str| InputError::bad_row(format!("{} {cause}", quoted(cell)));
        let no_date = || bad("is not a date or an epoch number; check --date-order, or give --time-format");
        let instant = if cell.is_empty() {
            return Err(InputError::bad_row("the row has no time"));
        } else if let Some(pattern) = &self.pattern {
            let misfit = |error| bad(&format!("does not fit --time-format: {error}"));
            let parts = strtime::parse(&**pattern, cell).map_err(misfit)?;
            match parts.to_timestamp().or_else(|_| Offset::UTC.to_timestamp(parts.to_datetime()?)) {
                Ok(instant) => instant.as_nanosecond(),
                Err(error) => return incomplete(&parts).ok_or_else(|| misfit(error)),
            }
        } else if let Some(count) = billionths(cell).filter(|_| !self.digits_are_dates) {
            self.unit.unwrap_or_else(|| TimeUnit::by_size(count)).instant(count)
        } else {
            let date = date::parse(cell).ok_or_else(no_date)?;
            if let Some(incomplete) = date.incomplete() {
                return Ok(incomplete);
            }
            self.read_date(&date, cell)?.ok_or_else(no_date)?
        };
        let instant = instant.try_into().map_err(|_| bad("is not within the years 1678 to 2261; check --time-unit"));
        instant.map(WrittenTime::Whole)
    }

    fn read_date(&self, date: &DateParts, cell: &str) -> Result<Option<i128>, InputError> {
        if let Some(order) = self.order {
            return Ok(date.instant(order));
        }
        match (date.instant(DateOrder::Dmy), date.instant(DateOrder::Mdy)) {
            (Some(day_first), Some(month_first)) if day_first != month_first && !date.is_dotted => {
                let doubt = InputError::bad_row(format!(
                    "{} could have the day or the month first; add --date-order dmy or --date-order mdy",
                    quoted(cell)
                ));
                Err(if self.needs_order { doubt.into_fatal() } else { doubt })
            }
            (day_first, month_first) => Ok(day_first.or(month_first)),
        }
    }
}

/// The time of a pattern that has no year, or no date at all.
fn incomplete(parts: &BrokenDownTime) -> Option<WrittenTime> {
    let offset = parts.offset().map_or(0, |offset| i64::from(offset.seconds()) * SECOND);
    let clock = parts.to_time().ok()?.duration_since(Time::midnight()).as_nanos() as i64 - offset;
    match (parts.year(), parts.month(), parts.day(), parts.day_of_year()) {
        (None, Some(month), Some(day), _) => Some(WrittenTime::NoYear { month, day, clock }),
        (None, None, None, None) => parts.hour().map(|_| WrittenTime::NoDate(clock)),
        _ => None,
    }
}

/// A plain number times 10⁹, exactly: a float would lose the last digits of an epoch time.
#[inline]
pub fn billionths(cell: &str) -> Option<i128> {
    let (sign, unsigned) = cell.strip_prefix('-').map_or((1, cell), |unsigned| (-1, unsigned));
    let (mut whole, mut bytes) = (0_u64, unsigned.as_bytes());
    while let [digit @ b'0'..=b'9', rest @ ..] = bytes {
        (whole, bytes) = (whole.wrapping_mul(10).wrapping_add((digit - b'0').into()), rest);
    }
    // Only a number of 20 digits or more can have wrapped.
    let digits = &unsigned[..unsigned.len() - bytes.len()];
    let whole = if digits.len() < 20 { Some(whole) } else { digits.parse().ok() };
    let fraction = if let [b'.' | b',', fraction @ ..] = bytes { fraction } else { bytes };
    if digits.is_empty() || !fraction.iter().all(u8::is_ascii_digit) {
        let number = cell.parse::<f64>().ok().filter(|number| number.abs() < 1e19)?;
        return Some((number * 1e9).round() as i128);
    }
    let places = [100_000_000, 10_000_000, 1_000_000, 100_000, 10_000, 1000, 100, 10, 1];
    let fraction: u32 = fraction.iter().zip(places).map(|(digit, place)| u32::from(digit - b'0') * place).sum();
    Some(sign * (i128::from(whole?) * i128::from(SECOND) + i128::from(fraction)))
}

impl TimeUnit {
    /// The largest unit, up to seconds, in which this count of billionths is a time before 2255.
    pub fn by_size(count: i128) -> TimeUnit {
        match count.abs() {
            ..9_000_000_000_000_000_000 => TimeUnit::S,
            9_000_000_000_000_000_000..9_000_000_000_000_000_000_000 => TimeUnit::Ms,
            9_000_000_000_000_000_000_000..9_000_000_000_000_000_000_000_000 => TimeUnit::Us,
            _ => TimeUnit::Ns,
        }
    }

    /// The unit in a column's name, such as `elapsed_ms` or `Time (us)`.
    pub fn by_name(name: &str) -> Option<TimeUnit> {
        let last_word = name.rsplit(|character: char| !character.is_alphabetic()).find(|word| !word.is_empty())?;
        Some(match last_word.to_lowercase().as_str() {
            "ns" | "nanos" | "nanoseconds" => TimeUnit::Ns,
            "us" | "µs" | "micros" | "microseconds" => TimeUnit::Us,
            "ms" | "millis" | "milliseconds" => TimeUnit::Ms,
            "min" | "minute" | "minutes" => TimeUnit::Minutes,
            "hour" | "hours" => TimeUnit::Hours,
            "day" | "days" => TimeUnit::Days,
            "year" | "years" => TimeUnit::Years,
            _ => return None,
        })
    }

    /// Nanoseconds since the epoch, for a count of billionths of this unit.
    pub fn instant(self, count: i128) -> i128 {
        const TENTH: i128 = SECOND as i128 / 10;
        const MEAN_YEAR: i128 = 31_556_952;
        match self {
            TimeUnit::Ns => count / 1_000_000_000,
            TimeUnit::Us => count / 1_000_000,
            TimeUnit::Ms => count / 1000,
            TimeUnit::S => count,
            TimeUnit::Minutes => count * 60,
            TimeUnit::Hours => count * 3600,
            // Spreadsheets count days, and an hour is no round fraction of one.
            TimeUnit::Days => (count * 86_400 + TENTH / 2).div_euclid(TENTH) * TENTH,
            TimeUnit::Years => (count - 1970 * i128::from(SECOND)) * MEAN_YEAR,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn epoch_numbers_keep_every_digit_in_any_unit() {
        let notation = TimeNotation::default();
        for cell in
            ["1700000000.123456", "1700000000,123456", "1700000000123.456", "1700000000123456", "1700000000123456000"]
        {
            assert_eq!(notation.read(cell).unwrap(), WrittenTime::Whole(1_700_000_000_123_456_000), "{cell}");
        }
        assert_eq!(notation.read("-1.5e0").unwrap(), WrittenTime::Whole(-1_500_000_000));
        assert!(notation.read("99999999999999999999999").unwrap_err().is_bad_row());
    }

    #[test]
    fn a_pattern_reads_unusual_dates() {
        let notation = TimeNotation { pattern: Some("%Y-%j %H%M".into()), ..TimeNotation::default() };
        assert_eq!(notation.read("1970-002 0001").unwrap(), WrittenTime::Whole(86_460 * SECOND));
        let notation = TimeNotation { pattern: Some("%m%d %H%M".into()), ..TimeNotation::default() };
        assert_eq!(notation.read("0229 0001").unwrap(), WrittenTime::NoYear { month: 2, day: 29, clock: 60 * SECOND });
    }
}
