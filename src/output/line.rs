//! A line of `watch`'s output, and what it tells when it is read back.

use std::io;

use jiff::Timestamp;
use xxhash_rust::xxh3::xxh3_64;

use super::alert::AlertLine;
use super::incident::IncidentLine;
use crate::stored::v1::ToldLine;

pub enum WatchLine {
    Alert(AlertLine),
    Incident(IncidentLine),
}

impl WatchLine {
    pub fn write_json(&self, out: &mut Vec<u8>) -> io::Result<()> {
        match self {
            WatchLine::Alert(alert) => alert.write_json(out),
            WatchLine::Incident(incident) => incident.write_json(out),
        }
    }

    pub fn write_for_people(&self, out: &mut Vec<u8>) -> io::Result<()> {
        match self {
            WatchLine::Alert(alert) => alert.write_for_people(out),
            WatchLine::Incident(incident) => incident.write_for_people(out),
        }
    }

    /// What a line of [`write_json`](Self::write_json) tells. A quote within a string is escaped, so no
    /// name can pass for a field.
    pub fn identify_json(line: &[u8]) -> Option<ToldLine> {
        let (before, position) = str::from_utf8(line).ok()?.strip_suffix("}\n")?.split_once(r#"","position":"#)?;
        let (stream, event) = before.split_once(r#","event":""#).or_else(|| {
            let (stream, rest) = before.split_once(r#","id":""#)?;
            Some((stream, rest.split_once(',')?.1))
        })?;
        told(stream, event, position)
    }

    /// What a line of [`write_for_people`](Self::write_for_people) tells.
    pub fn identify_for_people(line: &[u8]) -> Option<ToldLine> {
        let line = str::from_utf8(line).ok()?;
        let timed = line.split_once(' ').filter(|(first, _)| first.parse::<Timestamp>().is_ok());
        let line = timed.map_or(line, |(_, rest)| rest);
        line.match_indices(" at ").find_map(|(at, words)| {
            let (stream, event) = line[..at].rsplit_once(": ").filter(|(_, event)| !event.contains(' '))?;
            told(stream, event, &line[at + words.len()..])
        })
    }
}

/// An alert's time is no part of what it tells: the end of the input may settle what a later row would have.
fn told(stream: &str, event: &str, position: &str) -> Option<ToldLine> {
    let position = position.split(|character: char| !character.is_ascii_digit()).next()?.parse().ok()?;
    Some(ToldLine { stream: xxh3_64(stream.as_bytes()), event: xxh3_64(event.as_bytes()), position })
}
