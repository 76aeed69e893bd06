//! The options that say how to read an input of any format.

use clap::ValueEnum;

use crate::settings::{Settings, word};

#[derive(clap::Args, Clone, Debug, Default)]
pub struct ReadOptions {
    /// A column whose cells name the streams; may be repeated
    #[arg(long, help_heading = "Input", value_name = "COL")]
    pub key: Vec<String>,
    /// A column whose cells are the symbols; may be repeated
    #[arg(long, help_heading = "Input", value_name = "COL")]
    pub symbol: Vec<String>,
    /// A column of numbers, such as a metric; may be repeated, and each is then a stream
    #[arg(long, help_heading = "Input", value_name = "COL", conflicts_with = "symbol")]
    pub value: Vec<String>,
    /// Read each column of numbers as a stream
    #[arg(long, help_heading = "Input", conflicts_with_all = ["symbol", "value"])]
    pub all_values: bool,
    /// A column of dates or epoch numbers; alone, the rows' timing is the signal
    #[arg(long, help_heading = "Input", value_name = "COL")]
    pub time: Option<String>,

    /// The text encoding, such as utf-8, utf-16le or shift_jis [default: detected]
    #[arg(long, help_heading = "Notation", value_name = "NAME", value_parser = encoding)]
    pub encoding: Option<String>,
    /// What separates cells: one character, "tab" or "space" [default: detected]
    #[arg(long, help_heading = "Notation", value_name = "CHAR", value_parser = delimiter)]
    pub delimiter: Option<u8>,
    /// The table has no header: its columns are named 1, 2, 3 and so on
    #[arg(long, help_heading = "Notation")]
    pub no_header: bool,
    /// The decimal mark of numbers [default: detected]
    #[arg(long, help_heading = "Notation", value_name = "MARK")]
    pub decimal: Option<DecimalMark>,
    /// The order of a date such as 01/02/2024 [default: detected]
    #[arg(long, help_heading = "Notation", value_name = "ORDER", ignore_case = true)]
    pub date_order: Option<DateOrder>,
    /// The unit of times that are plain numbers [default: by their size]
    #[arg(long, help_heading = "Notation", value_name = "UNIT")]
    pub time_unit: Option<TimeUnit>,
    /// A strptime pattern for unusual dates, such as "%Y-%j %H%M"
    #[arg(long, help_heading = "Notation", value_name = "PATTERN", conflicts_with_all = ["time_unit", "date_order"])]
    pub time_format: Option<String>,
    /// Read a gzip file's own bytes, and do not unpack it
    #[arg(long, help_heading = "Notation")]
    pub keep_gzip: bool,

    /// The longest row, in bytes
    #[arg(long, help_heading = "Limits", value_name = "BYTES", default_value = "16Mi", value_parser = size)]
    pub max_line: usize,
    /// The deepest nesting of a JSON row
    #[arg(long, help_heading = "Limits", value_name = "N", default_value_t = 128, value_parser = size)]
    pub max_depth: usize,
    /// The most columns of a table
    #[arg(long, help_heading = "Limits", value_name = "N", default_value_t = 100_000, value_parser = size)]
    pub max_columns: usize,

    /// A column to deliver as [`Row::tenant`](super::row::Row::tenant).
    #[arg(skip)]
    pub tenant: Option<String>,
    /// A cell or a number that is read as a missing value.
    #[arg(skip)]
    pub wildcard: Option<String>,
    /// Whether rows are wanted as they arrive. Detection then looks only at what a pipe has
    /// already delivered, where it would otherwise wait for a fair sample.
    #[arg(skip)]
    pub live: bool,
    /// Whether rows get the time at which they are read, which is then a signal too.
    #[arg(skip)]
    pub arrival_time: bool,
}

impl ReadOptions {
    /// Options that name nothing, and set no limit.
    pub fn unnamed() -> Self {
        ReadOptions { max_line: usize::MAX, max_depth: usize::MAX, max_columns: usize::MAX, ..Self::default() }
    }

    /// Every column that the options name.
    pub fn columns(&self) -> impl Iterator<Item = &str> {
        let singles = [&self.time, &self.tenant].into_iter().flatten();
        self.key.iter().chain(&self.symbol).chain(&self.value).chain(singles).map(String::as_str)
    }

    /// Whether the options say which column is the signal.
    pub fn names_signal(&self) -> bool {
        !self.symbol.is_empty() || !self.value.is_empty() || self.all_values || self.time.is_some() || self.arrival_time
    }

    /// Whether the options make sense only for a table.
    pub fn expects_table(&self) -> bool {
        self.columns().next().is_some() || self.all_values || self.delimiter.is_some() || self.no_header
    }

    /// The options that decide what the rows are. A limit is not among them, because it may have to be
    /// raised for a resumed run to get any further.
    pub fn settings(&self) -> Settings {
        let ReadOptions {
            key,
            symbol,
            value,
            all_values,
            time,
            tenant,
            encoding,
            delimiter,
            no_header,
            decimal,
            date_order,
            time_unit,
            time_format,
            keep_gzip,
            max_line: _,
            max_depth: _,
            max_columns: _,
            wildcard: _,
            live: _,
            arrival_time: _,
        } = self;
        Settings::default()
            .list("--key", key)
            .list("--symbol", symbol)
            .text_or_list("--value", value)
            .switch("--all-values", *all_values)
            .text("--time", time)
            .text("--tenant", tenant)
            .text("--encoding", encoding)
            .plain("--delimiter", *delimiter)
            .switch("--no-header", *no_header)
            .choice("--decimal", decimal.and_then(word))
            .choice("--date-order", date_order.and_then(word))
            .choice("--time-unit", time_unit.and_then(word))
            .text("--time-format", time_format)
            .switch("--keep-gzip", *keep_gzip)
    }

    /// Adds the limits, which the processes of a cluster must share too.
    pub fn with_limits(&self, settings: Settings) -> Settings {
        settings
            .plain("--max-line", Some(self.max_line))
            .plain("--max-depth", Some(self.max_depth))
            .plain("--max-columns", Some(self.max_columns))
    }
}

/// What stands between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum DecimalMark {
    /// 1,234.5
    #[value(alias = ".")]
    Point,
    /// 1.234,5
    #[value(alias = ",")]
    Comma,
}

/// The order of a date's numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum DateOrder {
    /// Day, month, year
    Dmy,
    /// Month, day, year
    Mdy,
    /// Year, month, day
    Ymd,
}

/// What a time that is a plain number counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum TimeUnit {
    Ns,
    Us,
    Ms,
    S,
    Minutes,
    Hours,
    Days,
    Years,
}

fn encoding(label: &str) -> Result<String, &'static str> {
    let known = encoding_rs::Encoding::for_label_no_replacement(label.as_bytes());
    known.map(|encoding| encoding.name().to_owned()).ok_or("try utf-8, utf-16le, windows-1252 or another WHATWG label")
}

fn delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        b"space" => Ok(b' '),
        &[byte] if !b"\"\r\n".contains(&byte) => Ok(byte),
        _ => Err("give one ASCII character other than a quote, or \"tab\" or \"space\""),
    }
}

/// A whole number, which may have `_` between its digits and a decimal or binary suffix.
pub fn count(text: &str) -> Result<u64, String> {
    let (digits, suffix) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit: Option<u64> = match suffix {
        "" => Some(1),
        "k" | "K" => Some(1_000),
        "M" => Some(1_000_000),
        "G" => Some(1_000_000_000),
        "Ki" => Some(1 << 10),
        "Mi" => Some(1 << 20),
        "Gi" => Some(1 << 30),
        _ => None,
    };
    let number =
        digits.replace('_', "").parse::<u64>().ok().zip(unit).and_then(|(number, unit)| number.checked_mul(unit));
    number
        .filter(|&number| number < u64::MAX / 2)
        .ok_or("write a whole number below 2^63, such as 4096, 10k or 64Mi".to_owned())
}

fn size(text: &str) -> Result<usize, String> {
    usize::try_from(count(text)?).ok().filter(|&size| size > 0).ok_or("give at least 1".to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_take_separators_and_suffixes() {
        assert_eq!(["0", "1_024", "10k", "64Mi"].map(count), [Ok(0), Ok(1024), Ok(10_000), Ok(64 << 20)]);
        assert!(
            ["", "-1", "1.5M", "3x", "99999999999G", "18446744073709551615"].iter().all(|text| count(text).is_err())
        );
    }
}
