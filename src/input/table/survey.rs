//! Looks ahead at the first rows, to settle what no single row can: the fields of JSON, the role of
//! an unnamed column, the decimal mark, the order of dates and the unit of times.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::columns::{Column, Columns, find};
use super::framing::{Frame, Spanning};
use super::holding::Holding;
use super::json::{self, Fields};
use super::number::{self, Decimal};
use super::time::billionths;
use super::{Layout, Table, date};
use crate::input::args::{DateOrder, DecimalMark, TimeUnit};
use crate::input::buffer::Buffer;
use crate::input::{InputArgs, InputError};

/// The rows that make a fair sample.
const SAMPLE_ROWS: usize = 1000;
/// How far to look for a row that removes a doubt.
const DOUBT_BYTES: usize = 64 << 20;
/// How far to look when nothing is in doubt.
const SAMPLE_BYTES: usize = 1 << 20;
/// The years 1982 to 2064, as spreadsheets count days.
const SERIAL_DAYS: Range<i128> = 30_000..60_000;

/// How much more of the input a survey wants to see.
#[derive(Clone, Copy, PartialEq)]
enum Appetite {
    /// It cannot do without another row, even from a live pipe.
    Needs,
    InDoubt,
    Sample,
    Done,
}

impl Table {
    /// Shows rows to `visit` without consuming them. Bad rows are passed over, and reported when read.
    fn look_ahead(
        &mut self,
        buffer: &mut Buffer,
        mut visit: impl FnMut(&mut Self, &str, &Frame) -> Appetite,
    ) -> Result<(), InputError> {
        let (mut offset, mut rows, mut appetite, mut spare) = (0, 0, Appetite::Needs, String::new());
        loop {
            let is_hungry = match appetite {
                Appetite::Needs | Appetite::Sample => rows < SAMPLE_ROWS && offset < SAMPLE_BYTES,
                Appetite::InDoubt => offset < DOUBT_BYTES,
                Appetite::Done => false,
            };
            let wait = buffer.is_patient() || appetite == Appetite::Needs;
            let frame = if is_hungry { self.framing.peek(buffer, offset, wait)? } else { None };
            let Some(frame) = frame.filter(|frame| self.framing.check_length(frame).is_ok()) else { return Ok(()) };
            if let Ok(text) = self.charset.decode(&buffer.rest()[offset..offset + frame.length], &mut spare) {
                appetite = visit(self, text, &frame);
            }
            (offset, rows) = (offset + frame.next, rows + 1);
        }
    }

    /// Shows the cells of one column to `visit`.
    fn look_down(
        &mut self,
        buffer: &mut Buffer,
        column: &Column,
        mut visit: impl FnMut(&str) -> Appetite,
    ) -> Result<(), InputError> {
        let mut appetite = Appetite::Needs;
        self.look_ahead(buffer, |table, text, frame| {
            if let Ok(true) = table.layout.split(text, frame, &mut table.cells) {
                appetite = visit(table.cells.get(text, column.index).unwrap_or_default());
            }
            appetite
        })
    }

    /// Matches the named columns with the fields that the first JSON rows have.
    pub(super) fn find_fields(&mut self, buffer: &mut Buffer, args: &InputArgs) -> Result<(), InputError> {
        let start = buffer.rest().trim_ascii_start();
        let first_line = start.split(|&byte| byte == b'\n').next().unwrap_or_default().trim_ascii();
        let is_array = start
            .strip_prefix(b"[")
            .is_some_and(|rest| matches!(rest.trim_ascii_start().first(), None | Some(b'{' | b']')));
        if is_array || first_line == b"{" {
            self.framing.spanning = Spanning::Objects;
        }
        let levels = args.columns().map(|name| name.split('.').count()).max().unwrap_or(0).max(4);
        let has_signal = !args.symbol.is_empty() || args.value.is_some() || args.time.is_some();
        let mut seen = BTreeMap::<String, bool>::new();
        self.look_ahead(buffer, |_, text, _| {
            json::each_field(text, "", levels, &mut |name, is_object| {
                if seen.len() < args.max_columns {
                    seen.insert(name, is_object);
                }
            });
            match (seen.is_empty(), has_signal, args.columns().all(|name| seen.contains_key(name))) {
                (true, ..) => Appetite::Needs,
                (false, true, true) => Appetite::Done,
                _ => Appetite::Sample,
            }
        })?;
        let is_named =
            |name: &String| args.columns().any(|wanted| !find(std::slice::from_ref(name), wanted).is_empty());
        let mut names: Vec<String> =
            seen.into_iter().filter(|(name, is_object)| !is_object || is_named(name)).map(|(name, _)| name).collect();
        // Only a fair sample can show that a field is not there. Otherwise each row answers for itself.
        if names.is_empty() || args.live {
            for wanted in args.columns() {
                if find(&names, wanted).is_empty() {
                    names.push(wanted.to_owned());
                }
            }
        }
        if !names.is_empty() && (has_signal || names.len() > args.columns().count() || !args.live) {
            self.columns = Columns::select(&names, args).map_err(|error| error.at(1))?;
        }
        let mut wanted: Vec<String> = Vec::new();
        for column in self.columns.iter_mut() {
            column.index = wanted.iter().position(|name| **name == *column.name).unwrap_or(wanted.len());
            if column.index == wanted.len() {
                wanted.push(column.name.to_string());
            }
        }
        self.columns.are_required = true;
        self.layout = Layout::Json(Fields { names: Arc::from(wanted), max_depth: args.max_depth });
        Ok(())
    }

    pub(super) fn survey(&mut self, buffer: &mut Buffer, args: &InputArgs) -> Result<(), InputError> {
        if let Some(message) = self.columns.unnamed.take() {
            self.settle_roles(buffer, &message)?;
        }
        if let (Some(column), None) = (self.columns.value.clone(), args.decimal) {
            self.settle_decimal(buffer, &column)?;
        }
        if let Some(column) = self.columns.time.clone().filter(|_| !self.columns.clock.has_pattern()) {
            self.settle_clock(buffer, &column)?;
        }
        Ok(())
    }

    /// One column is read as what it holds. Two must be a time and a number.
    fn settle_roles(&mut self, buffer: &mut Buffer, message: &str) -> Result<(), InputError> {
        let mut roles = Vec::new();
        for column in std::mem::take(&mut self.columns.symbol) {
            let mut cells = Vec::new();
            self.look_down(buffer, &column, |cell| {
                cells.extend((!number::is_missing(cell)).then(|| cell.to_owned()));
                Appetite::Sample
            })?;
            roles.push((Holding::of(&cells), column));
        }
        roles.sort_by_key(|&(holding, _)| holding);
        let columns = &mut self.columns;
        match &roles[..] {
            [(Holding::Times, time)] => columns.time = Some(time.clone()),
            [(Holding::Measurements, value)] => columns.value = Some(value.clone()),
            [(_, symbol)] => columns.symbol.push(symbol.clone()),
            [(Holding::Times, time), (Holding::Measurements | Holding::Codes, value)] => {
                (columns.time, columns.value) = (Some(time.clone()), Some(value.clone()));
            }
            _ => return Err(InputError::usage(message)),
        }
        Ok(())
    }

    fn settle_decimal(&mut self, buffer: &mut Buffer, column: &Column) -> Result<(), InputError> {
        let delimiter = if let Layout::Delimited(delimited) = &self.layout { delimited.delimiter } else { b',' };
        let (mut points, mut commas, mut has_plain, mut doubtful) = (0, 0, false, None);
        self.look_down(buffer, column, |cell| {
            match number::readings(cell) {
                [Some(_), None] => points += 1,
                [None, Some(_)] => commas += 1,
                [Some(point), Some(comma)] if point == comma => has_plain = true,
                // "1.234" is in doubt only beside semicolons, and "1,234" except beside commas.
                [Some(point), Some(_)] if point.is_finite() => match (cell.contains(','), delimiter) {
                    (false, b';') => doubtful = Some(DecimalMark::Point),
                    (false, _) | (true, b',') => {}
                    (true, _) => doubtful = Some(DecimalMark::Comma),
                },
                _ => {}
            }
            if doubtful.is_some() && points + commas == 0 { Appetite::InDoubt } else { Appetite::Sample }
        })?;
        self.columns.decimal = match doubtful {
            _ if commas > points => Decimal::Known(DecimalMark::Comma),
            _ if points > 0 => Decimal::Known(DecimalMark::Point),
            // If every number has the mark, the wrong reading only scales them all, which moves no period.
            Some(mark) if !has_plain => Decimal::Presumed(mark),
            None if delimiter != b';' => Decimal::Presumed(DecimalMark::Point),
            _ => Decimal::Unknown,
        };
        Ok(())
    }

    fn settle_clock(&mut self, buffer: &mut Buffer, column: &Column) -> Result<(), InputError> {
        let (mut day_first, mut month_first, mut is_doubtful) = (0, 0, false);
        let (mut counts, mut digits_are_dates) = (Vec::new(), true);
        let knows_order = self.columns.clock.order.is_some();
        self.look_down(buffer, column, |cell| {
            let date = date::parse(cell);
            let instants = [DateOrder::Dmy, DateOrder::Mdy].map(|order| date.as_ref()?.instant(order));
            match (billionths(cell), instants) {
                (Some(count), _) => {
                    counts.push(count.abs());
                    digits_are_dates &= date::is_compact(cell);
                }
                (None, [Some(_), None]) => day_first += 1,
                (None, [None, Some(_)]) => month_first += 1,
                (None, [first, second]) => is_doubtful |= first != second && date.is_some_and(|date| !date.is_dotted),
            }
            if is_doubtful && !knows_order && day_first + month_first == 0 {
                Appetite::InDoubt
            } else {
                Appetite::Sample
            }
        })?;
        let clock = &mut self.columns.clock;
        if day_first + month_first > 0 {
            clock.order.get_or_insert(if day_first >= month_first { DateOrder::Dmy } else { DateOrder::Mdy });
        }
        counts.sort_unstable();
        if let (None, Some(&typical)) = (clock.unit, counts.get(counts.len() / 2)) {
            clock.digits_are_dates = digits_are_dates;
            let named = TimeUnit::by_name(&column.name).filter(|unit| i64::try_from(unit.instant(typical)).is_ok());
            clock.unit = named.or(Some(TimeUnit::by_size(typical)));
            if named.is_none() && counts.iter().all(|count| SERIAL_DAYS.contains(&(count / i128::from(date::SECOND)))) {
                if column.name.to_lowercase().contains("date") || are_seconds_of_days(&counts) {
                    clock.unit = Some(TimeUnit::Days);
                } else {
                    self.charset
                        .warn("times are read as seconds; add --time-unit days if they are a spreadsheet's dates");
                }
            }
        }
        Ok(())
    }
}

/// Whether counts of billionths, taken as days, all fall on whole seconds, more often than luck allows.
fn are_seconds_of_days(counts: &[i128]) -> bool {
    let second = i128::from(date::SECOND);
    // A hundredth of a day is a whole number of seconds, so it proves nothing.
    let telling = counts.iter().filter(|&count| count % (second / 100) != 0);
    telling.clone().count() >= 8 && telling.clone().all(|count| (count * 86_400 + second / 20) % second < second / 10)
}
