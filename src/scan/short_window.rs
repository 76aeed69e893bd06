//! A window of a pipe under the sketch engine, which may turn out shorter than `--window` said.
//!
//! One pass in small state has to know the length beforehand, so the engine works towards a full window. Each window of
//! unknown length is also copied to disk until it is full. If it ends early, and the engine has gone past what the
//! shorter length needs, a new detector reads the copy.

use std::io;

use periodflow::edit::{Replay, Spool};
use periodflow::{Detector, Engine, Error, MismatchDetector, Options, Report, Symbol};

const READ_TWICE_NOTE: &str = "the stream ended inside this window, so the window was read again from a temporary file";

/// A [`MismatchDetector`], with a copy of its window where one may be needed.
pub struct WindowDetector<S: Symbol> {
    detector: MismatchDetector<S>,
    copy: Option<Box<WindowCopy<S>>>,
    was_read_twice: bool,
}

struct WindowCopy<S> {
    options: Options<S>,
    /// A copy that cannot be written is a fault only if it is needed.
    tape: io::Result<Box<dyn Replay<S>>>,
    length: u64,
}

impl<S: Symbol> WindowDetector<S> {
    pub fn new(options: &Options<S>, spool: &Spool) -> Result<Self, Error> {
        let may_sketch = match options.engine {
            Engine::Auto => options.window > Some(options.max_kept),
            engine => engine == Engine::Sketch && options.window.is_some(),
        };
        let copy = (may_sketch && options.length.or(options.max_period).is_none())
            .then(|| Box::new(WindowCopy { options: options.clone(), tape: Ok(spool.tape()), length: 0 }));
        Ok(WindowDetector { detector: MismatchDetector::new(options)?, copy, was_read_twice: false })
    }

    fn read_again(&mut self, copy: WindowCopy<S>, length: u64) -> Result<(), Error> {
        let unreadable = |why: io::Error| Error::Replay(why.to_string());
        let (mut tape, mut offset) = (copy.tape.map_err(unreadable)?, 0);
        (self.detector, self.was_read_twice) = (MismatchDetector::new(&copy.options.length(length))?, true);
        loop {
            let symbols = tape.play(offset).map_err(unreadable)?;
            if symbols.is_empty() {
                return Ok(());
            }
            self.detector.push(&symbols)?;
            offset += symbols.len() as u64;
        }
    }
}

impl<S: Symbol> Detector for WindowDetector<S> {
    type Input = S;
    type Output = Report<S>;

    fn set_length(&mut self, length: u64) -> Result<(), Error> {
        match (self.detector.set_length(length), self.copy.take()) {
            (Err(Error::ShortWindow { .. }), Some(copy)) => self.read_again(*copy, length),
            (outcome, _) => outcome,
        }
    }

    fn push(&mut self, symbols: &[S]) -> Result<(), Error> {
        if let Some(copy) = &mut self.copy {
            copy.length += symbols.len() as u64;
            if let Some(why) = copy.tape.as_mut().ok().and_then(|tape| tape.record(symbols).err()) {
                copy.tape = Err(why);
            }
        }
        self.detector.push(symbols)
    }

    fn finish(mut self) -> Result<Report<S>, Error> {
        if let Some(length) = self.copy.as_ref().map(|copy| copy.length) {
            self.set_length(length)?;
        }
        let mut report = self.detector.finish()?;
        report.notes.extend(self.was_read_twice.then(|| READ_TWICE_NOTE.to_owned()));
        Ok(report)
    }
}
