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
    pub output: Option<Fingerprint>,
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

/// One stream's tracker in a worker's snapshot, in postcard. The library freezes `Rows` and `Letters`.
#[derive(Serialize, Deserialize)]
pub enum StoredTracker<Rows, Letters> {
    Rows(Rows),
    Letters(Letters),
    /// It has had no row yet. Holds the longest period.
    New(u64),
}
