//! PEAK's TRC traces. Each version is a list of columns, in the letters that `$COLUMNS` uses.
//!
//! ```text
//! ;$FILEVERSION=2.1
//! ;$STARTTIME=46083.375
//! ;$COLUMNS=N,O,T,B,I,d,R,L,D
//!       1        10.000 DT 1      01A0 Rx -  2    00 FF
//! ```

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::clock::{self, TraceClock};
use super::frame::{self, CLASSIC_BYTES, DATA, ERROR_FRAME, FRAME, INTERFACE, NAMES, OTHER_EVENT, REMOTE, TIME};
use crate::input::error::InputError;
use crate::input::format::{ColumnNames, Cutter, Format, InputStart, Opening};
use crate::input::formats::line_layout::{LineKind, LineSyntax, UnreadableLines, is_read, open_lines};
use crate::input::table::{Cells, Framing};

/// Databases' traces end in `.trc` too, so only the content tells.
pub static TRC: Format = Format {
    name: "trc",
    aliases: &[],
    help: "A PEAK trace, read as candump's is",
    extensions: &[],
    column_names: ColumnNames::InRows,
    recognise,
    open,
};

/// The columns before the data: Number, Offset in ms, Type, Bus, Id, direction, Reserved, and length or its code L.
const VERSIONS: [(&str, &str); 6] =
    [("1.0", "NOIL"), ("1.1", "NOTIL"), ("1.2", "NOBTIL"), ("1.3", "NOBTIRL"), ("2.0", "NOTIdl"), ("2.1", "NOTBIdRL")];
/// More than any version has. It bounds the work on a line.
const MOST_COLUMNS: usize = 32;
const LARGEST_CODE: usize = 15;
/// `$STARTTIME` counts days from 30 December 1899.
const DAYS_BEFORE_EPOCH: i128 = 25_569;

fn recognise(start: &InputStart) -> bool {
    let is_frame =
        |line: &&str| TrcSyntax::new(false).split(line, &mut Cells::default()) == FRAME && line.contains(')');
    start.text.starts_with(";$FILEVERSION")
        || start.lines.iter().find(|line| !line.starts_with(';')).is_some_and(is_frame)
}

fn open(opening: Opening) -> Result<Box<dyn Cutter>, InputError> {
    let mut columns = frame::columns_in_seconds(opening.options)?;
    let framing = Framing::detect(opening.buffer, opening.options)?;
    open_lines(opening, framing, TrcSyntax::new(is_read(&mut columns, TIME)), columns, UnreadableLines::BadRows)
}

#[derive(Clone, Serialize, Deserialize)]
struct TrcSyntax {
    has_time: bool,
    columns: String,
    clock: TraceClock,
}

impl TrcSyntax {
    /// Version 1.0 does not name itself.
    fn new(has_time: bool) -> Self {
        TrcSyntax { has_time, columns: VERSIONS[0].1.to_owned(), clock: TraceClock::default() }
    }

    /// Takes in any setting such as `;$FILEVERSION=1.1`.
    fn follow(&mut self, line: &str) {
        let Some((name, value)) = line.strip_prefix(";$").and_then(|setting| setting.split_once('=')) else { return };
        let value = value.trim_matches([' ', ';']);
        match name {
            "FILEVERSION" => {
                let known = VERSIONS.iter().rfind(|(version, _)| *version <= value).unwrap_or(&VERSIONS[0]);
                known.1.clone_into(&mut self.columns);
            }
            "STARTTIME" => self.clock.start = start_time(value).unwrap_or(0),
            "COLUMNS" => {
                let letters = value.split(',').filter_map(|letter| letter.trim().chars().next());
                self.columns = letters.take_while(|&letter| letter != 'D').take(MOST_COLUMNS).collect();
            }
            _ => {}
        }
    }

    fn message(&mut self, line: &str, cells: &mut Cells) -> Option<LineKind> {
        cells.clear(NAMES.len());
        cells.set_text(INTERFACE, "1");
        let (mut words, mut id, mut length, mut is_remote) = (line.split_ascii_whitespace(), None, None, false);
        for column in self.columns.bytes() {
            match (column, words.next()?) {
                (b'N', number) => _ = number.trim_end_matches(')').parse::<u64>().ok()?,
                (b'O', offset) => self.clock.advance(clock::scaled(offset, 6)?),
                (b'B', bus) => cells.set(INTERFACE, line, bus),
                (b'T', "Rx" | "Tx" | "DT" | "FD" | "FB" | "FE" | "BI" | "XL") => {}
                (b'T', "RR") => is_remote = true,
                (b'T', "ER" | "Error") => return Some(ERROR_FRAME),
                (b'T', kind) if kind.bytes().all(|byte| byte.is_ascii_alphabetic()) => return Some(OTHER_EVENT),
                (b'T', _) => return None,
                // Version 1.0 has no types, and gives a change of status this id.
                (b'I', "FFFFFFFF") => return Some(OTHER_EVENT),
                (b'I', digits) => id = Some((u32::from_str_radix(digits, 16).ok()?, digits.len() > 4)),
                (b'l' | b'L', count) => length = Some(count.parse::<usize>().ok()?),
                _ => {}
            }
        }
        let (id, is_extended) = id?;
        frame::set_id(cells, id, is_extended);
        if self.has_time {
            cells.set_characters(TIME, |out| self.clock.write(out));
        }
        match words.clone().next() {
            Some("ERROR") => return Some(ERROR_FRAME),
            first if is_remote || first == Some("RTR") => cells.set_text(DATA, REMOTE),
            _ => {
                // A code above 8 means 8 bytes in classic CAN, more in CAN FD, and itself in J1939.
                let (found, length) = (frame::set_payload(cells, words.map_while(frame::hex_byte)), length?);
                (found >= length || length <= LARGEST_CODE && found == CLASSIC_BYTES).then_some(())?;
            }
        }
        Some(FRAME)
    }
}

/// Nanoseconds since the epoch, to the millisecond that the header is good for.
fn start_time(days: &str) -> Option<i64> {
    const UNITS_PER_DAY: i128 = 10_i128.pow(12);
    let units = i128::from(clock::scaled(days, 12).filter(|&units| units > 0)?) - DAYS_BEFORE_EPOCH * UNITS_PER_DAY;
    ((units * 86_400_000 + UNITS_PER_DAY / 2).div_euclid(UNITS_PER_DAY) * 1_000_000).try_into().ok()
}

impl LineSyntax for TrcSyntax {
    fn split(&mut self, line: &str, cells: &mut Cells) -> LineKind {
        if line.trim_ascii_start().starts_with(';') {
            self.follow(line);
            return LineKind::Structure;
        }
        self.message(line, cells)
            .unwrap_or(LineKind::Misfit("the line does not fit the trace's $FILEVERSION and $COLUMNS"))
    }

    fn skim<'a>(&mut self, lines: impl DoubleEndedIterator<Item = Cow<'a, str>>) {
        lines.for_each(|line| self.follow(&line));
    }

    fn context(&self) -> String {
        serde_json::to_string(self).unwrap_or_default()
    }

    fn set_context(&mut self, context: &str) {
        if let Ok(saved) = serde_json::from_str(context) {
            *self = saved;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(setting: &str, line: &str) -> Result<String, LineKind> {
        let (mut syntax, mut cells) = (TrcSyntax::new(true), Cells::default());
        syntax.follow(";$STARTTIME=25570.5;");
        syntax.follow(&format!(";${setting}"));
        match syntax.split(line, &mut cells) {
            FRAME => Ok(cells.iter(line).collect::<Vec<_>>().join("|")),
            other => Err(other),
        }
    }

    #[test]
    fn every_version_gives_candumps_cells() {
        let cases = [
            ("", "1) 250 002B 2 0A FF", "1|02B|0AFF"),
            ("FILEVERSION=1.1", "1) 250.0 Rx 0000002B 4 RTR", "1|0000002B|R"),
            ("FILEVERSION=1.2", "1) 250.000 2 Tx 002B 1 0A", "2|02B|0A"),
            ("FILEVERSION=1.3", "1) 250.000 2 Rx 002B - 0", "2|02B|"),
            ("FILEVERSION=2.0", "1 250.000 RR 002B Rx 3", "1|02B|R"),
            (
                "FILEVERSION=2.1",
                "1 250.000 FB 2 002B Rx - 9 00 01 02 03 04 05 06 07 08 09 0A 0B",
                "2|02B|000102030405060708090A0B",
            ),
            ("COLUMNS=O,T,I,l,D", "250,0 DT 002B 1 0a", "1|02B|0A"),
        ];
        for (setting, line, cells) in cases {
            assert_eq!(read(setting, line), Ok(format!("129600.250000000|{cells}")));
        }
    }

    #[test]
    fn statuses_and_errors_are_no_frames() {
        assert_eq!(read("", "1) 250 FFFFFFFF 4 00 00 00 08 -- -- -- -- BUSHEAVY"), Err(OTHER_EVENT));
        assert_eq!(read("FILEVERSION=1.1", "1) 250.0 Error 0008 4 00 19 08 08"), Err(ERROR_FRAME));
        assert_eq!(read("FILEVERSION=2.1", "1 250.0 EV - lamp on"), Err(OTHER_EVENT));
        assert!(matches!(read("FILEVERSION=2.0", "1 250.0 DT 002B Rx 2 0A F"), Err(LineKind::Misfit(_))));
    }
}
