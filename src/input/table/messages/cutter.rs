//! Parses each message of a batch as one row of a table.

use std::sync::Arc;

use super::batch::{Envelope, MessageBatch};
use super::columns::{MessageColumn, add_named, no_timestamp};
use crate::input::block::{Parse, Visit};
use crate::input::error::InputError;
use crate::input::format::Cutter;
use crate::input::options::ReadOptions;
use crate::input::row::Shape;
use crate::input::table::columns::{Joined, SplitRow};
use crate::input::table::{Cells, Layout, TableCutter};
use crate::stored::v1::ReaderPosition;

const MILLISECOND: i64 = 1_000_000;

/// As a [`Cutter`], for batches of messages.
pub trait MessageCutter: Send {
    fn shape(&self) -> Shape;
    fn sole_key(&self) -> Option<&str>;
    fn cut(&mut self, batch: MessageBatch) -> Parse;
    fn position(&self) -> ReaderPosition;
    fn resume(&mut self, position: &ReaderPosition);
}

pub struct MessageTable<L> {
    table: TableCutter<L>,
    uses: Arc<MessageUses>,
}

/// Which parts of a message are read.
struct MessageUses {
    columns: Vec<MessageColumn>,
    /// Whether the message's timestamp is the row's time.
    timestamp: bool,
    /// If not, it may be in any format, such as Avro.
    value: bool,
}

impl<L: Layout + Clone> MessageTable<L> {
    /// Takes a table that has just been opened, without the messages' own columns, which `options` may name.
    pub fn open(mut table: TableCutter<L>, options: &ReadOptions) -> Option<Box<dyn MessageCutter>> {
        let format_columns = Arc::get_mut(&mut table.columns)?;
        let value = format_columns.iter_mut().next().is_some()
            || !table.layout.is_whole_file()
            || MessageColumn::Value.is_named(options);
        let columns = add_named(format_columns, options);
        let timestamp = options.arrival_time || options.time.as_deref().and_then(MessageColumn::named).is_some();
        Some(Box::new(MessageTable { table, uses: Arc::new(MessageUses { columns, timestamp, value }) }))
    }

    fn parse(self, batch: &MessageBatch, visit: &mut Visit) {
        let MessageTable { mut table, uses } = self;
        let (mut cells, mut joined, mut converted) = (Cells::default(), Joined::default(), String::new());
        // Checking a whole batch is several times faster than checking each of its values.
        let valid_text = str::from_utf8(&batch.bytes).unwrap_or_default();
        for (envelope, place) in batch.iter() {
            let mut parse_row = || {
                let frame = envelope.frame();
                envelope.check()?;
                table.framing.check_length(&frame)?;
                let text = match valid_text.get(place.clone()) {
                    Some(text) => text,
                    None if uses.value => table.charset.decode(&batch.bytes[place.clone()], &mut converted)?,
                    None => "",
                };
                if !table.layout.split(text, &frame, &mut cells)? {
                    return Err(InputError::bad_row("the message holds no row"));
                }
                uses.columns.iter().try_for_each(|column| column.fill(&mut cells, (batch, envelope), text))?;
                let time = match table.columns.time_cell(text, &cells)? {
                    _ if uses.timestamp => Some(
                        envelope.timestamp.and_then(|time| time.checked_mul(MILLISECOND)).ok_or_else(no_timestamp)?,
                    ),
                    Some(cell) => Some(table.rollover.complete(table.times.read(cell)?)?),
                    None => None,
                };
                let row = SplitRow { text, cells: &cells, line: envelope.offset, time };
                table.columns.read(&row, &table.key, &mut joined, visit)
            };
            if let Err(fault) = parse_row() {
                // Whatever is wrong with one message, the next is whole.
                visit(Err(InputError::bad_row(fault.into_cause()).at(envelope.offset)));
            }
        }
    }
}

impl<L: Layout + Clone> MessageCutter for MessageTable<L> {
    fn shape(&self) -> Shape {
        match self.table.shape() {
            _ if self.uses.timestamp || self.table.columns.is_series() => Shape::Series,
            Shape::Lines if !self.uses.columns.is_empty() => Shape::Cells,
            shape => shape,
        }
    }

    fn sole_key(&self) -> Option<&str> {
        self.table.sole_key()
    }

    fn cut(&mut self, batch: MessageBatch) -> Parse {
        let frames = || batch.envelopes.iter().map(Envelope::frame).collect::<Vec<_>>();
        let known = if self.table.columns.time.is_some() { frames() } else { Vec::new() };
        let parser = MessageTable { table: self.table.pass_over(&batch.bytes, &known), uses: self.uses.clone() };
        Box::new(move |visit| parser.parse(&batch, visit))
    }

    fn position(&self) -> ReaderPosition {
        self.table.position()
    }

    fn resume(&mut self, position: &ReaderPosition) {
        self.table.resume(position);
    }
}
