//! The bytes of a checkpoint file. docs/checkpoints.md describes them.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use crate::watch::intake::Bookmark;
use crate::watch::mark::Mark;

const MAGIC: &[u8; 8] = b"PFLOWCKP";
pub const VERSION: u32 = 1;

/// What a checkpoint says about itself. It is stored as JSON, so a later release may add optional fields.
#[derive(Serialize, Deserialize)]
pub struct Manifest {
    /// The options that shape the state, by flag. One that is not set is left out.
    pub options: BTreeMap<String, String>,
    /// Whether this was taken before any row was read.
    pub is_initial: bool,
    pub clock: i64,
    pub inputs: Vec<Bookmark>,
    pub output: Option<Mark>,
}

/// One process's state at one frontier.
pub struct Checkpoint {
    pub manifest: Manifest,
    /// The rows that wait for the watermark: one [`Reorder`](crate::watch::intake::Reorder) per input.
    pub held: Vec<u8>,
    pub parts: Vec<Part>,
}

/// One worker's snapshots.
pub struct Part {
    pub trackers: Vec<u8>,
    /// Empty without `--max-streams`.
    pub members: Vec<u8>,
}

pub enum Unreadable {
    Newer(u32),
    Torn(String),
}

impl Checkpoint {
    /// Returns the number of bytes written.
    pub fn write(&self, out: &mut impl Write) -> io::Result<u64> {
        let (mut hasher, mut size) = (Xxh3::new(), 8);
        let mut put = |bytes: &[u8]| {
            hasher.update(bytes);
            size += bytes.len() as u64;
            out.write_all(bytes)
        };
        put(MAGIC)?;
        put(&VERSION.to_le_bytes())?;
        let manifest = serde_json::to_vec(&self.manifest)?;
        let parts = self.parts.iter().flat_map(|part| [&part.trackers, &part.members]);
        for section in [&manifest, &self.held].into_iter().chain(parts) {
            put(&(section.len() as u64).to_le_bytes())?;
            put(section)?;
        }
        out.write_all(&hasher.digest().to_le_bytes()).map(|()| size)
    }

    pub fn read(file: &[u8]) -> Result<Checkpoint, Unreadable> {
        let torn = |why: &str| Unreadable::Torn(why.to_owned());
        let cut = || torn("it is cut short");
        let rest = file.strip_prefix(MAGIC).ok_or_else(|| torn("it does not begin as a checkpoint does"))?;
        let (version, rest) = rest.split_first_chunk().ok_or_else(cut)?;
        if u32::from_le_bytes(*version) > VERSION {
            return Err(Unreadable::Newer(u32::from_le_bytes(*version)));
        }
        let (mut rest, checksum) = rest.split_last_chunk().ok_or_else(cut)?;
        if u64::from_le_bytes(*checksum) != xxh3_64(&file[..file.len() - checksum.len()]) {
            return Err(torn("its checksum is wrong"));
        }
        let mut section = || {
            let (size, after) = rest.split_first_chunk()?;
            let section;
            (section, rest) = after.split_at_checked(usize::try_from(u64::from_le_bytes(*size)).ok()?)?;
            Some(section.to_vec())
        };
        let (manifest, held) = section().zip(section()).ok_or_else(cut)?;
        let manifest = serde_json::from_slice(&manifest).map_err(|why| torn(&why.to_string()))?;
        let parts = std::iter::from_fn(|| Some(Part { trackers: section()?, members: section()? })).collect();
        if rest.is_empty() { Ok(Checkpoint { manifest, held, parts }) } else { Err(cut()) }
    }
}
