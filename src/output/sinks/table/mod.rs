//! The table: the most convincing streams first, in the width of the terminal.

mod details;
pub(super) mod regions;
mod summary;
mod widths;

use std::collections::BTreeMap;
use std::io::{self, BufWriter, IsTerminal, Write};

use details::details;
use periodflow::Report;
use summary::{COLUMNS, Ranking, STRIP, StreamSummary, TableColumn};
use unicode_width::UnicodeWidthStr;
use widths::{ColumnWidths, LEAST_NAME, TITLES};

use super::stream::LineWriter;
use crate::failure::Failure;
use crate::output::answer::{StreamAnswer, shown_notes};
use crate::output::shown::Shown;
use crate::output::sink::Sink;
use crate::text::{counted, fit, fit_name, grouped, safe, wrap};

/// The rows that a terminal gets unless `--top` says otherwise.
const TERMINAL_ROWS: usize = 40;
/// The width of prose when the output is not a terminal.
const PROSE: usize = 120;
/// Up to this many streams get their details under the table.
const DETAILED: u64 = 3;
/// The different notes that are shown.
const NOTES: usize = 8;
/// The width of a stream's name in a note.
const NAME_IN_NOTE: usize = 40;

fn terminal_width() -> Option<usize> {
    let measured = terminal_size::terminal_size_of(io::stdout()).map(|(width, _)| usize::from(width.0));
    measured.or_else(|| std::env::var("COLUMNS").ok()?.parse().ok()).filter(|&width| width > 0)
}

pub struct TableSink {
    out: LineWriter,
    width: Option<usize>,
    top: Option<usize>,
    windows: bool,
    /// Set by the first window, because windows are printed as they close.
    layout: Option<ColumnWidths>,
    rows: Vec<StreamSummary>,
    tally: BTreeMap<Ranking, u64>,
    details: BTreeMap<String, Vec<String>>,
    /// Each note, with the first stream that has it and the number that do.
    notes: BTreeMap<String, (String, u64)>,
}

impl Sink<StreamAnswer> for TableSink {
    fn write(&mut self, answer: &StreamAnswer) -> Result<(), Failure> {
        self.add(answer).map_err(Failure::output)?;
        self.out.flush_if_full()
    }

    fn flush(&mut self) -> Result<(), Failure> {
        self.out.flush()
    }

    fn finish(&mut self) -> Result<(), Failure> {
        self.out.flush()?;
        let mut out = BufWriter::new(io::stdout().lock());
        self.print(&mut out).and_then(|()| out.flush()).map_err(Failure::output)
    }
}

impl TableSink {
    /// With `windows`, each row is printed as it comes. Otherwise they are sorted, and printed at the end.
    pub fn new(top: Option<usize>, windows: bool) -> Self {
        let width = terminal_width();
        let top = top.or(io::stdout().is_terminal().then_some(TERMINAL_ROWS)).filter(|&top| top > 0);
        let (rows, tally, details, notes) = Default::default();
        TableSink { out: LineWriter::new(io::stdout()), width, top, windows, layout: None, rows, tally, details, notes }
    }

    fn add(&mut self, StreamAnswer { stream, outcome: answer }: &StreamAnswer) -> io::Result<()> {
        let row = match answer {
            Ok(report) => StreamSummary::new(stream, report),
            Err(cause) => StreamSummary::failed(stream, cause),
        };
        *self.tally.entry(row.ranking).or_default() += 1;
        if let Ok(report) = answer {
            self.remember(&summary::name(stream), report);
        }
        if !self.windows {
            self.rows.push(row);
            return Ok(());
        }
        let out = &mut self.out.pending;
        if self.layout.is_none() {
            let has_time = answer.as_ref().is_ok_and(|report| report.period_seconds.is_some());
            let name = safe(stream).width().max(LEAST_NAME);
            // Later rows are not known yet, so these are widths that suit most.
            let widths = [name, 11, 7, if has_time { 8 } else { 6 }, if has_time { 6 } else { 0 }, 14, 6, 0, STRIP, 40];
            self.layout.insert(ColumnWidths::new(widths, self.width)).write(out, TITLES.into_iter())?;
        }
        self.layout.iter().try_for_each(|layout| layout.write(out, row.cells()))
    }

    fn remember(&mut self, name: &str, report: &Report<Shown>) {
        if !self.windows && self.total() <= DETAILED {
            self.details.insert(name.to_owned(), details(report, self.width.unwrap_or(PROSE)));
        }
        for note in shown_notes(report) {
            if self.notes.len() <= NOTES || self.notes.contains_key(note) {
                self.notes.entry(note.clone()).or_insert_with(|| (name.to_owned(), 0)).1 += 1;
            }
        }
    }

    fn total(&self) -> u64 {
        self.tally.values().sum()
    }

    fn print(&mut self, out: &mut dyn Write) -> io::Result<()> {
        let (total, width) = (self.total(), self.width.unwrap_or(PROSE));
        self.rows.sort_by(|a, b| {
            a.ranking.cmp(&b.ranking).then(b.conviction.total_cmp(&a.conviction)).then_with(|| a.cells().cmp(b.cells()))
        });
        let shown = &self.rows[..self.rows.len().min(self.top.unwrap_or(usize::MAX))];
        let is_detailed = !self.windows && total <= DETAILED;
        if !shown.is_empty() {
            let mut widths = [0; COLUMNS];
            for row in shown {
                widths.iter_mut().zip(row.cells()).for_each(|(width, cell)| *width = cell.width().max(*width));
            }

            if is_detailed {
                widths[TableColumn::Remark as usize] = 0;
            }
            let layout = ColumnWidths::new(widths, self.width);
            layout.write(out, TITLES.into_iter())?;
            shown.iter().try_for_each(|row| layout.write(out, row.cells()))?;
        }
        for name in shown.iter().filter(|_| is_detailed).filter_map(|row| row.cells().next()) {
            if let Some(lines) = self.details.get(name).filter(|lines| !lines.is_empty()) {
                writeln!(out, "\n{}", fit_name(name, width))?;
                lines.iter().try_for_each(|line| writeln!(out, "{}", fit(line, width)))?;
            }
        }
        let footer = self.footer(self.rows.len() - shown.len());
        if total > 0 && !footer.is_empty() {
            writeln!(out)?;
        }
        footer.iter().flat_map(|paragraph| wrap(paragraph, width)).try_for_each(|line| writeln!(out, "{line}"))
    }

    fn footer(&self, hidden: usize) -> Vec<String> {
        let noun = if self.windows { ("window", "windows") } else { ("stream", "streams") };
        let total = counted(self.total(), noun.0, noun.1);
        let groups = self.tally.iter().map(|(ranking, &count)| {
            let ranking = ["periodic", "constant", "with no period", "failed"][*ranking as usize];
            format!("{} {ranking}", grouped(count))
        });
        let mut footer = match self.total() {
            0 => vec!["No streams: the input has no rows.".to_owned()],
            1 => Vec::new(),
            _ => vec![format!("{total}: {}.", groups.collect::<Vec<_>>().join(", "))],
        };
        if hidden > 0 {
            let hidden = counted(hidden as u64, "row is", "rows are");
            footer.push(format!(
                "{hidden} not shown: --top 0 prints all, and --report out.html lets you sort and filter."
            ));
        }
        for (note, (name, count)) in self.notes.iter().take(NOTES) {
            let others = if *count > 1 { format!(" and {} more", grouped(count - 1)) } else { String::new() };
            footer.push(format!("Note on {}{others}: {}", fit_name(name, NAME_IN_NOTE), safe(note)));
        }
        if self.notes.len() > NOTES {
            footer.push("There are more notes; --json has them all.".to_owned());
        }
        footer
    }
}
