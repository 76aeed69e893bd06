//! Holding a stream to the length that was declared for it.

use serde::{Deserialize, Serialize};

use crate::api::Error;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct DeclaredLength {
    declared: Option<u64>,
    seen: u64,
}

impl DeclaredLength {
    pub(crate) fn new(declared: Option<u64>) -> Self {
        DeclaredLength { declared, seen: 0 }
    }

    pub(crate) fn declared(&self) -> Option<u64> {
        self.declared
    }

    pub(crate) fn declare(&mut self, length: u64) -> Result<(), Error> {
        match self.declared.replace(length) {
            Some(declared) if declared < length => Err(Error::TooLong { declared }),
            Some(declared) if declared > length => Err(Error::TooShort { declared, found: length }),
            _ => self.count(0),
        }
    }

    pub(crate) fn count(&mut self, symbols: usize) -> Result<(), Error> {
        self.seen += symbols as u64;
        let exceeded = self.declared.filter(|&declared| self.seen > declared);
        exceeded.map_or(Ok(()), |declared| Err(Error::TooLong { declared }))
    }

    /// The stream's length, now that it has ended.
    pub(crate) fn finish(&self) -> Result<u64, Error> {
        let short = self.declared.filter(|&declared| self.seen < declared);
        short.map_or(Ok(self.seen), |declared| Err(Error::TooShort { declared, found: self.seen }))
    }
}
