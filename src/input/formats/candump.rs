//! CAN frames as `candump` writes them, in its log form or its screen form:
//!
//! ```text
//! (1700000000.123456) can0 123#00FF10
//!  (1700000000.123456)  can0  123   [3]  00 FF 10
//! ```

use crate::input::error::InputError;
use crate::input::format::{ColumnNames, Cutter, Format, Opening};
use crate::input::table::{Cells, Columns, Frame, Framing, Layout, TableCutter};

pub static CANDUMP: Format = Format {
    name: "candump",
    aliases: &[],
    help: "One stream per CAN frame id, of payloads",
    extensions: &["candump"],
    column_names: ColumnNames::InRows,
    recognise: |start| is_frame(start.line(0)),
    open,
};

const NAMES: [&str; 4] = ["time", "interface", "id", "data"];

/// The frame id is the key and the payload is the symbol, unless the options say otherwise.
fn open(opening: Opening) -> Result<Box<dyn Cutter>, InputError> {
    let mut options = opening.options.clone();
    if options.key.is_empty() {
        options.key.push("id".to_owned());
    }
    if !options.names_signal() {
        options.symbol.push("data".to_owned());
    }
    let framing = Framing::detect(opening.buffer, &options)?;
    TableCutter::open(opening, framing, CanFrame, Columns::select(&NAMES.map(String::from), &options)?, 1)
}

#[derive(Clone)]
struct CanFrame;

impl Layout for CanFrame {
    /// A blank line, a comment, and the details under an error frame hold no data.
    fn split(&mut self, line: &str, _: &Frame, cells: &mut Cells) -> Result<bool, InputError> {
        match split_frame(line, cells) {
            Some(()) => Ok(true),
            None if line.trim().is_empty() || line.starts_with(['#', '\t']) => Ok(false),
            None => {
                Err(InputError::bad_row("the line is not a CAN frame such as \"(1.5) can0 123#00FF\"; check --format"))
            }
        }
    }
}

fn is_frame(line: &str) -> bool {
    split_frame(line, &mut Cells::default()).is_some()
}

fn split_frame(line: &str, cells: &mut Cells) -> Option<()> {
    let is_hex = |text: &str| text.bytes().all(|byte| byte.is_ascii_hexdigit());
    let (time, line) = line.trim_start().strip_prefix('(').map_or(Some(("", line)), |rest| rest.split_once(')'))?;
    let mut words = line.split_ascii_whitespace();
    let interface = words.next()?;
    // `candump -x` puts the direction and two flags before the id.
    let frame = words.find(|word| !["RX", "TX", "-", "B", "E"].contains(word))?;
    let (id, logged) = frame.split_once('#').map_or((frame, None), |(id, payload)| (id, Some(payload)));
    if !matches!(id.len(), 3 | 8) || !is_hex(id) {
        return None;
    }
    cells.clear(NAMES.len());
    cells.set_text(0, time);
    cells.set_text(1, interface);
    let mut set_upper = |index, parts: &mut dyn Iterator<Item = &str>| {
        cells.set_characters(index, |text| {
            text.extend(parts.flat_map(str::chars).map(|digit| digit.to_ascii_uppercase()))
        });
    };
    set_upper(2, &mut [id].into_iter());
    if let Some(payload) = logged {
        // A CAN FD frame has a second "#" and one digit of flags. "_" starts a raw length code.
        let payload = payload.strip_prefix('#').map_or(Some(payload), |flagged| flagged.get(1..))?;
        let payload = if payload.starts_with(['R', 'r']) { "R" } else { payload.split('_').next()? };
        let is_valid = payload == "R" || payload.split('.').all(|bytes| is_hex(bytes) && bytes.len() % 2 == 0);
        is_valid.then(|| set_upper(3, &mut payload.split('.')))
    } else {
        let length: usize = words.next()?.strip_prefix('[')?.strip_suffix(']')?.parse().ok()?;
        if words.clone().next() == Some("remote") {
            set_upper(3, &mut ["R"].into_iter());
            return Some(());
        }
        let mut bytes = words.take(length).filter(|byte| byte.len() == 2 && is_hex(byte));
        (bytes.clone().count() == length).then(|| set_upper(3, &mut bytes))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_forms_give_the_same_cells() {
        let cases = [
            ("(1.5) can0 1a3#00ff", "1.5|can0|1A3|00FF"),
            (" (1.5)  can0  1A3   [2]  00 FF   '..'", "1.5|can0|1A3|00FF"),
            ("  vcan1  RX - -  18FEF100   [0]", "|vcan1|18FEF100|"),
            ("(2.0) can0 123##1AABB R", "2.0|can0|123|AABB"),
            ("(2.0) can0 123#R4", "2.0|can0|123|R"),
            ("  can0  123   [4]  remote request", "|can0|123|R"),
        ];
        for (line, expected) in cases {
            let mut cells = Cells::default();
            assert!(split_frame(line, &mut cells).is_some(), "{line}");
            assert_eq!(cells.iter(line).collect::<Vec<_>>().join("|"), expected);
        }
        assert!(!is_frame("(1.5) can0 123#0") && !is_frame("can0 123 [2] 00"));
    }
}
