//! The regions of one stream, as lines of JSON or of BED.

use std::io::{self, Write};

use periodflow::{Metric, Region, RegionReport};
use serde::Serialize;

use super::answer::{ErrorLine, StreamAnswer};
use super::json::write_json_line;
use super::shown::Shown;
use crate::text::safe;

/// BED allows a name of 255 characters, and a score of up to 1,000.
const LONGEST_NAME: usize = 255;
const BEST_SCORE: f64 = 1000.0;
/// A longer unit is named by its length.
const LONGEST_SPELLED: usize = 50;

/// Some of a stream's regions, or the fault that ended it.
pub type RegionAnswer = StreamAnswer<RegionReport<Shown>>;

#[derive(Serialize)]
struct RegionLine<'a> {
    stream: &'a str,
    start: u64,
    end: u64,
    metric: Metric,
    period: u64,
    copies: f64,
    distance: u64,
    error_rate: f64,
    unit: &'a [Shown],
    state_bytes: u64,
}

pub fn write_regions_json(StreamAnswer { stream, outcome }: &RegionAnswer, out: &mut Vec<u8>) -> io::Result<()> {
    let report = match outcome {
        Ok(report) => report,
        Err(error) => return write_json_line(out, &ErrorLine { stream, error }),
    };
    report.regions.iter().try_for_each(|region| {
        let &Region { start, end, metric, period, copies, distance, error_rate, ref unit, .. } = region;
        let state_bytes = report.state_bytes;
        let line = RegionLine { stream, start, end, metric, period, copies, distance, error_rate, unit, state_bytes };
        write_json_line(out, &line)
    })
}

/// Five columns. A fault has no line, and is told on standard error.
pub fn write_regions_bed(StreamAnswer { stream, outcome }: &RegionAnswer, out: &mut Vec<u8>) -> io::Result<()> {
    let stream = bed_field(stream);
    outcome.iter().flat_map(|report| &report.regions).try_for_each(|region| {
        let score = (BEST_SCORE * (1.0 - region.error_rate)).round().max(0.0);
        writeln!(out, "{stream}\t{}\t{}\t{}\t{score}", region.start, region.end, bed_name(region))
    })
}

/// Such as `(TTAGGG)x52.5`, or `(171-mer)x30.0`.
fn bed_name(Region { unit, period, copies, .. }: &Region<Shown>) -> String {
    let symbols: Vec<String> = unit.iter().take(LONGEST_SPELLED).map(Shown::to_string).collect();
    let separator = if symbols.iter().all(|symbol| symbol.chars().count() == 1) { "" } else { "," };
    let spelled = bed_field(&format!("({})x{copies:.1}", symbols.join(separator)));
    let fits = unit.len() <= LONGEST_SPELLED && spelled.len() <= LONGEST_NAME;
    if fits { spelled } else { format!("({period}-mer)x{copies:.1}") }
}

/// Readers of BED split at any white space, and need every field.
fn bed_field(text: &str) -> String {
    if text.is_empty() { ".".to_owned() } else { safe(text).replace(char::is_whitespace, "_") }
}
