//! The table of `--regions`: a row for each, printed as it is found.

use std::io::{self, Write};

use unicode_width::UnicodeWidthStr;

use super::summary::{name, spell};
use super::{PROSE, terminal_width};
use crate::failure::Failure;
use crate::output::region::RegionAnswer;
use crate::output::sink::Sink;
use crate::output::sinks::stream::LineWriter;
use crate::text::{counted, fit, grouped, percent};

const TITLES: [&str; 5] = ["START", "END", "PERIOD", "COPIES", "ERRORS"];
/// Later rows are not known yet, so these are widths that suit most.
const WIDTHS: [usize; 5] = [11, 11, 6, 8, 6];
const LEAST_NAME: usize = 8;
const LEAST_UNIT: usize = 8;

pub struct RegionTableSink {
    out: LineWriter,
    width: usize,
    /// Set by the first row. It only grows.
    name_width: Option<usize>,
    streams: u64,
    regions: u64,
}

impl Sink<RegionAnswer> for RegionTableSink {
    fn write(&mut self, answer: &RegionAnswer) -> Result<(), Failure> {
        self.add(answer).map_err(Failure::output)?;
        self.out.flush_if_full()
    }

    fn flush(&mut self) -> Result<(), Failure> {
        self.out.flush()
    }

    fn finish(&mut self) -> Result<(), Failure> {
        let streams = counted(self.streams, "stream", "streams");
        let footer = match self.regions {
            0 => format!("No regions in {streams}.\n"),
            regions => format!("\n{} in {streams}.\n", counted(regions, "region", "regions")),
        };
        self.out.pending.extend(footer.bytes());
        self.out.flush()
    }
}

impl RegionTableSink {
    pub fn new() -> Self {
        let (out, width) = (LineWriter::new(io::stdout()), terminal_width().unwrap_or(PROSE));
        RegionTableSink { out, width, name_width: None, streams: 0, regions: 0 }
    }

    fn add(&mut self, answer: &RegionAnswer) -> io::Result<()> {
        let Ok(report) = &answer.outcome else { return Ok(()) };
        self.streams += u64::from(report.is_last);
        self.regions += report.regions.len() as u64;
        let stream = name(&answer.stream);
        for region in &report.regions {
            let wanted = stream.width().min(self.width / 3).max(LEAST_NAME);
            if self.name_width.replace(self.name_width.unwrap_or(0).max(wanted)).is_none() {
                self.row("STREAM", TITLES.map(String::from), |_| "UNIT".to_owned())?;
            }
            let [start, end, period] = [region.start, region.end, region.period].map(grouped);
            let cells = [start, end, period, format!("{:.1}", region.copies), percent(region.error_rate)];
            self.row(&stream, cells, |room| spell(&region.unit, room))?;
        }
        Ok(())
    }

    fn row(&mut self, stream: &str, cells: [String; 5], unit: impl Fn(usize) -> String) -> io::Result<()> {
        let mut line = format!("{stream}{}", " ".repeat(self.name_width.unwrap_or(0).saturating_sub(stream.width())));
        line.extend(cells.iter().zip(WIDTHS).map(|(cell, width)| format!("  {cell:>width$}")));
        let room = self.width.saturating_sub(line.width() + 2).max(LEAST_UNIT);
        writeln!(self.out.pending, "{line}  {}", fit(&unit(room), room))
    }
}
