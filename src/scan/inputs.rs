//! The files and pipes of one process, each of which can be opened again.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use serde::{Deserialize, Serialize};

use super::Args;
use super::spool::Spool;
use crate::failure::Failure;
use crate::input::{Format, InputArgs, Kind, Reader, Source};

/// What the streams of an input are made of. All inputs of a run must agree on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Shape {
    Bytes,
    Text,
    Lines,
    Bases,
    Cells,
    Series,
}

impl Shape {
    pub fn of(reader: &Reader) -> Self {
        match reader.kind() {
            Kind::Bytes => Shape::Bytes,
            Kind::Text => Shape::Text,
            Kind::Bases => Shape::Bases,
            Kind::Tokens if reader.format() == Format::Lines => Shape::Lines,
            Kind::Tokens => Shape::Cells,
            Kind::Samples => Shape::Series,
        }
    }

    /// Whether each file is one stream.
    pub fn is_whole_file(self) -> bool {
        matches!(self, Shape::Bytes | Shape::Text | Shape::Lines)
    }

    /// Whether a stream's rows may be anywhere, in any file.
    pub fn is_table(self) -> bool {
        matches!(self, Shape::Cells | Shape::Series)
    }

    pub fn describe(self) -> &'static str {
        match self {
            Shape::Bytes => "bytes",
            Shape::Text => "text",
            Shape::Lines => "lines",
            Shape::Bases => "sequences",
            Shape::Cells => "a table of symbols",
            Shape::Series => "a table of times or values",
        }
    }
}

pub struct Inputs {
    pub sources: Vec<Source>,
    /// Whether rows must be answered as they come.
    pub is_live: bool,
    args: InputArgs,
    /// For each pipe, from when it is first opened.
    spools: Vec<OnceLock<Spool>>,
    is_last_pass: AtomicBool,
}

impl Inputs {
    pub fn new(args: &Args) -> Result<Self, Failure> {
        let sources = Source::list(&args.files)?;
        let mut input = args.input.clone();
        input.live = args.question.window.is_some() && sources.iter().any(|source| source.size().is_none());
        let spools = sources.iter().map(|_| OnceLock::new()).collect();
        Ok(Inputs { sources, is_live: input.live, args: input, spools, is_last_pass: AtomicBool::new(false) })
    }

    /// The bytes in all inputs, unless one is a pipe.
    pub fn size(&self) -> Option<u64> {
        self.sources.iter().map(Source::size).sum()
    }

    /// Opens an input at its start. Pipes are recorded until [`begin_last_pass`](Self::begin_last_pass).
    pub fn open(&self, index: usize) -> Result<Reader, Failure> {
        let source = &self.sources[index];
        if let Some(spool) = self.spools[index].get() {
            return Ok(source.read_from(spool.play(), &self.args)?);
        }
        if source.size().is_some() || self.is_last_pass.load(Ordering::Relaxed) {
            return Ok(source.open(&self.args)?);
        }
        let pipe = source.raw().map_err(|why| Failure::Failed(format!("{}: {why}", source.name())))?;
        Ok(source.read_from(self.spools[index].get_or_init(|| Spool::new(pipe)).play(), &self.args)?)
    }

    /// Declares that each input will be opened just once more.
    pub fn begin_last_pass(&self) {
        self.is_last_pass.store(true, Ordering::Relaxed);
        self.spools.iter().filter_map(OnceLock::get).for_each(Spool::stop_recording);
    }

    /// The shape of the first input that has something to read, and whether there is one.
    ///
    /// Where each file is a stream, one that cannot be opened is left to get its own error.
    pub fn shape(&self) -> Result<(Shape, bool), Failure> {
        let (mut found, mut unreadable) = (None, None);
        for index in 0..self.sources.len() {
            match self.open(index) {
                Ok(reader) => found = Some((Shape::of(&reader), reader.bytes_read() > 0 || self.args.keep_gzip)),
                Err(failure @ Failure::Failed(_)) => _ = unreadable.get_or_insert(failure),
                Err(failure) => return Err(failure),
            }
            if found.is_some_and(|(_, has_data)| has_data) {
                break;
            }
        }
        match (found, unreadable) {
            (Some(found), unreadable) if unreadable.is_none() || found.0.is_whole_file() => Ok(found),
            (_, unreadable) => Err(unreadable.unwrap_or_else(|| Failure::Usage("name a file to scan".to_owned()))),
        }
    }
}
