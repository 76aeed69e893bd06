//! Turns a reader's rows into the dataflow's, and marks the wildcards.

use periodflow::{Reading, Sample};

use crate::failure::Failure;
use crate::input::{self, Kind};
use crate::watch::row::{Content, FIRST_BYTE, Letter, WILDCARD};

/// The wildcard, as each kind of symbol spells it.
pub struct Spelling {
    kind: Kind,
    text: Option<String>,
    value: Option<f64>,
    letter: Option<Letter>,
}

impl Spelling {
    pub fn new(kind: Kind, wildcard: Option<&str>) -> Result<Self, Failure> {
        let letter = |text: &str| match (kind, text.parse::<char>()) {
            (Kind::Tokens | Kind::Samples, _) => Ok(WILDCARD),
            (Kind::Text, Ok(letter)) => Ok(letter.into()),
            (Kind::Bases, Ok(letter)) => Ok(letter.to_ascii_uppercase().into()),
            (Kind::Bytes, Ok(letter)) if letter.is_ascii() => Ok(FIRST_BYTE + Letter::from(letter)),
            (Kind::Bytes, _) => {
                let byte = text.strip_prefix("0x").map_or(text.parse(), |digits| u8::from_str_radix(digits, 16));
                byte.map(|byte| FIRST_BYTE + Letter::from(byte)).map_err(|_| "one byte, such as ? or 0xff")
            }
            _ => Err("one character"),
        };
        let refuse = |wanted| Failure::Usage(format!("--wildcard must be {wanted} for this format"));
        let (letter, value) =
            (wildcard.map(letter).transpose().map_err(refuse)?, wildcard.and_then(|text| text.parse().ok()));
        Ok(Spelling { kind, text: wildcard.map(str::to_owned), value, letter })
    }

    #[inline]
    pub fn content(&self, row: &input::Row) -> Content {
        let marked = |letter: Letter| if Some(letter) == self.letter { WILDCARD } else { letter };
        let base = |&base: &u8| if base == b'N' { WILDCARD } else { marked(base.into()) };
        let missing = || Content::Sample(Sample { time: row.time, reading: Reading::Missing });
        match row.content {
            input::Content::Token(text) if Some(text) == self.text.as_deref() => missing(),
            input::Content::Value(value) if Some(value) == self.value => missing(),
            input::Content::Bytes(bases) if self.kind == Kind::Bases => {
                Content::Letters(bases.iter().map(base).collect())
            }
            input::Content::Bytes(bytes) => {
                Content::Letters(bytes.iter().map(|&byte| marked(FIRST_BYTE + Letter::from(byte))).collect())
            }
            input::Content::Text(text) => Content::Letters(text.iter().map(|&letter| marked(letter.into())).collect()),
            _ => Content::Sample(row.sample()),
        }
    }
}
