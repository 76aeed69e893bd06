//! Checkpoint format 1. Frozen: the JSON types may gain optional fields, and nothing else may change.

use std::collections::BTreeMap;

use periodflow::Token;
use serde::{Deserialize, Serialize};

/// The first section of a checkpoint, in JSON.
#[derive(Serialize, Deserialize)]
pub struct Manifest {
    /// The run's [`Settings`](crate::settings::Settings).
    pub options: BTreeMap<String, String>,
    /// Whether this was taken before any row was read.
    pub is_initial: bool,
    pub clock: i64,
    pub inputs: Vec<InputProgress>,
    pub output: Option<OutputPosition>,
    /// While the incident of a quiet input is open, the time of the last row before it.
    pub quiet_since: Option<i64>,
    /// The time up to which no stream is held to its timing, because its rows could not be received.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub excused: Option<i64>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct OutputPosition {
    #[serde(flatten)]
    pub mark: FileMark,
    /// Lines before the mark that the run has yet to make again.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub told: Vec<ToldLine>,
}

/// What a line of the output tells. The stream and the event are hashes of their text.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct ToldLine {
    pub stream: u64,
    pub event: u64,
    pub position: u64,
}

/// The first bytes of a file, with hints for when several files begin alike.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct FileMark {
    #[serde(flatten)]
    pub fingerprint: Fingerprint,
    pub inode: Option<u64>,
    /// The latest time of modification that has been seen in its log, in nanoseconds since the Unix epoch.
    pub modified: Option<i64>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct InputProgress {
    pub rows: u64,
    /// In the source's own terms. Files and pipes write a [`FilePosition`].
    #[serde(flatten)]
    pub position: serde_json::Map<String, serde_json::Value>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct FilePosition {
    /// `None` at the start of a file, and for a pipe.
    #[serde(rename = "position")]
    pub reader: Option<ReaderPosition>,
    #[serde(rename = "mark")]
    pub fingerprint: Fingerprint,
    /// The header of a followed table. A file that is rotated or truncated may go on without one.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub header: Vec<u8>,
    /// As in a [`FileMark`].
    pub inode: Option<u64>,
    pub modified: Option<i64>,
    /// The size that the file was last seen to have.
    #[serde(default)]
    pub size: u64,
    /// The zeros at its start, which the reader has not been given.
    #[serde(default)]
    pub hole: u64,
    /// Where `reader` is `None`: what earlier files or pipes have shown of the times.
    pub times: Option<TimePosition>,
    /// The end of the file before this one, which may still grow.
    pub previous: Option<Box<FilePosition>>,
}

/// A length, and a hash of the first and last 4 KiB within it. Content decides and the inode does
/// not, so a file may be copied or moved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fingerprint {
    pub length: u64,
    pub hash: u64,
}

/// A place between two blocks of an input.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct ReaderPosition {
    /// Counted after any unpacking and transcoding.
    pub offset: u64,
    pub line: u64,
    /// Has no effect.
    pub unclosed: bool,
    /// Whether `offset` is in a line that was refused for its length.
    pub within_long_line: bool,
    pub record: RecordPosition,
    /// What a table's next rows take from earlier ones, in its format's own terms.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub context: String,
    pub times: Option<TimePosition>,
}

/// What a table's rows so far have shown of its times.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct TimePosition {
    /// Whether dates have the day before the month, once that is settled.
    pub is_day_first: Option<bool>,
    /// The latest few times that had no year or no date, as they were completed.
    pub recent: Vec<i64>,
    /// The years whose February the rows have shown to be a day longer or shorter than the calendar's.
    pub leap_days: Vec<(i16, i8)>,
}

/// A place within a FASTA or FASTQ record.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct RecordPosition {
    pub name: Token,
    pub section: RecordSection,
    /// The bases read, less the qualities read.
    pub unmatched: u64,
    pub within_line: bool,
    /// Whether the rest of the line is to be ignored.
    pub discarding: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum RecordSection {
    #[default]
    Header,
    Sequence,
    Quality,
    /// After a damaged record, until the next header.
    Lost,
}

/// One input's rows that have been read and not yet judged. The second section of a checkpoint is
/// a list of these, in postcard.
#[derive(Serialize, Deserialize)]
pub struct HeldRows {
    pub newest: Option<i64>,
    pub last_step: i64,
    pub watermark: Option<i64>,
    /// Rows beyond the watermark, in order.
    pub waiting: Vec<HeldRow>,
    /// More of them, by time and sequence.
    pub out_of_order: BTreeMap<(i64, u64), HeldRow>,
    /// Rows after a jump in time that is not confirmed yet, with their lines.
    pub jumped: Vec<(HeldRow, u64)>,
    /// Rows up to the watermark, in order.
    pub ready: Vec<HeldRow>,
}

#[derive(Serialize, Deserialize)]
pub struct HeldRow {
    pub tenant: Token,
    pub stream: Token,
    pub sequence: u64,
    pub content: HeldContent,
}

/// Only rows with times are ever held.
#[derive(Serialize, Deserialize)]
pub enum HeldContent {
    Sample { time: Option<i64>, reading: HeldReading },
}

#[derive(Serialize, Deserialize)]
pub enum HeldReading {
    Symbol(Token),
    Value(f64),
    Missing,
    Event,
}
