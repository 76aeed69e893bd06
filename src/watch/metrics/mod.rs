//! What a run counts, and how it shows that to Prometheus.

mod counters;
mod prometheus;
mod skipped;
mod tenants;

pub use counters::{EVENTS, KINDS, Metrics, WorkerMetrics};
pub use prometheus::metrics_page;
pub use skipped::{SkipReason, SkippedRows};
pub use tenants::OpenCounts;
