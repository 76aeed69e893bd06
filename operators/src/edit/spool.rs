//! Streams recorded on disk for their second pass.
//!
//! The streams of a worker share a file, so that many keys need few descriptors. The files have no
//! name: only this process can reach them, and they are gone however it ends. A full file is
//! followed by a new one, and freed once all that it holds has been played.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::PathBuf;
use std::rc::{Rc, Weak};

use serde::{Deserialize, Serialize};

use super::Replay;
use crate::Data;
use crate::piece::symbols;

/// A file is full at this many bytes, times the number of files in use. Less frees disk sooner, but takes more files.
const FILE_BYTES: u64 = 64 << 20;
/// The symbols that a stream collects before it writes them. More saves writes, but every open stream holds them.
const BUFFERED: usize = 1024;

/// Temporary disk space for the streams of one worker.
#[derive(Clone, Debug)]
pub struct Spool(Rc<RefCell<SpoolFiles>>);

#[derive(Debug)]
struct SpoolFiles {
    folder: PathBuf,
    /// Those that some stream still needs. Blocks go to the last.
    in_use: Vec<Weak<File>>,
    written: u64,
}

impl Default for Spool {
    fn default() -> Self {
        Self::new()
    }
}

impl Spool {
    /// A spool in the system's folder for temporary files. It makes no file until it needs one.
    pub fn new() -> Self {
        Self::in_folder(std::env::temp_dir())
    }

    /// A spool in this folder.
    pub fn in_folder(folder: impl Into<PathBuf>) -> Self {
        Spool(Rc::new(RefCell::new(SpoolFiles { folder: folder.into(), in_use: Vec::new(), written: 0 })))
    }

    /// Room for one stream.
    pub fn tape<S: Data>(&self) -> Box<dyn Replay<S>> {
        Box::new(SpooledStream { spool: self.clone(), extents: VecDeque::new(), buffer: Vec::new() })
    }
}

impl SpoolFiles {
    fn append(&mut self, block: &[u8]) -> io::Result<(Rc<File>, Range<u64>)> {
        let current =
            self.in_use.last().and_then(Weak::upgrade).filter(|_| self.written < FILE_BYTES * self.in_use.len() as u64);
        let file = match current {
            Some(file) => file,
            None => {
                let file = Rc::new(tempfile::tempfile_in(&self.folder)?);
                self.in_use.retain(|file| file.strong_count() > 0);
                self.in_use.push(Rc::downgrade(&file));
                self.written = 0;
                file
            }
        };
        let start = (&*file).seek(SeekFrom::Start(self.written))?;
        (&*file).write_all(block)?;
        self.written += block.len() as u64;
        Ok((file, start..self.written))
    }
}

/// On disk, its length in eight bytes comes first.
#[derive(Serialize, Deserialize)]
#[serde(bound = "S: Data")]
struct SpoolBlock<S>(#[serde(with = "symbols")] Vec<S>);

struct SpooledStream<S> {
    spool: Spool,
    extents: VecDeque<(Rc<File>, Range<u64>)>,
    buffer: Vec<S>,
}

impl<S: Data> Replay<S> for SpooledStream<S> {
    fn record(&mut self, symbols: &[S]) -> io::Result<()> {
        self.buffer.extend_from_slice(symbols);
        if self.buffer.len() < BUFFERED {
            return Ok(());
        }
        let mut bytes =
            postcard::to_extend(&SpoolBlock(std::mem::take(&mut self.buffer)), vec![0; 8]).map_err(io::Error::other)?;
        let length = bytes.len() as u64 - 8;
        bytes[..8].copy_from_slice(&length.to_le_bytes());
        let files = &mut *self.spool.0.borrow_mut();
        let (file, range) = files.append(&bytes).map_err(|why| {
            let advice = "set TMPDIR to a folder with room, or use `Engine::Exact`";
            io::Error::new(why.kind(), format!("cannot keep a copy in {}: {why}; {advice}", files.folder.display()))
        })?;
        match self.extents.back_mut() {
            Some((last, extent)) if Rc::ptr_eq(last, &file) && extent.end == range.start => extent.end = range.end,
            _ => self.extents.push_back((file, range)),
        }
        Ok(())
    }

    fn play(&mut self, _offset: u64) -> io::Result<Vec<S>> {
        let Some((file, extent)) = self.extents.front_mut() else { return Ok(std::mem::take(&mut self.buffer)) };
        let (mut file, mut length) = (&**file, [0; 8]);
        file.seek(SeekFrom::Start(extent.start))?;
        file.read_exact(&mut length)?;
        let mut bytes = vec![0; u64::from_le_bytes(length).min(extent.end - extent.start) as usize];
        file.read_exact(&mut bytes)?;
        extent.start += 8 + bytes.len() as u64;
        self.extents.pop_front_if(|(_, extent)| extent.is_empty());
        postcard::from_bytes(&bytes).map(|SpoolBlock(symbols)| symbols).map_err(io::Error::other)
    }
}
