//! Shows results: a table for people, JSON Lines for programs, and progress on a terminal.

mod breaks;
mod details;
mod json;
mod progress;
mod summary;
mod table;
mod text;

use std::fmt::{self, Display};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::PathBuf;

pub use breaks::{Break, breaks};
pub use json::{write_json, write_json_line};
use periodflow::{Error, Report, Token};
pub use progress::Progress;
use serde::Serialize;
pub use summary::{conviction, error_rate};
use table::Table;
pub use text::{counted, duration, grouped, safe};

use crate::input::stream_name;
use crate::page::Page;

/// The rows that a terminal gets unless `--top` says otherwise.
const TERMINAL_ROWS: usize = 40;
/// Lines are written once they fill this many bytes.
const BATCH: usize = 64 << 10;
/// The failed streams that are told on standard error.
const FAILURES_TOLD: u64 = 20;

/// How to show reports.
#[derive(clap::Args, Clone, Debug, Default)]
pub struct OutputArgs {
    /// Print one JSON object per stream, in place of the table
    #[arg(long, help_heading = "Output")]
    pub json: bool,
    /// Also write a page that draws each stream, and works offline
    #[arg(long, help_heading = "Output", value_name = "FILE.html")]
    pub report: Option<PathBuf>,
    /// Show only the N most convincing streams, or all with 0 [default: 40 on a terminal, else all]
    #[arg(long, help_heading = "Output", value_name = "N", conflicts_with = "json")]
    pub top: Option<usize>,
}

/// A symbol of any type, ready to be shown.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(untagged)]
pub enum Shown {
    /// A number in JSON, and two hexadecimal digits for people.
    Byte(u8),
    /// The user's own text.
    Text(Token),
}

impl Shown {
    /// A base, as its letter.
    pub fn base(letter: u8) -> Self {
        char::from(letter).into()
    }
}

impl From<u8> for Shown {
    fn from(byte: u8) -> Self {
        Shown::Byte(byte)
    }
}

impl From<char> for Shown {
    fn from(character: char) -> Self {
        Shown::Text(character.into())
    }
}

impl From<Token> for Shown {
    fn from(token: Token) -> Self {
        Shown::Text(token)
    }
}

impl Display for Shown {
    /// Safe for a terminal. Text is quoted where its extent would otherwise be unclear.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Shown::Byte(byte) => write!(f, "0x{byte:02x}"),
            Shown::Text(text) if text.as_str().is_empty() || text.as_str().contains(' ') => {
                write!(f, "\"{}\"", safe(text.as_str()))
            }
            Shown::Text(text) => f.write_str(&safe(text.as_str())),
        }
    }
}

/// Writes reports to standard output. JSON and windows go out as they come, and a table of whole
/// streams is sorted and printed at the end.
pub struct Printer {
    /// Whole lines that are yet to be written. The progress bar would overdraw half a line.
    pending: Vec<u8>,
    /// `None` for JSON.
    table: Option<Table>,
    page: Option<Page>,
    failures: u64,
}

impl Printer {
    /// `windows` says that there is a report for each window of a stream.
    pub fn new(args: &OutputArgs, windows: bool) -> io::Result<Self> {
        let out = io::stdout();
        let measured = terminal_size::terminal_size_of(&out).map(|(width, _)| usize::from(width.0));
        let width = measured.or_else(|| std::env::var("COLUMNS").ok()?.parse().ok()).filter(|&width| width > 0);
        let top = args.top.or(out.is_terminal().then_some(TERMINAL_ROWS)).filter(|&top| top > 0);
        let table = (!args.json).then(|| Table::new(width, top, windows));
        let page = args.report.as_deref().map(Page::new).transpose()?;
        Ok(Printer { pending: Vec::new(), table, page, failures: 0 })
    }

    /// Takes the answer for one stream or window. A failure is also told on standard error.
    pub fn print(&mut self, key: &str, answer: Result<Report<Shown>, Error>) -> io::Result<()> {
        let stream = stream_name(key);
        if let Some(page) = &mut self.page {
            page.add(&stream, &answer)?;
        }
        if let Err(error) = &answer {
            self.tell_failure(&stream, error);
        }
        match &mut self.table {
            Some(table) => table.add(&mut self.pending, &stream, answer),
            None => json::write_answer(&mut self.pending, &stream, &answer),
        }?;
        if self.pending.len() < BATCH { Ok(()) } else { self.flush() }
    }

    fn tell_failure(&mut self, stream: &str, error: &Error) {
        self.failures += 1;
        let line = match self.failures.saturating_sub(FAILURES_TOLD) {
            0 => format!("error: {}: {}", text::fit(&safe(stream), 200), safe(&error.to_string())),
            1 => "error: more streams failed; --json gives the cause for each".to_owned(),
            _ => return,
        };
        // Nobody is left to tell if standard error is closed.
        let _ = progress::hidden(|| writeln!(io::stderr(), "{line}"));
    }

    /// The streams and windows that have failed so far.
    pub fn failures(&self) -> u64 {
        self.failures
    }

    /// Hands on what has been printed.
    pub fn flush(&mut self) -> io::Result<()> {
        let lines = std::mem::take(&mut self.pending);
        if lines.is_empty() { Ok(()) } else { progress::hidden(|| io::stdout().write_all(&lines)) }
    }

    /// Prints the table and writes the page.
    pub fn finish(&mut self) -> io::Result<()> {
        // Neither a closed pipe nor a full disk costs the user both.
        let written = self.page.take().map_or(Ok(()), Page::write);
        let print_table = |table: Table| {
            let mut out = BufWriter::new(io::stdout().lock());
            table.finish(&mut out).and_then(|()| out.flush())
        };
        let printed = self.flush().and_then(|()| self.table.take().map_or(Ok(()), print_table));
        written.and(printed)
    }
}
