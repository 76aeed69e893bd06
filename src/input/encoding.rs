//! From any text encoding to UTF-8.
//!
//! An encoding that is named or marked is transcoded ahead of the parsers. Unmarked text is taken
//! as UTF-8, and whatever is not valid UTF-8 as Windows-1252, with a warning. That choice is made
//! byte by byte, so it needs no look ahead, and one stray byte does not change the text around it.

use std::io::{self, BufRead, BufReader, Read};
use std::sync::{Arc, Once};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::buffer::Buffer;
use super::error::InputError;
use super::options::ReadOptions;
use super::warnings::Warnings;

/// How many of the first bytes show whether text with no byte-order mark is UTF-16.
const UTF16_SAMPLE: usize = 256;

/// What to do with bytes that are not UTF-8.
#[derive(Clone)]
pub struct Charset {
    pub warnings: Warnings,
    /// The input is declared to be UTF-8, so they are an error.
    declared: bool,
    warning: Arc<Once>,
}

impl Charset {
    pub fn new(warnings: Warnings) -> Self {
        Charset { warnings, declared: false, warning: Arc::new(Once::new()) }
    }

    /// Consumes any byte-order mark, and makes `buffer` transcode if it has to.
    pub fn detect(&mut self, buffer: &mut Buffer, options: &ReadOptions) -> Result<(), InputError> {
        if buffer.starts_with(b"\xff\xfe\0\0")? || buffer.starts_with(b"\0\0\xfe\xff")? {
            return Err(InputError::fatal("the text is in UTF-32; save it as UTF-8, or add --format bytes"));
        }
        let mut encoding = options.encoding.as_ref().and_then(|label| Encoding::for_label(label.as_bytes()));
        for (mark, marked) in [(&b"\xef\xbb\xbf"[..], UTF_8), (b"\xff\xfe", UTF_16LE), (b"\xfe\xff", UTF_16BE)] {
            while buffer.starts_with(mark)? {
                buffer.consume(mark.len());
                encoding = Some(marked);
            }
        }
        let encoding = encoding.or_else(|| unmarked_utf16(buffer.rest()));
        if let Some(encoding) = encoding.filter(|&encoding| encoding != UTF_8) {
            let decoder = encoding.new_decoder_without_bom_handling();
            buffer.decode_with(|bytes| Transcoder {
                bytes: BufReader::with_capacity(32 << 10, bytes),
                decoder: Some(decoder),
                decoded: io::Cursor::default(),
            });
        }
        self.declared = encoding.is_some();
        Ok(())
    }

    /// Warns of a guess about this input.
    pub fn warn(&self, guess: &str) {
        self.warnings.warn(guess);
    }

    /// `bytes` as text. `spare` holds the text if it had to be converted.
    #[inline]
    pub fn decode<'a>(&self, bytes: &'a [u8], spare: &'a mut String) -> Result<&'a str, InputError> {
        str::from_utf8(bytes).or_else(|_| self.decode_legacy(bytes, spare))
    }

    #[cold]
    fn decode_legacy<'a>(&self, bytes: &[u8], spare: &'a mut String) -> Result<&'a str, InputError> {
        if self.declared {
            return Err(InputError::bad_row("the text is not valid UTF-8; name its encoding with --encoding"));
        }
        self.warning
            .call_once(|| self.warn("some text is not UTF-8, and is read as Windows-1252; --encoding names another"));
        spare.clear();
        for chunk in bytes.utf8_chunks() {
            spare.extend([chunk.valid(), &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0]);
        }
        Ok(spare)
    }
}

/// Recognises UTF-16 that has no byte-order mark, by a start that is at least three quarters ASCII.
fn unmarked_utf16(start: &[u8]) -> Option<&'static Encoding> {
    let (units, _) = start[..start.len().min(UTF16_SAMPLE)].as_chunks::<2>();
    let is_text = |byte: u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
    let fits = |low: usize| {
        let ascii = units.iter().filter(|unit| is_text(unit[low]) && unit[1 - low] == 0).count();
        ascii >= 2 && ascii * 4 >= units.len() * 3
    };
    [UTF_16LE, UTF_16BE].into_iter().enumerate().find_map(|(low, encoding)| fits(low).then_some(encoding))
}

struct Transcoder {
    bytes: BufReader<Box<dyn Read + Send>>,
    /// `None` after the end.
    decoder: Option<Decoder>,
    decoded: io::Cursor<Vec<u8>>,
}

impl Read for Transcoder {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        loop {
            let delivered = self.decoded.read(into)?;
            let Some(decoder) = self.decoder.as_mut().filter(|_| delivered == 0) else { return Ok(delivered) };
            let bytes = self.bytes.fill_buf()?;
            let last = bytes.is_empty();
            self.decoded.set_position(0);
            let decoded = self.decoded.get_mut();
            decoded.resize(3 * bytes.len() + 16, 0);
            let (result, read, written) = decoder.decode_to_utf8_without_replacement(bytes, decoded, last);
            decoded.truncate(written);
            self.bytes.consume(read);
            if let DecoderResult::Malformed(..) = result {
                let name = decoder.encoding().name();
                return Err(io::Error::other(format!(
                    "the text is not valid {name}; name its encoding with --encoding, or add --format bytes"
                )));
            }
            if last {
                self.decoder = None;
            }
        }
    }
}
