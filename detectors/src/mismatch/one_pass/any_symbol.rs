//! The sketch engine for any type of symbol: it picks the element that stands for a symbol, and
//! turns elements back into symbols in the report.

use serde::{Deserialize, Serialize};

use super::engine::SketchEngine;
use super::plan::Plan;
use crate::api::{Error, Options, Report, Symbol, Wide};
use crate::primitives::Dictionary;
use crate::primitives::sketch::Basis;

/// The least and the greatest budget that the head is sized for.
const HEAD_BUDGETS: (usize, usize) = (2, 256);
/// The wide symbols in a head, for each unit of budget and at least. Each is large, so they are few.
const WIDE_HEAD: (usize, usize) = (8, 192);
/// The head's size for each unit of budget. A longer head leaves fewer candidates, and is more state.
const HEAD_BYTES_PER_MISMATCH: usize = 4096;
/// However large the budget, the head has this many symbols for each unit of it, or it would occur everywhere.
const LEAST_HEAD_PER_MISMATCH: usize = 16;

/// Not generic, so that the engine is compiled once.
#[derive(Clone, Debug, Serialize, Deserialize)]
enum AnyEngine {
    Bytes(SketchEngine<u8>),
    Codes(SketchEngine<u64>),
    Wide(SketchEngine<Wide>),
}

enum AnyElements<'a> {
    Bytes(&'a [u8]),
    Codes(&'a [u64]),
    Wide(&'a [Wide]),
}

enum AnyReport {
    Codes(Report<u64>),
    Wide(Report<Wide>),
}

impl AnyEngine {
    fn set_length(&mut self, length: u64) -> Result<(), Error> {
        match self {
            AnyEngine::Bytes(engine) => engine.set_length(length),
            AnyEngine::Codes(engine) => engine.set_length(length),
            AnyEngine::Wide(engine) => engine.set_length(length),
        }
    }

    fn push(&mut self, elements: AnyElements) -> Result<(), Error> {
        match (self, elements) {
            (AnyEngine::Bytes(engine), AnyElements::Bytes(bytes)) => engine.push(bytes),
            (AnyEngine::Bytes(engine), AnyElements::Codes(codes)) => {
                engine.push(&codes.iter().map(|&code| code as u8).collect::<Vec<_>>())
            }
            (AnyEngine::Codes(engine), AnyElements::Codes(codes)) => engine.push(codes),
            (AnyEngine::Wide(engine), AnyElements::Wide(symbols)) => engine.push(symbols),
            _ => Err(Error::InvalidInput("this detector was saved for another type of symbol".to_owned())),
        }
    }

    fn finish(self, options: &Options<()>) -> Result<AnyReport, Error> {
        Ok(match self {
            AnyEngine::Bytes(engine) => AnyReport::Codes(engine.finish()?.report(options)?.map(u64::from)),
            AnyEngine::Codes(engine) => AnyReport::Codes(engine.finish()?.report(options)?),
            AnyEngine::Wide(engine) => AnyReport::Wide(engine.finish()?.report(options)?),
        })
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct OnePass<S> {
    engine: AnyEngine,
    dictionary: Dictionary<S>,
    seed: u64,
}

impl<S: Symbol> OnePass<S> {
    /// The length of the raw head. Candidates lie a head over the budget apart, and each costs
    /// about as much as sketching a few thousand bytes, so this keeps them a small part of the work.
    pub(crate) fn head(options: &Options<S>, budget: usize) -> usize {
        let usual = if S::IS_WIDE {
            (WIDE_HEAD.0 * budget).max(WIDE_HEAD.1)
        } else {
            HEAD_BYTES_PER_MISMATCH * budget.clamp(HEAD_BUDGETS.0, HEAD_BUDGETS.1) / size_of::<S::Code>()
        };
        options.tuning.head.unwrap_or(usual.max(LEAST_HEAD_PER_MISMATCH * budget)).max(1)
    }

    pub(crate) fn new(options: &Options<S>, sketch_budget: usize, length: Option<u64>) -> Self {
        let plan = Plan {
            basis: Basis::new(options.seed, sketch_budget),
            budget: options.budget.unwrap_or(0),
            head: Self::head(options, sketch_budget),
            max_period: options.max_period,
            extra_range: options.extra_range,
            max_wildcards: options.max_wildcards.unwrap_or(0),
            max_kept: options.max_kept,
            expected: options.window,
        };
        let mut dictionary = Dictionary::new(options.engine);
        let wildcard = options.wildcard.as_ref().map(|wildcard| dictionary.encode(wildcard, options.seed));
        let engine = if S::IS_WIDE {
            AnyEngine::Wide(SketchEngine::new(plan, length, options.wildcard.as_ref().and_then(S::to_wide)))
        } else if size_of::<S::Code>() == 1 {
            AnyEngine::Bytes(SketchEngine::new(plan, length, wildcard.map(|code| code as u8)))
        } else {
            AnyEngine::Codes(SketchEngine::new(plan, length, wildcard))
        };
        OnePass { engine, dictionary, seed: options.seed }
    }

    pub(crate) fn set_length(&mut self, length: u64) -> Result<(), Error> {
        self.engine.set_length(length)
    }

    pub(crate) fn push(&mut self, symbols: &[S]) -> Result<(), Error> {
        if S::IS_WIDE {
            let mut wide = symbols.iter().filter_map(S::to_wide);
            return wide.try_for_each(|wide| self.engine.push(AnyElements::Wide(&[wide])));
        }
        if let Some(codes) = S::as_codes(symbols).filter(|_| size_of::<S::Code>() == 1) {
            return self.engine.push(AnyElements::Bytes(bytemuck::cast_slice(codes)));
        }
        let mut codes = [0; 256];
        for batch in symbols.chunks(codes.len()) {
            codes.iter_mut().zip(batch).for_each(|(code, symbol)| *code = self.dictionary.encode(symbol, self.seed));
            self.engine.push(AnyElements::Codes(&codes[..batch.len()]))?;
        }
        Ok(())
    }

    pub(crate) fn finish(self, options: &Options<S>) -> Result<Report<S>, Error> {
        let mut report = match self.engine.finish(&options.with_wildcard(None))? {
            AnyReport::Codes(report) => report.map(|code| self.dictionary.decode(code)),
            AnyReport::Wide(report) => report.map(S::from_wide),
        };
        report.notes.extend(self.dictionary.note().filter(|_| !report.mismatches.is_empty()));
        let unit: usize = report.unit.iter().flatten().map(|symbol| size_of::<S>() + symbol.heap_bytes()).sum();
        report.state_bytes += (size_of::<Self>() + self.dictionary.heap_bytes() + unit) as u64;
        Ok(report)
    }
}
