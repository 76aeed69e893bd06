//! Text as runs of characters, with CRLF read as LF and without the final newline.

use super::buffer::Buffer;
use super::encoding::Charset;
use super::{InputError, Step};

/// The most bytes decoded at once. A character takes four times the space.
const RUN: usize = 32 << 10;

pub(super) struct Characters {
    charset: Charset,
    converted: String,
    pub(super) run: Vec<char>,
}

impl Characters {
    pub(super) fn new(charset: Charset) -> Self {
        Characters { charset, converted: String::new(), run: Vec::new() }
    }

    pub(super) fn step(&mut self, buffer: &mut Buffer) -> Result<Step, InputError> {
        let rest = buffer.rest();
        let is_last = buffer.ended() && rest.len() <= RUN;
        // What the next bytes could change the meaning of stays in the buffer.
        let bytes = match &rest[..rest.len().min(RUN)] {
            [text @ .., b'\r', b'\n'] | [text @ .., b'\n'] => text,
            text if is_last => text,
            [text @ .., b'\r'] => text,
            text => without_partial_character(text),
        };
        let mut lines = self.charset.decode(bytes, &mut self.converted).map_err(InputError::into_fatal)?.split("\r\n");
        self.run.clear();
        self.run.extend(lines.next().unwrap_or_default().chars());
        for line in lines {
            self.run.push('\n');
            self.run.extend(line.chars());
        }
        buffer.consume(if is_last { rest.len() } else { bytes.len() });
        Ok(if self.run.is_empty() { Step::Starved } else { Step::Row })
    }
}

fn without_partial_character(bytes: &[u8]) -> &[u8] {
    let is_partial = |&start: &usize| {
        str::from_utf8(&bytes[start..]).is_err_and(|error| error.valid_up_to() == 0 && error.error_len().is_none())
    };
    &bytes[..(bytes.len().saturating_sub(3)..bytes.len()).find(is_partial).unwrap_or(bytes.len())]
}
