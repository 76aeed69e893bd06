//! Runs a Timely job on threads, or on several processes, with errors in place of hangs and panics.
//!
//! Timely's own start retries for ever, trusts whoever connects, and panics when a peer dies. Here
//! connecting has a deadline, peers prove a shared secret and compare their [`Terms`], and the
//! first failure anywhere ends the run everywhere. Traffic is not encrypted.
//!
//! ```
//! use periodflow_operators::cluster::{Cluster, ClusterError, Terms, gather};
//!
//! let mut cluster = Cluster::default();
//! cluster.workers = 2;
//! let session = cluster.connect(&Terms::new().with("job", "roll call"))?;
//! let heard = session.execute(|worker| Ok::<_, ClusterError>(gather(worker, worker.index())))?;
//! assert_eq!(heard, [[0, 1], [0, 1]]);
//! # Ok::<(), ClusterError>(())
//! ```

mod config;
mod connect;
mod error;
mod event;
mod gather;
mod handshake;
mod link;
mod session;
mod terms;

pub use config::Cluster;
pub use error::{ClusterError, Peer};
pub use gather::gather;
pub use session::Session;
pub use terms::Terms;
