//! What `--metrics` serves: the metrics, the status page and its API. None of it can change a run.
//!
//! ```text
//! server → hosts → routes → query → a scan on each worker → routes
//! ```

mod hosts;
mod query;
mod routes;
mod scan;
mod server;

pub use hosts::{ListenAddress, page_url};
pub use routes::Site;
pub use scan::{ScanRequest, Scanner};
pub use server::serve;
