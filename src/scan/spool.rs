//! A pipe that can be read more than once, because what comes through it is recorded.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tempfile::SpooledTempFile;

/// A longer recording moves to a temporary file, which has no name and so outlives no exit.
const IN_MEMORY: usize = 4 << 20;

#[derive(Clone)]
pub struct Spool(Arc<Mutex<Recorder>>);

struct Recorder {
    /// `None` once it has ended: a terminal would otherwise wait for a second end.
    pipe: Option<Box<dyn Read + Send>>,
    tape: SpooledTempFile,
    recorded: u64,
    is_recording: bool,
}

impl Spool {
    pub fn new(pipe: Box<dyn Read + Send>) -> Self {
        let tape = SpooledTempFile::new(IN_MEMORY);
        Spool(Arc::new(Mutex::new(Recorder { pipe: Some(pipe), tape, recorded: 0, is_recording: true })))
    }

    /// Reads the recording from its start, and then goes on with the pipe.
    pub fn play(&self) -> impl Read + Send + 'static {
        Player { spool: self.clone(), position: 0 }
    }

    /// Declares that the next reading is the last, so that no more needs recording.
    pub fn stop_recording(&self) {
        self.lock().is_recording = false;
    }

    fn lock(&self) -> MutexGuard<'_, Recorder> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct Player {
    spool: Spool,
    position: u64,
}

impl Read for Player {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.spool.lock().read_at(self.position, buffer)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Recorder {
    fn read_at(&mut self, position: u64, buffer: &mut [u8]) -> io::Result<usize> {
        if position < self.recorded {
            self.tape.seek(SeekFrom::Start(position))?;
            return self.tape.read(buffer);
        }
        let Some(pipe) = self.pipe.as_mut().filter(|_| !buffer.is_empty()) else { return Ok(0) };
        let count = pipe.read(buffer)?;
        if count == 0 {
            self.pipe = None;
        } else if self.is_recording {
            self.tape.seek(SeekFrom::End(0)).and_then(|_| self.tape.write_all(&buffer[..count])).map_err(|why| {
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

    #[test]
    fn each_reading_gives_the_whole_pipe_whether_in_memory_or_on_disk() {
        for length in [0, 100, IN_MEMORY + 100_000] {
            let bytes: Vec<u8> = (0..length).map(|at| (at % 251) as u8).collect();
            let spool = Spool::new(Box::new(io::Cursor::new(bytes.clone())));
            for limit in [10, u64::MAX, u64::MAX] {
                let mut read = Vec::new();
                spool.play().take(limit).read_to_end(&mut read).unwrap();
                assert!(read == bytes[..limit.min(length as u64) as usize]);
            }
        }
    }

    #[test]
    fn the_last_reading_records_nothing() {
        let spool = Spool::new(Box::new(&b"head and tail"[..]));
        spool.play().read_exact(&mut [0; 4]).unwrap();
        spool.stop_recording();
        assert_eq!(io::read_to_string(spool.play()).unwrap(), "head and tail");
        assert_eq!(spool.lock().recorded, 4);
    }
}
