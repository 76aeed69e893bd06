//! The stream folded at its period: copies as rows, phases as columns, and the breaks between.
//!
//! A *place* counts symbols of the unit repeated without end. Under mismatches it is the position.
//! Under edits an alignment with the unit gives it, which keeps the rows in step.

use crate::api::{FoldRow, Mark, Picture};
use crate::discovery::symbols::consensus::align_with_unit;
use crate::discovery::symbols::self_alignment::SelfAlignment;
use crate::discovery::symbols::text::Text;
use crate::discovery::symbols::unit;
use crate::discovery::symbols::wavefront::{EditStep, Operation};
use crate::primitives::{Id, index};

/// The most rows, columns, colours and marks of a picture. They bound the size of a page.
const ROWS: usize = 96;
const COLUMNS: usize = 192;
const PALETTE: usize = 32;
const MARKS: usize = 192;
/// The least width of a stream that has no unit to be folded at.
const NARROWEST: usize = 16;

struct FoldBuilder<'a, I> {
    text: &'a Text<'a, I>,
    unit: &'a [I],
    palette: Vec<usize>,
    width: usize,
    span: usize,
    columns: usize,
    copies_per_row: usize,
    rows: Vec<FoldRow>,
    /// For each row and column, the number of breaks and the first of them.
    breaks: Vec<(u32, Option<EditStep>)>,
    /// The position and the place up to which the stream has been drawn.
    reached: (usize, usize),
}

/// A picture with everything but its curve, and with ids for symbols.
pub(super) fn fold<I: Id>(text: &Text<I>, period: Option<usize>, by_edits: bool) -> Picture<u32> {
    let by_edits = by_edits && period.is_some_and(|period| period > 1);
    let unit = match period {
        Some(period) if by_edits => unit::by_alignment(&SelfAlignment::new(text, period)),
        Some(period) => unit::by_columns(text, period),
        None => Vec::new(),
    };
    let width = if unit.len() > 1 { unit.len() } else { (2 * text.len().isqrt()).next_power_of_two().max(NARROWEST) };
    let span = width.div_ceil(COLUMNS);
    let mut builder = FoldBuilder {
        text,
        unit: &unit,
        palette: text.most_frequent(PALETTE),
        width,
        span,
        columns: width.div_ceil(span),
        copies_per_row: text.len().div_ceil(width).div_ceil(ROWS - 1).max(1),
        rows: Vec::new(),
        breaks: Vec::new(),
        reached: (0, 0),
    };
    if by_edits {
        let mut started = false;
        let first = align_with_unit(text, text.ids, &unit, &mut |step| {
            if !std::mem::replace(&mut started, true) {
                builder.reached = (0, step.left - step.right);
            }
            builder.note(step);
        });
        if !started {
            builder.reached = (0, first);
        }
    } else {
        for (at, (&found, &expected)) in text.ids.iter().zip(unit.iter().cycle()).enumerate() {
            // After a slip or a lasting change, only the first copy breaks: the next ones repeat it.
            let neighbour = text.ids.get(if at >= unit.len() { at - unit.len() } else { at + unit.len() });
            if text.differ(found, expected) && neighbour != Some(&found) {
                builder.note(EditStep { operation: Operation::Substitute, left: at, right: at });
            }
        }
    }
    builder.finish()
}

impl<I: Id> FoldBuilder<'_, I> {
    /// The row and column of a place. A new row starts at `position`.
    fn cell(&mut self, place: usize, position: usize) -> (usize, usize) {
        let row = place / (self.width * self.copies_per_row);
        while self.rows.len() <= row {
            let (cells, copies) = (vec![FoldRow::EMPTY; self.columns], self.copies_per_row as u64);
            self.rows.push(FoldRow { start: position as u64, copies, cells, broken: Vec::new() });
            self.breaks.resize(self.rows.len() * self.columns, (0, None));
        }
        (row, place % self.width / self.span)
    }

    /// Draws the symbols before position `end`, which follow each other with no slip.
    fn draw_until(&mut self, end: usize) {
        let (position, start) = self.reached;
        let row_length = self.width * self.copies_per_row;
        let mut place = start;
        while place < start + (end - position) {
            let (offset, at) = (place % row_length, position + (place - start));
            let (row, column) = self.cell(place, at);
            let symbol = self.text.ids[at];
            if offset < self.width && offset.is_multiple_of(self.span) && Some(symbol) != self.text.wildcard {
                let colour = self.palette.iter().position(|&id| id == index(symbol));
                self.rows[row].cells[column] = colour.map_or(FoldRow::OTHER, |colour| colour as u8);
            }
            let next = (offset + 1).next_multiple_of(self.span);
            place += if next < self.width { next } else { row_length } - offset;
        }
        self.reached = (end, start + (end - position));
    }

    fn note(&mut self, step: EditStep) {
        self.draw_until(step.right);
        let (row, column) = self.cell(step.left, step.right);
        let (count, first) = &mut self.breaks[row * self.columns + column];
        *count += 1;
        first.get_or_insert(step);
        match step.operation {
            Operation::Substitute => {}
            Operation::Insert => self.reached.0 += 1,
            Operation::Delete => self.reached.1 += 1,
        }
    }

    fn finish(mut self) -> Picture<u32> {
        self.draw_until(self.text.len());
        let copies = self.reached.1.div_ceil(self.width);
        for (number, (row, breaks)) in self.rows.iter_mut().zip(self.breaks.chunks(self.columns)).enumerate() {
            row.copies = copies.saturating_sub(number * self.copies_per_row).clamp(1, self.copies_per_row) as u64;
            if breaks.iter().any(|&(count, _)| count > 0) {
                let share =
                    |count: u32| (u64::from(count) * 255).div_ceil(row.copies * self.span as u64).min(255) as u8;
                row.broken = breaks.iter().map(|&(count, _)| share(count)).collect();
            }
        }
        let broken = self.breaks.iter().enumerate().filter_map(|(cell, &(_, first))| Some((cell, first?)));
        let mark = |(cell, step): (usize, EditStep)| Mark {
            row: (cell / self.columns) as u32,
            column: (cell % self.columns) as u32,
            position: step.right as u64,
            expected: (step.operation != Operation::Insert).then(|| self.unit[step.left % self.unit.len()].into()),
            found: (step.operation != Operation::Delete).then(|| self.text.ids[step.right].into()),
        };
        let stride = broken.clone().count().div_ceil(MARKS).max(1);
        let mut marks: Vec<Mark<u32>> = broken.step_by(stride).map(mark).collect();
        marks.sort_by_key(|mark| mark.position);
        let palette = self.palette.iter().map(|&id| id as u32).collect();
        let (width, column_span) = (self.width as u64, self.span as u64);
        Picture { curve: Vec::new(), chance_rate: 0.0, palette, width, column_span, rows: self.rows, marks, plot: None }
    }
}
