//! The one part of reading a table that differs between formats.

use super::cells::Cells;
use super::framing::Frame;
use crate::input::error::InputError;

/// How a row's text divides into cells.
pub trait Layout: Send + 'static {
    /// Finds the cells of a row. Returns false for a row that holds no data.
    fn split(&mut self, row: &str, frame: &Frame, cells: &mut Cells) -> Result<bool, InputError>;

    /// What stands between cells, which hints at the decimal mark.
    fn delimiter(&self) -> u8 {
        b','
    }

    /// Whether each file is a stream of its own, where the rows of tables make streams across files.
    fn is_whole_file(&self) -> bool {
        false
    }
}
