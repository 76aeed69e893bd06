//! The columns of every trace, and the parts of a frame as cells.

use crate::input::error::InputError;
use crate::input::formats::line_layout::{LineKind, select_columns};
use crate::input::options::{ReadOptions, TimeUnit};
use crate::input::table::{Cells, Columns};

pub const NAMES: [&str; 4] = ["time", "interface", "id", "data"];
pub const TIME: usize = 0;
pub const INTERFACE: usize = 1;
pub const ID: usize = 2;
pub const DATA: usize = 3;

pub const FRAME: LineKind = LineKind::Rows(1);
pub const ERROR_FRAME: LineKind = LineKind::Remark("the line is an error frame, which has no id");
pub const OTHER_EVENT: LineKind = LineKind::Remark("the line is an event other than a CAN frame");
/// The payload of a remote frame.
pub const REMOTE: &str = "R";
pub const LARGEST_STANDARD_ID: u32 = 0x7ff;
/// The bytes of a classic frame, whatever its length code.
pub const CLASSIC_BYTES: usize = 8;

/// The frame id is the key and the payload is the symbol, unless the options say otherwise.
pub fn frame_columns(mut options: ReadOptions) -> Result<Columns, InputError> {
    if options.key.is_empty() {
        options.key.push(NAMES[ID].to_owned());
    }
    if !options.names_signal() {
        options.symbol.push(NAMES[DATA].to_owned());
    }
    select_columns(&NAMES, &options)
}

/// The same, for a trace whose times are all written out in seconds.
pub fn columns_in_seconds(options: &ReadOptions) -> Result<Columns, InputError> {
    frame_columns(ReadOptions { time_unit: options.time_unit.or(Some(TimeUnit::S)), ..options.clone() })
}

fn push_hex(out: &mut String, value: u32, digits: u32) {
    out.extend((0..digits).rev().map(|place| char::from(b"0123456789ABCDEF"[(value >> (4 * place)) as usize & 15])));
}

pub fn set_id(cells: &mut Cells, id: u32, is_extended: bool) {
    cells.set_characters(ID, |out| push_hex(out, id, if is_extended || id > LARGEST_STANDARD_ID { 8 } else { 3 }));
}

/// A byte that has all its digits, which one at the end of a cut line may not.
pub fn hex_byte(word: &str) -> Option<u8> {
    let &[high, low] = word.as_bytes() else { return None };
    Some((char::from(high).to_digit(16)? << 4 | char::from(low).to_digit(16)?) as u8)
}

/// Sets the payload, and returns its length.
pub fn set_payload(cells: &mut Cells, bytes: impl Iterator<Item = u8>) -> usize {
    let mut length = 0;
    cells.set_characters(DATA, |out| {
        for byte in bytes {
            push_hex(out, byte.into(), 2);
            length += 1;
        }
    });
    length
}
