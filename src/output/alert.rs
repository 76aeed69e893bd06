//! An alert as one line, for people or as JSON.

use std::io::{self, Write};

use jiff::Timestamp;
use periodflow::{Alert, Event, Token};
use serde::Serialize;

use super::json::write_json_line;
use super::shown::Shown;
use crate::text::{counted, duration, safe};

#[derive(Serialize)]
pub struct AlertLine {
    #[serde(skip_serializing_if = "Option::is_none")]
    tenant: Option<Token>,
    stream: Token,
    event: Event,
    position: u64,
    period: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    expected: Option<Shown>,
    #[serde(skip_serializing_if = "Option::is_none")]
    found: Option<Shown>,
    #[serde(skip_serializing_if = "Option::is_none")]
    slipped: Option<i64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    period_seconds: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    time: Option<String>,
}

impl AlertLine {
    pub fn new(tenant: Option<Token>, stream: Token, alert: Alert<Shown>) -> Self {
        let Alert { event, position, period, expected, found, slipped, period_seconds, time, .. } = alert;
        let time = time.and_then(instant);
        AlertLine { tenant, stream, event, position, period, expected, found, slipped, period_seconds, time }
    }

    pub fn write_json(&self, out: &mut Vec<u8>) -> io::Result<()> {
        write_json_line(out, self)
    }

    pub fn write_for_people(&self, out: &mut Vec<u8>) -> io::Result<()> {
        write_subject(out, self.time.as_deref(), self.tenant.as_ref(), &self.stream)?;
        write!(out, "{} at {}", self.event.name(), self.position)?;
        if let Some(period) = self.period {
            write!(out, ", period {period}")?;
        }
        if let Some(seconds) = self.period_seconds {
            write!(out, " ({})", duration(seconds))?;
        }
        if let (Some(expected), Some(found)) = (&self.expected, &self.found) {
            write!(out, ": expected {}, found {}", quoted(expected), quoted(found))?;
        }
        if let Some(slipped) = self.slipped {
            let change = if slipped < 0 { "lost" } else { "added" };
            write!(out, ": {} {change}", counted(slipped.unsigned_abs(), "symbol", "symbols"))?;
        }
        writeln!(out)
    }
}

/// A time in RFC 3339.
pub fn instant(time: i64) -> Option<String> {
    Timestamp::from_nanosecond(time.into()).ok().map(|time| time.to_string())
}

/// The start of a line for people: when, and of which stream.
pub(super) fn write_subject(
    out: &mut Vec<u8>,
    time: Option<&str>,
    tenant: Option<&Token>,
    stream: &Token,
) -> io::Result<()> {
    time.map_or(Ok(()), |time| write!(out, "{time} "))?;
    tenant.map_or(Ok(()), |tenant| write!(out, "[{}] ", safe(tenant.as_str())))?;
    write!(out, "{}: ", safe(stream.as_str()))
}

fn quoted(symbol: &Shown) -> String {
    match symbol {
        Shown::Byte(_) => symbol.to_string(),
        Shown::Text(text) => format!("\"{}\"", safe(text.as_str())),
    }
}
