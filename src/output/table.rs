//! The table: the most convincing streams first, in the width of the terminal.

use std::collections::BTreeMap;
use std::io::{self, Write};

use periodflow::{Error, Report};
use unicode_width::UnicodeWidthStr;

use super::Shown;
use super::details::details;
use super::summary::{self, COLUMNS, Column, STRIP, Summary, Verdict};
use super::text::{counted, fit, fit_name, grouped, safe, wrap};

const TITLES: [&str; COLUMNS] =
    ["STREAM", "START", "LENGTH", "PERIOD", "TIME", "DISTANCE", "ERRORS", "CHANCE", "BREAKS", "DETAIL"];
/// A narrow terminal loses columns in this order.
const DISPENSABLE: [Column; 8] = [
    Column::Chance,
    Column::Remark,
    Column::Errors,
    Column::Where,
    Column::Length,
    Column::Distance,
    Column::Time,
    Column::Start,
];
const GAP: usize = 2;
/// Names and remarks are cut to these widths before any column is dropped.
const LEAST_NAME: usize = 16;
const LEAST_REMARK: usize = 14;
/// The width of prose when the output is not a terminal.
const PROSE: usize = 120;
/// Up to this many streams get their details under the table.
const DETAILED: u64 = 3;
/// The different notes that are shown.
const NOTES: usize = 8;

pub(super) struct Table {
    width: Option<usize>,
    top: Option<usize>,
    windows: bool,
    /// Set by the first window, because windows are printed as they close.
    layout: Option<Layout>,
    rows: Vec<Summary>,
    tally: BTreeMap<Verdict, u64>,
    details: BTreeMap<String, Vec<String>>,
    /// Each note, with the first stream that has it and the number that do.
    notes: BTreeMap<String, (String, u64)>,
}

impl Table {
    pub(super) fn new(width: Option<usize>, top: Option<usize>, windows: bool) -> Self {
        let (tally, details, notes) = Default::default();
        Table { width, top, windows, layout: None, rows: Vec::new(), tally, details, notes }
    }

    pub(super) fn add(
        &mut self,
        out: &mut dyn Write,
        stream: &str,
        answer: Result<Report<Shown>, Error>,
    ) -> io::Result<()> {
        let row = match &answer {
            Ok(report) => Summary::new(stream, report),
            Err(error) => Summary::failed(stream, &error.to_string()),
        };
        *self.tally.entry(row.verdict).or_default() += 1;
        if let Ok(report) = &answer {
            self.remember(&summary::name(stream), report);
        }
        if !self.windows {
            self.rows.push(row);
            return Ok(());
        }
        if self.layout.is_none() {
            let has_time = answer.is_ok_and(|report| report.period_seconds.is_some());
            let name = safe(stream).width().max(LEAST_NAME);
            let widths = [name, 11, 7, 6, if has_time { 8 } else { 0 }, 14, 6, 0, STRIP, 40];
            self.layout.insert(Layout::new(widths, self.width)).write(out, TITLES.into_iter())?;
        }
        self.layout.iter().try_for_each(|layout| layout.write(out, row.cells()))
    }

    fn remember(&mut self, name: &str, report: &Report<Shown>) {
        if !self.windows && self.total() <= DETAILED {
            self.details.insert(name.to_owned(), details(report, self.width.unwrap_or(PROSE)));
        }
        for note in &report.notes {
            if self.notes.len() <= NOTES || self.notes.contains_key(note) {
                self.notes.entry(note.clone()).or_insert_with(|| (name.to_owned(), 0)).1 += 1;
            }
        }
    }

    fn total(&self) -> u64 {
        self.tally.values().sum()
    }

    pub(super) fn finish(mut self, out: &mut dyn Write) -> io::Result<()> {
        let (total, width) = (self.total(), self.width.unwrap_or(PROSE));
        self.rows.sort_by(|a, b| {
            a.verdict.cmp(&b.verdict).then(b.conviction.total_cmp(&a.conviction)).then_with(|| a.cells().cmp(b.cells()))
        });
        let shown = &self.rows[..self.rows.len().min(self.top.unwrap_or(usize::MAX))];
        let is_detailed = !self.windows && total <= DETAILED;
        if !shown.is_empty() {
            let mut widths = [0; COLUMNS];
            for row in shown {
                widths.iter_mut().zip(row.cells()).for_each(|(width, cell)| *width = cell.width().max(*width));
            }

            if is_detailed {
                widths[Column::Remark as usize] = 0;
            }
            let layout = Layout::new(widths, self.width);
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
        let groups = self.tally.iter().map(|(verdict, &count)| {
            let verdict = ["periodic", "constant", "with no period", "failed"][*verdict as usize];
            format!("{} {verdict}", grouped(count))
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
            footer.push(format!("Note on {}{others}: {}", fit_name(name, 40), safe(note)));
        }
        if self.notes.len() > NOTES {
            footer.push("There are more notes; --json has them all.".to_owned());
        }
        footer
    }
}

/// The width of each column, with 0 for one that is left out.
struct Layout {
    widths: [usize; COLUMNS],
    limit: Option<usize>,
}

impl Layout {
    /// Fits columns that would like these widths into `limit`.
    fn new(mut wanted: [usize; COLUMNS], limit: Option<usize>) -> Self {
        const NAME: usize = Column::Stream as usize;
        const REMARK: usize = Column::Remark as usize;
        wanted
            .iter_mut()
            .zip(TITLES)
            .filter(|(width, _)| **width > 0)
            .for_each(|(width, title)| *width = title.len().max(*width));
        let Some(room) = limit else {
            // One very long name must not push every row's numbers out of sight.
            wanted[NAME] = wanted[NAME].min(64);
            return Layout { widths: wanted, limit };
        };
        let used =
            |widths: &[usize]| widths.iter().filter(|&&width| width > 0).map(|width| width + GAP).sum::<usize>() - GAP;
        let mut widths = wanted;
        (widths[NAME], widths[REMARK]) = (wanted[NAME].min(LEAST_NAME), wanted[REMARK].min(LEAST_REMARK));
        for column in DISPENSABLE {
            if used(&widths) > room {
                widths[column as usize] = 0;
            }
        }
        for (column, most) in [(NAME, room / 3), (REMARK, room), (NAME, room)] {
            if widths[column] > 0 {
                let most = wanted[column].min(most).max(widths[column]);
                widths[column] = (widths[column] + room).saturating_sub(used(&widths)).clamp(1, most);
            }
        }
        Layout { widths, limit }
    }

    fn write<'a>(&self, out: &mut dyn Write, cells: impl Iterator<Item = &'a str>) -> io::Result<()> {
        let mut line = String::new();
        for (index, (cell, width)) in cells.zip(self.widths).enumerate().filter(|(_, (_, width))| *width > 0) {
            let is_name = index == Column::Stream as usize;
            let cell = if is_name && self.limit.is_some() { fit_name(cell, width) } else { cell.into() };
            let padding = " ".repeat(width.saturating_sub(cell.width()));
            let is_left = is_name || index >= Column::Where as usize;
            line.extend(if is_left { [&*cell, &padding] } else { [&padding, &*cell] });
            line.extend([' '; GAP]);
        }
        writeln!(out, "{}", fit(line.trim_end(), self.limit.unwrap_or(usize::MAX)))
    }
}
