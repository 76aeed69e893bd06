//! Vector's ASC traces. Header lines hold for the lines below them, wherever they stand.
//!
//! ```text
//! date Mon Mar 2 09:00:00.000 am 2026
//! base hex  timestamps absolute
//!    0.010000 1  1A0             Rx   d 2 00 FF  Length = 120000 BitCount = 64 ID = 416
//!    0.020000 CANFD 1 Rx 1A1x  Name  1 0 2 2 00 FF  102203 133 303000 …
//! ```

use std::borrow::Cow;
use std::str::SplitAsciiWhitespace as Words;

use serde::{Deserialize, Serialize};

use super::clock::{self, TraceClock};
use super::frame::{self, CLASSIC_BYTES, DATA, ERROR_FRAME, FRAME, INTERFACE, NAMES, OTHER_EVENT, REMOTE, TIME};
use crate::input::error::InputError;
use crate::input::format::{ColumnNames, Cutter, Format, InputStart, Opening};
use crate::input::formats::line_layout::{LineKind, LineSyntax, UnreadableLines, is_read, open_lines};
use crate::input::formats::months;
use crate::input::options::DateOrder;
use crate::input::table::{Cells, Framing, Need, date};

/// Armoured keys and grids end in `.asc` too, so only the content tells.
pub static ASC: Format = Format {
    name: "asc",
    aliases: &[],
    help: "A Vector trace, read as candump's is",
    extensions: &[],
    column_names: ColumnNames::InRows,
    recognise,
    open,
};

/// `base` or a frame is among this many first lines.
const HEADER_LINES: usize = 8;
/// In the flags of a `CANFD` line.
const REMOTE_FLAG: u32 = 0x10;
const MOST_FD_BYTES: usize = 64;

fn recognise(start: &InputStart) -> bool {
    start.lines.iter().take(HEADER_LINES).any(|line| {
        line.starts_with("base hex")
            || line.starts_with("base dec")
            || AscSyntax::default().split(line, &mut Cells::default()) == FRAME
    })
}

fn open(mut opening: Opening) -> Result<Box<dyn Cutter>, InputError> {
    let mut columns = frame::columns_in_seconds(opening.options)?;
    let framing = Framing::detect(opening.buffer, opening.options)?;
    let mut syntax = AscSyntax { has_time: is_read(&mut columns, TIME), ..AscSyntax::default() };
    if syntax.has_time {
        let mut trial = syntax.clone();
        let times = clock::first_times(&mut opening, framing, |line| {
            let time = trial.follow(line).ok_or(Need::Row)?.0;
            if trial.clock.counts_gaps { Ok(time) } else { Err(Need::Nothing) }
        })?;
        syntax.is_relative_to_start = clock::is_clock(&times);
    }
    open_lines(opening, framing, syntax, columns, UnreadableLines::BadRows)
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct AscSyntax {
    has_time: bool,
    is_decimal: bool,
    /// Vector's `relative` times are gaps, but other writers use the word for times since the start.
    is_relative_to_start: bool,
    clock: TraceClock,
}

impl AscSyntax {
    /// Takes in a header line, or an event's time. Returns that time as written, and the event's words.
    fn follow<'a>(&mut self, line: &'a str) -> Option<(i64, Words<'a>)> {
        let mut words = line.split_ascii_whitespace();
        match words.next()? {
            "date" => (self.clock.start, self.clock.elapsed) = (start_time(line).unwrap_or(0), 0),
            "base" => {
                self.is_decimal = words.next() == Some("dec");
                self.clock.counts_gaps = words.any(|word| word == "relative") && !self.is_relative_to_start;
            }
            first => {
                let time = clock::scaled(first, 9)?;
                self.clock.advance(time);
                return Some((time, words));
            }
        }
        None
    }

    fn radix(&self) -> u32 {
        if self.is_decimal { 10 } else { 16 }
    }

    fn byte(&self, word: &str) -> Option<u8> {
        if self.is_decimal { word.parse().ok() } else { frame::hex_byte(word) }
    }

    /// A trace may have a message's name in place of its id. The id may then end the line, in decimal.
    fn set_id(&self, word: &str, rest: Words, cells: &mut Cells) {
        let number = |word: &str, radix| {
            let digits = word.trim_end_matches(['x', 'X']);
            Some((u32::from_str_radix(digits, radix).ok()?, digits.len() < word.len()))
        };
        let written = number(word, self.radix());
        let sure = written.filter(|&(id, is_extended)| is_extended || id <= frame::LARGEST_STANDARD_ID);
        match sure.or_else(|| number(rest.skip_while(|&word| word != "ID").nth(2)?, 10)).or(written) {
            Some((id, is_extended)) => frame::set_id(cells, id, is_extended),
            None => cells.set_text(frame::ID, word),
        }
    }

    /// What follows the channel: `1A0 Rx d 2 00 FF`, or `1A0 Rx r`.
    fn classic_frame(&self, mut words: Words, cells: &mut Cells) -> Option<LineKind> {
        let id = words.next()?;
        match words.next() {
            _ if id.eq_ignore_ascii_case("ErrorFrame") => return Some(ERROR_FRAME),
            Some("Rx" | "Tx") => {}
            _ => return Some(OTHER_EVENT),
        }
        match words.next()? {
            "r" => cells.set_text(DATA, REMOTE),
            "d" => {
                // A code above 8 stands for 8 bytes, but some writers put CAN FD's longer payloads here.
                let code = usize::from_str_radix(words.next()?, 16).ok()?;
                let most = if code > CLASSIC_BYTES { MOST_FD_BYTES } else { code };
                let bytes = words.clone().take(most).map_while(|word| self.byte(word));
                (frame::set_payload(cells, bytes) >= code.min(CLASSIC_BYTES)).then_some(())?;
            }
            _ => return None,
        }
        self.set_id(id, words, cells);
        Some(FRAME)
    }

    /// What follows the channel: the direction, the id, any name, two flags, the length code, the length and the bytes.
    fn fd_frame(&self, mut words: Words, cells: &mut Cells) -> Option<LineKind> {
        let (direction, id) = (words.next()?, words.next()?);
        if id.eq_ignore_ascii_case("ErrorFrame") {
            return Some(ERROR_FRAME);
        } else if !["Rx", "Tx"].contains(&direction) {
            return Some(OTHER_EVENT);
        }
        words.find(|word| ["0", "1"].contains(word))?;
        let length: usize = words.nth(2)?.parse().ok()?;
        let bytes = words.by_ref().take(length).map_while(|word| self.byte(word));
        (frame::set_payload(cells, bytes) == length).then_some(())?;
        // The duration and the count of bits come before the flags.
        let flags = words.nth(2).and_then(|flags| u32::from_str_radix(flags, 16).ok());
        if length == 0 && flags.is_some_and(|flags| flags & REMOTE_FLAG != 0) {
            cells.set_text(DATA, REMOTE);
        }
        self.set_id(id, words, cells);
        Some(FRAME)
    }

    fn event(&self, line: &str, mut words: Words, cells: &mut Cells) -> Option<LineKind> {
        let first = words.next()?;
        let channel = if first == "CANFD" { words.next()? } else { first };
        cells.clear(NAMES.len());
        cells.set(INTERFACE, line, channel);
        if self.has_time {
            cells.set_characters(TIME, |out| self.clock.write(out));
        }
        match first {
            "Start" => Some(LineKind::Structure),
            _ if !channel.bytes().all(|byte| byte.is_ascii_digit()) => Some(OTHER_EVENT),
            "CANFD" => self.fd_frame(words, cells),
            _ => self.classic_frame(words, cells),
        }
    }
}

impl LineSyntax for AscSyntax {
    fn split(&mut self, line: &str, cells: &mut Cells) -> LineKind {
        const HEADERS: [&str; 6] = ["date", "base", "internal", "no", "begin", "end"];
        let is_header = |word: &str| word.starts_with("//") || HEADERS.iter().any(|it| it.eq_ignore_ascii_case(word));
        match self.follow(line) {
            Some((_, words)) => {
                self.event(line, words, cells).unwrap_or(LineKind::Misfit("the frame is cut short or damaged"))
            }
            None if line.split_ascii_whitespace().next().is_some_and(is_header) => LineKind::Structure,
            None => LineKind::Remark("the line is neither a header nor an event of an ASC trace"),
        }
    }

    fn skim<'a>(&mut self, lines: impl DoubleEndedIterator<Item = Cow<'a, str>>) {
        let counts =
            |line: &str, clock: &TraceClock| clock.counts_gaps || line.trim_ascii_start().starts_with(['d', 'b']);
        for line in lines {
            if counts(&line, &self.clock) {
                self.follow(&line);
            }
        }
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

/// `date Mon Mar 2 09:00:00.000 pm 2026`, in which the names may be another language's, and `pm` may be missing.
fn start_time(line: &str) -> Option<i64> {
    let words: Vec<&str> = line.split_ascii_whitespace().collect();
    let at = words.iter().position(|word| word.contains(':'))?;
    let (&[.., month, day], &[clock, ref half @ .., year]) = words.split_at(at) else { return None };
    let half = half.first().map_or("", |&half| {
        if half.starts_with("nach") {
            "pm"
        } else if half.starts_with("vor") {
            "am"
        } else {
            half
        }
    });
    let text = format!("{} {day} {year} {clock} {half}", months::in_english(month)?);
    date::parse(&text)?.instant(DateOrder::Mdy)?.try_into().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(header: &str, line: &str) -> Result<String, LineKind> {
        let (mut syntax, mut cells) = (AscSyntax { has_time: true, ..AscSyntax::default() }, Cells::default());
        assert_eq!(syntax.split(header, &mut cells), LineKind::Structure);
        match syntax.split(line, &mut cells) {
            FRAME => Ok(cells.iter(line).collect::<Vec<_>>().join("|")),
            other => Err(other),
        }
    }

    #[test]
    fn frames_have_candumps_cells() {
        let cases = [
            ("hex", "1 2b Rx d 2 0a FF Length = 1 ID = 43", "1|02B|0AFF"),
            ("hex", "2 2Bx Tx r 4", "2|0000002B|R"),
            ("hex", "1 2B Rx d F 01 02 03 04 05 06 07 08 Length = 1", "1|02B|0102030405060708"),
            ("hex", "1 EEC1 Rx d 0 Length = 1 BitCount = 2 ID = 256x", "1|00000100|"),
            ("hex", "1 Speed Rx d 1 07", "1|Speed|07"),
            ("dec", "1 43 Rx d 2 10 255", "1|02B|0AFF"),
            ("hex", "CANFD 3 Rx 2B Speed 1 0 2 2 0a ff 10 13 3000 0", "3|02B|0AFF"),
            ("hex", "CANFD 3 Rx 1 0 0 5 0 10 13 50 0", "3|001|R"),
        ];
        for (base, line, cells) in cases {
            assert_eq!(read(&format!("base {base}"), &format!("0.5 {line}")), Ok(format!("0.500000000|{cells}")));
        }
    }

    #[test]
    fn other_events_are_no_frames() {
        for line in ["1 Statistic: D 0 R 0", "CAN 1 Status:chip status error active", "1 2B TxRq d 0", "L1 2 Rx 1 00"] {
            assert_eq!(read("base hex", &format!("0.5 {line}")), Err(OTHER_EVENT));
        }
        assert_eq!(read("base hex", "0.5 CANFD 1 Tx ErrorFrame Stuff Error"), Err(ERROR_FRAME));
        assert!(matches!(read("base hex", "0.5 1 2B Rx d 2 00 F"), Err(LineKind::Misfit(_))));
    }

    #[test]
    fn times_count_from_the_date_in_any_language() {
        for date in ["Mon Mar 2 01:00:00.25 pm 1970", "Mo Mär 2 13:00:00.250 1970", "Mo Mrz 2 1:00:00.25 nachm. 1970"]
        {
            assert_eq!(read(&format!("date {date}"), "0.5 1 1 Rx r").unwrap(), "5230800.750000000|1|001|R");
        }
        assert_eq!(read("date 月 3 2", "-0.5 1 1 Rx r").unwrap(), "-0.500000000|1|001|R");
    }
}
