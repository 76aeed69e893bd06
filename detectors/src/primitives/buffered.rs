//! The state of a detector that only stores its stream, and does all its work at the end.

use serde::{Deserialize, Serialize};

use super::declared_length::DeclaredLength;
use super::interned::Interned;
use crate::api::{Error, Options, Symbol};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "")]
pub(crate) struct Buffered<S: Symbol> {
    pub(crate) options: Options<S>,
    pub(crate) length: DeclaredLength,
    pub(crate) stream: Interned<S>,
}

impl<S: Symbol> Buffered<S> {
    pub(crate) fn new(options: &Options<S>) -> Self {
        let (length, stream) = (DeclaredLength::new(options.length), Interned::new(options.max_kept));
        Buffered { options: options.clone(), length, stream }
    }

    pub(crate) fn push(&mut self, symbols: &[S]) -> Result<(), Error> {
        self.length.count(symbols.len())?;
        self.stream.push(symbols)
    }
}
