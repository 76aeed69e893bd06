//! What a run counts, and how it shows that to Prometheus.

mod counters;
mod prometheus;
mod server;
mod skipped;
mod tenants;

pub use counters::{EVENTS, Metrics, WorkerMetrics};
pub use server::serve;
pub use skipped::{SkipReason, SkippedRows};
