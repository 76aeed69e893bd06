//! How records reach the worker that owns their key.

mod batch;
#[cfg(feature = "abomonation")]
mod flat;
mod route;

pub(crate) use batch::wire_format;
pub(crate) use route::{label_with_sender, to_owners};
pub use route::{owner, stable_hash};
