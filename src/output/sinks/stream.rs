//! Lines written to standard output, a named pipe or a device.

use std::io::Write;

use crate::failure::Failure;
use crate::output::progress;
use crate::output::sink::{LineFormat, Sink};

/// Lines are written once they fill this many bytes, which is what a pipe usually holds.
const FULL_BYTES: usize = 64 << 10;

/// Writes whole lines only, because the progress bar would overdraw half a line.
pub struct LineWriter {
    pub pending: Vec<u8>,
    out: Box<dyn Write + Send>,
}

impl LineWriter {
    pub fn new(out: impl Write + Send + 'static) -> Self {
        LineWriter { pending: Vec::new(), out: Box::new(out) }
    }

    pub fn flush_if_full(&mut self) -> Result<(), Failure> {
        if self.pending.len() < FULL_BYTES { Ok(()) } else { self.flush() }
    }

    pub fn flush(&mut self) -> Result<(), Failure> {
        if self.pending.is_empty() {
            return Ok(());
        }
        let lines = std::mem::take(&mut self.pending);
        progress::hidden(|| self.out.write_all(&lines).and_then(|()| self.out.flush())).map_err(Failure::output)
    }
}

pub struct StreamSink<R> {
    out: LineWriter,
    format: LineFormat<R>,
}

impl<R> StreamSink<R> {
    pub fn new(out: impl Write + Send + 'static, format: LineFormat<R>) -> Self {
        StreamSink { out: LineWriter::new(out), format }
    }
}

impl<R> Sink<R> for StreamSink<R> {
    fn write(&mut self, result: &R) -> Result<(), Failure> {
        (self.format)(result, &mut self.out.pending).map_err(Failure::output)?;
        self.out.flush_if_full()
    }

    fn flush(&mut self) -> Result<(), Failure> {
        self.out.flush()
    }

    fn finish(&mut self) -> Result<(), Failure> {
        self.out.flush()
    }
}
