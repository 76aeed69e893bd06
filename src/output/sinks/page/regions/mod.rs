//! The page of `scan --regions`: it lists the streams, and draws the regions along each.

use std::path::Path;

use hashbrown::HashMap;
use periodflow::Region;
use serde::Serialize;

use super::document::{PageFile, packed};
use crate::failure::Failure;
use crate::output::region::RegionAnswer;
use crate::output::shown::Shown;
use crate::output::sink::Sink;
use crate::text::safe;

const SCRIPTS: [&str; 1] = [include_str!("regions.js")];
/// The most regions of one stream that are drawn. Beyond it, the shortest are only counted.
const MOST_DRAWN: usize = 20_000;
/// The symbols of a unit that the page holds.
const UNIT_SYMBOLS: usize = 60;

/// One row of the page's list. `RegionEntry` in `regions.js` is its other half.
#[derive(Default, Serialize)]
struct RegionEntry {
    name: String,
    length: u64,
    count: u64,
    /// The symbols that lie in some region.
    covered: u64,
    failure: Option<String>,
    #[serde(skip)]
    drawing: String,
}

#[derive(Serialize)]
struct DrawnRegion {
    start: u64,
    end: u64,
    period: u64,
    copies: f32,
    errors: f32,
    unit: Vec<String>,
}

/// A stream that has not ended.
#[derive(Default)]
struct OpenStream {
    regions: Vec<DrawnRegion>,
    /// The start and the end of every region.
    spans: Vec<(u64, u64)>,
}

pub struct RegionPageSink {
    file: PageFile,
    open: HashMap<String, OpenStream>,
    entries: Vec<RegionEntry>,
}

impl RegionPageSink {
    /// Fails at once, and not after the scan, if the page cannot go to `path`.
    pub fn new(path: &Path) -> Result<Self, Failure> {
        Ok(RegionPageSink { file: PageFile::new(path)?, open: HashMap::new(), entries: Vec::new() })
    }
}

impl Sink<RegionAnswer> for RegionPageSink {
    fn write(&mut self, answer: &RegionAnswer) -> Result<(), Failure> {
        let (name, mut stream) =
            (safe(&answer.stream).into_owned(), self.open.remove(&answer.stream).unwrap_or_default());
        match &answer.outcome {
            Err(cause) => {
                self.entries.push(RegionEntry { name, failure: Some(cause.clone()), ..RegionEntry::default() })
            }
            Ok(report) => {
                stream.add(&report.regions);
                if report.is_last {
                    self.entries.push(stream.into_entry(name, report.length)?);
                } else {
                    self.open.insert(answer.stream.clone(), stream);
                }
            }
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Failure> {
        self.entries.sort_by(|a, b| b.covered.cmp(&a.covered).then_with(|| a.name.cmp(&b.name)));
        self.file.write(&SCRIPTS, &self.entries, |entry| &entry.drawing)
    }
}

impl OpenStream {
    fn add(&mut self, regions: &[Region<Shown>]) {
        for &Region { start, end, period, copies, error_rate, ref unit, .. } in regions {
            let unit = unit.iter().take(UNIT_SYMBOLS).map(Shown::to_string).collect();
            self.regions.push(DrawnRegion {
                start,
                end,
                period,
                copies: copies as f32,
                errors: error_rate as f32,
                unit,
            });
            self.spans.push((start, end));
        }
        if self.regions.len() > 2 * MOST_DRAWN {
            self.keep_longest();
        }
    }

    fn keep_longest(&mut self) {
        self.regions.sort_by_key(|region| std::cmp::Reverse(region.end - region.start));
        self.regions.truncate(MOST_DRAWN);
    }

    fn into_entry(mut self, name: String, length: u64) -> Result<RegionEntry, Failure> {
        self.keep_longest();
        self.spans.sort_unstable();
        let (covered, _) = self.spans.iter().fold((0, 0), |(covered, reached): (u64, u64), &(start, end)| {
            (covered + end.saturating_sub(start.max(reached)), reached.max(end))
        });
        let drawing = if self.regions.is_empty() { Ok(String::new()) } else { packed(&self.regions) };
        let (count, drawing) = (self.spans.len() as u64, drawing.map_err(Failure::output)?);
        Ok(RegionEntry { name, length, count, covered, failure: None, drawing })
    }
}
