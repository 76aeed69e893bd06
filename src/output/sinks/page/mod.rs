//! `--report`: one HTML file that lists the streams and draws each, with no network.
//!
//! The page holds a small JSON index of all streams, and a compressed drawing of each that is
//! unpacked only when the stream is chosen. Users' text reaches the page only as JSON strings with
//! `<` escaped, and the script only ever sets it as text.

mod drawing;

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use periodflow::Metric;
use serde::Serialize;

use crate::failure::Failure;
use crate::output::answer::{StreamAnswer, conviction, error_rate};
use crate::output::json::write_json;
use crate::output::sink::Sink;
use crate::text::{duration, safe};

const TEMPLATE: &str = include_str!("page.html");
const STYLE: &str = include_str!("page.css");
const SCRIPTS: [&str; 5] = [
    include_str!("elements.js"),
    include_str!("curve.js"),
    include_str!("fold.js"),
    include_str!("stream.js"),
    include_str!("list.js"),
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
    path: PathBuf,
    entries: Vec<PageEntry>,
    drawing_bytes: usize,
}

impl PageSink {
    /// Fails at once, and not after the scan, if the page cannot go to `path`.
    pub fn new(path: &Path) -> Result<Self, Failure> {
        check_destination(path).map_err(|error| failure(path, error))?;
        Ok(PageSink { path: path.to_owned(), entries: Vec::new(), drawing_bytes: 0 })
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
                length: Some(report.length),
                period: report.period,
                seconds: report.period_seconds,
                time: report.period_seconds.map(duration),
                distance: report.distance,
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

    fn finish(&mut self, _is_complete: bool) -> Result<(), Failure> {
        self.rank();
        let write = || {
            let mut out = BufWriter::new(File::create(&self.path)?);
            self.render(&mut out)?;
            out.flush()
        };
        write().map_err(|error| failure(&self.path, error))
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

    fn render(&self, out: &mut impl Write) -> io::Result<()> {
        for part in TEMPLATE.split("@@") {
            match part {
                "style" => out.write_all(STYLE.as_bytes()),
                "script" => SCRIPTS.iter().try_for_each(|script| out.write_all(script.as_bytes())),
                "entries" => write_json(out, &self.entries, |character| character == '<'),
                "drawings" => self.entries.iter().try_for_each(|entry| writeln!(out, "{}", entry.drawing)),
                markup => out.write_all(markup.as_bytes()),
            }?;
        }
        Ok(())
    }
}

fn check_destination(path: &Path) -> io::Result<()> {
    match fs::metadata(path) {
        Ok(found) if found.is_dir() => Err(io::Error::other("this is a folder; name a file in it")),
        Ok(found) if found.is_file() => {
            // `scan --report *.csv` must not destroy the first input.
            let mut start = Vec::new();
            File::options().read(true).write(true).open(path)?.take(9).read_to_end(&mut start)?;
            let is_named_page = path.extension().is_some_and(|ending| ending == "html" || ending == "htm");
            let is_page = is_named_page || start.is_empty() || start.eq_ignore_ascii_case(b"<!doctype");
            is_page
                .then_some(())
                .ok_or_else(|| io::Error::other("the file exists and is not a page; give a name that ends in .html"))
        }
        Ok(_) => Ok(()),
        Err(_) => File::create(path).and_then(|_| fs::remove_file(path)),
    }
}

fn failure(path: &Path, error: io::Error) -> Failure {
    Failure::Failed(format!("cannot write the report {}: {error}", safe(&path.to_string_lossy())))
}
