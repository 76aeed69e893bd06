//! Where bytes come from: a file, a pipe or standard input.

use std::fs::{self, File};
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::buffer::{Buffer, Supply};
use super::{InputArgs, InputError, Reader};

/// One input of a run.
#[derive(Clone, Debug)]
pub struct Source {
    name: Arc<str>,
    /// The key of a table's rows when no column names their stream. All of a run's inputs share it.
    table_key: Arc<str>,
    /// `None` for standard input.
    path: Option<PathBuf>,
    size: Option<u64>,
}

impl Source {
    /// The inputs at these paths. No path, or `-`, stands for standard input.
    pub fn list(paths: &[PathBuf]) -> Result<Vec<Source>, InputError> {
        let standard_input = [PathBuf::from("-")];
        let paths = if paths.is_empty() { &standard_input } else { paths };
        if paths.iter().filter(|path| **path == standard_input[0]).count() > 1 {
            return Err(InputError::usage("it can be read only once; give - once").within("-"));
        }
        let table_key: Arc<str> = match paths.len() - 1 {
            0 => paths[0].to_string_lossy().into(),
            more => format!("{} and {more} more", paths[0].display()).into(),
        };
        let source = |path: &PathBuf| {
            let name: Arc<str> = path.to_string_lossy().into();
            let path = Some(path.clone()).filter(|_| &*name != "-");
            let size = path.as_deref().map_or(Ok(None), regular_size).map_err(|error| error.within(&name))?;
            Ok(Source { name, table_key: table_key.clone(), path, size })
        };
        paths.iter().map(source).collect()
    }

    /// The path as it was given, or `-`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The size of a regular file, which can be opened again. `None` for a pipe.
    pub fn size(&self) -> Option<u64> {
        self.size
    }

    /// The bytes as they are stored.
    pub fn raw(&self) -> io::Result<Box<dyn Read + Send>> {
        Ok(match &self.path {
            Some(path) => Box::new(File::open(path)?),
            None => Box::new(io::stdin()),
        })
    }

    /// Opens the input, and reads until its format and its header are known.
    pub fn open(&self, args: &InputArgs) -> Result<Reader, InputError> {
        let failed = |error: io::Error| InputError::from(error).within(&self.name);
        match (&self.path, self.size) {
            (Some(path), Some(_)) => {
                let file = File::open(path).map_err(failed)?;
                self.reader(Buffer::new(Supply::Seekable(Box::new(file)), true), self.size, args)
            }
            _ => self.read_from(self.raw().map_err(failed)?, args),
        }
    }

    /// Like [`open`](Self::open), with the bytes taken from a blocking reader.
    pub fn read_from(&self, bytes: impl Read + Send + 'static, args: &InputArgs) -> Result<Reader, InputError> {
        self.reader(Buffer::new(Supply::Stream(Box::new(bytes)), !args.live), None, args)
    }

    /// Like [`read_from`](Self::read_from), for bytes in which [`Reader::resume`] can seek.
    pub fn read_seekable(
        &self,
        bytes: impl Read + Seek + Send + 'static,
        args: &InputArgs,
    ) -> Result<Reader, InputError> {
        self.reader(Buffer::new(Supply::Seekable(Box::new(bytes)), !args.live), None, args)
    }

    fn reader(&self, buffer: Buffer, size: Option<u64>, args: &InputArgs) -> Result<Reader, InputError> {
        Reader::new(&self.name, &self.table_key, buffer, size, args)
            .map_err(|error| error.into_fatal().within(&self.name))
    }
}

fn regular_size(path: &Path) -> Result<Option<u64>, InputError> {
    let metadata = fs::metadata(path)?;
    if metadata.is_dir() {
        return Err(InputError::fatal("this is a folder; name the files in it"));
    }
    Ok(metadata.is_file().then_some(metadata.len()))
}
