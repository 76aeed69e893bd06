//! What `scan` and `watch` need of an input. To add one, see [`sources`](super::sources).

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
    /// Returns whether the rows that the earlier run read after `position` will come again. An input
    /// that has since been replaced is an error, unless `accept_new` is set.
    fn resume(&mut self, position: &Position, accept_new: bool) -> Result<bool, Failure>;

    /// Whether a later run could read these rows again.
    fn can_repeat(&self) -> bool;

    /// The bytes that are known to be there, and have not been read.
    fn unread_bytes(&self) -> u64 {
        0
    }
}
