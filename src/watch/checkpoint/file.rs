//! The bytes of a checkpoint file. docs/checkpoints.md describes them.

use std::io::{self, Write};

use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use crate::stored::v1::{HeldRows, Manifest};
use crate::stored::v2::HeldInput;

const MAGIC: &[u8; 8] = b"PFLOWCKP";
pub const VERSION: u32 = 2;

/// One process's state at one frontier.
pub struct Checkpoint {
    pub manifest: Manifest,
    /// One for each input.
    pub held: Vec<HeldInput>,
    pub snapshots: Vec<WorkerSnapshot>,
}

/// The state of one worker's operators.
pub struct WorkerSnapshot {
    pub trackers: Vec<u8>,
    /// Empty without `--max-streams`.
    pub admitted: Vec<u8>,
}

pub enum Unreadable {
    Newer(u32),
    Torn(String),
}

impl Checkpoint {
    /// Returns the number of bytes written.
    pub fn write(&self, out: &mut impl Write) -> io::Result<u64> {
        let (mut hasher, mut size) = (Xxh3::new(), size_of::<u64>() as u64);
        let mut put = |bytes: &[u8]| {
            hasher.update(bytes);
            size += bytes.len() as u64;
            out.write_all(bytes)
        };
        put(MAGIC)?;
        put(&VERSION.to_le_bytes())?;
        let manifest = serde_json::to_vec(&self.manifest)?;
        let held = postcard::to_stdvec(&self.held).map_err(io::Error::other)?;
        let snapshots = self.snapshots.iter().flat_map(|snapshot| [&snapshot.trackers, &snapshot.admitted]);
        for section in [&manifest, &held].into_iter().chain(snapshots) {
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
        let version = u32::from_le_bytes(*version);
        if version > VERSION {
            return Err(Unreadable::Newer(version));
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
        let held = match version {
            1 => postcard::from_bytes(&held).map(|held: Vec<HeldRows>| held.into_iter().map(Into::into).collect()),
            _ => postcard::from_bytes(&held),
        };
        let held = held.map_err(|why| torn(&why.to_string()))?;
        let snapshots =
            std::iter::from_fn(|| Some(WorkerSnapshot { trackers: section()?, admitted: section()? })).collect();
        if rest.is_empty() { Ok(Checkpoint { manifest, held, snapshots }) } else { Err(cut()) }
    }
}
