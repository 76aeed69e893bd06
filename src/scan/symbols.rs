//! The types of symbol: how each comes from a row, and which operator reads it.

use std::sync::Arc;

use periodflow::timely::dataflow::StreamVec;
use periodflow::{Answers, Chunk, Data, EditPeriods, Engine, Options, Periods, Sample, Symbol, Token};

use super::inputs::Shape;
use super::job::Job;
use super::stream::StreamId;
use super::{Args, again};
use crate::failure::Failure;
use crate::input::{Content, Row};
use crate::output::Shown;

/// The input of the dataflow. Each batch has an epoch of its own.
pub type Chunks<'scope, S> = StreamVec<'scope, u64, (StreamId, Chunk<S>)>;

/// What rows are turned into.
pub trait FromRow: Sized + Send {
    /// Adds the row's symbols. The row comes from an input of the matching [`Shape`].
    fn append(symbols: &mut Vec<Self>, row: &Row);
}

/// A type of symbol that can be scanned.
pub trait Scanned: FromRow + Data {
    /// The symbols in its reports.
    type Reported: Plain;

    /// Adds the operator that answers the question.
    fn periods<'scope>(
        chunks: Chunks<'scope, Self>,
        options: &Options<Self::Reported>,
        job: &Arc<Job>,
        shape: Shape,
    ) -> Answers<'scope, u64, StreamId, Self::Reported>;

    /// The detectors' options, for input of this shape.
    fn options(args: &Args, shape: Shape, seed: u64) -> Result<Options<Self::Reported>, Failure> {
        let question = &args.question;
        let unknown_base = (shape == Shape::Bases && question.edits.is_none()).then_some("N");
        let parse = |text| {
            let refuse =
                |wanted| format!("--wildcard {text:?} is not one symbol of {}; give {wanted}", shape.describe());
            Self::Reported::parse(text, shape).map_err(|wanted| Failure::Usage(refuse(wanted)))
        };
        let mut options = args.options(question.wildcard.as_deref().or(unknown_base).map(parse).transpose()?, seed);
        match (&options.wildcard, options.max_wildcards) {
            (None, Some(_)) => {
                return Err(Failure::Usage("--max-wildcards needs a wildcard; add --wildcard".to_owned()));
            }
            // Most sequences have no N. One that has is told to raise the bound.
            (Some(_), None) if options.engine == Engine::Sketch => options.max_wildcards = Some(0),
            _ => {}
        }
        Ok(options)
    }
}

/// A type of symbol that the detectors compare as it is.
pub trait Plain: FromRow + Symbol + Into<Shown> {
    /// Reads the value of `--wildcard`. An error says what would do instead.
    fn parse(text: &str, shape: Shape) -> Result<Self, &'static str>;

    fn show(self, _shape: Shape) -> Shown {
        self.into()
    }
}

impl<S: Plain> Scanned for S {
    type Reported = S;

    fn periods<'scope>(
        chunks: Chunks<'scope, S>,
        options: &Options<S>,
        job: &Arc<Job>,
        shape: Shape,
    ) -> Answers<'scope, u64, StreamId, S> {
        match (job.args.question.mismatches, job.args.question.edits) {
            (Some(_), _) => chunks.mismatch_periods(options),
            (_, Some(_)) => {
                let earliest = if again::is_deferred(job, shape) { u64::MAX } else { 0 };
                chunks.edit_periods_with(options, again::sources(job, shape), move |&ended| ended.max(earliest))
            }
            (None, None) => chunks.discover_periods(options),
        }
    }
}

impl Scanned for Sample {
    type Reported = Token;

    fn periods<'scope>(
        chunks: Chunks<'scope, Sample>,
        options: &Options<Token>,
        job: &Arc<Job>,
        _: Shape,
    ) -> Answers<'scope, u64, StreamId, Token> {
        chunks.series_periods(options, &job.args.question.series())
    }
}

/// Symbols that are only counted. A vector of them takes no memory.
impl FromRow for () {
    fn append(symbols: &mut Vec<()>, row: &Row) {
        let count = match row.content {
            Content::Bytes(bytes) => bytes.len(),
            Content::Text(text) => text.len(),
            _ => 1,
        };
        symbols.resize(symbols.len() + count, ());
    }
}

impl FromRow for u8 {
    fn append(symbols: &mut Vec<u8>, row: &Row) {
        if let Content::Bytes(bytes) = row.content {
            symbols.extend_from_slice(bytes);
        }
    }
}

impl FromRow for char {
    fn append(symbols: &mut Vec<char>, row: &Row) {
        if let Content::Text(text) = row.content {
            symbols.extend_from_slice(text);
        }
    }
}

impl FromRow for Token {
    #[inline]
    fn append(symbols: &mut Vec<Token>, row: &Row) {
        if let Content::Token(text) = row.content {
            symbols.push(text.into());
        }
    }
}

impl FromRow for Sample {
    #[inline]
    fn append(symbols: &mut Vec<Sample>, row: &Row) {
        symbols.push(row.sample());
    }
}

impl Plain for u8 {
    fn parse(text: &str, shape: Shape) -> Result<u8, &'static str> {
        match (text.as_bytes(), shape) {
            ([base], Shape::Bases) => Ok(base.to_ascii_uppercase()),
            (_, Shape::Bases) => Err("one letter"),
            ([byte], _) => Ok(*byte),
            _ => (text.strip_prefix("0x").map_or_else(|| text.parse(), |hex| u8::from_str_radix(hex, 16)))
                .map_err(|_| "one ASCII character, or a number from 0x00 to 0xff"),
        }
    }

    fn show(self, shape: Shape) -> Shown {
        if shape == Shape::Bases { Shown::base(self) } else { self.into() }
    }
}

impl Plain for char {
    fn parse(text: &str, _: Shape) -> Result<char, &'static str> {
        text.parse().map_err(|_| "one character, or use --format lines")
    }
}

impl Plain for Token {
    fn parse(text: &str, _: Shape) -> Result<Token, &'static str> {
        Ok(text.into())
    }
}
