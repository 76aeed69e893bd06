//! A window over an input's bytes, which parsers look into and then consume.

use std::io::{self, Cursor, ErrorKind, Read, Seek, SeekFrom};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use flate2::read::MultiGzDecoder;

use super::InputError;

/// The usual size of the window: few system calls, and still within a core's cache.
const WINDOW: usize = 128 << 10;

pub(super) trait ReadSeek: Read + Seek + Send {}
impl<T: Read + Seek + Send> ReadSeek for T {}

pub(super) enum Supply {
    Stream(Box<dyn Read + Send>),
    Seekable(Box<dyn ReadSeek>),
}

/// A supply that counts the stored bytes, under any unpacking.
struct Counted {
    supply: Supply,
    count: Option<Arc<AtomicU64>>,
}

impl Read for Counted {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let read = match &mut self.supply {
            Supply::Stream(bytes) => bytes.read(into),
            Supply::Seekable(bytes) => bytes.read(into),
        }?;
        if let Some(count) = &self.count {
            count.fetch_add(read as u64, Ordering::Relaxed);
        }
        Ok(read)
    }
}

pub(super) struct Buffer {
    source: Counted,
    stored_bytes: Arc<AtomicU64>,
    data: Vec<u8>,
    /// `data[start..end]` is read and not yet consumed.
    start: usize,
    end: usize,
    /// The offset of `data[0]` in the unpacked, transcoded input.
    base: u64,
    ended: bool,
    patient: bool,
}

impl Buffer {
    pub(super) fn new(supply: Supply, patient: bool) -> Self {
        let stored_bytes = Arc::new(AtomicU64::new(0));
        let source = Counted { supply, count: Some(stored_bytes.clone()) };
        Buffer { source, stored_bytes, data: Vec::new(), start: 0, end: 0, base: 0, ended: false, patient }
    }

    /// Consumes `length` bytes, and returns them as an input of their own.
    pub(super) fn split_off(&mut self, length: usize) -> Buffer {
        let empty = Buffer::new(Supply::Stream(Box::new(io::empty())), true);
        let block =
            Buffer { data: self.rest()[..length].to_vec(), end: length, base: self.offset(), ended: true, ..empty };
        self.consume(length);
        block
    }

    /// Passes all that is not yet consumed through a decoder. Offsets start again from 0.
    pub(super) fn decode_with<D: Read + Send + 'static>(&mut self, decoder: impl FnOnce(Box<dyn Read + Send>) -> D) {
        let nothing = || Counted { supply: Supply::Stream(Box::new(io::empty())), count: None };
        let source = std::mem::replace(&mut self.source, nothing());
        let undecoded = Cursor::new(self.rest().to_vec()).chain(if self.ended { nothing() } else { source });
        self.source.supply = Supply::Stream(Box::new(decoder(Box::new(undecoded))));
        (self.start, self.end, self.base, self.ended) = (0, 0, 0, false);
    }

    /// Unpacks the input from here on, if it is gzip.
    pub(super) fn gunzip(&mut self) -> io::Result<()> {
        if self.starts_with(b"\x1f\x8b\x08")? {
            self.decode_with(|packed| Gunzip(MultiGzDecoder::new(packed)));
        }
        Ok(())
    }

    /// Whether the rest starts with `prefix`. Reads only while that is undecided.
    pub(super) fn starts_with(&mut self, prefix: &[u8]) -> io::Result<bool> {
        while self.rest().len() < prefix.len() && prefix.starts_with(self.rest()) && !self.ended {
            self.fill()?;
        }
        Ok(self.rest().starts_with(prefix))
    }

    #[inline]
    pub(super) fn rest(&self) -> &[u8] {
        &self.data[self.start..self.end]
    }

    #[inline]
    pub(super) fn consume(&mut self, length: usize) {
        self.start += length;
    }

    /// The last `length` bytes consumed, until the next fill.
    pub(super) fn consumed(&self, length: usize) -> &[u8] {
        &self.data[self.start - length..self.start]
    }

    /// Whether nothing follows [`rest`](Self::rest).
    #[inline]
    pub(super) fn ended(&self) -> bool {
        self.ended
    }

    /// Whether it is acceptable to wait for more bytes than the next row needs.
    pub(super) fn is_patient(&self) -> bool {
        self.patient
    }

    /// Whether these are the stored bytes of a file, neither unpacked nor transcoded.
    pub(super) fn is_plain_file(&self) -> bool {
        matches!(self.source.supply, Supply::Seekable(_))
    }

    pub(super) fn offset(&self) -> u64 {
        self.base + self.start as u64
    }

    pub(super) fn stored_bytes(&self) -> u64 {
        self.stored_bytes.load(Ordering::Relaxed)
    }

    /// Reads at least one more byte, or finds the end.
    pub(super) fn fill(&mut self) -> io::Result<()> {
        self.data.copy_within(self.start..self.end, 0);
        (self.base, self.end, self.start) = (self.offset(), self.end - self.start, 0);
        let size = if self.end < WINDOW / 2 { WINDOW } else { 2 * self.end.next_multiple_of(WINDOW / 2) };
        if self.end == self.data.len() || size == WINDOW {
            self.data.resize(size, 0);
            self.data.shrink_to_fit();
        }
        // Parsers search an unfinished row again after each fill, so a long one is read in doubling steps.
        let to_the_brim = self.patient && self.end >= WINDOW;
        while !self.ended {
            match self.source.read(&mut self.data[self.end..]) {
                Ok(0) => self.ended = true,
                Ok(read) => {
                    self.end += read;
                    if !to_the_brim || self.end == self.data.len() {
                        break;
                    }
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// Goes forward to `offset`: by seeking where it can, else by reading.
    pub(super) fn skip_to(&mut self, offset: u64) -> Result<(), InputError> {
        let differs = || InputError::fatal(format!("cannot resume at byte {offset}: this is not the same input"));
        if let Supply::Seekable(file) = &mut self.source.supply
            && offset > self.base + self.end as u64
        {
            // Stopping one byte short lets the loop below notice a file that has shrunk.
            self.base = file.seek(SeekFrom::Start(offset - 1))?;
            self.stored_bytes.store(self.base, Ordering::Relaxed);
            (self.start, self.end, self.ended) = (0, 0, false);
        }
        loop {
            let missing = offset.checked_sub(self.offset()).ok_or_else(differs)?;
            self.consume(missing.min(self.rest().len() as u64) as usize);
            match (self.offset() == offset, self.ended) {
                (true, _) => return Ok(()),
                (false, true) => return Err(differs()),
                (false, false) => self.fill()?,
            }
        }
    }
}

/// A gzip decoder whose errors say that the packing is at fault.
struct Gunzip(MultiGzDecoder<Box<dyn Read + Send>>);

impl Read for Gunzip {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.0.read(into).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => io::Error::other("the gzip data is cut short; copy the file again"),
            ErrorKind::InvalidInput | ErrorKind::InvalidData => {
                io::Error::other(format!("the gzip data is damaged ({error}); copy the file again"))
            }
            _ => error,
        })
    }
}
