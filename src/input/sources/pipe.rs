//! Standard input, a named pipe or a device.

use std::io::{self, Read};

use crate::failure::Failure;
use crate::input::block::Block;
use crate::input::buffer::{LastLine, Origin, Supply};
use crate::input::error::InputError;
use crate::input::reader::{Reader, ReaderConfig};
use crate::input::source::{Contents, Position, Source};
use crate::stored::v1::FilePosition;

pub struct Pipe {
    config: ReaderConfig,
    /// Until the reader takes them.
    bytes: Box<dyn Read + Send>,
    last_line: LastLine,
    /// What an earlier run had learnt of the rows.
    resumed: FilePosition,
    reader: Option<Reader>,
}

impl Pipe {
    pub fn new(config: ReaderConfig, bytes: Box<dyn Read + Send>, last_line: LastLine) -> Self {
        Pipe { config, bytes, last_line, resumed: FilePosition::default(), reader: None }
    }

    fn reader(&mut self) -> Result<&mut Reader, InputError> {
        if let Some(ref mut reader) = self.reader {
            return Ok(reader);
        }
        let bytes = std::mem::replace(&mut self.bytes, Box::new(io::empty()));
        let origin = Origin { last_line: self.last_line, ..Origin::default() };
        let mut reader = self.config.open(Supply::Stream(bytes), origin)?;
        self.resumed.resume(&mut reader)?;
        Ok(self.reader.insert(reader))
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
        let resumed = self.resumed.clone();
        if let Some(reader) = &self.reader { resumed.at(reader) } else { resumed }.notation().encode()
    }

    fn resume(&mut self, position: &Position, accept_new: bool) -> Result<(), Failure> {
        let position = FilePosition::decode_checked(position, &self.config, accept_new, |read| read.length == 0)?;
        self.resumed = position.notation();
        Ok(())
    }
}
