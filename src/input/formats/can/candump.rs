//! CAN frames as `candump` writes them, in its log form or its screen form:
//!
//! ```text
//! (1700000000.123456) can0 123#00FF10
//!  (1700000000.123456)  can0  123   [3]  00 FF 10
//! ```

use std::borrow::Cow;
use std::str::SplitAsciiWhitespace;

use super::clock::{self, TraceClock};
use super::frame::{self, CLASSIC_BYTES, DATA, FRAME, ID, INTERFACE, NAMES, REMOTE, TIME, hex_byte, set_payload};
use crate::input::error::InputError;
use crate::input::format::{ColumnNames, Cutter, Format, Opening};
use crate::input::formats::line_layout::{LineKind, LineSyntax, UnreadableLines, content, is_read, open_lines};
use crate::input::table::{Cells, Framing, Need};

pub static CANDUMP: Format = Format {
    name: "candump",
    aliases: &[],
    help: "One stream per CAN frame id, of payloads",
    extensions: &["candump"],
    column_names: ColumnNames::InRows,
    recognise: |start| {
        let mut lines = start.lines.iter().filter_map(|line| content(line));
        lines.find(|line| !line.starts_with(DROP_COUNT)).is_some_and(|line| is_frame(&line))
    },
    open,
};

const DROP_COUNT: &str = "DROPCOUNT:";

fn open(mut opening: Opening) -> Result<Box<dyn Cutter>, InputError> {
    let mut columns = frame::frame_columns(opening.options.clone())?;
    let (framing, mut clock) = (Framing::detect(opening.buffer, opening.options)?, TraceClock::default());
    // `-t d` and `-t z` both pad the seconds to three digits, so only the times themselves tell them apart.
    if is_read(&mut columns, TIME) {
        let mut is_padded = None;
        let times = clock::first_times(&mut opening, framing, |line| {
            let time = split_time(line).filter(|_| is_frame(line)).ok_or(Need::Row)?.0;
            let is_padded = *is_padded.get_or_insert(time.starts_with('0') && time.find('.') == Some(3));
            clock::scaled(time, 9).filter(|_| is_padded).ok_or(Need::Nothing)
        })?;
        clock.counts_gaps = clock::are_gaps(&times);
    }
    open_lines(opening, framing, CandumpSyntax { clock }, columns, UnreadableLines::BadRows)
}

#[derive(Clone, Default)]
struct CandumpSyntax {
    clock: TraceClock,
}

impl CandumpSyntax {
    /// Adds the line's time to the clock, if it is a gap.
    fn add_gap(&mut self, line: &str) -> bool {
        let gap = || clock::scaled(split_time(line)?.0, 9);
        self.clock.counts_gaps && gap().map(|gap| self.clock.advance(gap)).is_some()
    }
}

impl LineSyntax for CandumpSyntax {
    fn split(&mut self, line: &str, cells: &mut Cells) -> LineKind {
        let is_gap = self.add_gap(line);
        match split_frame(line, cells) {
            Some(()) if is_gap => {
                cells.set_characters(TIME, |out| self.clock.write(out));
                FRAME
            }
            Some(()) => FRAME,
            // `-e` puts the details of an error frame under it, after a tab.
            None if line.trim().is_empty() || line.starts_with(['#', '\t']) => LineKind::Structure,
            None if line.starts_with(DROP_COUNT) => {
                LineKind::Remark("candump dropped frames here, which breaks their streams (its -r gives it more room)")
            }
            None => LineKind::Misfit("the line is not a CAN frame such as \"(1.5) can0 123#00FF\"; check --format"),
        }
    }

    fn skim<'a>(&mut self, lines: impl DoubleEndedIterator<Item = Cow<'a, str>>) {
        if self.clock.counts_gaps {
            lines.for_each(|line| _ = self.add_gap(&line));
        }
    }

    fn context(&self) -> String {
        if self.clock.counts_gaps { self.clock.elapsed.to_string() } else { String::new() }
    }

    fn set_context(&mut self, context: &str) {
        let elapsed = context.parse().ok();
        self.clock = TraceClock { start: 0, counts_gaps: elapsed.is_some(), elapsed: elapsed.unwrap_or(0) };
    }
}

fn is_frame(line: &str) -> bool {
    split_frame(line, &mut Cells::default()).is_some()
}

/// The time, which is empty if there is none, and the rest.
fn split_time(line: &str) -> Option<(&str, &str)> {
    line.trim_start().strip_prefix('(').map_or(Some(("", line)), |rest| rest.split_once(')'))
}

fn split_frame(row: &str, cells: &mut Cells) -> Option<()> {
    let (time, line) = split_time(row)?;
    let mut words = line.split_ascii_whitespace();
    let interface = words.next()?;
    // `-x` puts the direction and two flags before the id.
    let frame = words.find(|word| word.len() > 1 && !["RX", "TX"].contains(word))?;
    cells.clear(NAMES.len());
    cells.set(TIME, row, time);
    cells.set(INTERFACE, row, interface);
    // The id of a CAN XL frame is its virtual network and its priority.
    let (network, id) = match frame.split_once('#') {
        Some((id, payload)) => {
            logged_payload(payload, cells)?;
            id.split_at_checked(if id.len() == 5 && payload.contains(':') { 2 } else { 0 })?
        }
        None => (shown_payload(words, cells)?, frame),
    };
    let digits = || network.chars().chain(id.chars());
    let is_id = matches!(id.len(), 3 | 8) && digits().all(|digit| digit.is_ascii_hexdigit());
    is_id.then(|| cells.set_characters(ID, |out| out.extend(digits().map(|digit| digit.to_ascii_uppercase()))))
}

/// What follows the first `#`: `00FF`, `R4`, `#100FF` in CAN FD, or `80:01:00000000#00FF` in CAN XL.
fn logged_payload(text: &str, cells: &mut Cells) -> Option<()> {
    let payload = match text.split_once('#') {
        Some(("", flagged)) => flagged.get(1..)?,
        Some((header, payload)) => header.contains(':').then_some(payload)?,
        None => text,
    };
    if payload.starts_with(['R', 'r']) {
        cells.set_text(DATA, REMOTE);
        return Some(());
    }
    // `-8` adds the raw length code after `_`.
    let groups = payload.split('_').next()?.split('.');
    let is_valid =
        groups.clone().all(|group| group.len() % 2 == 0 && group.bytes().all(|byte| byte.is_ascii_hexdigit()));
    let digits = groups.flat_map(str::chars).map(|digit| digit.to_ascii_uppercase());
    is_valid.then(|| cells.set_characters(DATA, |out| out.extend(digits)))
}

/// Reads the length and the bytes of the screen form, and returns a CAN XL frame's virtual network.
fn shown_payload<'a>(mut words: SplitAsciiWhitespace<'a>, cells: &mut Cells) -> Option<&'a str> {
    let length = match words.next()?.split_at_checked(1)? {
        ("[", length) => length.strip_suffix(']')?.parse().ok()?,
        ("{", code) => usize::from_str_radix(code.strip_suffix('}')?, 16).ok()?.min(CLASSIC_BYTES),
        _ => return None,
    };
    let first = words.clone().next().unwrap_or_default();
    let network = first.strip_prefix('(').and_then(|header| header.split_once('|')).map(|(network, _)| network);
    // `-i` writes bits, and `-S` writes the bytes backwards with a backtick between them.
    let byte = |word: &str| if word.len() == 8 { u8::from_str_radix(word, 2).ok() } else { hex_byte(word) };
    let found = match first {
        "remote" => {
            cells.set_text(DATA, REMOTE);
            length
        }
        _ if length > 1 && first.contains('`') => set_payload(cells, first.rsplit('`').map_while(byte)),
        _ => set_payload(cells, words.clone().skip(network.iter().len()).take(length).map_while(byte)),
    };
    // Only the start of a long CAN XL payload is shown.
    (found == length || network.is_some() && words.last() == Some("...")).then_some(network.unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_gives_the_same_cells() {
        let cases = [
            ("(1.5) can0 1a3#00ff", "1.5|can0|1A3|00FF"),
            (" (1.5)  can0  1A3   [2]  00 FF   '..'", "1.5|can0|1A3|00FF"),
            ("  vcan1  RX - -  18FEF100   [0]", "|vcan1|18FEF100|"),
            ("(2.0) can0 123##1AABB R", "2.0|can0|123|AABB"),
            ("(2.0) can0 123#R4", "2.0|can0|123|R"),
            ("  can0  123   [4]  remote request", "|can0|123|R"),
            (" (2026-03-02 09:00:00.5)  can0  TX B E  123  [01]  0A", "2026-03-02 09:00:00.5|can0|123|0A"),
            ("(2.0) can0 123#0102030405060708_E", "2.0|can0|123|0102030405060708"),
            ("  can0  123   {E}  01 02 03 04 05 06 07 08", "|can0|123|0102030405060708"),
            ("  can0  123   [2]  00000001 11111111", "|can0|123|01FF"),
            ("  can0  123   [2]  41`01   `A.`", "|can0|123|0141"),
            ("  can0  123   [2]  11111111`00000001", "|can0|123|01FF"),
            ("  can0  20000004   [1]  04   ERRORFRAME", "|can0|20000004|04"),
            ("(2.0) can0 45123#81:00:12345678#11.22", "2.0|can0|45123|1122"),
            ("  can0  123 [0002] (45|81:00:12345678) 11 22", "|can0|45123|1122"),
            ("  can0  123 [2048] (45|81:00:12345678) 11 22 ...", "|can0|45123|1122"),
        ];
        for (line, expected) in cases {
            let mut cells = Cells::default();
            assert_eq!(CandumpSyntax::default().split(line, &mut cells), FRAME, "{line}");
            assert_eq!(cells.iter(line).collect::<Vec<_>>().join("|"), expected);
        }
        assert!(!is_frame("(1.5) can0 123#0") && !is_frame("can0 123 [2] 00") && !is_frame("issue 12345#"));
    }
}
