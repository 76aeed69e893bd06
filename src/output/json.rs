//! JSON in which users' text cannot act on a terminal or a page.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::ser::Formatter;

use crate::text::is_disruptive;

/// Writes `value` as one line of JSON that is also safe for a terminal.
pub fn write_json_line(out: &mut impl Write, value: &impl Serialize) -> io::Result<()> {
    write_json(out, value, is_disruptive)?;
    out.write_all(b"\n")
}

/// Writes `value` as JSON, with the chosen characters of its strings as `\u` escapes.
pub fn write_json(out: &mut impl Write, value: &impl Serialize, is_escaped: impl Fn(char) -> bool) -> io::Result<()> {
    Ok(value.serialize(&mut serde_json::Serializer::with_formatter(out, Escaping(is_escaped)))?)
}

struct Escaping<F>(F);

impl<F: Fn(char) -> bool> Formatter for Escaping<F> {
    fn write_string_fragment<W: ?Sized + Write>(&mut self, out: &mut W, mut text: &str) -> io::Result<()> {
        while let Some((at, character)) = text.char_indices().find(|&(_, character)| self.0(character)) {
            out.write_all(&text.as_bytes()[..at])?;
            character.encode_utf16(&mut [0; 2]).iter().try_for_each(|unit| write!(out, "\\u{unit:04x}"))?;
            text = &text[at + character.len_utf8()..];
        }
        out.write_all(text.as_bytes())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_control_character_is_written_raw_and_all_read_back() {
        let (text, mut line) = ("é\x1b\x7f\u{9b}\u{202e}\"", Vec::new());
        write_json_line(&mut line, &text).unwrap();
        assert_eq!(line, "\"é\\u001b\\u007f\\u009b\\u202e\\\"\"\n".as_bytes());
        assert_eq!(serde_json::from_slice::<String>(&line).unwrap(), text);
    }
}
