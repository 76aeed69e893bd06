//! The page of `watch --incidents`: each stream over time, with its band and its incidents.
//!
//! The workers record [`Timelines`], and the sink adds the incidents that it is given.

mod timeline;
mod timelines;

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use periodflow::{Health, IncidentKind, IncidentStatus};
use serde::Serialize;
use timeline::{Timeline, TimelineDrawing};
pub use timelines::Timelines;
use timelines::{KeptTimelines, MOST_STREAMS};

use super::document::{PageFile, packed};
use crate::failure::Failure;
use crate::output::incident::{IncidentLine, ShownKey};
use crate::output::line::WatchLine;
use crate::output::sink::Sink;
use crate::text::{grouped, safe};

const SCRIPTS: [&str; 2] = [include_str!("../chart.js"), include_str!("incidents.js")];
/// Later incidents are only counted.
const MOST_INCIDENTS: u64 = 50_000;

/// `Told` in `chart.js` is its other half.
#[derive(Serialize)]
struct ListedIncident {
    #[serde(skip)]
    id: String,
    kind: IncidentKind,
    position: u64,
    since: Option<String>,
    time: Option<String>,
    summary: String,
    is_open: bool,
    end: Option<String>,
}

/// One row of the page's list. `Watched` in `incidents.js` is its other half.
#[derive(Serialize)]
struct WatchedEntry {
    name: String,
    rows: Option<u64>,
    incidents: usize,
    state: Option<Health>,
    #[serde(skip)]
    drawing: String,
}

#[derive(Serialize)]
struct StreamDrawing<'a> {
    timeline: Option<TimelineDrawing<'a>>,
    incidents: &'a [ListedIncident],
    notes: &'a [String],
}

/// Gathers incidents, and writes the page at the end.
pub struct IncidentPageSink {
    file: PageFile,
    timelines: Arc<Timelines>,
    incidents: BTreeMap<ShownKey, Vec<ListedIncident>>,
    count: u64,
}

impl IncidentPageSink {
    /// Fails at once, and not after the run, if the page cannot go to `path`.
    pub fn new(path: &Path, timelines: Arc<Timelines>) -> Result<Self, Failure> {
        Ok(IncidentPageSink { file: PageFile::new(path)?, timelines, incidents: BTreeMap::new(), count: 0 })
    }

    /// What the page leaves out.
    fn omissions(&self, rows_left_out: u64) -> Vec<String> {
        let streams = (rows_left_out > 0).then(|| {
            let (streams, rows) = (grouped(MOST_STREAMS as u64), grouped(rows_left_out));
            format!("the report draws only the first {streams} streams by name, and leaves out {rows} rows of others; it lists those that had incidents")
        });
        let incidents = (self.count > MOST_INCIDENTS).then(|| {
            format!("the report lists only the first {} of {} incidents", grouped(MOST_INCIDENTS), grouped(self.count))
        });
        streams.into_iter().chain(incidents).collect()
    }
}

impl Sink<WatchLine> for IncidentPageSink {
    fn write(&mut self, line: &WatchLine) -> Result<(), Failure> {
        let WatchLine::Incident(line) = line else { return Ok(()) };
        let IncidentLine { tenant, stream, id, status, kind, position, since, time, summary, .. } = line;
        let (key, is_open) =
            ((tenant.clone().unwrap_or_default(), stream.clone()), *status != IncidentStatus::Resolved);
        let latest = self.incidents.get_mut(&key).and_then(|incidents| incidents.last_mut());
        if let Some(known) = latest.filter(|known| known.id == *id) {
            (known.is_open, known.end) = (is_open, time.clone().filter(|_| !is_open));
            return Ok(());
        }
        // One that opened before a checkpoint is known by its end alone.
        self.count += u64::from(is_open || self.count < MOST_INCIDENTS);
        if self.count < MOST_INCIDENTS + u64::from(is_open) {
            let (time, end) = if is_open { (time.clone(), None) } else { (None, time.clone()) };
            let (id, since, summary) = (id.clone(), since.clone(), safe(summary).into_owned());
            let listed = ListedIncident { id, kind: *kind, position: *position, since, time, summary, is_open, end };
            self.incidents.entry(key).or_default().push(listed);
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Failure> {
        let KeptTimelines { streams, rows_left_out } = self.timelines.take();
        let notes = self.omissions(rows_left_out);
        notes.iter().for_each(|note| tracing::warn!("{note}"));
        let (mut incidents, mut entries) = (std::mem::take(&mut self.incidents), Vec::new());
        for (key, timeline) in streams {
            entries.push(entry(&key, Some(&timeline), &incidents.remove(&key).unwrap_or_default(), &notes)?);
        }
        for (key, incidents) in incidents {
            entries.push(entry(&key, None, &incidents, &notes)?);
        }
        entries.sort_by_key(|entry| Reverse(entry.incidents));
        self.file.write(&SCRIPTS, &entries, |entry| &entry.drawing)
    }
}

fn entry(
    (tenant, name): &ShownKey,
    timeline: Option<&Timeline>,
    incidents: &[ListedIncident],
    notes: &[String],
) -> Result<WatchedEntry, Failure> {
    let (tenant, name) = (safe(tenant.as_str()), safe(name.as_str()));
    let drawing = StreamDrawing { timeline: timeline.map(Timeline::drawing), incidents, notes };
    let is_open = incidents.last().is_some_and(|incident| incident.is_open);
    Ok(WatchedEntry {
        name: if tenant.is_empty() { name.into_owned() } else { format!("[{tenant}] {name}") },
        rows: timeline.map(|timeline| timeline.rows),
        incidents: incidents.len(),
        state: if is_open { Some(Health::Incident) } else { timeline.and_then(|timeline| timeline.health) },
        drawing: packed(&drawing).map_err(Failure::output)?,
    })
}
