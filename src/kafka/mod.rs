//! Reads Kafka topics, with the feature `kafka`.
//!
//! [`read_topic`] is a source for a Timely job. `examples/kafka.rs` runs it across two processes.
//!
//! ```text
//! config → topic ── monitor: finds partitions and their ends, and notices outages
//!            ├───── committer: tells the consumer group of offsets
//!            └───── partition: one reader for each → operator, or the command's input
//! ```

mod client;
mod committer;
mod config;
mod error;
mod monitor;
mod operator;
mod partition;
mod topic;

pub use config::Config;
pub use error::Error;
pub use operator::{Message, read_topic};
#[doc(hidden)]
pub use {
    partition::{Backlog, Bookmark, FetchedMessage, PartitionReader},
    topic::{Topic, TopicHealth},
};

/// No state here is left half changed by a panic, so a poisoned lock is still good.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
