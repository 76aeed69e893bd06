//! Which cells are a row's key, symbol, value and time.

use std::sync::Arc;

use super::cells::Cells;
use super::number::Decimal;
use super::time::Clock;
use crate::input::error::quoted;
use crate::input::{Content, HIDDEN_SLASH, InputArgs, InputError, Kind, Row};

/// A cell's index, and its column's name for messages.
#[derive(Clone)]
pub(super) struct Column {
    pub(super) index: usize,
    pub(super) name: Arc<str>,
}

#[derive(Clone)]
pub(super) struct Columns {
    pub(super) key: Vec<Column>,
    pub(super) tenant: Option<Column>,
    pub(super) symbol: Vec<Column>,
    pub(super) value: Option<Column>,
    pub(super) time: Option<Column>,
    /// Set if the options named no signal. `symbol` then holds the one or two columns left, until
    /// their cells show their roles. This is the message for when they do not.
    pub(super) unnamed: Option<Arc<str>>,
    /// Whether a row must have its key and its symbol. Otherwise absent cells count as empty.
    pub(super) are_required: bool,
    pub(super) decimal: Decimal,
    pub(super) clock: Clock,
}

/// The parsed row, in space that is reused.
#[derive(Clone)]
pub(super) struct Record {
    pub(super) line: u64,
    key: String,
    tenant: Option<String>,
    time: Option<i64>,
    token: String,
    /// `None` stands for `token`.
    content: Option<Content<'static>>,
}

impl Record {
    pub(super) fn new(key: &str) -> Self {
        Record { line: 0, key: key.to_owned(), tenant: None, time: None, token: String::new(), content: None }
    }

    #[inline]
    pub(super) fn row(&self) -> Row<'_> {
        let content = self.content.unwrap_or(Content::Token(&self.token));
        Row { key: &self.key, tenant: self.tenant.as_deref(), time: self.time, line: self.line, content }
    }
}

impl Columns {
    /// The columns of an input that has only whole lines, or no rows at all.
    pub(super) fn without_header(args: &InputArgs) -> Self {
        let first = |name: &String| Ok::<_, std::convert::Infallible>(Column { index: 0, name: name.as_str().into() });
        let Ok(mut columns) = Self::with(args, first);
        if !columns.has_signal() {
            columns.symbol.push(Column { index: 0, name: "line".into() });
        }
        columns
    }

    /// Finds the columns that the options name. If those name no signal, the columns left stand in.
    pub(super) fn select(names: &[String], args: &InputArgs) -> Result<Self, InputError> {
        let mut columns = Self::with(args, |wanted| match find(names, wanted)[..] {
            [index] => Ok(Column { index, name: names[index].as_str().into() }),
            [] => Err(InputError::fatal(format!("no column {}; {}", quoted(wanted), listing(names)))),
            _ => Err(InputError::fatal(format!("several columns are named {}; rename all but one", quoted(wanted)))),
        })?;
        if !columns.has_signal() {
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
            columns.unnamed = Some(message.into());
        }
        Ok(columns)
    }

    fn with<E>(args: &InputArgs, column: impl Fn(&String) -> Result<Column, E>) -> Result<Self, E> {
        Ok(Columns {
            key: args.key.iter().map(&column).collect::<Result<_, _>>()?,
            tenant: args.tenant.as_ref().map(&column).transpose()?,
            symbol: args.symbol.iter().map(&column).collect::<Result<_, _>>()?,
            value: args.value.as_ref().map(&column).transpose()?,
            time: args.time.as_ref().map(&column).transpose()?,
            unnamed: None,
            are_required: false,
            decimal: args.decimal.map_or(Decimal::Unknown, Decimal::Known),
            clock: Clock::new(args),
        })
    }

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = &mut Column> {
        self.key.iter_mut().chain(&mut self.tenant).chain(&mut self.symbol).chain(&mut self.value).chain(&mut self.time)
    }

    fn has_signal(&self) -> bool {
        !self.symbol.is_empty() || self.kind() == Kind::Samples
    }

    pub(super) fn kind(&self) -> Kind {
        if self.value.is_some() || self.time.is_some() { Kind::Samples } else { Kind::Tokens }
    }

    #[inline]
    pub(super) fn read(&self, row: &str, cells: &Cells, record: &mut Record) -> Result<(), InputError> {
        let cell = |column: &Column| match cells.get(row, column.index) {
            None if self.are_required => {
                Err(InputError::bad_row(format!("the row has no field {}", quoted(&column.name))))
            }
            cell => Ok(cell.unwrap_or_default()),
        };
        match &self.key[..] {
            [] => {}
            [only] => replace(&mut record.key, cell(only)?),
            several => {
                let has_slash =
                    several.iter().any(|column| cells.get(row, column.index).is_some_and(|cell| cell.contains('/')));
                record.key.clear();
                for column in several {
                    record.key.push_str(cell(column)?);
                    record.key.push(if has_slash { HIDDEN_SLASH } else { '/' });
                }
                record.key.pop();
            }
        }
        if let Some(column) = &self.tenant {
            replace(record.tenant.get_or_insert_default(), cell(column)?);
        }
        if let Some(column) = &self.time {
            record.time = Some(self.clock.read(cell(column)?)?);
        }
        match (&self.symbol[..], &self.value) {
            ([only], _) => replace(&mut record.token, cell(only)?),
            ([], None) => record.content = Some(Content::Event),
            ([], Some(column)) => {
                let value = self.decimal.read(cells.get(row, column.index).unwrap_or_default())?;
                record.content = Some(value.map_or(Content::Missing, Content::Value));
            }
            (several, _) => {
                if several.iter().all(|column| cells.get(row, column.index).is_none()) {
                    cell(&several[0])?;
                }
                join(several.iter().map(|column| cells.get(row, column.index).unwrap_or_default()), &mut record.token);
            }
        }
        Ok(())
    }
}

#[inline]
fn replace(text: &mut String, with: &str) {
    text.clear();
    text.push_str(with);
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
pub(super) fn find(names: &[String], wanted: &str) -> Vec<usize> {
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
    let shown: Vec<String> = names.iter().take(SHOWN).map(|name| name.chars().take(60).collect()).collect();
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
        assert_eq!(find(&names, "host"), [1]);
        assert_eq!(find(&names, "HOST"), [0, 1]);
        assert_eq!(find(&names, "timestamp"), [2]);
    }
}
