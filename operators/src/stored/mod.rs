//! What a snapshot holds, apart from the types that the operators work with.
//!
//! A part is its format (1 byte), the number of streams, and for each stream the size of its record,
//! then the record. Numbers are 8 bytes, little-endian. Each format has a module that defines its
//! records and never changes. Nothing in a part depends on the number of workers.

pub(crate) mod v1;

use serde::Serialize;
use serde::de::DeserializeOwned;

/// The format that is written.
const FORMAT: u8 = 1;

/// Why a snapshot could not be taken or restored.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SnapshotError {
    /// The operator is already past the point asked for.
    #[error(
        "too late: restore before the worker's first step, and request a snapshot before the input reaches its time"
    )]
    TooLate,
    /// The snapshot has a format that this release does not know.
    #[error("the snapshot has format {0}, and this release reads format {FORMAT}; use a newer release")]
    Version(u8),
    /// The bytes are not a snapshot of this operator.
    #[error("the snapshot is damaged, or belongs to another operator: {0}")]
    Damaged(String),
    /// A key or a state could not be serialized.
    #[error("cannot serialize a stream's state: {0}")]
    Serialize(String),
}

pub(crate) fn damaged(why: impl ToString) -> SnapshotError {
    SnapshotError::Damaged(why.to_string())
}

/// How a logic's state `S` is written in the newest format, and read from each format.
pub(crate) trait Storage<S>: 'static {
    type V1: DeserializeOwned;

    fn to_stored(state: &S) -> impl Serialize;
    fn from_v1(stored: Self::V1) -> Result<S, SnapshotError>;
}

/// The storage of a user's logic: the state's own serde form, in every format.
pub(crate) struct OwnSerde;

impl<S: Serialize + DeserializeOwned> Storage<S> for OwnSerde {
    type V1 = S;

    fn to_stored(state: &S) -> impl Serialize {
        state
    }

    fn from_v1(state: S) -> Result<S, SnapshotError> {
        Ok(state)
    }
}

/// Makes a part of these records.
pub(crate) fn write_part(records: impl Iterator<Item = impl Serialize>) -> Result<Vec<u8>, SnapshotError> {
    let (mut bytes, mut count) = ([&[FORMAT][..], &[0; 8]].concat(), 0u64);
    for record in records {
        bytes.extend([0; 8]);
        let start = bytes.len();
        postcard::to_io(&record, &mut bytes).map_err(|why| SnapshotError::Serialize(why.to_string()))?;
        let size = (bytes.len() - start) as u64;
        bytes[start - 8..start].copy_from_slice(&size.to_le_bytes());
        count += 1;
    }
    bytes[1..9].copy_from_slice(&count.to_le_bytes());
    Ok(bytes)
}

/// Splits a part into its records.
pub(crate) fn read_part(part: &[u8]) -> Result<Vec<&[u8]>, SnapshotError> {
    let cut = || damaged("it is cut short");
    let number = |rest: &mut &[u8]| {
        let (bytes, after) = rest.split_first_chunk().ok_or_else(cut)?;
        *rest = after;
        usize::try_from(u64::from_le_bytes(*bytes)).map_err(|_| cut())
    };
    let mut rest = match part.split_first().ok_or_else(cut)? {
        (&FORMAT, rest) => rest,
        (&format, _) => return Err(SnapshotError::Version(format)),
    };
    let records = (0..number(&mut rest)?).map(|_| {
        let size = number(&mut rest)?;
        rest.split_off(..size).ok_or_else(cut)
    });
    let records = records.collect::<Result<_, _>>()?;
    if rest.is_empty() { Ok(records) } else { Err(damaged("bytes follow its end")) }
}
