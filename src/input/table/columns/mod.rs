//! Which cells are a row's key, symbol, values and time.

mod joined;
mod names;

use std::collections::HashSet;
use std::sync::Arc;

pub use joined::Joined;
use joined::{join_key, join_symbol};
use names::listing;
pub use names::{find_column, in_words};

use super::cells::Cells;
use super::number::{Decimal, ValueNotation};
use super::time::TimeNotation;
use crate::input::block::Visit;
use crate::input::error::{InputError, quoted};
use crate::input::options::ReadOptions;
use crate::input::row::{Content, Row};

/// A cell's index, and its column's name for messages.
#[derive(Clone)]
pub struct Column {
    pub index: usize,
    pub name: Arc<str>,
}

pub struct ValueColumn {
    pub column: Column,
    pub notation: ValueNotation,
}

impl ValueColumn {
    /// A column of which nothing is known but what the options say.
    pub fn new(column: Column, options: &ReadOptions) -> Self {
        let decimal = options.decimal.map_or(Decimal::Unknown, Decimal::Known);
        ValueColumn { column, notation: ValueNotation::new(decimal, None, options.wildcard.as_deref()) }
    }
}

pub struct Columns {
    pub key: Vec<Column>,
    pub tenant: Option<Column>,
    pub symbol: Vec<Column>,
    /// Under `--all-values`, every column that is left, until their cells show which hold numbers.
    pub values: Vec<ValueColumn>,
    pub time: Option<Column>,
    /// Whether each of `values` is a stream of its own.
    pub is_wide: bool,
    /// In a wide table whose rows name their cells: the index from which the cells are pairs of a name
    /// and a number, for the columns that the first rows did not have.
    pub later_values: Option<usize>,
    /// Set if the options named no signal. `symbol` then holds the one or two columns left, until
    /// their cells show their roles. This is the message for when they do not.
    pub unnamed: Option<String>,
    /// Whether a row must have its key and its symbol. Otherwise absent cells count as empty.
    pub are_required: bool,
    pub times: TimeNotation,
}

/// A row's text and cells, with its time already read.
pub struct SplitRow<'a> {
    pub text: &'a str,
    pub cells: &'a Cells,
    pub line: u64,
    pub time: Option<i64>,
}

impl Columns {
    /// The columns of an input that has only whole lines, or no rows at all.
    pub fn without_header(options: &ReadOptions) -> Self {
        let first = |name: &String| Ok::<_, std::convert::Infallible>(Column { index: 0, name: name.as_str().into() });
        let Ok(mut columns) = Self::with(options, first);
        if !options.names_signal() {
            columns.symbol.push(Column { index: 0, name: "line".into() });
        }
        columns
    }

    /// Finds the columns that the options name. If those name no signal, the columns left stand in.
    pub fn select(names: &[String], options: &ReadOptions) -> Result<Self, InputError> {
        let column = |index: usize| Column { index, name: names[index].as_str().into() };
        let mut columns = Self::with(options, |wanted| match find_column(names, wanted)[..] {
            [index] => Ok(column(index)),
            [] => Err(InputError::fatal(format!("no column {}; {}", quoted(wanted), listing(names)))),
            _ => Err(InputError::fatal(format!("several columns are named {}; rename all but one", quoted(wanted)))),
        })?;
        let mut taken = HashSet::new();
        columns.values.retain(|value| taken.insert(value.column.index));
        taken.extend(columns.iter_mut().map(|column| column.index));
        let left = (0..names.len()).filter(|index| !taken.contains(index)).map(column);
        if options.all_values {
            columns.values.extend(left.map(|column| ValueColumn::new(column, options)));
        } else if !options.names_signal() {
            columns.symbol.extend(left.filter(|column| !column.name.is_empty()));
            let message = format!(
                "say which column to read with --symbol, --value or --time, or add --all-values or --format lines; {}",
                listing(names)
            );
            if !matches!(columns.symbol.len(), 1 | 2) {
                return Err(InputError::usage(message));
            }
            columns.unnamed = Some(message);
        }
        Ok(columns)
    }

    fn with<E>(options: &ReadOptions, column: impl Fn(&String) -> Result<Column, E>) -> Result<Self, E> {
        let value = |name| Ok(ValueColumn::new(column(name)?, options));
        Ok(Columns {
            key: options.key.iter().map(&column).collect::<Result<_, _>>()?,
            tenant: options.tenant.as_ref().map(&column).transpose()?,
            symbol: options.symbol.iter().map(&column).collect::<Result<_, _>>()?,
            values: options.value.iter().map(value).collect::<Result<_, _>>()?,
            time: options.time.as_ref().map(&column).transpose()?,
            is_wide: options.all_values || options.value.len() > 1,
            later_values: None,
            unnamed: None,
            are_required: false,
            times: TimeNotation::new(options),
        })
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut Column> {
        let values = self.values.iter_mut().map(|value| &mut value.column);
        self.key.iter_mut().chain(&mut self.tenant).chain(&mut self.symbol).chain(values).chain(&mut self.time)
    }

    /// The key of the stream that these cells name.
    pub fn key_of<'a, E>(cells: impl Iterator<Item = Result<&'a str, E>> + Clone) -> Result<String, E> {
        let mut key = String::new();
        join_key(cells, &mut key).map(|()| key)
    }

    pub fn is_series(&self) -> bool {
        self.is_wide || !self.values.is_empty() || self.time.is_some()
    }

    pub fn is_one_stream(&self) -> bool {
        self.key.is_empty() && !self.is_wide
    }

    /// The cell that holds a row's time, if a column does.
    #[inline(always)]
    pub fn time_cell<'a>(&self, text: &'a str, cells: &'a Cells) -> Result<Option<&'a str>, InputError> {
        self.time.as_ref().map(|column| self.cell(text, cells, column)).transpose()
    }

    #[inline(always)]
    fn cell<'a>(&self, text: &'a str, cells: &'a Cells, column: &Column) -> Result<&'a str, InputError> {
        match cells.get(text, column.index) {
            None if self.are_required => Err(missing_field(column)),
            cell => Ok(cell.unwrap_or_default()),
        }
    }

    /// Hands a row to `visit`. It gets `sole_key` unless columns name its stream.
    #[inline(always)]
    pub fn read(
        &self,
        row: &SplitRow,
        sole_key: &str,
        joined: &mut Joined,
        visit: &mut Visit,
    ) -> Result<(), InputError> {
        if self.is_wide {
            return self.read_wide(row, &mut joined.key, visit);
        }
        let SplitRow { text, cells, line, time } = *row;
        let optional = |column: &Column| cells.get(text, column.index);
        let cell = |column: &Column| self.cell(text, cells, column);
        let key = match &self.key[..] {
            [] => sole_key,
            [only] => cell(only)?,
            several => {
                join_key(several.iter().map(cell), &mut joined.key)?;
                &joined.key
            }
        };
        let tenant = self.tenant.as_ref().map_or(Ok(""), cell)?;
        let content = match (&self.symbol[..], self.values.first()) {
            ([only], _) => Content::Token(cell(only)?),
            ([], None) => Content::Event,
            ([], Some(ValueColumn { column, notation })) => {
                notation.read(optional(column).unwrap_or_default())?.map_or(Content::Missing, Content::Value)
            }
            (several, _) => {
                if several.iter().all(|column| optional(column).is_none()) {
                    cell(&several[0])?;
                }
                join_symbol(several.iter().map(|column| optional(column).unwrap_or_default()), &mut joined.symbol);
                Content::Token(&joined.symbol)
            }
        };
        visit(Ok(&Row { tenant, time, line, ..Row::new(key, content) }));
        Ok(())
    }

    /// Hands on a row for each value. A bad cell is told and read as missing, so that no stream shifts.
    #[inline(never)]
    fn read_wide(&self, row: &SplitRow, key: &mut String, visit: &mut Visit) -> Result<(), InputError> {
        let SplitRow { text, cells, line, time } = *row;
        let tenant = self.tenant.as_ref().map_or(Ok(""), |column| self.cell(text, cells, column))?;
        let mut hand_on = |name: &str, number: Result<Option<f64>, InputError>| {
            let number = match number.map_err(|fault| fault.in_column(name)) {
                Err(fault) if fault.is_bad_row() => {
                    visit(Err(fault.at(line)));
                    None
                }
                number => number?,
            };
            join_key(
                self.key.iter().map(|column| self.cell(text, cells, column)).chain([name].into_iter().map(Ok)),
                key,
            )?;
            visit(Ok(&Row { tenant, time, line, ..Row::new(key, number.map_or(Content::Missing, Content::Value)) }));
            Ok::<_, InputError>(())
        };
        for ValueColumn { column, notation } in &self.values {
            // With times, a cell that is not there needs no row to keep its place.
            if let Some(cell) = cells.get(text, column.index).or(time.is_none().then_some("")) {
                hand_on(&column.name, notation.read(cell))?;
            }
        }
        for index in (self.later_values.unwrap_or(cells.len())..cells.len()).step_by(2) {
            let [name, number] = [index, index + 1].map(|index| cells.get(text, index).unwrap_or_default());
            hand_on(name, Ok(number.parse().ok().filter(|number: &f64| number.is_finite())))?;
        }
        Ok(())
    }
}

#[cold]
fn missing_field(column: &Column) -> InputError {
    InputError::bad_row(format!("the row has no field {}", quoted(&column.name)))
}
