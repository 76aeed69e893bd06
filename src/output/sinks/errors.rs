//! Tells on standard error of the streams that have no report, and fails the run if there were any.

use std::io::{self, Write};

use crate::failure::Failure;
use crate::output::answer::StreamAnswer;
use crate::output::progress;
use crate::output::sink::Sink;
use crate::text::{fit, safe};

/// The failed streams that are told, which is about a screenful.
const MOST_TOLD: u64 = 20;
/// A name is cut to this width, so that the cause stays in sight.
const WIDEST_NAME: usize = 200;

#[derive(Default)]
pub struct ErrorSink {
    failures: u64,
}

impl<R> Sink<StreamAnswer<R>> for ErrorSink {
    fn write(&mut self, StreamAnswer { stream, outcome }: &StreamAnswer<R>) -> Result<(), Failure> {
        let Err(cause) = outcome else { return Ok(()) };
        self.failures += 1;
        let line = match self.failures.saturating_sub(MOST_TOLD) {
            0 => format!("error: {}: {}", fit(&safe(stream), WIDEST_NAME), safe(cause)),
            1 => "error: more streams failed; --json gives the cause for each".to_owned(),
            _ => return Ok(()),
        };
        // Nobody is left to tell if standard error is closed.
        let _ = progress::hidden(|| writeln!(io::stderr(), "{line}"));
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Failure> {
        if self.failures == 0 { Ok(()) } else { Err(Failure::Told) }
    }
}
