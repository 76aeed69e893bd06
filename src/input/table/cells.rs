//! The cells of one row, as places in its text.

use std::ops::Range;

#[derive(Clone, Default)]
enum CellPlace {
    #[default]
    Absent,
    InRow(Range<usize>),
    Rewritten(Range<usize>),
}

/// Only a cell that had to be unquoted or unescaped is copied. The space is reused for every row.
#[derive(Clone, Default)]
pub struct Cells {
    cells: Vec<CellPlace>,
    rewritten: String,
    /// Cells that come with the row and are not in it, such as a message's key. Their indices count down from the top.
    outer: Vec<String>,
}

impl Cells {
    /// Starts a row of `count` absent cells.
    #[inline]
    pub fn clear(&mut self, count: usize) {
        self.cells.clear();
        self.cells.resize(count, CellPlace::Absent);
        self.rewritten.clear();
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// Adds a cell that is this part of the row.
    #[inline]
    pub fn push(&mut self, place: Range<usize>) {
        self.cells.push(CellPlace::InRow(place));
    }

    pub fn push_text(&mut self, text: &str) {
        self.cells.push(CellPlace::Absent);
        self.set_text(self.len() - 1, text);
    }

    /// Sets a cell to this part of the row.
    #[inline]
    pub fn set_place(&mut self, index: usize, place: Range<usize>) {
        self.cells[index] = CellPlace::InRow(place);
    }

    /// Sets a cell to `text`, which is copied unless it is a part of `row`.
    #[inline]
    pub fn set(&mut self, index: usize, row: &str, text: &str) {
        match text.as_ptr().addr().checked_sub(row.as_ptr().addr()).filter(|start| start + text.len() <= row.len()) {
            Some(start) => self.set_place(index, start..start + text.len()),
            None => self.set_text(index, text),
        }
    }

    pub fn set_text(&mut self, index: usize, text: &str) {
        self.set_characters(index, |rewritten| rewritten.push_str(text));
    }

    /// Sets a cell to what `write` appends.
    pub fn set_characters(&mut self, index: usize, write: impl FnOnce(&mut String)) {
        let start = self.rewritten.len();
        write(&mut self.rewritten);
        self.cells[index] = CellPlace::Rewritten(start..self.rewritten.len());
    }

    /// Copies the cells that are parts of `text`, where that is not the row itself.
    pub fn copy_from(&mut self, text: &str) {
        for index in 0..self.len() {
            if let CellPlace::InRow(place) = self.cells[index].clone() {
                self.set_text(index, &text[place]);
            }
        }
    }

    /// The index of one of the cells that are not in the row.
    pub fn outer_index(number: usize) -> usize {
        usize::MAX - number
    }

    /// That cell, emptied.
    #[cfg(feature = "kafka")]
    pub fn outer_cell(&mut self, number: usize) -> &mut String {
        self.outer.resize(self.outer.len().max(number + 1), String::new());
        self.outer[number].clear();
        &mut self.outer[number]
    }

    #[inline]
    pub fn get<'a>(&'a self, row: &'a str, index: usize) -> Option<&'a str> {
        let Some(place) = self.cells.get(index) else {
            return self.outer.get(Self::outer_index(index)).map(String::as_str);
        };
        match place {
            CellPlace::Absent => None,
            CellPlace::InRow(place) => row.get(place.clone()),
            CellPlace::Rewritten(place) => self.rewritten.get(place.clone()),
        }
    }

    pub fn iter<'a>(&'a self, row: &'a str) -> impl Iterator<Item = &'a str> {
        (0..self.len()).map(move |index| self.get(row, index).unwrap_or_default())
    }
}
