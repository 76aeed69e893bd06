//! A window over an input's bytes, which parsers look into and then consume.

use std::io::{self, Cursor, ErrorKind, Read, Seek, SeekFrom};
use std::ops::{Deref, Range};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::SystemTime;

use flate2::read::MultiGzDecoder;

use super::error::InputError;

/// The usual size of the window: few system calls, and still within a core's cache.
pub const WINDOW: usize = 128 << 10;
/// A block below this size is copied, so that a few live rows do not keep a whole window in memory.
const SHARED_BYTES: usize = WINDOW / 8;

pub trait ReadSeek: Read + Seek + Send {}
impl<T: Read + Seek + Send> ReadSeek for T {}

pub enum Supply {
    Stream(Box<dyn Read + Send>),
    Seekable(Box<dyn ReadSeek>),
}

/// What a source knows of its bytes, and they do not show.
#[derive(Clone, Copy, Default)]
pub struct Origin {
    /// The size of a file that does not grow.
    pub size: Option<u64>,
    pub last_line: LastLine,
    /// When the last of them were written, unless they are live.
    pub written: Option<SystemTime>,
}

/// What a table's last line is if it has no line ending.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum LastLine {
    #[default]
    Row,
    /// It is still being written, and a later run will read it.
    Unfinished,
    /// It may have been cut short, and no run will read the rest.
    Cut,
}

/// A supply that counts the stored bytes, under any unpacking.
struct CountedSupply {
    supply: Supply,
    count: Option<Arc<AtomicU64>>,
}

impl Read for CountedSupply {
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

/// Bytes that a [`Buffer`] has consumed, and lets another thread read without a copy.
pub struct SharedBytes(Arc<Vec<u8>>, Range<usize>);

impl Deref for SharedBytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0[self.1.clone()]
    }
}

pub struct Buffer {
    source: CountedSupply,
    stored_bytes: Arc<AtomicU64>,
    data: Arc<Vec<u8>>,
    /// `data[start..end]` is read and not yet consumed.
    start: usize,
    end: usize,
    /// The offset of `data[0]` in the unpacked, transcoded input.
    base: u64,
    ended: bool,
    may_wait: bool,
    pub origin: Origin,
}

impl Buffer {
    pub fn new(supply: Supply, origin: Origin, may_wait: bool) -> Self {
        let stored_bytes = Arc::new(AtomicU64::new(0));
        let source = CountedSupply { supply, count: Some(stored_bytes.clone()) };
        Buffer { source, stored_bytes, data: Arc::default(), start: 0, end: 0, base: 0, ended: false, may_wait, origin }
    }

    /// Consumes `length` bytes, and returns them.
    pub fn split_off(&mut self, length: usize) -> SharedBytes {
        let range = self.start..self.start + length;
        self.consume(length);
        match length {
            ..SHARED_BYTES => SharedBytes(Arc::new(self.data[range].to_vec()), 0..length),
            _ => SharedBytes(self.data.clone(), range),
        }
    }

    /// Passes all that is not yet consumed through a decoder. Offsets start again from 0.
    pub fn decode_with<D: Read + Send + 'static>(&mut self, decoder: impl FnOnce(Box<dyn Read + Send>) -> D) {
        let nothing = || CountedSupply { supply: Supply::Stream(Box::new(io::empty())), count: None };
        let source = std::mem::replace(&mut self.source, nothing());
        let undecoded = Cursor::new(self.rest().to_vec()).chain(if self.ended { nothing() } else { source });
        self.source.supply = Supply::Stream(Box::new(decoder(Box::new(undecoded))));
        (self.start, self.end, self.base, self.ended) = (0, 0, 0, false);
    }

    /// Unpacks the input from here on, if it is gzip.
    pub fn gunzip(&mut self) -> io::Result<()> {
        if self.starts_with(b"\x1f\x8b\x08")? {
            self.decode_with(|packed| Gunzip(MultiGzDecoder::new(packed)));
            // Packed data that is cut short is an error, so whatever ends well is whole.
            self.origin.last_line = LastLine::Row;
        }
        Ok(())
    }

    /// Whether the rest starts with `prefix`. Reads only while that is undecided.
    pub fn starts_with(&mut self, prefix: &[u8]) -> io::Result<bool> {
        while self.rest().len() < prefix.len() && prefix.starts_with(self.rest()) && !self.ended {
            self.fill()?;
        }
        Ok(self.rest().starts_with(prefix))
    }

    #[inline]
    pub fn rest(&self) -> &[u8] {
        &self.data[self.start..self.end]
    }

    #[inline]
    pub fn consume(&mut self, length: usize) {
        self.start += length;
    }

    /// Whether nothing follows [`rest`](Self::rest).
    #[inline]
    pub fn ended(&self) -> bool {
        self.ended
    }

    /// Whether it is acceptable to wait for more bytes than the next row needs.
    pub fn may_wait(&self) -> bool {
        self.may_wait
    }

    /// Whether these are the stored bytes of a file, neither unpacked nor transcoded.
    pub fn is_plain_file(&self) -> bool {
        matches!(self.source.supply, Supply::Seekable(_))
    }

    pub fn offset(&self) -> u64 {
        self.base + self.start as u64
    }

    pub fn stored_bytes(&self) -> u64 {
        self.stored_bytes.load(Ordering::Relaxed)
    }

    /// Reads at least one more byte, or finds the end.
    pub fn fill(&mut self) -> io::Result<()> {
        let kept = self.end - self.start;
        let size = match kept {
            _ if kept < WINDOW / 2 => WINDOW,
            _ if kept < self.data.len() => self.data.len(),
            _ => 2 * kept,
        };
        if let Some(data) = Arc::get_mut(&mut self.data).filter(|data| data.len() == size) {
            data.copy_within(self.start..self.end, 0);
        } else {
            let mut data = vec![0; size];
            data[..kept].copy_from_slice(self.rest());
            self.data = Arc::new(data);
        }
        (self.base, self.start, self.end) = (self.offset(), 0, kept);
        let data = Arc::make_mut(&mut self.data);
        // Parsers search an unfinished row again after each fill, so a long one is read in doubling steps.
        let fills_window = self.may_wait && self.end >= WINDOW;
        while !self.ended {
            match self.source.read(&mut data[self.end..]) {
                Ok(0) => self.ended = true,
                Ok(read) => {
                    self.end += read;
                    if !fills_window || self.end == size {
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
    pub fn skip_to(&mut self, offset: u64) -> Result<(), InputError> {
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
