//! Settles from the first rows what no single row can: the role of an unnamed column, which columns
//! hold numbers and how they write them, the order of dates and the unit of times.

use std::collections::HashSet;

use super::cells::Cells;
use super::column_type::{ColumnType, is_most};
use super::columns::{Column, Columns, ValueColumn, in_words};
use super::framing::Framing;
use super::layout::Layout;
use super::look_ahead::{Need, look_ahead};
use super::number::{self, Decimal, NumberTally, ValueNotation};
use super::time_evidence::Evidence;
use crate::input::error::InputError;
use crate::input::format::Opening;

/// Once a column has shown this many cells, a longer look for the sake of another passes it by.
const TALLIED_CELLS: usize = 1000;

pub struct Inference<'a, 'b> {
    pub opening: &'a mut Opening<'b>,
    pub framing: Framing,
    pub layout: &'a mut dyn Layout,
}

impl Inference<'_, '_> {
    /// Returns the evidence for the notation of times.
    pub fn settle(&mut self, columns: &mut Columns) -> Result<Evidence, InputError> {
        if let Some(message) = columns.unnamed.take() {
            self.settle_roles(columns, &message)?;
        }
        if !columns.values.is_empty() {
            self.settle_values(columns)?;
        }
        let column = columns.time.as_ref().filter(|_| !columns.times.has_pattern());
        column.map_or(Ok(Evidence::default()), |column| self.settle_times(column, &mut columns.times))
    }

    /// Shows the cells of one column to `visit`.
    pub fn look_down(&mut self, column: &Column, mut visit: impl FnMut(&str) -> Need) -> Result<(), InputError> {
        let (mut need, mut cells) = (Need::Row, Cells::default());
        look_ahead(self.opening, self.framing, |text, frame| {
            if let Ok(true) = self.layout.split(text, frame, &mut cells) {
                need = visit(cells.get(text, column.index).unwrap_or_default());
            }
            need
        })
    }

    fn type_of(&mut self, column: &Column) -> Result<ColumnType, InputError> {
        let mut cells = Vec::new();
        self.look_down(column, |cell| {
            cells.extend((!number::is_missing(cell)).then(|| cell.to_owned()));
            Need::Sample
        })?;
        Ok(ColumnType::of(&cells))
    }

    /// One column is read as what it holds. Two must be a time and a number.
    fn settle_roles(&mut self, columns: &mut Columns, message: &str) -> Result<(), InputError> {
        let (mut roles, options) = (Vec::new(), self.opening.options);
        for column in std::mem::take(&mut columns.symbol) {
            roles.push((self.type_of(&column)?, column));
        }
        roles.sort_by_key(|&(column_type, _)| column_type);
        match &roles[..] {
            [(ColumnType::Times, time)] => columns.time = Some(time.clone()),
            [(ColumnType::Measurements, value)] => columns.values.push(ValueColumn::new(value.clone(), options)),
            [(_, symbol)] => columns.symbol.push(symbol.clone()),
            [(ColumnType::Times, time), (ColumnType::Measurements | ColumnType::Codes, value)] => {
                (columns.time, columns.values) = (Some(time.clone()), vec![ValueColumn::new(value.clone(), options)]);
            }
            _ => return Err(InputError::usage(message)),
        }
        Ok(())
    }

    fn settle_values(&mut self, columns: &mut Columns) -> Result<(), InputError> {
        let (options, delimiter) = (self.opening.options, self.layout.delimiter());
        let (tallies, has_rows) = self.tally(&columns.values)?;
        let mut marks = tallies.iter().filter(|tally| holds_numbers(tally)).filter_map(NumberTally::mark);
        let shared_mark = marks.next().filter(|&first| marks.all(|mark| mark == first));
        for (value, tally) in columns.values.iter_mut().zip(&tallies) {
            let decimal = options.decimal.map_or_else(|| tally.decimal(delimiter, shared_mark), Decimal::Known);
            value.notation = ValueNotation::new(decimal, tally.unit(), options.wildcard.as_deref());
        }
        if options.all_values {
            self.keep_numbers(columns, &tallies, has_rows)?;
        }
        Ok(())
    }

    /// Tallies all the columns in one look, and tells whether there was any row.
    fn tally(&mut self, values: &[ValueColumn]) -> Result<(Vec<NumberTally>, bool), InputError> {
        let (options, delimiter) = (self.opening.options, self.layout.delimiter());
        let (mut tallies, mut cells) = (vec![NumberTally::default(); values.len()], Cells::default());
        let is_open = |tally: &NumberTally| {
            tally.is_in_doubt() && options.decimal.is_none() || tally.filled == 0 && options.all_values
        };
        let mut need = Need::Row;
        look_ahead(self.opening, self.framing, |text, frame| {
            if let Ok(true) = self.layout.split(text, frame, &mut cells) {
                for (value, tally) in
                    values.iter().zip(&mut tallies).filter(|(_, tally)| tally.filled < TALLIED_CELLS || is_open(tally))
                {
                    let cell =
                        cells.get(text, value.column.index).filter(|&cell| Some(cell) != options.wildcard.as_deref());
                    cell.into_iter().filter(|cell| !cell.is_empty()).for_each(|cell| tally.add(cell, delimiter));
                }
                need = if tallies.iter().any(is_open) { Need::Proof } else { Need::Sample };
            }
            need
        })?;
        Ok((tallies, need != Need::Row))
    }

    /// Leaves out the columns that hold no measurements, and gives the others names that differ.
    fn keep_numbers(
        &mut self,
        columns: &mut Columns,
        tallies: &[NumberTally],
        has_rows: bool,
    ) -> Result<(), InputError> {
        let (mut left_out, mut names) = (Vec::new(), HashSet::new());
        let may_fill = !has_rows || !self.opening.buffer.ended();
        for (place, (mut value, tally)) in std::mem::take(&mut columns.values).into_iter().zip(tallies).enumerate() {
            let name = value.column.name.clone();
            // A counter rises as epoch numbers do, so those must also come first or be named as times.
            let may_be_time = columns.time.is_none() && (place == 0 || is_named_as_time(&name));
            let is_numeric = holds_numbers(tally) || tally.filled == 0 && may_fill;
            if !is_numeric || name.is_empty() || may_be_time && self.type_of(&value.column)? == ColumnType::Times {
                if !name.is_empty() || tally.filled > 0 {
                    left_out.push(if name.is_empty() { "one with no name".to_owned() } else { name.to_string() });
                }
                continue;
            }
            while !names.insert(value.column.name.clone()) {
                value.column.name = format!("{} (column {})", value.column.name, value.column.index + 1).into();
            }
            columns.values.push(value);
        }
        if left_out.is_empty() {
            return Ok(());
        }
        let left_out = in_words(&left_out);
        if columns.values.is_empty() {
            return Err(InputError::fatal(format!(
                "--all-values finds no column of numbers in {left_out}; try --symbol"
            )));
        }
        self.opening
            .charset
            .warn(&format!("--all-values leaves out {left_out}; --key or --time can name such a column"));
        Ok(())
    }
}

/// One word is allowed even among a few numbers, because a live input may have given no more.
fn holds_numbers(tally: &NumberTally) -> bool {
    let numbers = tally.numbers();
    is_most(numbers, tally.filled) || numbers > 0 && numbers + 1 == tally.filled
}

fn is_named_as_time(name: &str) -> bool {
    let name = name.to_lowercase();
    name == "ts" || ["time", "date", "epoch"].iter().any(|word| name.starts_with(word))
}
