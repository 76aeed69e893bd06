//! `--report`: one HTML file that lists the streams and draws each, with no network.
//!
//! This is the page of `scan`, [`regions`] that of `--regions`, and [`incidents`] that of `watch`. Each is a [`document`].

mod document;
mod drawing;
pub mod incidents;
pub(super) mod regions;
mod series;
pub(super) mod status;

use std::path::Path;

use periodflow::Metric;
use serde::Serialize;

use self::document::PageFile;
use crate::failure::Failure;
use crate::output::answer::{StreamAnswer, conviction, error_rate, shown_length};
use crate::output::sink::Sink;
use crate::text::{duration, safe};

const SCRIPTS: [&str; 6] = [
    include_str!("curve.js"),
    include_str!("fold.js"),
    include_str!("chart.js"),
    include_str!("series.js"),
    include_str!("stream.js"),
    include_str!("periods.js"),
];

/// The most bytes of drawings in a page. Beyond it, the least convincing streams are only listed.
const DRAWING_BYTES: usize = 48 << 20;

/// One row of the page's list. `Entry` in `elements.js` is its other half.
#[derive(Default, Serialize)]
struct PageEntry {
    name: String,
    start: Option<u64>,
    length: Option<u64>,
    period: Option<u64>,
    seconds: Option<f64>,
    time: Option<String>,
    distance: Option<u64>,
    /// How many, for values and events.
    breaks: Option<usize>,
    edits: bool,
    errors: Option<f32>,
    chance: Option<f32>,
    failure: Option<String>,
    #[serde(skip)]
    conviction: f64,
    #[serde(skip)]
    drawing: String,
}

/// Gathers reports, and writes the page at the end.
pub struct PageSink {
    file: PageFile,
    entries: Vec<PageEntry>,
    drawing_bytes: usize,
}

impl PageSink {
    /// Fails at once, and not after the scan, if the page cannot go to `path`.
    pub fn new(path: &Path) -> Result<Self, Failure> {
        Ok(PageSink { file: PageFile::new(path)?, entries: Vec::new(), drawing_bytes: 0 })
    }
}

impl Sink<StreamAnswer> for PageSink {
    fn write(&mut self, StreamAnswer { stream, outcome }: &StreamAnswer) -> Result<(), Failure> {
        let name = safe(stream).into_owned();
        let entry = match outcome {
            Err(error) => PageEntry { name, failure: Some(error.to_string()), ..PageEntry::default() },
            Ok(report) => PageEntry {
                name,
                start: report.start,
                length: Some(shown_length(report)),
                period: report.period,
                seconds: report.period_seconds,
                time: report.period_seconds.map(duration),
                distance: report.distance,
                breaks: report.breaks.as_ref().filter(|_| report.period.is_some()).map(Vec::len),
                edits: report.metric == Metric::Edits,
                errors: error_rate(report).map(|rate| rate as f32),
                chance: report.chance_rate.map(|rate| rate as f32),
                failure: None,
                conviction: conviction(report),
                drawing: drawing::packed(report).map_err(Failure::output)?,
            },
        };
        self.drawing_bytes += entry.drawing.len();
        self.entries.push(entry);
        if self.drawing_bytes > 2 * DRAWING_BYTES {
            self.rank();
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Failure> {
        self.rank();
        self.file.write(&SCRIPTS, &self.entries, |entry| &entry.drawing)
    }
}

impl PageSink {
    /// Puts the most convincing streams first, and drops the drawings that do not fit.
    fn rank(&mut self) {
        let group = |entry: &PageEntry| (entry.failure.is_some(), entry.period.is_none(), entry.period == Some(1));
        self.entries.sort_by(|a, b| {
            let by_name = || (&a.name, a.start).cmp(&(&b.name, b.start));
            group(a).cmp(&group(b)).then(b.conviction.total_cmp(&a.conviction)).then_with(by_name)
        });
        self.drawing_bytes = 0;
        for entry in &mut self.entries {
            if self.drawing_bytes >= DRAWING_BYTES {
                entry.drawing = String::new();
            }
            self.drawing_bytes += entry.drawing.len();
        }
    }
}
