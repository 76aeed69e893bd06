//! One input, and where in it a run begins.

use std::fs::{self, File};
use std::io::{self, Seek};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::failure::Failure;
use crate::input::{Position, Source};
use crate::output::{grouped, safe};
use crate::watch::Run;
use crate::watch::mark::{Mark, folder_of};

/// How far an input has been read. Checkpoints store it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Bookmark {
    pub rows: u64,
    /// `None` at the start of a file, and for a pipe.
    pub(super) position: Option<Position>,
    /// Which file that is.
    pub(super) mark: Mark,
    /// The header of a followed table. A file that is rotated or truncated may go on without one.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) header: Vec<u8>,
}

/// An input that has not been started.
pub struct Feed {
    pub(super) source: Source,
    pub(super) path: PathBuf,
    /// Whether it is a regular file, which can be read again.
    pub(super) is_file: bool,
    /// Where the file that the bookmark lies in has been rotated to.
    pub(super) rotated: Option<PathBuf>,
    pub bookmark: Bookmark,
}

impl Feed {
    pub fn new(source: Source, path: PathBuf) -> Self {
        let mut feed =
            Feed { is_file: source.size().is_some(), source, path, rotated: None, bookmark: Bookmark::default() };
        if feed.is_standard_input() {
            let is_whole_file = |mut file: File| Ok(file.metadata()?.is_file() && file.stream_position()? == 0);
            feed.is_file = feed.open().and_then(is_whole_file).unwrap_or(false);
        }
        if feed.is_file {
            // Whatever keeps the file from being read is told when its turn comes.
            let mark = feed.open().and_then(|file| Mark::of(&file, file.metadata()?.len().min(4096)));
            feed.bookmark.mark = mark.unwrap_or_default();
        }
        feed
    }

    /// The name for messages.
    pub fn name(&self) -> &str {
        if self.is_standard_input() { "standard input" } else { self.source.name() }
    }

    pub fn is_file(&self) -> bool {
        self.is_file
    }

    pub(super) fn is_standard_input(&self) -> bool {
        self.source.name() == "-"
    }

    pub(super) fn open(&self) -> io::Result<File> {
        if self.is_standard_input() {
            return Ok(io::stdin().as_fd().try_clone_to_owned()?.into());
        }
        File::open(self.rotated.as_ref().unwrap_or(&self.path))
    }

    /// Goes on from `bookmark`, and says whether the rows that were read after it will be read again.
    pub fn resume(&mut self, bookmark: Bookmark, run: &Run) -> Result<bool, Failure> {
        let fresh = std::mem::replace(&mut self.bookmark, bookmark);
        let mark = &self.bookmark.mark;
        if !self.is_file && self.bookmark.rows > 0 {
            let (name, rows) = (safe(self.name()), grouped(self.bookmark.rows));
            tracing::warn!("{name} cannot be read again, so what it brings now is taken to follow row {rows}");
        }
        if mark.length == 0 || (self.is_file && mark.fits(&self.open().map_err(|why| self.failure(why))?)) {
            return Ok(self.is_file);
        }
        self.rotated = run.args.follow.then(|| find_rotated(&self.path, mark)).flatten();
        let name = safe(self.name()).into_owned();
        if let Some(rotated) = &self.rotated {
            tracing::warn!("{name} was rotated since the checkpoint; reading the rest of {rotated:?} first");
        } else if run.args.accept_new_files {
            tracing::warn!("{name} was replaced since the checkpoint; reading it from its start");
            self.bookmark = Bookmark { rows: self.bookmark.rows, ..fresh };
        } else {
            return Err(Failure::Failed(format!(
                "{name} is not the file that the checkpoint was reading: it was replaced or cut short; put the old file back, or add --accept-new-files to read this one from its start"
            )));
        }
        Ok(self.rotated.is_some())
    }

    pub(super) fn copy(&self, file: &File) -> Result<File, Failure> {
        file.try_clone().map_err(|why| self.failure(why))
    }

    pub(super) fn failure(&self, why: io::Error) -> Failure {
        Failure::Failed(format!("{}: {why}", self.name()))
    }
}

/// A file beside `path`, named like it, that fits `mark`.
fn find_rotated(path: &Path, mark: &Mark) -> Option<PathBuf> {
    let stem = path.file_stem()?.as_encoded_bytes();
    let entries = fs::read_dir(folder_of(path)).ok()?.flatten();
    let mut kin =
        entries.filter(|entry| entry.file_name().as_encoded_bytes().starts_with(stem)).map(|entry| entry.path());
    kin.find(|path| path.is_file() && File::open(path).is_ok_and(|file| mark.fits(&file)))
}
