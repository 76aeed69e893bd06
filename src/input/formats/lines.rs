//! A file as one stream, in which each line is a symbol.

use crate::input::error::InputError;
use crate::input::format::{ColumnNames, Cutter, Format, Opening};
use crate::input::table::{Cells, Columns, Frame, Framing, Layout, TableCutter};

pub static LINES: Format = Format {
    name: "lines",
    aliases: &[],
    help: "One stream per file, of whole lines",
    extensions: &[],
    column_names: ColumnNames::None,
    recognise: |_| false,
    open,
};

fn open(opening: Opening) -> Result<Box<dyn Cutter>, InputError> {
    let (framing, columns) =
        (Framing::detect(opening.buffer, opening.options)?, Columns::without_header(opening.options));
    TableCutter::open(opening, framing, WholeLine, columns, 1)
}

#[derive(Clone)]
struct WholeLine;

impl Layout for WholeLine {
    fn split(&mut self, row: &str, _: &Frame, cells: &mut Cells) -> Result<bool, InputError> {
        cells.clear(0);
        cells.push(0..row.len());
        Ok(true)
    }

    fn is_whole_file(&self) -> bool {
        true
    }
}
