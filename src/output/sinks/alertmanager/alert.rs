//! An incident as one of Alertmanager's alerts.

use jiff::{SignedDuration, Timestamp};
use periodflow::{IncidentKind, IncidentStatus, Token};
use serde::Serialize;

use crate::output::incident::IncidentLine;
use crate::output::sinks::page::status::stream_link;

/// An open alert lapses this long after it was last sent, which is time enough for a restart.
const LAPSE: SignedDuration = SignedDuration::from_mins(5);

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct PostedAlert<'a> {
    labels: Labels<'a>,
    annotations: Annotations<'a>,
    starts_at: String,
    ends_at: String,
    #[serde(rename = "generatorURL", skip_serializing_if = "Option::is_none")]
    generator_url: Option<String>,
}

#[derive(Serialize)]
struct Labels<'a> {
    alertname: &'static str,
    stream: &'a Token,
    kind: IncidentKind,
    #[serde(skip_serializing_if = "Option::is_none")]
    tenant: Option<&'a Token>,
}

#[derive(Serialize)]
struct Annotations<'a> {
    summary: &'a str,
    id: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    link: Option<String>,
}

impl<'a> PostedAlert<'a> {
    /// Alertmanager goes by the wall's clock, which the rows' may be ahead of. It refuses an end before a start.
    pub(super) fn new(line: &'a IncidentLine, page: Option<&str>, now: Timestamp) -> Self {
        let since = line.since.as_ref().and_then(|since| since.parse().ok()).map_or(now, |since| now.min(since));
        let end = if line.status == IncidentStatus::Resolved { now } else { now.checked_add(LAPSE).unwrap_or(now) };
        let link = page.map(|page| stream_link(page, line.tenant.as_ref(), &line.stream));
        PostedAlert {
            labels: Labels {
                alertname: "periodflow",
                stream: &line.stream,
                kind: line.kind,
                tenant: line.tenant.as_ref(),
            },
            annotations: Annotations { summary: &line.summary, id: &line.id, link: link.clone() },
            starts_at: format!("{since:.3}"),
            ends_at: format!("{end:.3}"),
            generator_url: link,
        }
    }
}
