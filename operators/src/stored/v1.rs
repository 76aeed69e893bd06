//! Format 1, frozen: postcard goes by the order of fields and variants, so change none of them.
//!
//! A record is a key and a [`StreamV1`]. Keys, pieces and trackers are stored in their own serde
//! form. To write, the type parameters are references, so that no state is copied.

use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(crate) enum StreamV1<S, P> {
    Open { state: S, cursor: CursorV1<P> },
    Failed,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct CursorV1<P> {
    pub(crate) next: u64,
    /// `u64::MAX` if none was declared.
    pub(crate) length: u64,
    pub(crate) ahead: Option<AheadV1<P>>,
}

/// The pieces that came early, by ascending offset, and where the stream ends.
pub(crate) type AheadV1<P> = (Vec<(u64, P)>, Option<u64>);

/// The state of one stream of `watch_periods`.
#[derive(Serialize, Deserialize)]
pub(crate) struct WatchedV1<R> {
    pub(crate) tracker: R,
    pub(crate) last_row: Option<i64>,
    pub(crate) status: StatusV1,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum StatusV1 {
    NeverLocked,
    Locked,
    Broken,
}

/// The state of one tenant of `cap_streams`: each admitted key, with the time of its last piece.
pub(crate) type TenantV1<K> = Vec<(K, i64)>;
