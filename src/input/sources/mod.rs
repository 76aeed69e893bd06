//! The inputs of a run, and the [`Source`] that reads each.
//!
//! A new kind of source is a file here, and an arm in [`Input::source`].

mod file;
mod follow;
mod growing;
mod pipe;
mod spool;

use std::fs::{self, File};
use std::io::{self, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use file::FileSource;
use follow::FollowedFile;
use pipe::Pipe;
use spool::PipeSpool;

use super::args::InputArgs;
use super::error::{InputError, display_name};
use super::reader::ReaderConfig;
use super::source::Source;

/// One of the inputs that the user named.
pub struct Input {
    config: ReaderConfig,
    kind: InputKind,
}

enum InputKind {
    /// A regular file. With no path, standard input is redirected from it.
    File {
        path: Option<PathBuf>,
        size: u64,
    },
    Pipe(PipeSpool),
}

impl Input {
    /// The inputs at these paths. No path, or `-`, stands for standard input.
    pub fn list(paths: &[PathBuf], args: &InputArgs) -> Result<Vec<Input>, InputError> {
        let standard_input = [PathBuf::from("-")];
        let paths = if paths.is_empty() { &standard_input } else { paths };
        if paths.iter().filter(|path| **path == standard_input[0]).count() > 1 {
            return Err(InputError::usage("it can be read only once; give - once").within("-"));
        }
        let table_key: Arc<str> = match paths.len() - 1 {
            0 => paths[0].to_string_lossy().into(),
            more => format!("{} and {more} more", paths[0].display()).into(),
        };
        let input = |path: &PathBuf| {
            let name: Arc<str> = path.to_string_lossy().into();
            let kind = InputKind::of(path).map_err(|error| error.within(&name))?;
            Ok(Input { config: ReaderConfig { name, table_key: table_key.clone(), args: args.clone() }, kind })
        };
        paths.iter().map(input).collect()
    }

    /// A reading from the start. With `follow`, a file is read on as it grows.
    pub fn source(&self, follow: bool) -> Box<dyn Source> {
        let config = self.config.clone();
        match &self.kind {
            InputKind::File { path: Some(path), .. } if follow => Box::new(FollowedFile::new(config, path.clone())),
            InputKind::File { path, size } => Box::new(FileSource::new(config, path.clone(), *size)),
            InputKind::Pipe(spool) => Box::new(Pipe::new(config, Box::new(spool.play()))),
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

    /// The size of a regular file. `None` for a pipe.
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
        if let Some(size) = (self.name() == "-").then(|| size(file::open(None).ok()?)).flatten() {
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
