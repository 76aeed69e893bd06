//! Numbers as people and spreadsheets write them.

use crate::input::error::{InputError, quoted};
use crate::input::options::DecimalMark;

const MISSING: [&str; 13] = ["", "-", "--", "?", ".", "na", "n/a", "#n/a", "nan", "null", "none", "nil", "(empty)"];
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
    /// The cell's number, or `None` for a missing one.
    pub fn read(self, cell: &str) -> Result<Option<f64>, InputError> {
        let number = match self {
            Decimal::Known(mark) => parse(cell, mark),
            Decimal::Presumed(mark) => parse(cell, mark).or_else(|| readings(cell).into_iter().flatten().next()),
            Decimal::Unknown => match readings(cell) {
                [Some(point), Some(comma)] if point != comma && point.is_finite() => {
                    return Err(InputError::fatal(format!(
                        "{} could be {point} or {comma}; add --decimal point or --decimal comma",
                        quoted(cell)
                    )));
                }
                [point, comma] => point.or(comma),
            },
        };
        match number {
            Some(number) => Ok(Some(number).filter(|number| number.is_finite())),
            None if is_missing(cell) => Ok(None),
            None if cell.eq_ignore_ascii_case("true") => Ok(Some(1.0)),
            None if cell.eq_ignore_ascii_case("false") => Ok(Some(0.0)),
            None => {
                let remedy = if is_number(cell) { "check --decimal" } else { "use --symbol for a column of words" };
                Err(InputError::bad_row(format!("{} is not a number; {remedy}", quoted(cell))))
            }
        }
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
    let is_decoration = |character: char| character.is_whitespace() || "$€£¥%+".contains(character);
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_that_shows_its_mark_needs_no_option() {
        let cases = [
            ("3,5", 3.5),
            ("0,125", 0.125),
            ("1.234,5", 1234.5),
            ("1,234.5", 1234.5),
            ("1\u{a0}234,5", 1234.5),
            ("1'234.5", 1234.5),
            ("12,34,567", 1_234_567.0),
            ("−2,5e3", -2500.0),
            ("($1.50)", -1.5),
            ("45 %", 45.0),
        ];
        for (cell, number) in cases {
            assert_eq!(Decimal::Unknown.read(cell).unwrap(), Some(number), "{cell}");
        }
    }

    #[test]
    fn a_doubtful_number_names_the_option() {
        assert!(Decimal::Unknown.read("1,234").unwrap_err().to_string().contains("--decimal"));
        assert_eq!(Decimal::Known(DecimalMark::Comma).read("1.234").unwrap(), Some(1234.0));
    }

    #[test]
    fn gaps_are_missing_and_words_are_bad_rows() {
        for cell in ["", "NaN", "inf", "#N/A", "null", "-"] {
            assert_eq!(Decimal::Unknown.read(cell).unwrap(), None, "{cell}");
        }
        for cell in ["high", "1.2.3", "1,2,3", "--5", "10.1.1.234"] {
            assert!(Decimal::Unknown.read(cell).unwrap_err().is_bad_row(), "{cell}");
        }
    }
}
