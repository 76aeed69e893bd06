//! Syslog's lines as rows. A line that counts repeats stands for that many rows, all at its own time.

use std::borrow::Cow;

use super::opening::{UsualColumns, open_log};
use super::syslog_line::{SyslogLine, is_severity};
use super::template;
use crate::input::error::InputError;
use crate::input::format::{ColumnNames, Cutter, Format, Opening};
use crate::input::formats::line_layout::{LineKind, LineSyntax, is_read, select_columns};
use crate::input::options::TimeUnit;
use crate::input::table::{Cells, Framing};
use crate::input::warnings::Warnings;

pub static SYSLOG: Format = Format {
    name: "syslog",
    aliases: &[],
    help: "RFC 3164 or RFC 5424 lines, or journalctl's",
    extensions: &[],
    column_names: ColumnNames::InRows,
    recognise: |_| false,
    open,
};

pub const USUAL: UsualColumns = UsualColumns { key: Some("program"), signal: "template" };
const NAMES: [&str; 6] = ["time", "host", "program", "pid", "message", "template"];
const TEMPLATE: usize = 5;
/// A line stands for at most this many rows,
const MOST_REPEATS: u64 = 1000;
/// and this many bytes of them. Both bound the work and the memory that a short line can ask for.
const MOST_REPEATED_BYTES: usize = 256 << 10;

pub fn is_entry(line: &str) -> bool {
    SyslogLine::parse(line).is_some_and(|line| {
        let has_tag = !line.pid.is_empty()
            || line.program == "kernel"
            || line.time.is_standard && !line.program.contains(['=', '"', ',', '\t']);
        line.has_priority
            || has_tag && !line.program.is_empty() && !is_severity(line.host) && !line.host.contains(['=', ',', '\t'])
    })
}

fn open(opening: Opening) -> Result<Box<dyn Cutter>, InputError> {
    let mut options = USUAL.added_to(opening.options, &NAMES);
    options.time_unit.get_or_insert(TimeUnit::S);
    let mut columns = select_columns(&NAMES, &options)?;
    let (has_template, warnings) = (is_read(&mut columns, TEMPLATE), opening.charset.warnings.clone());
    let framing = Framing::detect(opening.buffer, &options)?;
    open_log(opening, framing, SyslogSyntax { has_template, previous: String::new(), warnings }, columns)
}

#[derive(Clone)]
struct SyslogSyntax {
    has_template: bool,
    /// The last line that had a message of its own, unless it is too long to repeat.
    previous: String,
    warnings: Warnings,
}

/// The count in `last message repeated 3 times`, which macOS puts between dashes.
fn repeats_of_previous(message: &str) -> Option<u64> {
    let (count, rest) =
        message.trim_start_matches("--- ").strip_prefix("last message repeated ")?.split_once(" time")?;
    matches!(rest.trim_end_matches(" ---"), "" | "s").then(|| count.parse().ok())?
}

/// The count and the message in rsyslog's `message repeated 3 times: [ message]`.
fn repeats_within(message: &str) -> Option<(u64, &str)> {
    let (count, rest) = message.strip_prefix("message repeated ")?.split_once(" times: [")?;
    Some((count.parse().ok()?, rest.strip_suffix(']').unwrap_or(rest).trim_ascii()))
}

impl SyslogSyntax {
    fn remember(&mut self, line: &str) {
        if line.len() <= MOST_REPEATED_BYTES { line } else { "" }.clone_into(&mut self.previous);
    }

    /// `count` rows of a line of `length` bytes, as far as the bounds allow.
    fn bounded(&self, count: u64, length: usize) -> LineKind {
        let most = MOST_REPEATS.min((MOST_REPEATED_BYTES / length) as u64);
        if count > most {
            self.warnings.warn(&format!(
                "some repeats are left out: a line that counts them stands for at most {MOST_REPEATS} rows, or {} KiB",
                MOST_REPEATED_BYTES >> 10
            ));
        }
        LineKind::Rows(count.min(most))
    }
}

impl LineSyntax for SyslogSyntax {
    const REPEAT_MARK: Option<&str> = Some("message repeated ");

    fn split(&mut self, text: &str, cells: &mut Cells) -> LineKind {
        let Some(line) = SyslogLine::parse(text) else {
            return match text.starts_with("-- ") && text.trim_ascii_end().ends_with(" --") {
                true => LineKind::Remark("the line is a marker of journalctl's"),
                false => LineKind::Misfit("the line does not start as a syslog message does"),
            };
        };
        cells.clear(NAMES.len());
        cells.set(0, text, &line.time.text);
        let repeats = repeats_of_previous(line.message);
        let (line, length) = if repeats.is_some() {
            let is_same_host = |previous: &SyslogLine| line.host.is_empty() || previous.host == line.host;
            let Some(previous) = SyslogLine::parse(&self.previous).filter(is_same_host) else {
                return LineKind::Remark("the message that is repeated is not the one before this line");
            };
            (previous, self.previous.len())
        } else {
            self.remember(text);
            (line, text.len())
        };
        let within = repeats_within(line.message);
        let message = within.map_or(line.message, |(_, message)| message);
        for (index, cell) in [line.host, line.program, line.pid, message].into_iter().enumerate() {
            cells.set(index + 1, text, cell);
        }
        if self.has_template {
            cells.set_characters(TEMPLATE, |out| template::write(message, out));
        }
        repeats.or(within.map(|(count, _)| count)).map_or(LineKind::Rows(1), |count| self.bounded(count, length))
    }

    fn skim<'a>(&mut self, mut lines: impl DoubleEndedIterator<Item = Cow<'a, str>>) {
        let has_message = |line: SyslogLine| repeats_of_previous(line.message).is_none();
        if let Some(last) = lines.rfind(|line| SyslogLine::parse(line).is_some_and(has_message)) {
            self.remember(&last);
        }
    }

    fn context(&self) -> String {
        self.previous.clone()
    }

    fn set_context(&mut self, context: &str) {
        context.clone_into(&mut self.previous);
    }
}
