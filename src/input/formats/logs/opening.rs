//! What opening any log takes: its usual columns, and a check that it has rows at all.

use crate::input::error::InputError;
use crate::input::format::{Cutter, Opening};
use crate::input::formats::line_layout::{LineKind, LineSyntax, UnreadableLines, content, open_lines};
use crate::input::options::ReadOptions;
use crate::input::table::{Cells, Columns, Framing, Need, date, look_ahead, number};

/// The columns that are read where the options name no signal.
pub struct UsualColumns {
    pub key: Option<&'static str>,
    /// `time` is read as the time, and any other as the symbol.
    pub signal: &'static str,
}

/// For a log whose other columns are not known beforehand.
pub const TEMPLATE_ALONE: UsualColumns = UsualColumns { key: None, signal: "template" };

impl UsualColumns {
    /// `options`, with these columns unless they name a signal or the log has no such column.
    pub fn added_to(&self, options: &ReadOptions, names: &[impl AsRef<str>]) -> ReadOptions {
        let mut options = options.clone();
        if !options.names_signal() && names.iter().any(|name| name.as_ref() == self.signal) {
            options.key.extend(self.key.filter(|_| options.key.is_empty()).map(str::to_owned));
            match self.signal {
                "time" => options.time = Some(self.signal.to_owned()),
                symbol => options.symbol.push(symbol.to_owned()),
            }
        }
        options
    }

    pub fn as_options(&self) -> String {
        let key = self.key.map(|key| format!("--key {key} ")).unwrap_or_default();
        format!("{key}--{} {}", if self.signal == "time" { "time" } else { "symbol" }, self.signal)
    }
}

/// Lines that cannot be read are left out, unless no line can be: the options are then at fault, and
/// the first line's error says how.
pub fn open_log(
    mut opening: Opening,
    framing: Framing,
    syntax: impl LineSyntax,
    columns: Columns,
) -> Result<Box<dyn Cutter>, InputError> {
    let time = columns.time.as_ref().filter(|_| opening.options.time_format.is_none()).map(|column| column.index);
    let is_time = |cell: &str| date::parse(cell).is_some() || number::is_number(cell);
    let (mut trial, mut cells, mut has_row) = (syntax.clone(), Cells::default(), opening.options.live);
    if !has_row {
        look_ahead(&mut opening, framing, |line, _| {
            has_row = content(line).is_some_and(|line| {
                matches!(trial.split(&line, &mut cells), LineKind::Rows(_))
                    && time.is_none_or(|index| cells.get(&line, index).is_some_and(is_time))
            });
            if has_row { Need::Nothing } else { Need::Proof }
        })?;
    }
    let unreadable = if has_row { UnreadableLines::LeftOut } else { UnreadableLines::BadRows };
    open_lines(opening, framing, syntax, columns, unreadable)
}
