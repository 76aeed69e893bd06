//! What `scan` and `watch` need of an input. To add one, see [`sources`](super::sources).

use std::time::Instant;

use super::block::Block;
use super::error::InputError;
use super::row::Shape;
use crate::failure::Failure;

/// Where a source stands, in its own terms. Checkpoints store it.
pub type Position = serde_json::Map<String, serde_json::Value>;

/// What is known of a source once it is open.
#[derive(Clone)]
pub struct Contents {
    pub shape: Shape,
    /// The number of symbols, where a file's size tells it.
    pub length: Option<u64>,
    /// The key of every row, if the input is one stream.
    pub sole_key: Option<String>,
    /// An empty input has no shape to speak of.
    pub is_empty: bool,
}

/// What a source can tell of the rows that wait for it elsewhere.
#[derive(Clone, Copy, PartialEq)]
#[cfg_attr(not(feature = "kafka"), allow(dead_code))]
pub enum Backlog {
    /// There are some, or may be.
    Unread,
    /// There was none at this moment.
    Empty(Instant),
    /// They cannot be reached. Says whether the source had kept up with them until then.
    Outage { had_kept_up: bool },
}

/// One reading of an input. Making one reads nothing and never blocks.
pub trait Source: Send {
    /// Whether rows arrive as time passes, so that reading may wait for them without limit.
    fn is_live(&self) -> bool;

    /// Opens the input, and reads until its format and its header are known.
    fn contents(&mut self) -> Result<Contents, InputError>;

    /// The whole rows that have arrived. It blocks only while there is none. `None` at the end.
    fn next_block(&mut self) -> Result<Option<Block>, InputError>;

    /// The position just after the last block.
    fn position(&self) -> Position;

    /// Goes on from the position of an earlier run. Call it before anything is read.
    ///
    /// An input that has since been replaced is an error, unless `accept_new` is set.
    fn resume(&mut self, position: &Position, accept_new: bool) -> Result<(), Failure>;

    /// Whether a later run could read these rows again.
    fn can_repeat(&self) -> bool;

    /// Whether it gives each row its time under `--arrival-time`, which is then the same in every reading.
    fn has_arrival_times(&self) -> bool {
        false
    }

    /// What lies beyond the last block, for a live source whose silence does not show that it is quiet. Such a
    /// source gives a block of no size whenever this changes.
    fn backlog(&self) -> Option<Backlog> {
        None
    }

    /// The bytes that are known to be there, and have not been read.
    fn unread_bytes(&self) -> u64 {
        0
    }

    /// The bytes that have been found to be lost since the last call.
    fn take_lost_bytes(&mut self) -> u64 {
        0
    }
}

/// Whether an input's name ends in one of these extensions, in any case and under any gzip.
pub fn has_extension(name: &str, extensions: &[&str]) -> bool {
    let name = name.to_ascii_lowercase();
    let last = name.trim_end_matches(".gz").trim_end_matches(".bgz").rsplit_once('.');
    last.is_some_and(|(_, extension)| extensions.contains(&extension))
}
