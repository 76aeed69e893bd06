//! The one incident of a whole input that has gone quiet, in place of one for each of its streams.

use periodflow::{Incident, IncidentStatus, Token};

use crate::output::IncidentLine;
use crate::text::duration;

/// No key has this name unless a cell does.
const STREAM: &str = "(input)";

/// The time of the last row before the silence, while its incident is open.
#[derive(Default)]
pub struct InputIncident(pub Option<i64>);

fn line(mut incident: Incident, status: IncidentStatus, summary: String) -> IncidentLine {
    (incident.status, incident.summary) = (status, summary);
    IncidentLine::new(None, STREAM.into(), incident)
}

fn span(incident: &Incident) -> String {
    duration(incident.time.zip(incident.since).map_or(0, |(time, since)| time.saturating_sub(since)) as f64 / 1e9)
}

impl InputIncident {
    /// Opens it at a worker's report of a quiet input, unless another worker's has.
    pub fn open(&mut self, stream: &Token, quiet: Incident) -> Option<IncidentLine> {
        let summary = format!("no row at all for {}; {stream} and other streams are overdue", span(&quiet));
        let is_new = self.0.is_none();
        self.0 = self.0.or(quiet.since);
        is_new.then(|| line(quiet, IncidentStatus::Open, summary))
    }

    /// A line for it, if it is open in a checkpoint, which holds only its start.
    pub fn restored(&self) -> Option<IncidentLine> {
        let incident = Incident::of_quiet_input(self.0?, self.0?);
        Some(line(incident, IncidentStatus::Open, "no row at all has come, and streams are overdue".to_owned()))
    }

    /// Resolves it if the newest row, which was `heard`, is a new one.
    pub fn resolve(&mut self, heard: i64) -> Option<IncidentLine> {
        let incident = Incident::of_quiet_input(self.0.take_if(|since| heard > *since)?, heard);
        let summary = format!("over after {}: rows come again", span(&incident));
        Some(line(incident, IncidentStatus::Resolved, summary))
    }
}
