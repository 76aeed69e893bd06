//! A value's cell as a number: [`plain`] or with one of the [`units`], as a [`tally`] of its column suggests.

mod plain;
mod tally;
mod units;

pub use plain::{Decimal, is_missing, is_number};
pub use tally::{NumberTally, is_quantity};
use units::Quantity;

use crate::input::error::{InputError, quoted};

/// What is known of how a column writes its numbers.
#[derive(Clone)]
pub struct ValueNotation {
    decimal: Decimal,
    /// The base unit, which is empty for bare numbers. With none, each cell may have any known unit.
    unit: Option<String>,
    takes_bare_numbers: bool,
    /// The text and the number of `--wildcard`, which are read as missing.
    wildcard: (Option<String>, Option<f64>),
}

impl ValueNotation {
    pub fn new(decimal: Decimal, unit: Option<&str>, wildcard: Option<&str>) -> Self {
        let (takes_bare_numbers, unit) = (unit.is_none_or(str::is_empty), unit.map(str::to_owned));
        let notation = ValueNotation { decimal, unit, takes_bare_numbers, wildcard: (None, None) };
        let number = wildcard.and_then(|text| text.parse().ok().or_else(|| notation.read(text).ok()?));
        ValueNotation { wildcard: (wildcard.map(str::to_owned), number), ..notation }
    }

    /// The cell's number, or `None` for a missing one.
    #[inline]
    pub fn read(&self, cell: &str) -> Result<Option<f64>, InputError> {
        let number = match self.decimal.read(cell)? {
            Some(number) if self.takes_bare_numbers || number == 0.0 || !number.is_finite() => Some(number),
            _ => self.read_other(cell)?,
        };
        Ok(number.filter(|&number| number.is_finite() && Some(number) != self.wildcard.1))
    }

    fn read_other(&self, cell: &str) -> Result<Option<f64>, InputError> {
        if is_missing(cell) || self.wildcard.0.as_deref() == Some(cell) {
            return Ok(None);
        }
        let truth = ["false", "true"].iter().position(|word| cell.eq_ignore_ascii_case(word));
        if let Some(number) = self.read_quantity(cell)?.or(truth.map(|truth| truth as f64)) {
            return Ok(Some(number));
        }
        let has_number = is_number(Quantity::of(cell).map_or(cell, |quantity| quantity.digits));
        let cause = match self.unit.as_deref() {
            Some(unit) if has_number && !self.takes_bare_numbers => {
                format!("is not a number of {}, as the rest of its column is; give each unit a column", quoted(unit))
            }
            _ if is_number(cell) => "is not a number; check --decimal".to_owned(),
            _ => "is not a number; use --symbol for a column of words".to_owned(),
        };
        Err(InputError::bad_row(format!("{} {cause}", quoted(cell))))
    }

    /// The cell in the base unit. The parts of a duration add up, under the sign of the first.
    fn read_quantity(&self, mut cell: &str) -> Result<Option<f64>, InputError> {
        let (mut sum, mut base) = (None::<f64>, self.unit.as_deref());
        while let Some(Quantity { digits, unit, rest }) = Quantity::of(cell) {
            base = base.or_else(|| Some(units::base_of(unit)).filter(|base| units::is_known(base)));
            let factor = base.and_then(|base| units::factor(unit, base));
            let Some((number, factor)) = self.decimal.read(digits)?.zip(factor) else { break };
            // A thousandth is no exact float, but a thousand is.
            let part = if factor < 1.0 { number / factor.recip().round() } else { number * factor };
            (sum, cell) = (Some(sum.map_or(part, |sum| sum + part.copysign(sum))), rest);
        }
        Ok(sum.filter(|_| cell.is_empty()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::options::DecimalMark;

    fn read(cell: &str) -> Result<Option<f64>, InputError> {
        ValueNotation::new(Decimal::Unknown, None, None).read(cell)
    }

    /// The numbers in a column of `|`-separated cells, with `bad` for a bad row.
    fn column(cells: &str, wildcard: Option<&str>) -> String {
        let mut tally = NumberTally::default();
        cells.split('|').for_each(|cell| tally.add(cell, b','));
        let notation = ValueNotation::new(tally.decimal(b',', None), tally.unit(), wildcard);
        let show = |cell| notation.read(cell).map_or("bad".to_owned(), |number| number.unwrap_or(f64::NAN).to_string());
        cells.split('|').map(show).collect::<Vec<_>>().join("|")
    }

    #[test]
    fn units_are_brought_to_one_scale() {
        let cases = [
            ("895 ms|1.02 s|250 µs|250 μs|40 ns|0|1e-7 s", "0.895|1.02|0.00025|0.00025|0.00000004|0|0.0000001"),
            ("1.5 min|2 mins|1 hour|2 days|1 week", "90|120|3600|172800|604800"),
            ("45s|2m|1h30m|01m:05s:500ms|1 hour, 1 minute|-1m30s", "45|120|5400|65.5|3660|-90"),
            ("900 m|1.2 km|5 cm", "900|1200|0.05"),
            ("512 B|1.5 KiB|2 MiB|3 kB", "512|1536|2097152|3000"),
            ("900kb|1.5mb", "900000|1500000"),
            ("500 mb/s|2 Mb/s|1 Kib/s", "0.5|2000000|1024"),
            ("950|1.25 K|3 Mil|2 Bil", "950|1250|3000000|2000000000"),
            ("$950|$1.5K|-$2B", "950|1500|-2000000000"),
            ("950 req/s|1.5K req/s|2B req/s", "950|1500|2000000000"),
            ("-3,5 °C|21°C", "-3.5|21"),
            ("950 W|1.5 kW|1 MW", "950|1500|1000000"),
            ("990 hPa|99 kPa", "99000|99000"),
            ("3 pods|1.5K pods|12 pods", "3|1500|12"),
        ];
        for (cells, numbers) in cases {
            assert_eq!(column(cells, None), numbers, "{cells}");
        }
    }

    #[test]
    fn a_cell_in_another_unit_than_its_column_is_a_bad_row() {
        assert_eq!(column("1 s|2 ms|3 MB|4", None), "1|0.002|bad|bad");
        assert_eq!(column("1|2|3|5f|12B|5E|3 apples|2m", None), "1|2|3|bad|bad|bad|bad|bad");
        assert_eq!(column("1 MB/s|2 MB/s|1 Mb/s", None), "1000000|2000000|bad");
        assert_eq!(column("20 °C|21 °C|70 °F", None), "20|21|bad");
    }

    #[test]
    fn the_wildcard_is_missing_however_it_is_written() {
        assert_eq!(column("1.5|-999|-999.0", Some("-999")), "1.5|NaN|NaN");
        assert_eq!(column("1.5|ERR", Some("ERR")), "1.5|NaN");
        assert_eq!(column("5 ms|1000 ms|1 s", Some("1 s")), "0.005|NaN|NaN");
    }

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
            assert_eq!(read(cell).unwrap(), Some(number), "{cell}");
        }
    }

    #[test]
    fn a_doubtful_number_names_the_option() {
        assert!(read("1,234").unwrap_err().to_string().contains("--decimal"));
        let commas = ValueNotation::new(Decimal::Known(DecimalMark::Comma), None, None);
        assert_eq!(commas.read("1.234").unwrap(), Some(1234.0));
    }

    #[test]
    fn gaps_are_missing_and_words_are_bad_rows() {
        for cell in ["", "NaN", "inf", "#N/A", "null", "-"] {
            assert_eq!(read(cell).unwrap(), None, "{cell}");
        }
        for cell in ["high", "1.2.3", "1,2,3", "--5", "10.1.1.234"] {
            assert!(read(cell).unwrap_err().is_bad_row(), "{cell}");
        }
    }
}
