//! A file as one stream of its bytes.

use std::sync::Arc;

use crate::input::block::Parse;
use crate::input::buffer::Buffer;
use crate::input::format::{ColumnNames, Cutter, Format};
use crate::input::row::{Content, Row, Shape};

pub static BYTES: Format = Format {
    name: "bytes",
    aliases: &[],
    help: "One stream per file, of bytes",
    extensions: &["bin"],
    column_names: ColumnNames::None,
    recognise: |start| start.text.contains('\0'),
    open: |opening| Ok(Box::new(ByteCutter { key: opening.name })),
};

struct ByteCutter {
    key: Arc<str>,
}

impl Cutter for ByteCutter {
    fn shape(&self) -> Shape {
        Shape::Bytes
    }

    fn sole_key(&self) -> Option<&str> {
        Some(&self.key)
    }

    fn cut(&mut self, buffer: &mut Buffer) -> Option<Parse> {
        let length = Some(buffer.rest().len()).filter(|&length| length > 0)?;
        let (key, bytes) = (self.key.clone(), buffer.split_off(length));
        Some(Box::new(move |visit| visit(Ok(&Row::new(&key, Content::Bytes(&bytes))))))
    }
}
