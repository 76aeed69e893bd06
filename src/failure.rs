//! How a run ends badly: one line on standard error, and an exit status.

use std::io::{self, Write};
use std::process::ExitCode;

use periodflow::cluster::ClusterError;
use periodflow::keyed::SnapshotError;

use crate::flags::with_flags;
use crate::text::safe;

/// Why the command stopped.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Failure {
    /// The command line is wrong. Status 2.
    #[error("{0}")]
    Usage(String),
    /// The work could not be done. Status 1.
    #[error("{0}")]
    Failed(String),
    /// Some streams have no answer, and each has been told. Status 1, and no further message.
    #[error("some streams have no answer")]
    Told,
    /// Whoever read the output has stopped, as `head` does. Status 0, and no message.
    #[error("its output was closed")]
    ClosedPipe,
}

impl Failure {
    /// The failure for an error in writing results.
    pub fn output(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Failure::ClosedPipe,
            // An error that does not come straight from the system already says what failed.
            _ if error.get_ref().is_some() => Failure::Failed(error.to_string()),
            _ => Failure::Failed(format!("cannot write the output: {error}")),
        }
    }

    pub fn signals(error: io::Error) -> Self {
        Failure::Failed(format!("cannot handle signals: {error}"))
    }

    /// Prints the message, and returns the exit status.
    pub fn tell(self) -> ExitCode {
        let (message, status) = match self {
            Failure::Usage(message) => (message, 2),
            Failure::Failed(message) => (message, 1),
            Failure::Told => return ExitCode::FAILURE,
            Failure::ClosedPipe => return ExitCode::SUCCESS,
        };
        // If standard error is closed too, the status is all that can be told.
        let _ = writeln!(io::stderr(), "error: {}", safe(&message));
        ExitCode::from(status)
    }
}

impl From<ClusterError> for Failure {
    fn from(error: ClusterError) -> Self {
        match error {
            ClusterError::Usage(message) => Failure::Usage(with_flags(message)),
            error => Failure::Failed(with_flags(error)),
        }
    }
}

impl From<periodflow::Error> for Failure {
    fn from(error: periodflow::Error) -> Self {
        match error {
            periodflow::Error::InvalidOptions(message) => Failure::Usage(with_flags(message)),
            error => Failure::Failed(with_flags(error)),
        }
    }
}

impl From<SnapshotError> for Failure {
    fn from(error: SnapshotError) -> Self {
        Failure::Failed(format!("checkpoint: {error}"))
    }
}
