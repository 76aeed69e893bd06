//! The one part of reading a table that differs between formats.

use super::cells::Cells;
use super::framing::Frame;
use crate::input::error::InputError;

/// How a row's text divides into cells.
pub trait Layout: Send + 'static {
    /// Finds the cells of a row. Returns false for a row that holds no data.
    fn split(&mut self, row: &str, frame: &Frame, cells: &mut Cells) -> Result<bool, InputError>;

    /// How many equal rows the text that was split last stands for.
    fn copies(&self) -> u64 {
        1
    }

    /// How many of these bytes the next block should keep to, where they stand for very many rows.
    fn block_limit(&self, _bytes: &[u8], _newline: u8) -> Option<usize> {
        None
    }

    /// Returns the fault of the row at `line`, unless the layout accounts for the row in another way.
    fn excuse(&mut self, fault: InputError, _frame: &Frame, _line: u64) -> Option<InputError> {
        Some(fault)
    }

    /// Takes from whole `rows` what the rows after them need, as if each had been split. A clone has been
    /// set aside to parse them. One thread does this for every block, so it should look at little.
    fn skim(&mut self, _rows: &[u8], _newline: u8) {}

    /// What [`skim`](Self::skim) has taken, for a checkpoint.
    fn context(&self) -> String {
        String::new()
    }

    fn set_context(&mut self, _context: &str) {}

    /// What stands between cells, which hints at the decimal mark.
    fn delimiter(&self) -> u8 {
        b','
    }

    /// Whether each file is a stream of its own, where the rows of tables make streams across files.
    fn is_whole_file(&self) -> bool {
        false
    }
}
