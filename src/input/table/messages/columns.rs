//! The columns that every message has, whatever its format.

use std::fmt::Write;

use super::batch::{Envelope, MessageBatch};
use crate::input::error::InputError;
use crate::input::options::ReadOptions;
use crate::input::table::Cells;
use crate::input::table::columns::{Column, Columns, ValueColumn};

#[derive(Clone, Copy, PartialEq)]
pub enum MessageColumn {
    Key,
    Value,
    Timestamp,
    Partition,
}

impl MessageColumn {
    const ALL: [(&str, Self); 4] = [
        ("kafka.key", Self::Key),
        ("kafka.value", Self::Value),
        ("kafka.timestamp", Self::Timestamp),
        ("kafka.partition", Self::Partition),
    ];

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().find(|(known, _)| *known == name).map(|&(_, column)| column)
    }

    pub fn is_named(self, options: &ReadOptions) -> bool {
        options.columns().any(|name| Self::named(name) == Some(self))
    }

    /// Sets this column's cell for one message, whose value is `text`.
    #[inline]
    pub(super) fn fill(
        self,
        cells: &mut Cells,
        (batch, envelope): (&MessageBatch, &Envelope),
        text: &str,
    ) -> Result<(), InputError> {
        let cell = cells.outer_cell(self as usize);
        // Writing to a string cannot fail.
        let _ = match self {
            Self::Key => {
                let key = envelope.key.clone().ok_or_else(|| InputError::bad_row("the message has no key"))?;
                match str::from_utf8(&batch.keys[key.clone()]) {
                    Ok(key) => cell.write_str(key),
                    Err(_) => {
                        cell.write_str("0x").and(batch.keys[key].iter().try_for_each(|byte| write!(cell, "{byte:02x}")))
                    }
                }
            }
            Self::Value => cell.write_str(text),
            Self::Timestamp => write!(cell, "{}", envelope.timestamp.ok_or_else(no_timestamp)?),
            Self::Partition => write!(cell, "{}", batch.partition),
        };
        Ok(())
    }
}

pub(super) fn no_timestamp() -> InputError {
    InputError::bad_row("the message has no timestamp, or one beyond the year 2262")
}

/// Adds the messages' own columns that `options` name to those of the format, and returns them. The time is not among them.
pub(super) fn add_named(columns: &mut Columns, options: &ReadOptions) -> Vec<MessageColumn> {
    let mut added = Vec::new();
    let mut column = |name: &String| {
        let column = MessageColumn::named(name)?;
        added.push(column);
        Some(Column { index: Cells::outer_index(column as usize), name: name.as_str().into() })
    };
    for (found, names) in [(&mut columns.key, &options.key), (&mut columns.symbol, &options.symbol)] {
        if names.iter().any(|name| MessageColumn::named(name).is_some()) {
            let mut own = std::mem::take(found).into_iter();
            found.extend(names.iter().filter_map(|name| column(name).or_else(|| own.next())));
        }
    }
    columns.tenant = options.tenant.as_ref().and_then(&mut column).or(columns.tenant.take());
    columns.values.extend(options.value.iter().filter_map(column).map(|column| ValueColumn::new(column, options)));
    columns.is_wide |= options.value.len() > 1;
    added
}
