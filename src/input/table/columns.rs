//! Which cells are a row's key, symbol, value and time.

use std::sync::Arc;

use super::cells::Cells;
use super::number::Decimal;
use super::time::TimeNotation;
use crate::input::error::{InputError, SHOWN_CHARACTERS, quoted};
use crate::input::options::ReadOptions;
use crate::input::row::{Content, HIDDEN_SLASH, Row};

/// A cell's index, and its column's name for messages.
#[derive(Clone)]
pub struct Column {
    pub index: usize,
    pub name: Arc<str>,
}

pub struct Columns {
    pub key: Vec<Column>,
    pub tenant: Option<Column>,
    pub symbol: Vec<Column>,
    pub value: Option<Column>,
    pub time: Option<Column>,
    /// Set if the options named no signal. `symbol` then holds the one or two columns left, until
    /// their cells show their roles. This is the message for when they do not.
    pub unnamed: Option<String>,
    /// Whether a row must have its key and its symbol. Otherwise absent cells count as empty.
    pub are_required: bool,
    pub decimal: Decimal,
    pub times: TimeNotation,
}

/// Space that is reused for the keys and symbols that are made of several cells.
#[derive(Default)]
pub struct Joined {
    key: String,
    symbol: String,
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
        let mut columns = Self::with(options, |wanted| match find_column(names, wanted)[..] {
            [index] => Ok(Column { index, name: names[index].as_str().into() }),
            [] => Err(InputError::fatal(format!("no column {}; {}", quoted(wanted), listing(names)))),
            _ => Err(InputError::fatal(format!("several columns are named {}; rename all but one", quoted(wanted)))),
        })?;
        if !options.names_signal() {
            let is_used = |index| columns.key.iter().chain(&columns.tenant).any(|column| column.index == index);
            let left: Vec<usize> =
                (0..names.len()).filter(|&index| !is_used(index) && !names[index].is_empty()).collect();
            let message = format!(
                "say which column to read with --symbol, --value or --time, or add --format lines; {}",
                listing(names)
            );
            if !matches!(left.len(), 1 | 2) {
                return Err(InputError::usage(message));
            }
            columns.symbol.extend(left.into_iter().map(|index| Column { index, name: names[index].as_str().into() }));
            columns.unnamed = Some(message);
        }
        Ok(columns)
    }

    fn with<E>(options: &ReadOptions, column: impl Fn(&String) -> Result<Column, E>) -> Result<Self, E> {
        Ok(Columns {
            key: options.key.iter().map(&column).collect::<Result<_, _>>()?,
            tenant: options.tenant.as_ref().map(&column).transpose()?,
            symbol: options.symbol.iter().map(&column).collect::<Result<_, _>>()?,
            value: options.value.as_ref().map(&column).transpose()?,
            time: options.time.as_ref().map(&column).transpose()?,
            unnamed: None,
            are_required: false,
            decimal: options.decimal.map_or(Decimal::Unknown, Decimal::Known),
            times: TimeNotation::new(options),
        })
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut Column> {
        self.key.iter_mut().chain(&mut self.tenant).chain(&mut self.symbol).chain(&mut self.value).chain(&mut self.time)
    }

    pub fn is_series(&self) -> bool {
        self.value.is_some() || self.time.is_some()
    }

    /// The row whose text and cells these are. It gets `sole_key` unless columns name its stream.
    #[inline(always)]
    pub fn read<'a>(
        &self,
        text: &'a str,
        cells: &'a Cells,
        sole_key: &'a str,
        line: u64,
        joined: &'a mut Joined,
    ) -> Result<Row<'a>, InputError> {
        let optional = |column: &Column| cells.get(text, column.index);
        let cell = |column: &Column| match optional(column) {
            None if self.are_required => Err(missing_field(column)),
            cell => Ok(cell.unwrap_or_default()),
        };
        let key = match &self.key[..] {
            [] => sole_key,
            [only] => cell(only)?,
            several => {
                let has_slash = several.iter().filter_map(optional).any(|cell| cell.contains('/'));
                joined.key.clear();
                for column in several {
                    joined.key.push_str(cell(column)?);
                    joined.key.push(if has_slash { HIDDEN_SLASH } else { '/' });
                }
                joined.key.pop();
                &joined.key
            }
        };
        let tenant = self.tenant.as_ref().map_or(Ok(""), cell)?;
        let time = self.time.as_ref().map(|column| self.times.read(cell(column)?)).transpose()?;
        let content = match (&self.symbol[..], &self.value) {
            ([only], _) => Content::Token(cell(only)?),
            ([], None) => Content::Event,
            ([], Some(column)) => {
                self.decimal.read(optional(column).unwrap_or_default())?.map_or(Content::Missing, Content::Value)
            }
            (several, _) => {
                if several.iter().all(|column| optional(column).is_none()) {
                    cell(&several[0])?;
                }
                join(several.iter().map(|column| optional(column).unwrap_or_default()), &mut joined.symbol);
                Content::Token(&joined.symbol)
            }
        };
        Ok(Row { key, tenant, time, line, content })
    }
}

#[cold]
fn missing_field(column: &Column) -> InputError {
    InputError::bad_row(format!("the row has no field {}", quoted(&column.name)))
}

/// Joins cells with spaces, without the empty ones at the end. A cell that is empty or holds a
/// space or a quote is quoted, so different rows never give the same symbol.
fn join<'a>(cells: impl Iterator<Item = &'a str>, symbol: &mut String) {
    symbol.clear();
    let mut filled = 0;
    for cell in cells {
        if cell.is_empty() || cell.bytes().any(|byte| byte == b' ' || byte == b'"') {
            symbol.push('"');
            cell.split_inclusive('"')
                .for_each(|part| symbol.extend([part, if part.ends_with('"') { "\"" } else { "" }]));
            symbol.push('"');
        } else {
            symbol.push_str(cell);
        }
        if !cell.is_empty() {
            filled = symbol.len();
        }
        symbol.push(' ');
    }
    symbol.truncate(filled);
}

/// The columns called `wanted`: exactly, else in another case, else with other punctuation.
pub fn find_column(names: &[String], wanted: &str) -> Vec<usize> {
    fn letters(name: &str) -> impl Iterator<Item = char> {
        name.chars().filter(|character| character.is_alphanumeric()).flat_map(char::to_lowercase)
    }
    let tests: [&dyn Fn(&str) -> bool; 3] = [
        &|name| name == wanted,
        &|name| name.chars().flat_map(char::to_lowercase).eq(wanted.trim().chars().flat_map(char::to_lowercase)),
        &|name| letters(wanted).next().is_some() && letters(name).eq(letters(wanted)),
    ];
    let passing =
        |test: &dyn Fn(&str) -> bool| (0..names.len()).filter(|&index| test(&names[index])).collect::<Vec<_>>();
    tests.into_iter().map(passing).find(|found| !found.is_empty()).unwrap_or_default()
}

fn listing(names: &[String]) -> String {
    const SHOWN: usize = 40;
    let shown: Vec<String> =
        names.iter().take(SHOWN).map(|name| name.chars().take(SHOWN_CHARACTERS).collect()).collect();
    let more = names.len().checked_sub(SHOWN + 1).map(|more| format!(" and {} more", more + 1)).unwrap_or_default();
    let are_data = names.iter().any(|name| super::number::is_number(name)) && names[0] != "1";
    let hint = if are_data { " (add --no-header if these are data)" } else { "" };
    if names.is_empty() {
        "there are none".to_owned()
    } else {
        format!("the columns are {}{more}{hint}", shown.join(", "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn different_cells_never_join_to_the_same_symbol() {
        let joined = |cells: &[&str]| {
            let mut symbol = String::new();
            join(cells.iter().copied(), &mut symbol);
            symbol
        };
        assert_eq!(joined(&["00", "C2", "", ""]), "00 C2");
        assert_eq!(joined(&["a b", "c"]), "\"a b\" c");
        assert_eq!(joined(&["", "5\""]), "\"\" \"5\"\"\"");
    }

    #[test]
    fn an_exact_name_beats_a_loose_one() {
        let names = ["Host", "host", "Time Stamp"].map(String::from);
        assert_eq!(find_column(&names, "host"), [1]);
        assert_eq!(find_column(&names, "HOST"), [0, 1]);
        assert_eq!(find_column(&names, "timestamp"), [2]);
    }
}
