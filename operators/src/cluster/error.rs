//! What can keep a cluster from starting, or end it early.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A process of the cluster.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Peer {
    /// Its number, from 0.
    pub process: usize,
    /// Its line in the host file.
    pub address: String,
}

impl fmt::Display for Peer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "process {} ({})", self.process, self.address)
    }
}

/// Why a run did not start, or did not finish.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error, Serialize, Deserialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message explains it and its fields")]
pub enum ClusterError {
    /// The settings contradict each other.
    #[error("{0}")]
    Usage(String),
    /// A file, a socket or a thread could not be had, or a worker panicked.
    #[error("{0}")]
    Local(String),
    #[error("no connection with {peer} after {seconds} s: {cause}; start it, or raise `connect_timeout`")]
    Missing { peer: Peer, seconds: String, cause: String },
    #[error("cannot work with {peer}: {difference}")]
    Refused { peer: Peer, difference: String },
    #[error("lost {peer}: {cause}; the results are incomplete")]
    Lost { peer: Peer, cause: String },
    #[error("{peer} stopped, so the results are incomplete: {cause}")]
    Stopped { peer: Peer, cause: String },
}

impl ClusterError {
    pub(super) fn local(what: impl fmt::Display, cause: impl fmt::Display) -> Self {
        ClusterError::Local(format!("cannot {what}: {cause}"))
    }
}
