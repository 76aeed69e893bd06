//! The value of `--wildcard`, as a symbol of the input.

use periodflow::Token;

use super::row::Shape;
use crate::failure::Failure;

#[derive(Clone)]
pub enum Wildcard {
    /// For bytes and bases.
    Byte(u8),
    Character(char),
    /// For lines and tables.
    Token(Token),
}

impl Wildcard {
    /// The letter of a sequence that stands for any other.
    pub fn unknown_letter(is_protein: bool) -> u8 {
        if is_protein { b'X' } else { b'N' }
    }

    pub fn parse(text: &str, shape: Shape) -> Result<Self, Failure> {
        let number = || text.strip_prefix("0x").map_or_else(|| text.parse(), |hex| u8::from_str_radix(hex, 16));
        let (wildcard, kind, advice) = match (shape, text.as_bytes()) {
            (Shape::Lines | Shape::Cells | Shape::Series, _) => return Ok(Wildcard::Token(text.into())),
            (Shape::Bases, [base]) => return Ok(Wildcard::Byte(base.to_ascii_uppercase())),
            (Shape::Bytes, [byte]) => return Ok(Wildcard::Byte(*byte)),
            (Shape::Bases, _) => (None, "one letter", "a base, such as N"),
            (Shape::Bytes, _) => {
                (number().ok().map(Wildcard::Byte), "one byte", "one ASCII character, or a number from 0x00 to 0xff")
            }
            (Shape::Text, _) => {
                (text.parse().ok().map(Wildcard::Character), "one character", "one character, or use --format lines")
            }
        };
        let refuse = || format!("--wildcard must be {kind} for {}, not {text:?}; give {advice}", shape.describe());
        wildcard.ok_or_else(|| Failure::Usage(refuse()))
    }
}
