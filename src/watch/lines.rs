//! An alert as one line, for people or as JSON.

use std::borrow::Cow;
use std::io::{self, Write};

use jiff::Timestamp;
use periodflow::{Alert, Event};
use serde::Serialize;

use super::Args;
use super::row::{Key, Told};
use crate::input::stream_name;
use crate::output::{Shown, counted, duration, safe, write_json_line};

#[derive(Serialize)]
struct Line<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    tenant: Option<&'a str>,
    stream: Cow<'a, str>,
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

pub fn write_line(out: &mut Vec<u8>, (tenant, name): &Key, alert: Alert<Told>, args: &Args) -> io::Result<()> {
    let time = alert.time.filter(|_| args.is_timed()).and_then(|time| Timestamp::from_nanosecond(time.into()).ok());
    let line = Line {
        tenant: args.tracking.tenant.as_ref().map(|_| tenant.as_str()),
        stream: stream_name(name.as_str()),
        event: alert.event,
        position: alert.position,
        period: alert.period,
        expected: alert.expected.map(Shown::from),
        found: alert.found.map(Shown::from),
        slipped: alert.slipped,
        period_seconds: alert.period_seconds,
        time: time.map(|time| time.to_string()),
    };
    if args.json { write_json_line(out, &line) } else { line.write_for_people(out) }
}

impl Line<'_> {
    fn write_for_people(&self, out: &mut Vec<u8>) -> io::Result<()> {
        if let Some(time) = &self.time {
            write!(out, "{time} ")?;
        }
        if let Some(tenant) = self.tenant {
            write!(out, "[{}] ", safe(tenant))?;
        }
        write!(out, "{}: {} at {}", safe(&self.stream), self.event.name(), self.position)?;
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

fn quoted(symbol: &Shown) -> String {
    match symbol {
        Shown::Byte(_) => symbol.to_string(),
        Shown::Text(text) => format!("\"{}\"", safe(text.as_str())),
    }
}
