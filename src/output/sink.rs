//! What `scan` and `watch` need of an output. To add one, see [`sinks`](super::sinks).

use std::fs::File;
use std::io;

use crate::failure::Failure;
use crate::stored::v1::Fingerprint;

/// Takes results of type `R`, in the order in which they are to be shown.
pub trait Sink<R>: Send {
    /// Takes one result, which it may hold until the next flush.
    fn write(&mut self, result: &R) -> Result<(), Failure>;

    /// Hands on what can be handed on. It may block, which slows the input.
    fn flush(&mut self) -> Result<(), Failure> {
        Ok(())
    }

    /// For a checkpoint: a file to sync first, and the end of what has been flushed to it.
    fn position(&self) -> Result<Option<(File, Fingerprint)>, Failure> {
        Ok(None)
    }

    /// Ends a run that has not failed. `is_complete` says that the input was read to its end.
    fn finish(&mut self, is_complete: bool) -> Result<(), Failure>;
}

/// Several sinks, which all get every result.
pub type Sinks<R> = Vec<Box<dyn Sink<R>>>;

impl<R> Sink<R> for Sinks<R> {
    fn write(&mut self, result: &R) -> Result<(), Failure> {
        self.iter_mut().try_for_each(|sink| sink.write(result))
    }

    fn flush(&mut self) -> Result<(), Failure> {
        self.iter_mut().try_for_each(|sink| sink.flush())
    }

    fn position(&self) -> Result<Option<(File, Fingerprint)>, Failure> {
        self.iter().find_map(|sink| sink.position().transpose()).transpose()
    }

    /// Finishes them all, so that a full disk or a closed pipe costs the user only one.
    fn finish(&mut self, is_complete: bool) -> Result<(), Failure> {
        let outcomes: Vec<_> = self.iter_mut().map(|sink| sink.finish(is_complete)).collect();
        outcomes.into_iter().collect()
    }
}

/// Appends one result as a whole line.
pub type LineFormat<R> = fn(&R, &mut Vec<u8>) -> io::Result<()>;

/// How the sinks of a run with checkpoints are to go on.
#[derive(Clone, Copy, Default)]
pub struct Resumption {
    /// The [`Sink::position`] in the checkpoint that is resumed, if there is one.
    pub position: Option<Fingerprint>,
    /// Whether the rows that were read after that checkpoint will be read again.
    pub will_repeat: bool,
    /// Whether to go on although the output has been replaced.
    pub accept_new: bool,
}
