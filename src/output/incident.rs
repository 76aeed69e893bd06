//! An incident as one line, for people or as JSON.

use std::io::{self, Write};

use periodflow::{Incident, IncidentKind, IncidentStatus, Token, ValueBand};
use serde::Serialize;

use super::alert::{instant, write_subject};
use super::json::write_json_line;
use crate::text::safe;

/// A stream's tenant, which may be empty, and its name.
pub type ShownKey = (Token, Token);

#[derive(Clone, Serialize)]
pub struct IncidentLine {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) tenant: Option<Token>,
    pub(super) stream: Token,
    pub(super) id: String,
    pub(super) status: IncidentStatus,
    pub kind: IncidentKind,
    pub(super) position: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) since: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) time: Option<String>,
    pub(super) summary: String,
    #[serde(flatten)]
    values: Option<ValueBand>,
}

impl IncidentLine {
    pub fn new(tenant: Option<Token>, stream: Token, incident: Incident) -> Self {
        let Incident { id, status, kind, position, since, time, summary, values, .. } = incident;
        let (id, since, time) = (format!("{id:016x}"), since.and_then(instant), time.and_then(instant));
        let status = if status == IncidentStatus::Restored { IncidentStatus::Open } else { status };
        IncidentLine { tenant, stream, id, status, kind, position, since, time, summary, values }
    }

    pub fn key(&self) -> ShownKey {
        (self.tenant.clone().unwrap_or_default(), self.stream.clone())
    }

    pub fn write_json(&self, out: &mut Vec<u8>) -> io::Result<()> {
        write_json_line(out, self)
    }

    pub fn write_for_people(&self, out: &mut Vec<u8>) -> io::Result<()> {
        write_subject(out, self.time.as_deref(), self.tenant.as_ref(), &self.stream)?;
        let what = if self.status == IncidentStatus::Open { self.kind.name() } else { "resolved" };
        writeln!(out, "{what} at {}: {}", self.position, safe(&self.summary))
    }
}
