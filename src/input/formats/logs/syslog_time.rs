//! The time at the start of a syslog line, in each form that daemons and `journalctl` write.

use std::borrow::Cow;

use crate::input::formats::months;
use crate::input::table::date;

/// Epoch times have had this many digits since 2001.
const EPOCH_DIGITS: usize = 10;

pub struct SyslogTime<'a> {
    pub text: Cow<'a, str>,
    /// Whether it has the form of RFC 3164 or RFC 3339. Many other logs begin with the other forms.
    pub is_standard: bool,
}

/// The first word, and what follows the spaces after it.
pub fn first_word(text: &str) -> (&str, &str) {
    let (word, rest) = text.split_at(text.bytes().position(|byte| byte == b' ').unwrap_or(text.len()));
    (word, rest.trim_ascii_start())
}

pub fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether `text` starts like `shape`, in which 0 stands for any digit.
fn starts_like(text: &str, shape: &str) -> bool {
    let fits = |(byte, wanted): (u8, u8)| if wanted == b'0' { byte.is_ascii_digit() } else { byte == wanted };
    text.len() >= shape.len() && text.bytes().zip(shape.bytes()).all(fits)
}

/// The time, and the rest of the line.
pub fn split(line: &str) -> Option<(SyslogTime<'_>, &str)> {
    let (word, rest) = first_word(line);
    if let Some(since_boot) = line.strip_prefix('[') {
        let (inside, rest) = since_boot.split_once("] ")?;
        return seconds(first_word(inside.trim_ascii_start()).0, rest);
    }
    if word.starts_with(|first: char| first.is_ascii_digit()) {
        return iso(line, false).or_else(|| seconds(word, rest).filter(|_| word.find('.') == Some(EPOCH_DIGITS)));
    }
    let may_be_weekday = || (2..=4).contains(&word.chars().count()) && word.starts_with(char::is_alphabetic);
    month_first(line).or_else(|| may_be_weekday().then(|| month_first(rest).or_else(|| iso(rest, true)))?)
}

/// The part of `line` before `rest`.
fn before<'a>(line: &'a str, rest: &str) -> &'a str {
    line[..line.len() - rest.len()].trim_ascii_end()
}

fn seconds<'a>(word: &'a str, rest: &'a str) -> Option<(SyslogTime<'a>, &'a str)> {
    let (whole, fraction) = word.split_once('.')?;
    (is_digits(whole) && is_digits(fraction)).then_some((SyslogTime { text: word.into(), is_standard: false }, rest))
}

/// `Mar  2 09:00:00`, perhaps with a fraction, and with a year before or after the clock.
fn month_first(line: &str) -> Option<(SyslogTime<'_>, &str)> {
    let past_year = |text| match first_word(text) {
        (year, rest) if year.len() == 4 && (starts_like(year, "1900") || starts_like(year, "2000")) => rest,
        _ => text,
    };
    let (month, rest) = first_word(line);
    let (english, (day, rest)) = (months::in_english(month)?, first_word(rest));
    let (clock, rest) = first_word(past_year(rest));
    let rest = past_year(rest);
    let written = before(line, rest).trim_end_matches(':');
    let text =
        if english == month { written.into() } else { format!("{english}{}", written.get(month.len()..)?).into() };
    let is_time = day.len() <= 2 && is_digits(day) && starts_like(clock, "00:00:00");
    is_time.then_some((SyslogTime { text, is_standard: true }, rest))
}

/// `2026-03-02T09:00:00+01:00`, or the same with a space. `has_zone` promises a zone's name after it.
fn iso(line: &str, has_zone: bool) -> Option<(SyslogTime<'_>, &str)> {
    let is_standard = starts_like(line, "0000-00-00T00:00:00");
    if !is_standard && !starts_like(line, "0000-00-00 00:00:00") {
        return None;
    }
    let (clock, mut rest) = first_word(&line["0000-00-00T".len()..]);
    if !clock.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b':' | b'.' | b',' | b'+' | b'-' | b'Z')) {
        return None;
    }
    let mut text = before(line, rest);
    if has_zone {
        // A zone whose name is not known counts as UTC, as a time with no zone does.
        rest = first_word(rest).1;
        text = Some(before(line, rest)).filter(|zoned| date::parse(zoned).is_some()).unwrap_or(text);
    }
    Some((SyslogTime { text: text.into(), is_standard: is_standard || has_zone }, rest))
}
