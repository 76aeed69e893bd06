//! A bounded dictionary from the codes of hashed symbols back to the symbols, for the reports of the sketch engines.

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use crate::api::{Code, Engine, Symbol};

/// The size limit for a caller who asked for the sketch engine, and so for small state.
const SKETCH_BYTES: usize = 512 << 10;
/// The size limit for one who left the choice open, to whom seeing every symbol matters more.
const AUTO_BYTES: usize = 32 << 20;

/// Remembers symbols in order of appearance until it is full.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Dictionary<S> {
    symbols: Vec<(u64, S)>,
    /// Finds a code in `symbols`. Rebuilt after a restore.
    #[serde(skip)]
    index: HashMap<u64, u32>,
    text_bytes: usize,
    limit: usize,
    /// Whether a symbol did not fit.
    is_full: bool,
}

impl<S: Symbol> Dictionary<S> {
    pub(crate) fn new(engine: Engine) -> Self {
        let limit = if engine == Engine::Sketch { SKETCH_BYTES } else { AUTO_BYTES };
        Dictionary { symbols: Vec::new(), index: HashMap::new(), text_bytes: 0, limit, is_full: false }
    }

    /// The symbol's code.
    #[inline]
    pub(crate) fn encode(&mut self, symbol: &S, seed: u64) -> u64 {
        let code = symbol.code(seed).into();
        if !symbol.is_reversible() && !self.is_full {
            self.remember(code, symbol);
        }
        code
    }

    fn remember(&mut self, code: u64, symbol: &S) {
        let unindexed = (0..).zip(&self.symbols).skip(self.index.len());
        self.index.extend(unindexed.map(|(at, &(code, _))| (code, at)));
        if !self.index.contains_key(&code) {
            // Vectors and tables may be half empty, and are held twice while they grow.
            let slots = 3 * (self.symbols.len() + 1) * (size_of::<(u64, S)>() + size_of::<(u64, u32)>());
            self.is_full = slots + self.text_bytes + symbol.heap_bytes() > self.limit;
            if !self.is_full {
                let owned = symbol.clone();
                self.text_bytes += owned.heap_bytes();
                self.symbols.push((code, owned));
            }
        }
    }

    /// The symbol with this code, or its placeholder if it did not fit.
    pub(crate) fn decode(&self, code: u64) -> S {
        let indexed = self.index.get(&code).map(|&at| &self.symbols[at as usize]);
        let known = indexed.or_else(|| self.symbols[self.index.len()..].iter().find(|(known, _)| *known == code));
        known.map_or_else(|| S::from_code(S::Code::truncate(code)), |(_, symbol)| symbol.clone())
    }

    /// What to tell the reader of a report that shows symbols.
    pub(crate) fn note(&self) -> Option<String> {
        let note = "the stream has more distinct symbols than the sketch engine's dictionary holds, so some may be shown as hashes; `Engine::Exact` shows them all";
        self.is_full.then(|| note.to_owned())
    }

    /// At the peak, when the tables last doubled.
    pub(crate) fn heap_bytes(&self) -> usize {
        (self.symbols.capacity() * size_of::<(u64, S)>() + self.index.allocation_size()) * 3 / 2 + self.text_bytes
    }
}
