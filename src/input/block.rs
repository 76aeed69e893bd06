//! Whole rows that have been cut from an input, and can be parsed on any thread.

use std::sync::Arc;

use super::error::InputError;
use super::row::Row;

/// Takes each row of a block, or the fault that stands in its place.
pub type Visit<'a> = dyn FnMut(Result<&Row, InputError>) + 'a;

/// Parses a block. It goes on after [a bad row](InputError::is_bad_row), and stops at any other fault.
pub type Parse = Box<dyn FnOnce(&mut Visit) + Send>;

pub struct Block {
    /// The input's name, for messages.
    pub name: Arc<str>,
    pub parse: Parse,
    /// Its bytes, after any unpacking.
    pub size: usize,
    /// The bytes that have been read since the block before it, as they are stored.
    pub stored_bytes: u64,
}

impl Block {
    /// Hands each row to `take`, and adds what could not be read to `faults`.
    pub fn rows(self, faults: &mut Faults, mut take: impl FnMut(&Row)) {
        (self.parse)(&mut |row| match row {
            Ok(row) => take(row),
            Err(fault) => faults.add(fault.within(&self.name)),
        });
    }
}

/// What could not be read in some blocks.
#[derive(Default)]
pub struct Faults {
    pub bad_rows: u64,
    /// The first of the bad rows.
    pub described: Vec<InputError>,
    /// A fault after them, beyond which the input cannot be read.
    pub fatal: Option<InputError>,
}

impl Faults {
    /// No command describes more bad rows than this at once.
    pub const DESCRIBED: usize = 10;

    #[cold]
    pub fn add(&mut self, fault: InputError) {
        if self.fatal.is_some() {
            return;
        }
        if fault.is_bad_row() {
            self.bad_rows += 1;
            self.described.extend((self.described.len() < Self::DESCRIBED).then_some(fault));
        } else {
            self.fatal = Some(fault);
        }
    }
}
