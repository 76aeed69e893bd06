//! Looks at the first rows of a table without consuming them.

use super::framing::{Frame, Framing};
use crate::input::error::InputError;
use crate::input::format::Opening;

/// A fair sample ends at this many rows,
const SAMPLE_ROWS: usize = 1000;
/// or at this many bytes.
const SAMPLE_BYTES: usize = 1 << 20;
/// How far to look for a row that removes a doubt. All of it is held in memory meanwhile.
const DOUBT_BYTES: usize = 64 << 20;

/// How much more of the input has to be seen.
#[derive(Clone, Copy, PartialEq)]
pub enum Need {
    /// Another row, even if a live pipe has to be waited for.
    Row,
    /// As many rows as it takes to remove a doubt.
    Proof,
    Sample,
    Nothing,
}

/// Shows rows to `visit` for as long as it needs them. Bad rows are passed over, and reported when read.
pub fn look_ahead(
    opening: &mut Opening,
    framing: Framing,
    mut visit: impl FnMut(&str, &Frame) -> Need,
) -> Result<(), InputError> {
    let Opening { buffer, charset, .. } = opening;
    let (mut offset, mut rows, mut need, mut spare) = (0, 0, Need::Row, String::new());
    loop {
        let wants_more = match need {
            Need::Row | Need::Sample => rows < SAMPLE_ROWS && offset < SAMPLE_BYTES,
            Need::Proof => offset < DOUBT_BYTES,
            Need::Nothing => false,
        };
        let wait = buffer.may_wait() || need == Need::Row;
        let frame = if wants_more { framing.peek(buffer, offset, wait)? } else { None };
        let Some(frame) = frame.filter(|frame| framing.check_length(frame).is_ok()) else { return Ok(()) };
        if let Ok(text) = charset.decode(&buffer.rest()[offset..offset + frame.length], &mut spare) {
            need = visit(text, &frame);
        }
        (offset, rows) = (offset + frame.next, rows + 1);
    }
}
