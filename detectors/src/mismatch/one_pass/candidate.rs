//! A shift that may be a period, on its way from the search to the cursor.

use serde::{Deserialize, Serialize};

use crate::primitives::sketch::Difference;

/// A shift at which a prefix of the stream occurs.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Candidate<E> {
    pub(super) shift: u64,
    /// The position at which the cursor admits it: the shift or, under a short cycle, the end of the prefix's
    /// occurrence.
    pub(super) due: u64,
    /// Under a short cycle, how the occurrence differs from the prefix, by position in the prefix.
    pub(super) differences: Vec<Difference<E>>,
}
