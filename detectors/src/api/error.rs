//! The faults that cost one stream its answer.

use serde::{Deserialize, Serialize};

/// Why a stream has no report. Other streams are not affected.
///
/// New variants go at the end, because snapshots store the variant's index.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error, Serialize, Deserialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message explains it and its fields")]
pub enum Error {
    #[error("{0}")]
    InvalidOptions(String),
    #[error("the stream was declared to have {declared} symbols, but it ended after {found}; correct `length`")]
    TooShort { declared: u64, found: u64 },
    #[error("the stream was declared to have {declared} symbols, but it has more; correct `length`")]
    TooLong { declared: u64 },
    #[error("the stream has more than {limit} wildcards; raise `max_wildcards`")]
    TooManyWildcards { limit: u32 },
    #[error(
        "the stream has more than {limit} symbols to keep; raise `max_kept`, add `window`, or give a budget with `length` or `max_period`"
    )]
    TooManyKept { limit: u64 },
    #[error(
        "the sketch engine needs the length of a stream of over {limit} symbols; add `length`, `window` or `max_period`"
    )]
    LengthNeeded { limit: u64 },
    #[error(
        "the stream ended {found} symbols into a window, and the sketch engine cannot answer for a short window that it did not expect; add `length` or `max_period`, or use `Engine::Auto`"
    )]
    ShortWindow { found: u64 },
    #[error("symbols {from} to {to} never arrived")]
    Gap { from: u64, to: u64 },
    #[error("the symbols at offset {offset} arrived twice")]
    Duplicate { offset: u64 },
    #[error("the data changed between the two passes; scan a copy that holds still")]
    Changed,
    #[error("cannot read the stream a second time: {0}")]
    Replay(String),
    #[error("a sketch did not decode, which is very unlikely; run again with another `seed`")]
    Undecodable,
    #[error("{0}")]
    InvalidInput(String),
    #[error("in the window at {start}: {cause}")]
    InWindow { start: u64, cause: Box<Error> },
}

/// Fails with [`Error::InvalidOptions`].
pub(crate) fn refuse<T>(why: impl Into<String>) -> Result<T, Error> {
    Err(Error::InvalidOptions(why.into()))
}
