//! One process's checkpoint files.
//!
//! A file gets its name only once it is whole and synced, and older ones go only after that. So at every
//! instant the folder holds a checkpoint that can be resumed.

use std::fs::{self, DirBuilder, File, OpenOptions, TryLockError};
use std::io;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::file::{Checkpoint, Unreadable, VERSION};
use crate::failure::Failure;
use crate::stored::sync_name;
use crate::stored::v1::OutputPosition;
use crate::watch::args::WatchArgs;

pub struct CheckpointFolder {
    path: PathBuf,
    process: usize,
    /// Held for as long as the process lives, and let go by the system however it dies.
    _lock: File,
}

/// What one process has in its folder.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Inventory {
    /// The numbers of the checkpoints that can be read.
    pub sound: Vec<u64>,
    /// The greatest number of any file, sound or torn.
    pub newest: Option<u64>,
    /// Whether any file is torn or holds progress, so that starting afresh would lose something.
    pub may_hold_progress: bool,
}

/// Checkpoints hold users' keys and symbols, so only their owner may read them.
fn create_private(path: &Path, truncate: bool) -> io::Result<File> {
    OpenOptions::new().write(true).create(true).truncate(truncate).mode(0o600).open(path)
}

impl CheckpointFolder {
    /// Makes the folder if need be, and keeps out any other process with the same number.
    pub fn lock(path: &Path, process: usize) -> Result<CheckpointFolder, Failure> {
        let failed = |why: io::Error| Failure::Failed(format!("cannot keep checkpoints in {}: {why}", path.display()));
        DirBuilder::new().recursive(true).mode(0o700).create(path).map_err(failed)?;
        sync_name(path).map_err(failed)?;
        let lock = create_private(&path.join(format!("p{process}.lock")), false).map_err(failed)?;
        match lock.try_lock() {
            Ok(()) => Ok(CheckpointFolder { path: path.to_owned(), process, _lock: lock }),
            Err(TryLockError::Error(why)) => Err(failed(why)),
            Err(TryLockError::WouldBlock) => Err(Failure::Failed(format!(
                "another process is using the checkpoints in {}; stop it, or give this one its own --checkpoint",
                path.display()
            ))),
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    fn file(&self, number: u64) -> PathBuf {
        self.path.join(format!("p{}-{number:010}.checkpoint", self.process))
    }

    fn numbers(&self) -> io::Result<Vec<u64>> {
        let prefix = format!("p{}-", self.process);
        let number = |name: &str| name.strip_prefix(&prefix)?.strip_suffix(".checkpoint")?.parse::<u64>().ok();
        let mut numbers = Vec::new();
        for entry in fs::read_dir(&self.path)? {
            numbers.extend(entry?.file_name().to_str().and_then(number));
        }
        numbers.sort_unstable();
        Ok(numbers)
    }

    /// The checkpoint, or why it is torn.
    fn read(&self, number: u64) -> Result<Result<Checkpoint, String>, Failure> {
        let path = self.file(number);
        let bytes = fs::read(&path).map_err(|why| Failure::Failed(format!("cannot read {}: {why}", path.display())))?;
        match Checkpoint::read(&bytes) {
            Ok(checkpoint) => Ok(Ok(checkpoint)),
            Err(Unreadable::Torn(why)) => Ok(Err(format!("the checkpoint {} is torn: {why}", path.display()))),
            Err(Unreadable::Newer(version)) => Err(Failure::Failed(format!(
                "{} has format {version}, and this release reads up to format {VERSION}; use a newer release",
                path.display()
            ))),
        }
    }

    pub fn load(&self, number: u64) -> Result<Checkpoint, Failure> {
        self.read(number)?.map_err(Failure::Failed)
    }

    /// Checks every file, and refuses a folder that was written with other options.
    pub fn inventory(&self, args: &WatchArgs) -> Result<Inventory, Failure> {
        let settings = args.checkpoint_settings();
        let output_length =
            args.alerts.output.as_ref().and_then(|path| path.metadata().ok()).map_or(0, |file| file.len());
        let is_output_end = |end: OutputPosition| end.mark.fingerprint.length == output_length;
        let name = self.path.display();
        let numbers = self.numbers().map_err(|why| Failure::Failed(format!("cannot list {name}: {why}")))?;
        let mut inventory = Inventory { newest: numbers.last().copied(), ..Inventory::default() };
        for number in numbers {
            let Ok(Checkpoint { manifest, .. }) =
                self.read(number)?.inspect_err(|torn| tracing::warn!("{torn}; passing over it"))
            else {
                inventory.may_hold_progress = true;
                continue;
            };
            // Options that never led to anything, as with a misspelt column, bind nobody.
            match settings.changes_from(&manifest.options) {
                None => inventory.sound.push(number),
                Some(_) if manifest.is_initial && manifest.output.is_none_or(is_output_end) => {}
                Some(differences) => {
                    return Err(Failure::Failed(format!(
                        "the checkpoint in {name} was made with other options: {differences}; use those, or another --checkpoint"
                    )));
                }
            }
            inventory.may_hold_progress |= !manifest.is_initial;
        }
        Ok(inventory)
    }

    /// Syncs `output`, writes the checkpoint durably, and then removes all files but the `kept`. Returns the
    /// checkpoint's size.
    pub fn save(
        &self,
        number: u64,
        checkpoint: &Checkpoint,
        output: Option<&File>,
        kept: &[u64],
    ) -> Result<u64, Failure> {
        let draft = self.path.join(format!("p{}.draft", self.process));
        let save = || {
            output.map_or(Ok(()), File::sync_data)?;
            let mut file = create_private(&draft, true)?;
            let size = checkpoint.write(&mut file)?;
            file.sync_all()?;
            fs::rename(&draft, self.file(number))?;
            File::open(&self.path)?.sync_all()?;
            let stale = self.numbers()?.into_iter().filter(|number| !kept.contains(number));
            stale.into_iter().try_for_each(|number| fs::remove_file(self.file(number))).map(|()| size)
        };
        save().map_err(|why: io::Error| {
            // If this fails too, the next checkpoint overwrites it.
            let _ = fs::remove_file(&draft);
            Failure::Failed(format!(
                "cannot write a checkpoint in {}: {why}; the earlier ones are intact, so make room and run the same command again",
                self.path.display()
            ))
        })
    }
}
