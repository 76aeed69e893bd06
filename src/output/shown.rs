//! A symbol in a report or an alert.

use std::fmt::{self, Display};

use periodflow::Token;
use serde::Serialize;

use crate::text::safe;

/// A symbol of any type, ready to be shown.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(untagged)]
pub enum Shown {
    /// A number in JSON, and two hexadecimal digits for people.
    Byte(u8),
    /// The user's own text.
    Text(Token),
}

impl Shown {
    /// A base, as its letter.
    pub fn base(letter: u8) -> Self {
        char::from(letter).into()
    }
}

impl From<u8> for Shown {
    fn from(byte: u8) -> Self {
        Shown::Byte(byte)
    }
}

impl From<char> for Shown {
    fn from(character: char) -> Self {
        Shown::Text(character.into())
    }
}

impl From<Token> for Shown {
    fn from(token: Token) -> Self {
        Shown::Text(token)
    }
}

impl Display for Shown {
    /// Safe for a terminal. Text is quoted where its extent would otherwise be unclear.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Shown::Byte(byte) => write!(f, "0x{byte:02x}"),
            Shown::Text(text) if text.as_str().is_empty() || text.as_str().contains(' ') => {
                write!(f, "\"{}\"", safe(text.as_str()))
            }
            Shown::Text(text) => f.write_str(&safe(text.as_str())),
        }
    }
}
