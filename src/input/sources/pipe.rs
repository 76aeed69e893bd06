//! Standard input, a named pipe or a device.

use std::io::{self, Read};

use super::file::replaced;
use crate::failure::Failure;
use crate::input::block::Block;
use crate::input::buffer::Supply;
use crate::input::error::InputError;
use crate::input::reader::{Reader, ReaderConfig};
use crate::input::source::{Contents, Position, Source};
use crate::stored::v1::FilePosition;

pub struct Pipe {
    config: ReaderConfig,
    /// Until the reader takes them.
    bytes: Box<dyn Read + Send>,
    reader: Option<Reader>,
}

impl Pipe {
    pub fn new(config: ReaderConfig, bytes: Box<dyn Read + Send>) -> Self {
        Pipe { config, bytes, reader: None }
    }

    fn reader(&mut self) -> Result<&mut Reader, InputError> {
        if let Some(ref mut reader) = self.reader {
            return Ok(reader);
        }
        let bytes = std::mem::replace(&mut self.bytes, Box::new(io::empty()));
        Ok(self.reader.insert(self.config.open(Supply::Stream(bytes), None)?))
    }
}

impl Source for Pipe {
    fn is_live(&self) -> bool {
        true
    }

    fn can_repeat(&self) -> bool {
        false
    }

    fn contents(&mut self) -> Result<Contents, InputError> {
        Ok(self.reader()?.contents.clone())
    }

    fn next_block(&mut self) -> Result<Option<Block>, InputError> {
        self.reader()?.next_block()
    }

    fn position(&self) -> Position {
        FilePosition::default().encode()
    }

    fn resume(&mut self, position: &Position, accept_new: bool) -> Result<bool, Failure> {
        let was_file = FilePosition::decode(position, &self.config)?.fingerprint.length > 0;
        if was_file {
            replaced(&self.config, accept_new)?;
        }
        Ok(false)
    }
}
