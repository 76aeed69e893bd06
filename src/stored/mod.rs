//! What a checkpoint holds: one frozen module for each format.
//!
//! The running state converts to the newest format, and from each of them. So a change to that
//! state is a change to a conversion, and never to the bytes that an earlier release wrote.

mod fingerprint;
mod names;
pub mod v1;
pub mod v2;

pub use fingerprint::modified;
pub use names::{folder_of, sync_name};
