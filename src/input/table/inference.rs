//! Settles from the first rows what no single row can: the role of an unnamed column, the decimal
//! mark, the order of dates and the unit of times.

use std::ops::Range;

use super::cells::Cells;
use super::column_type::ColumnType;
use super::columns::{Column, Columns};
use super::date;
use super::framing::Framing;
use super::layout::Layout;
use super::look_ahead::{Need, look_ahead};
use super::number::{self, Decimal};
use super::time::{TimeNotation, billionths};
use crate::input::error::InputError;
use crate::input::format::Opening;
use crate::input::options::{DateOrder, DecimalMark, TimeUnit};

/// The years 1982 to 2064, as spreadsheets count days.
const SERIAL_DAYS: Range<i128> = 30_000..60_000;
/// A fraction of a day falls near a whole second by luck one time in ten, so this many rule luck out.
const TELLING_FRACTIONS: usize = 8;

pub struct Inference<'a, 'b> {
    pub opening: &'a mut Opening<'b>,
    pub framing: Framing,
    pub layout: &'a mut dyn Layout,
}

impl Inference<'_, '_> {
    pub fn settle(&mut self, columns: &mut Columns) -> Result<(), InputError> {
        if let Some(message) = columns.unnamed.take() {
            self.settle_roles(columns, &message)?;
        }
        if let (Some(column), None) = (&columns.value, self.opening.options.decimal) {
            columns.decimal = self.decimal(column)?;
        }
        if let Some(column) = columns.time.as_ref().filter(|_| !columns.times.has_pattern()) {
            self.settle_times(column, &mut columns.times)?;
        }
        Ok(())
    }

    /// Shows the cells of one column to `visit`.
    fn look_down(&mut self, column: &Column, mut visit: impl FnMut(&str) -> Need) -> Result<(), InputError> {
        let (mut need, mut cells) = (Need::Row, Cells::default());
        look_ahead(self.opening, self.framing, |text, frame| {
            if let Ok(true) = self.layout.split(text, frame, &mut cells) {
                need = visit(cells.get(text, column.index).unwrap_or_default());
            }
            need
        })
    }

    /// One column is read as what it holds. Two must be a time and a number.
    fn settle_roles(&mut self, columns: &mut Columns, message: &str) -> Result<(), InputError> {
        let mut roles = Vec::new();
        for column in std::mem::take(&mut columns.symbol) {
            let mut cells = Vec::new();
            self.look_down(&column, |cell| {
                cells.extend((!number::is_missing(cell)).then(|| cell.to_owned()));
                Need::Sample
            })?;
            roles.push((ColumnType::of(&cells), column));
        }
        roles.sort_by_key(|&(column_type, _)| column_type);
        match &roles[..] {
            [(ColumnType::Times, time)] => columns.time = Some(time.clone()),
            [(ColumnType::Measurements, value)] => columns.value = Some(value.clone()),
            [(_, symbol)] => columns.symbol.push(symbol.clone()),
            [(ColumnType::Times, time), (ColumnType::Measurements | ColumnType::Codes, value)] => {
                (columns.time, columns.value) = (Some(time.clone()), Some(value.clone()));
            }
            _ => return Err(InputError::usage(message)),
        }
        Ok(())
    }

    fn decimal(&mut self, column: &Column) -> Result<Decimal, InputError> {
        let delimiter = self.layout.delimiter();
        let (mut points, mut commas, mut has_plain, mut doubtful) = (0, 0, false, None);
        self.look_down(column, |cell| {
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
            if doubtful.is_some() && points + commas == 0 { Need::Proof } else { Need::Sample }
        })?;
        Ok(match doubtful {
            _ if commas > points => Decimal::Known(DecimalMark::Comma),
            _ if points > 0 => Decimal::Known(DecimalMark::Point),
            // If every number has the mark, the wrong reading only scales them all, which moves no period.
            Some(mark) if !has_plain => Decimal::Presumed(mark),
            None if delimiter != b';' => Decimal::Presumed(DecimalMark::Point),
            _ => Decimal::Unknown,
        })
    }

    fn settle_times(&mut self, column: &Column, times: &mut TimeNotation) -> Result<(), InputError> {
        let (mut day_first, mut month_first, mut is_doubtful) = (0, 0, false);
        let (mut counts, mut digits_are_dates) = (Vec::new(), true);
        let knows_order = times.order.is_some();
        self.look_down(column, |cell| {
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
            if is_doubtful && !knows_order && day_first + month_first == 0 { Need::Proof } else { Need::Sample }
        })?;
        if day_first + month_first > 0 {
            times.order.get_or_insert(if day_first >= month_first { DateOrder::Dmy } else { DateOrder::Mdy });
        }
        counts.sort_unstable();
        if let (None, Some(&typical)) = (times.unit, counts.get(counts.len() / 2)) {
            times.digits_are_dates = digits_are_dates;
            let named = TimeUnit::by_name(&column.name).filter(|unit| i64::try_from(unit.instant(typical)).is_ok());
            times.unit = named.or(Some(TimeUnit::by_size(typical)));
            if named.is_none() && counts.iter().all(|count| SERIAL_DAYS.contains(&(count / i128::from(date::SECOND)))) {
                if column.name.to_lowercase().contains("date") || are_seconds_of_days(&counts) {
                    times.unit = Some(TimeUnit::Days);
                } else {
                    self.opening
                        .charset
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
    telling.clone().count() >= TELLING_FRACTIONS
        && telling.clone().all(|count| (count * 86_400 + second / 20) % second < second / 10)
}
