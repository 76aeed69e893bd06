//! Spans and times of day, in numbers and in words. Times of day are in UTC.

pub(super) const MINUTE: f64 = 60.0;
pub(super) const HOUR: f64 = 3600.0;
pub(super) const DAY: f64 = 86_400.0;
pub(super) const WEEK: f64 = 7.0 * DAY;
/// In the order of [`weekday`].
const WEEKDAYS: [&str; 7] = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];

#[inline]
pub(super) fn seconds(nanoseconds: i64) -> f64 {
    nanoseconds as f64 * 1e-9
}

#[inline]
pub(super) fn nanoseconds(seconds: f64) -> i64 {
    (seconds * 1e9) as i64
}

/// The time `span` seconds after `time`.
#[inline]
pub(super) fn after(time: i64, span: f64) -> i64 {
    time.saturating_add(nanoseconds(span))
}

/// The seconds from `earlier` to `time`.
#[inline]
pub(super) fn seconds_between(earlier: i64, time: i64) -> f64 {
    seconds(time.saturating_sub(earlier))
}

/// A span of seconds, in the unit that suits it.
pub fn spoken_duration(seconds: f64) -> String {
    let (size, unit) = match seconds {
        ..1e-3 => (1e-6, "µs"),
        ..0.9995 => (1e-3, "ms"),
        ..120.0 => (1.0, "s"),
        ..7200.0 => (MINUTE, "min"),
        ..172_800.0 => (HOUR, "h"),
        _ => (DAY, "d"),
    };
    let amount = seconds / size;
    let digits = format!("{amount:.*}", if amount < 10.0 { 2 } else { 1 });
    format!("{} {unit}", digits.trim_end_matches('0').trim_end_matches('.'))
}

/// The time of day, to the minute, or to the second for a stream whose rows are `gap` seconds apart.
pub(super) fn time_of_day(time: i64, gap: f64) -> String {
    let second = time.div_euclid(1_000_000_000).rem_euclid(DAY as i64);
    let seconds = if gap < 5.0 * MINUTE { format!(":{:02}", second % 60) } else { String::new() };
    format!("{:02}:{:02}{seconds}", second / 3600, second / 60 % 60)
}

/// From 0 for Monday.
pub(super) fn weekday(time: i64) -> usize {
    (time.div_euclid(nanoseconds(DAY)) + 3).rem_euclid(7) as usize
}

pub(super) fn days_in_words(days: [bool; 7]) -> String {
    match days {
        [true, true, true, true, true, true, true] => "daily".to_owned(),
        [true, true, true, true, true, false, false] => "on weekdays".to_owned(),
        _ => format!("on {}", listed(WEEKDAYS.iter().zip(days).filter(|(_, is_on)| *is_on).map(|(day, _)| *day))),
    }
}

pub(super) fn listed(items: impl Iterator<Item = impl Into<String>>) -> String {
    match &items.map(Into::into).collect::<Vec<String>>()[..] {
        [first @ .., last] if !first.is_empty() => format!("{} and {last}", first.join(", ")),
        items => items.concat(),
    }
}
