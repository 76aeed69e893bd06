//! The bytes of a pipe, which can be read more than once if they are recorded.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex};

use tempfile::SpooledTempFile;

use crate::locks::lock;

/// A longer recording moves to a temporary file, which has no name and so is gone after any exit.
const IN_MEMORY: usize = 4 << 20;

type Opener = Box<dyn FnOnce() -> io::Result<Box<dyn Read + Send>> + Send>;

#[derive(Clone)]
pub struct PipeSpool(Arc<Mutex<Recorder>>);

struct Recorder {
    /// Opening a named pipe blocks, so it is left to the first read.
    opener: Option<Opener>,
    /// `None` once it has ended: a terminal would otherwise wait for a second end.
    pipe: Option<Box<dyn Read + Send>>,
    recording: SpooledTempFile,
    recorded: u64,
    is_recording: bool,
}

impl PipeSpool {
    pub fn new(open: impl FnOnce() -> io::Result<Box<dyn Read + Send>> + Send + 'static) -> Self {
        let (opener, recording) = (Some(Box::new(open) as Opener), SpooledTempFile::new(IN_MEMORY));
        PipeSpool(Arc::new(Mutex::new(Recorder { opener, pipe: None, recording, recorded: 0, is_recording: false })))
    }

    /// Reads the recording from its start, and then goes on with the pipe.
    pub fn play(&self) -> impl Read + Send + 'static {
        Player { spool: self.clone(), position: 0 }
    }

    /// Starts to record, before the first read, or stops, before the last reading.
    pub fn record(&self, is_recording: bool) {
        lock(&self.0).is_recording = is_recording;
    }
}

struct Player {
    spool: PipeSpool,
    position: u64,
}

impl Read for Player {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = lock(&self.spool.0).read_at(self.position, buffer)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Recorder {
    fn read_at(&mut self, position: u64, buffer: &mut [u8]) -> io::Result<usize> {
        if position < self.recorded {
            self.recording.seek(SeekFrom::Start(position))?;
            return self.recording.read(buffer);
        }
        if let Some(open) = self.opener.take() {
            self.pipe = Some(open()?);
        }
        let Some(pipe) = self.pipe.as_mut().filter(|_| !buffer.is_empty()) else { return Ok(0) };
        let count = pipe.read(buffer)?;
        if count == 0 {
            self.pipe = None;
        } else if self.is_recording {
            self.recording.seek(SeekFrom::End(0)).and_then(|_| self.recording.write_all(&buffer[..count])).map_err(|why| {
                let folder = std::env::temp_dir();
                io::Error::other(format!(
                    "cannot keep a copy in {} for the second pass: {why}; set TMPDIR to a folder with room, or name a file",
                    folder.display()
                ))
            })?;
            self.recorded += count as u64;
        }
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn recorded(bytes: Vec<u8>) -> PipeSpool {
        let spool = PipeSpool::new(|| Ok(Box::new(io::Cursor::new(bytes))));
        spool.record(true);
        spool
    }

    #[test]
    fn each_reading_gives_the_whole_pipe_whether_in_memory_or_on_disk() {
        for length in [0, 100, IN_MEMORY + 100_000] {
            let bytes: Vec<u8> = (0..length).map(|at| (at % 251) as u8).collect();
            let spool = recorded(bytes.clone());
            for limit in [10, u64::MAX, u64::MAX] {
                let mut read = Vec::new();
                spool.play().take(limit).read_to_end(&mut read).unwrap();
                assert!(read == bytes[..limit.min(length as u64) as usize]);
            }
        }
    }

    #[test]
    fn the_last_reading_records_nothing() {
        let spool = recorded(b"head and tail".into());
        spool.play().read_exact(&mut [0; 4]).unwrap();
        spool.record(false);
        assert_eq!(io::read_to_string(spool.play()).unwrap(), "head and tail");
        assert_eq!(lock(&spool.0).recorded, 4);
    }
}
