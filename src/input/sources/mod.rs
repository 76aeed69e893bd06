//! The inputs of a run, and the [`Source`] that reads each.
//!
//! A new kind of source is a file here, and an arm in [`Input::source`].

mod file;
mod growing;
#[cfg(feature = "kafka")]
mod kafka;
mod log;
mod pipe;
mod position;
mod segment;
mod spool;
mod successor;

use std::fs::{self, File};
use std::io::{self, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use file::FileSource;
#[cfg(feature = "kafka")]
pub use kafka::open_kafka;
use log::LogFile;
use pipe::Pipe;
use spool::PipeSpool;

use super::args::InputArgs;
use super::buffer::LastLine;
use super::error::{InputError, display_name};
use super::reader::ReaderConfig;
use super::source::Source;
use super::topic::{Brokers, is_topic};

/// One of the inputs that the user named.
pub struct Input {
    config: ReaderConfig,
    kind: InputKind,
}

/// What happens at the end of an input's bytes.
#[derive(Clone, Copy)]
pub struct ReadMode {
    /// A file is read on as it grows.
    pub follows: bool,
    /// A later run will go on where this one ends.
    pub is_resumable: bool,
}

impl ReadMode {
    /// The end of the bytes is the end of the input.
    pub const ONCE: Self = ReadMode { follows: false, is_resumable: false };
}

enum InputKind {
    /// A regular file. With no path, standard input is redirected from it.
    File {
        path: Option<PathBuf>,
        size: u64,
    },
    Pipe(PipeSpool),
    /// As in [`Brokers::source`]. Its topic knows whether it is followed.
    Partition(Arc<dyn Brokers>, Option<i32>),
}

impl Input {
    /// The inputs at these paths, but for [topics](super::Topic). No path, or `-`, stands for standard input.
    pub fn list(paths: &[PathBuf], args: &InputArgs) -> Result<Vec<Input>, InputError> {
        let standard_input = [PathBuf::from("-")];
        let paths = if paths.is_empty() { &standard_input } else { paths };
        if paths.iter().filter(|path| **path == standard_input[0]).count() > 1 {
            return Err(InputError::usage("it can be read only once; give - once").within("-"));
        }
        let input = |path: &PathBuf| {
            let config = ReaderConfig::new(path, paths, args);
            Ok(Input { kind: InputKind::of(path).map_err(|error| error.within(&config.name))?, config })
        };
        paths.iter().filter(|path| !is_topic(path)).map(input).collect()
    }

    pub(super) fn of_partition(config: ReaderConfig, brokers: Arc<dyn Brokers>, partition: Option<i32>) -> Self {
        Input { config, kind: InputKind::Partition(brokers, partition) }
    }

    /// A reading from the start.
    pub fn source(&self, ReadMode { follows, is_resumable }: ReadMode) -> Box<dyn Source> {
        let config = self.config.clone();
        let last_line = |if_resumable| if is_resumable { if_resumable } else { LastLine::Row };
        match &self.kind {
            InputKind::File { path: Some(path), .. } if follows || is_resumable => {
                Box::new(LogFile::new(config, path.clone(), follows))
            }
            InputKind::File { path, size } => {
                Box::new(FileSource::new(config, path.clone(), *size, last_line(LastLine::Unfinished)))
            }
            InputKind::Pipe(spool) => Box::new(Pipe::new(config, Box::new(spool.play()), last_line(LastLine::Cut))),
            InputKind::Partition(brokers, partition) => brokers.source(config, *partition),
        }
    }

    /// The path as it was given, or `-`.
    pub fn name(&self) -> &str {
        &self.config.name
    }

    /// The name for messages.
    pub fn display_name(&self) -> &str {
        display_name(self.name())
    }

    /// The size of a regular file. `None` for any other input.
    pub fn size(&self) -> Option<u64> {
        if let InputKind::File { size, .. } = self.kind { Some(size) } else { None }
    }

    /// Sets whether a pipe is copied as it is read, so that a later source can read it from its start.
    pub fn record(&self, is_recording: bool) {
        if let InputKind::Pipe(spool) = &self.kind {
            spool.record(is_recording);
        }
    }

    /// Takes standard input for a file, if it is redirected from the start of one. Such a file can be
    /// resumed, but has only one source in a run, because all would share its offset.
    pub fn with_redirect_as_file(mut self) -> Self {
        let size = |mut file: File| {
            let metadata = file.metadata().ok()?;
            (metadata.is_file() && file.stream_position().ok()? == 0).then_some(metadata.len())
        };
        if let Some(size) = (self.name() == "-").then(|| size(position::open(None).ok()?)).flatten() {
            self.kind = InputKind::File { path: None, size };
        }
        self
    }
}

impl InputKind {
    fn of(path: &Path) -> Result<Self, InputError> {
        if path == "-" {
            return Ok(InputKind::Pipe(PipeSpool::new(|| Ok(Box::new(io::stdin())))));
        }
        let (metadata, path) = (fs::metadata(path)?, path.to_owned());
        if metadata.is_dir() {
            Err(InputError::fatal("this is a folder; name the files in it"))
        } else if metadata.is_file() {
            Ok(InputKind::File { path: Some(path), size: metadata.len() })
        } else {
            Ok(InputKind::Pipe(PipeSpool::new(move || Ok(Box::new(File::open(path)?)))))
        }
    }
}

#[cfg(not(feature = "kafka"))]
pub fn open_kafka(
    _: &ReaderConfig,
    _: &periodflow::cluster::Cluster,
    _: bool,
) -> Result<Arc<dyn Brokers>, crate::failure::Failure> {
    let advice =
        "this build cannot read kafka:// inputs; in the source's folder, run: cargo install --path . --features kafka";
    Err(crate::failure::Failure::Usage(advice.to_owned()))
}
