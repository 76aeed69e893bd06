//! Where the alerts go.
//!
//! After a kill, a file may hold alerts from beyond the checkpoint. The resumed run makes the same ones
//! again, so it checks them against that tail and writes only what is new. It cuts the file only where the
//! two differ. Whoever tails the file thus sees no alert twice.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{self, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::Args;
use super::mark::{Mark, folder_of};
use crate::failure::Failure;

pub enum Sink {
    /// Standard output, a named pipe or a device.
    Stream(Box<dyn Write>),
    File {
        name: String,
        file: File,
        /// The bytes that an earlier run wrote, and this one has not made again yet.
        tail: Range<u64>,
    },
}

impl Sink {
    /// Opens the output. `resumed` is where a checkpoint left it, and `will_repeat` whether the rows that
    /// were read after that will be read again.
    pub fn open(args: &Args, resumed: Option<Mark>, will_repeat: bool) -> Result<Sink, Failure> {
        let Some(path) = args.output.as_ref().filter(|path| *path != Path::new("-")) else {
            return Ok(Sink::Stream(Box::new(io::stdout())));
        };
        let name = path.display().to_string();
        let failed = |why: io::Error| Failure::Failed(format!("cannot write {name}: {why}"));
        if path.metadata().is_ok_and(|found| !found.is_file()) {
            return Ok(Sink::Stream(Box::new(OpenOptions::new().write(true).open(path).map_err(failed)?)));
        }
        let fits = |mark: &Mark| mark.length == 0 || File::open(path).is_ok_and(|file| mark.fits(&file));
        let known = resumed.filter(fits);
        if known != resumed && !args.accept_new_files {
            return Err(Failure::Failed(format!(
                "{name} does not hold the alerts that the checkpoint had written: it was replaced or cut short; put the old file back, or add --accept-new-files to append to this one"
            )));
        }
        let file = OpenOptions::new().read(true).append(true).create(true).open(path).map_err(failed)?;
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(Failure::Failed(format!("another process is writing {name}; give each its own --output")));
        }
        if let Some(checkpoints) = &args.checkpoint {
            // Both names may be new, and a power cut must not keep one without the other. A folder that may
            // not be listed cannot be synced, which is no reason to refuse the run.
            for folder in [path, checkpoints].into_iter().filter_map(|path| File::open(folder_of(path)).ok()) {
                folder.sync_all().map_err(failed)?;
            }
        }
        let length = file.metadata().map_err(failed)?.len();
        let tail = match known {
            Some(mark) if will_repeat => mark.length..length,
            Some(mark) => cut_half_line(&file, mark.length..length).map(|()| 0..0).map_err(failed)?,
            None => 0..0,
        };
        Ok(Sink::File { name, file, tail })
    }

    /// Writes whole lines, and returns when the reader has room for them.
    pub fn write(&mut self, lines: &[u8]) -> Result<(), Failure> {
        match self {
            Sink::Stream(stream) => stream.write_all(lines).and_then(|()| stream.flush()).map_err(Failure::output),
            Sink::File { name, file, tail } => {
                let written = skip_repeated(file, tail, lines).and_then(|new| (&*file).write_all(new));
                written.map_err(|why| Failure::Failed(format!("cannot write {name}: {why}")))
            }
        }
    }

    /// The file, to be synced, and the end of the alerts that this run has made.
    pub fn mark(&self) -> Result<Option<(File, Mark)>, Failure> {
        let Sink::File { name, file, tail } = self else { return Ok(None) };
        let mark = || {
            let length = if tail.is_empty() { file.metadata()?.len() } else { tail.start };
            Ok(Some((file.try_clone()?, Mark::of(file, length)?)))
        };
        mark().map_err(|why: io::Error| Failure::Failed(format!("cannot read {name} back: {why}")))
    }

    /// Makes the file durable. If the input has been read to its end, what is left of the tail is dropped.
    pub fn finish(&mut self, is_complete: bool) -> Result<(), Failure> {
        let Sink::File { name, file, tail } = self else { return Ok(()) };
        let cut = if is_complete && !tail.is_empty() { file.set_len(tail.start) } else { Ok(()) };
        cut.and_then(|()| file.sync_data()).map_err(|why| Failure::Failed(format!("cannot write {name}: {why}")))
    }
}

/// The part of `lines` that the tail does not hold already.
fn skip_repeated<'a>(file: &File, tail: &mut Range<u64>, lines: &'a [u8]) -> io::Result<&'a [u8]> {
    if tail.is_empty() {
        return Ok(lines);
    }
    let mut held = vec![0; (tail.end - tail.start).min(lines.len() as u64) as usize];
    file.read_exact_at(&mut held, tail.start)?;
    let same = held.iter().zip(lines).take_while(|(held, made)| held == made).count();
    tail.start += same as u64;
    if same < held.len() {
        file.set_len(tail.start)?;
        *tail = 0..0;
    }
    Ok(&lines[same..])
}

/// Drops a last line that a kill left unfinished, looking only within `tail`.
fn cut_half_line(file: &File, mut tail: Range<u64>) -> io::Result<()> {
    let mut block = [0; 4096];
    while !tail.is_empty() {
        let block = &mut block[..(tail.end - tail.start).min(4096) as usize];
        tail.end -= block.len() as u64;
        file.read_exact_at(block, tail.end)?;
        if let Some(at) = memchr::memrchr(b'\n', block) {
            return file.set_len(tail.end + at as u64 + 1);
        }
    }
    file.set_len(tail.start)
}
