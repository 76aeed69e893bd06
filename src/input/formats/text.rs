//! Text as runs of characters, with CRLF read as LF and without the final newline.

use std::sync::Arc;

use crate::input::block::{Parse, Visit};
use crate::input::buffer::Buffer;
use crate::input::encoding::Charset;
use crate::input::format::{ColumnNames, Cutter, Format};
use crate::input::row::{Content, Row, Shape};

pub static TEXT: Format = Format {
    name: "text",
    aliases: &[],
    help: "One stream per file, of characters",
    extensions: &[],
    column_names: ColumnNames::None,
    recognise: |_| true,
    open: |opening| Ok(Box::new(TextCutter { key: opening.name, charset: opening.charset })),
};

/// The most bytes decoded at once. A character takes four times the space.
const RUN: usize = 32 << 10;

#[derive(Clone)]
struct TextCutter {
    key: Arc<str>,
    charset: Charset,
}

impl Cutter for TextCutter {
    fn shape(&self) -> Shape {
        Shape::Text
    }

    fn sole_key(&self) -> Option<&str> {
        Some(&self.key)
    }

    fn cut(&mut self, buffer: &mut Buffer) -> Option<Parse> {
        let rest = buffer.rest();
        let is_last = buffer.ended() && rest.len() <= RUN;
        // What the next bytes could change the meaning of stays in the buffer.
        let length = match &rest[..rest.len().min(RUN)] {
            [text @ .., b'\r', b'\n'] | [text @ .., b'\n'] => text.len(),
            text if is_last => text.len(),
            [text @ .., b'\r'] => text.len(),
            text => without_partial_character(text).len(),
        };
        let (cutter, bytes) = (self.clone(), buffer.split_off(if is_last { rest.len() } else { length }));
        (length > 0).then(|| Box::new(move |visit: &mut Visit| cutter.parse(&bytes[..length], visit)) as Parse)
    }
}

impl TextCutter {
    fn parse(&self, bytes: &[u8], visit: &mut Visit) {
        let mut run = Vec::with_capacity(bytes.len());
        match self.charset.decode(bytes, &mut String::new()) {
            Ok(text) if text.contains('\r') => run.extend(text.replace("\r\n", "\n").chars()),
            Ok(text) => run.extend(text.chars()),
            Err(fault) => return visit(Err(fault.into_fatal())),
        }
        visit(Ok(&Row::new(&self.key, Content::Text(&run))));
    }
}

fn without_partial_character(bytes: &[u8]) -> &[u8] {
    let is_partial = |&start: &usize| {
        str::from_utf8(&bytes[start..]).is_err_and(|error| error.valid_up_to() == 0 && error.error_len().is_none())
    };
    &bytes[..(bytes.len().saturating_sub(3)..bytes.len()).find(is_partial).unwrap_or(bytes.len())]
}
