//! The one way in: from files, pipes and topics to keyed rows, for every command.
//!
//! ```text
//! sources → reader (unpack, transcode, pick one of the formats) → blocks → feed → parse_pool → rows
//! ```
//!
//! A [`Source`] only cuts its bytes into [`Block`]s at row ends. All that a format has to infer is
//! settled when the source is opened, so each block can be parsed alone, on any thread.

mod args;
mod block;
mod buffer;
mod encoding;
mod error;
mod feed;
mod format;
mod formats;
mod options;
mod parse_pool;
mod reader;
mod row;
mod source;
mod sources;
mod table;
#[cfg(test)]
mod tests;
mod topic;
mod warnings;
mod wildcard;

pub use args::InputArgs;
pub use block::{Block, Faults};
pub use error::place_in;
pub use feed::{Feed, Job, Polled};
pub use options::count;
pub use parse_pool::ParsePool;
pub use row::{Content, Row, Shape, stream_name};
pub use source::{Backlog, Contents, Position, Source};
pub use sources::{Input, ReadMode};
pub use table::date::DAY;
pub use topic::{Topic, TopicFigures, topic_names};
pub use wildcard::Wildcard;
