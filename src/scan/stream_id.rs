//! The key of a stream in the dataflow.

use periodflow::{Token, owner, stable_hash};
use serde::{Deserialize, Serialize};

/// Names a stream, and orders the output.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum StreamId {
    /// A whole file, or a record in one. Two of them may have the same name.
    Local {
        /// Where it is among this process's inputs.
        origin: Origin,
        name: Token,
        is_protein: bool,
        /// Makes the hash fall to a chosen worker.
        salt: u32,
    },
    /// The rows of a table that have this key, in whichever file or process they are.
    Keyed(Token),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Origin {
    pub input: usize,
    pub record: usize,
}

/// The workers of this process, among those of the cluster.
#[derive(Clone, Copy, Debug)]
pub struct LocalWorkers {
    pub first: usize,
    pub count: usize,
    pub total: usize,
}

impl StreamId {
    /// The key of a stream that only this process has.
    ///
    /// Such streams go to this process's own workers in turn. So they never cross the network, and
    /// a few large files spread evenly, where hashing alone would often put two on one worker.
    pub fn local(origin: Origin, name: &str, workers: LocalWorkers) -> Self {
        Self::record(origin, name, false, workers)
    }

    /// As [`local`](Self::local), for a stream that may be a protein.
    pub fn record(origin: Origin, name: &str, is_protein: bool, workers: LocalWorkers) -> Self {
        let wanted = workers.first + (origin.input + origin.record) % workers.count;
        let mut candidates = (0..).map(|salt| StreamId::Local { origin, name: name.into(), is_protein, salt });
        let found = candidates.find(|id| workers.total == 1 || owner(stable_hash(id), workers.total) == wanted);
        found.expect("one salt in every few falls to each worker")
    }

    pub fn name(&self) -> &str {
        match self {
            StreamId::Local { name, .. } | StreamId::Keyed(name) => name.as_str(),
        }
    }

    pub fn is_protein(&self) -> bool {
        matches!(self, StreamId::Local { is_protein: true, .. })
    }

    pub fn origin(&self) -> Option<Origin> {
        match self {
            StreamId::Local { origin, .. } => Some(*origin),
            StreamId::Keyed(_) => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn files_go_to_this_processs_workers_in_turn() {
        let workers = LocalWorkers { first: 3, count: 3, total: 9 };
        let worker = |input| owner(stable_hash(&StreamId::local(Origin { input, record: 0 }, "same", workers)), 9);
        assert_eq!([0, 1, 2, 3].map(worker), [3, 4, 5, 3]);
    }
}
