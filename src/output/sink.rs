//! What `scan` and `watch` need of an output. To add one, see [`sinks`](super::sinks).

use std::fs::File;
use std::io;

use crate::failure::Failure;
use crate::stored::v1::OutputPosition;

/// Takes results of type `R`, in the order in which they are to be shown.
pub trait Sink<R>: Send {
    /// Takes one result, which it may hold until the next flush.
    fn write(&mut self, result: &R) -> Result<(), Failure>;

    /// Learns of a result that an earlier run has written, and that still holds.
    fn recall(&mut self, _result: &R) {}

    /// Hands on what can be handed on. It may block, which slows the input.
    fn flush(&mut self) -> Result<(), Failure> {
        Ok(())
    }

    /// Is called several times a second. `reopen` asks to open a file again by its name. Says whether
    /// the sink has moved to another file, or been emptied, so that the last checkpoint is out of date.
    fn maintain(&mut self, _reopen: bool) -> Result<bool, Failure> {
        Ok(false)
    }

    /// Where the sink stands after all that it has taken, for a checkpoint.
    fn position(&mut self) -> Result<Option<SinkPosition>, Failure> {
        Ok(None)
    }

    /// Ends a run that has not failed.
    fn finish(&mut self) -> Result<(), Failure>;
}

pub struct SinkPosition {
    /// To be synced before the checkpoint is.
    pub file: File,
    pub stored: OutputPosition,
}

/// Several sinks, which all get every result.
pub type Sinks<R> = Vec<Box<dyn Sink<R>>>;

impl<R> Sink<R> for Sinks<R> {
    fn write(&mut self, result: &R) -> Result<(), Failure> {
        self.iter_mut().try_for_each(|sink| sink.write(result))
    }

    fn recall(&mut self, result: &R) {
        self.iter_mut().for_each(|sink| sink.recall(result));
    }

    fn flush(&mut self) -> Result<(), Failure> {
        self.iter_mut().try_for_each(|sink| sink.flush())
    }

    fn maintain(&mut self, reopen: bool) -> Result<bool, Failure> {
        self.iter_mut().try_fold(false, |has_moved, sink| Ok(has_moved | sink.maintain(reopen)?))
    }

    fn position(&mut self) -> Result<Option<SinkPosition>, Failure> {
        self.iter_mut().find_map(|sink| sink.position().transpose()).transpose()
    }

    /// Finishes them all, so that a full disk or a closed pipe costs the user only one.
    fn finish(&mut self) -> Result<(), Failure> {
        let outcomes: Vec<_> = self.iter_mut().map(|sink| sink.finish()).collect();
        outcomes.into_iter().collect()
    }
}

/// Appends one result as a whole line.
pub type LineFormat<R> = fn(&R, &mut Vec<u8>) -> io::Result<()>;

/// How the sinks of a run are to go on.
#[derive(Default)]
pub struct Resumption {
    /// The [`Sink::position`] in the checkpoint that is resumed, if there is one.
    pub position: Option<OutputPosition>,
    /// Whether to go on although the output has been replaced.
    pub accept_new: bool,
}
