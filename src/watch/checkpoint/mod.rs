//! Checkpoints: the bytes of a [`file`](mod@file), the [`folder`] that holds them, and the [`writer`].
//!
//! The types within a file are frozen, in [`stored`](crate::stored).

mod file;
mod folder;
mod writer;

pub use file::{Checkpoint, WorkerSnapshot};
pub use folder::{CheckpointFolder, Inventory};
pub use writer::CheckpointWriter;
