//! What the threads of a run report to the thread that started it.

use super::ClusterError;

pub(super) enum RunEvent {
    WorkerFinished,
    /// The user's code on this worker returned an error with this text.
    WorkerFailed(usize, String),
    WorkerPanicked(ClusterError),
    LinkFailed(ClusterError),
    /// The workers and the network threads have all ended.
    Closed,
}

pub(super) fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> Result<(), ClusterError> {
    let thread = std::thread::Builder::new().name(name.to_owned()).spawn(work);
    thread.map(drop).map_err(|why| ClusterError::local("start a thread", why))
}
