//! Consecutive messages of one partition.

use std::ops::Range;

use encoding_rs::Encoding;

use super::columns::MessageColumn;
use crate::input::block::Parse;
use crate::input::buffer::WINDOW;
use crate::input::error::InputError;
use crate::input::options::ReadOptions;
use crate::input::table::Frame;

/// A batch is full at a usual block's bytes, or at this many messages.
const MOST_MESSAGES: usize = 4096;

#[derive(Clone, Copy, PartialEq)]
enum Body {
    Value,
    Tombstone,
    Undecodable(&'static Encoding),
}

pub(super) struct Envelope {
    pub offset: u64,
    /// Milliseconds since the Unix epoch.
    pub timestamp: Option<i64>,
    /// Within the batch's `keys`.
    pub key: Option<Range<usize>>,
    /// Of its value, in the batch's `bytes`. A line break follows.
    pub length: usize,
    body: Body,
}

pub struct MessageBatch {
    pub(super) partition: i32,
    pub(super) bytes: Vec<u8>,
    pub(super) keys: Vec<u8>,
    pub(super) envelopes: Vec<Envelope>,
    keeps_keys: bool,
    encoding: Option<&'static Encoding>,
}

impl Envelope {
    /// Whether it has a value to read.
    #[inline]
    pub fn check(&self) -> Result<(), InputError> {
        match self.body {
            Body::Value => Ok(()),
            Body::Tombstone => Err(InputError::bad_row("the message is a tombstone, which has no value")),
            Body::Undecodable(encoding) => {
                Err(InputError::bad_row(format!("the text is not valid {}", encoding.name())))
            }
        }
    }

    pub fn frame(&self) -> Frame {
        Frame { length: self.length, next: self.length + 1, lines: 1, ..Frame::default() }
    }
}

impl MessageBatch {
    /// Values are converted from `encoding` to UTF-8.
    pub fn new(partition: i32, options: &ReadOptions, encoding: Option<&'static Encoding>) -> Self {
        let keeps_keys = MessageColumn::Key.is_named(options);
        MessageBatch { partition, bytes: Vec::new(), keys: Vec::new(), envelopes: Vec::new(), keeps_keys, encoding }
    }

    #[inline]
    pub fn push(&mut self, offset: i64, timestamp: Option<i64>, key: Option<&[u8]>, value: Option<&[u8]>) {
        let start = self.bytes.len();
        let body = match (value, self.encoding) {
            (None, _) => Body::Tombstone,
            (Some(value), None) => self.add_value(value),
            (Some(value), Some(encoding)) => match encoding.decode_with_bom_removal(value) {
                (text, false) => self.add_value(text.as_bytes()),
                (_, true) => Body::Undecodable(encoding),
            },
        };
        let key = key.filter(|_| self.keeps_keys).map(|key| {
            self.keys.extend_from_slice(key);
            self.keys.len() - key.len()..self.keys.len()
        });
        let length = self.bytes.len() - start;
        self.bytes.push(b'\n');
        self.envelopes.push(Envelope { offset: offset.unsigned_abs(), timestamp, key, length, body });
    }

    /// Leaves out the line ending that some producers send.
    #[inline]
    fn add_value(&mut self, value: &[u8]) -> Body {
        let value = value.strip_suffix(b"\n").unwrap_or(value);
        self.bytes.extend_from_slice(value.strip_suffix(b"\r").unwrap_or(value));
        Body::Value
    }

    /// Its bytes, of which each message has at least one.
    #[inline]
    pub fn size(&self) -> usize {
        self.bytes.len() + self.keys.len()
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.size() >= WINDOW || self.envelopes.len() >= MOST_MESSAGES
    }

    /// How many of the messages have a value.
    pub fn values(&self) -> usize {
        self.envelopes.iter().filter(|envelope| envelope.body == Body::Value).count()
    }

    /// Each message, with the place of its value.
    pub(super) fn iter(&self) -> impl Iterator<Item = (&Envelope, Range<usize>)> {
        self.envelopes.iter().scan(0, |next, envelope| {
            let start = std::mem::replace(next, *next + envelope.length + 1);
            Some((envelope, start..start + envelope.length))
        })
    }

    /// The values of up to `longest` bytes, each made one line, for a format to infer from.
    pub fn as_lines(&self, longest: usize) -> Vec<u8> {
        let line = |place: Range<usize>| {
            self.bytes[place].iter().map(|&byte| if b"\r\n".contains(&byte) { b' ' } else { byte }).chain([b'\n'])
        };
        self.iter()
            .map(|(_, place)| place)
            .filter(|place| (1..=longest).contains(&place.len()))
            .flat_map(line)
            .collect()
    }

    /// Makes every message a bad row. Those that have a value get this `cause`.
    pub fn refuse(self, cause: String) -> Parse {
        Box::new(move |visit| {
            for envelope in &self.envelopes {
                visit(Err(envelope.check().err().unwrap_or_else(|| InputError::bad_row(&cause)).at(envelope.offset)));
            }
        })
    }
}
