//! Numbers with no unit, as people and spreadsheets write them.

use crate::input::error::{InputError, quoted};
use crate::input::options::DecimalMark;

pub const CURRENCIES: [char; 10] = ['$', '€', '£', '¥', '₹', '₩', '₽', '₴', '₺', '฿'];
const MISSING: [&str; 16] =
    ["", "-", "--", "?", ".", "na", "n/a", "#n/a", "nan", "null", "none", "nil", "(empty)", "undefined", "∞", "-∞"];
const SPREADSHEET_ERRORS: [&str; 6] = ["#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"];

/// What is known of a column's decimal mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Decimal {
    Known(DecimalMark),
    /// This one, for numbers that could have either.
    Presumed(DecimalMark),
    /// A number that could have either is an error.
    Unknown,
}

impl Decimal {
    /// The number that `text` is, if it is one.
    #[inline]
    pub fn read(self, text: &str) -> Result<Option<f64>, InputError> {
        Ok(match self {
            Decimal::Known(mark) => parse(text, mark),
            Decimal::Presumed(mark) => parse(text, mark).or_else(|| readings(text).into_iter().flatten().next()),
            Decimal::Unknown => match readings(text) {
                [Some(point), Some(comma)] if point != comma && point.is_finite() => {
                    return Err(InputError::bad_row(format!(
                        "{} could be {point} or {comma}; add --decimal point or --decimal comma",
                        quoted(text)
                    )));
                }
                [point, comma] => point.or(comma),
            },
        })
    }
}

pub fn is_missing(cell: &str) -> bool {
    MISSING.iter().chain(&SPREADSHEET_ERRORS).any(|word| cell.trim().eq_ignore_ascii_case(word))
}

pub fn is_number(cell: &str) -> bool {
    readings(cell).iter().flatten().any(|number| number.is_finite())
}

/// The cell's number with a decimal point, and with a decimal comma.
pub fn readings(cell: &str) -> [Option<f64>; 2] {
    [DecimalMark::Point, DecimalMark::Comma].map(|mark| parse(cell, mark))
}

#[inline]
fn parse(cell: &str, mark: DecimalMark) -> Option<f64> {
    let is_plain = mark == DecimalMark::Point || !cell.contains('.');
    is_plain.then(|| cell.parse().ok()).flatten().or_else(|| parse_formatted(cell, mark))
}

/// Reads a number with thousands in groups, a currency or percent sign, or an accountant's minus.
fn parse_formatted(cell: &str, mark: DecimalMark) -> Option<f64> {
    let (decimal, group) = if mark == DecimalMark::Point { ('.', ',') } else { (',', '.') };
    let is_decoration =
        |character: char| character.is_whitespace() || CURRENCIES.contains(&character) || "%+".contains(character);
    let text = cell.trim_matches(is_decoration);
    let negated = text.strip_prefix(['-', '−']).or_else(|| text.strip_suffix('-'));
    let negated = negated.or_else(|| text.strip_prefix('(')?.strip_suffix(')'));
    let text = negated.unwrap_or(text).trim_matches(is_decoration);
    let (whole, fraction) = text.split_once(decimal).unwrap_or((text, ""));

    let is_separator = |character: char| character == group || character.is_whitespace() || "'’".contains(character);
    let groups = whole.split(is_separator);
    if whole.contains(is_separator) {
        // Indian numbers have groups of two before the last group of three.
        let sizes = groups.clone().map(str::len);
        let fits = matches!(sizes.clone().next(), Some(1..=3))
            && !whole.starts_with('0')
            && sizes.clone().next_back() == Some(3)
            && sizes.skip(1).all(|size| size == 2 || size == 3);
        fits.then_some(())?;
    }
    let mut plain = [0; 64];
    let mut length = 0;
    for byte in groups.chain([".", fraction]).flat_map(str::bytes) {
        *plain.get_mut(length)? = byte;
        length += 1;
    }
    let is_digits = whole.chars().all(|character| character.is_ascii_digit() || is_separator(character));
    let number: f64 = str::from_utf8(&plain[..length]).ok().filter(|_| is_digits)?.parse().ok()?;
    Some(if negated.is_some() { -number } else { number })
}
