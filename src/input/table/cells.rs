//! The cells of one row, as places in its text.

use std::ops::Range;

#[derive(Clone, Default)]
enum Cell {
    #[default]
    Absent,
    InRow(Range<usize>),
    Rewritten(Range<usize>),
}

/// Only a cell that had to be unquoted or unescaped is copied. The space is reused for every row.
#[derive(Clone, Default)]
pub(super) struct Cells {
    cells: Vec<Cell>,
    rewritten: String,
}

impl Cells {
    /// Starts a row of `count` absent cells.
    #[inline]
    pub(super) fn clear(&mut self, count: usize) {
        self.cells.clear();
        self.cells.resize(count, Cell::Absent);
        self.rewritten.clear();
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.cells.len()
    }

    /// Adds a cell that is this part of the row.
    #[inline]
    pub(super) fn push(&mut self, place: Range<usize>) {
        self.cells.push(Cell::InRow(place));
    }

    pub(super) fn push_text(&mut self, text: &str) {
        self.cells.push(Cell::Absent);
        self.set_text(self.len() - 1, text);
    }

    #[inline]
    pub(super) fn set(&mut self, index: usize, place: Range<usize>) {
        self.cells[index] = Cell::InRow(place);
    }

    pub(super) fn set_text(&mut self, index: usize, text: &str) {
        self.set_characters(index, |rewritten| rewritten.push_str(text));
    }

    /// Sets a cell to what `write` appends.
    pub(super) fn set_characters(&mut self, index: usize, write: impl FnOnce(&mut String)) {
        let start = self.rewritten.len();
        write(&mut self.rewritten);
        self.cells[index] = Cell::Rewritten(start..self.rewritten.len());
    }

    #[inline]
    pub(super) fn get<'a>(&'a self, row: &'a str, index: usize) -> Option<&'a str> {
        match self.cells.get(index)? {
            Cell::Absent => None,
            Cell::InRow(place) => row.get(place.clone()),
            Cell::Rewritten(place) => self.rewritten.get(place.clone()),
        }
    }

    pub(super) fn iter<'a>(&'a self, row: &'a str) -> impl Iterator<Item = &'a str> {
        (0..self.len()).map(move |index| self.get(row, index).unwrap_or_default())
    }
}
