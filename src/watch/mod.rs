//! `periodflow watch`: tells each stream's alerts as its rows come.
//!
//! ```text
//! intake → rounds → flow → lines → sink
//!                    ↓
//!       checkpoint, tenants, metrics
//! ```
//!
//! Every worker runs [`drive`]. The first of each process also has the [`desk`].

mod args;
mod checkpoint;
mod desk;
mod drive;
mod flow;
mod intake;
mod lines;
mod mark;
mod metrics;
mod rounds;
mod row;
mod sink;
mod tenants;
mod warnings;

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::Thread;

pub use args::Args;
use checkpoint::{Checkpoint, Folder, Part};
use intake::Feed;
use metrics::{Metrics, WorkerMetrics};
use serde_json::json;
use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::flag;
use tenants::Tenants;
use warnings::Warnings;

use crate::failure::Failure;
use crate::input::Source;
use crate::launch;

/// What the threads of one process share.
struct Run {
    args: Args,
    /// Set by a signal, here or in a peer.
    stop: Arc<AtomicBool>,
    metrics: Metrics,
    warnings: Warnings,
    tenants: Mutex<Tenants>,
    folder: Option<Arc<Folder>>,
    /// The inputs, until the first worker takes them.
    feeds: Mutex<Vec<Feed>>,
    /// A handle for each worker on the checkpoint that is being resumed.
    resumed: Mutex<Vec<Arc<Checkpoint>>>,
    /// The workers' snapshots for the next checkpoint, and the thread that waits for them.
    parts: Mutex<Vec<Part>>,
    collector: OnceLock<Thread>,
}

impl Run {
    fn is_stopping(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }
}

/// A panic ends the run, so whatever a poisoned lock guards need only last until then.
fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs the subcommand.
pub fn run(args: Args) -> Result<(), Failure> {
    let args = args.completed();
    refuse_output_as_input(&args)?;
    let paths = args.files.iter().cloned().chain([PathBuf::from("-")]);
    let feeds =
        Source::list(&args.files)?.into_iter().zip(paths).map(|(source, path)| Feed::new(source, path)).collect();
    let folder = args.checkpoint.as_ref().map(|path| Folder::lock(path, args.cluster.process)).transpose()?;
    let saves = json!({ "checkpoint": folder.is_some() });
    let session = launch::connect(&args.cluster, "watch", &(&args.input, &args.tracking, saves), None)?;
    let workers = (0..args.cluster.workers).map(|_| WorkerMetrics::default()).collect();
    let run = Arc::new(Run {
        stop: stop_on_signals().map_err(|why| Failure::Failed(format!("cannot handle signals: {why}")))?,
        metrics: Metrics { workers, clock: i64::MIN.into(), ..Metrics::default() },
        warnings: Warnings::default(),
        tenants: Mutex::default(),
        folder: folder.map(Arc::new),
        feeds: Mutex::new(feeds),
        resumed: Mutex::default(),
        parts: Mutex::default(),
        collector: OnceLock::new(),
        args,
    });
    if let Some(address) = run.args.metrics {
        metrics::serve(address, run.clone())?;
    }
    session.execute(move |worker| drive::drive(worker, &run)).map(drop)
}

fn refuse_output_as_input(args: &Args) -> Result<(), Failure> {
    let Some(output) = args.output.as_ref().and_then(|path| path.canonicalize().ok()) else { return Ok(()) };
    if output.is_file() && args.files.iter().any(|input| input.canonicalize().is_ok_and(|input| input == output)) {
        return Err(Failure::Usage(format!("{} is also an input; give --output another file", output.display())));
    }
    Ok(())
}

/// The first SIGINT or SIGTERM sets the flag. A second ends the process at once, in case the output is blocked.
fn stop_on_signals() -> std::io::Result<Arc<AtomicBool>> {
    let (stop, signalled) = (Arc::new(AtomicBool::new(false)), Arc::new(AtomicBool::new(false)));
    for signal in [SIGINT, SIGTERM] {
        flag::register_conditional_default(signal, signalled.clone())?;
        flag::register(signal, signalled.clone())?;
        flag::register(signal, stop.clone())?;
    }
    // With a handler, a write past the limit on file size fails like one to a full disk.
    flag::register(SIGXFSZ, Arc::default())?;
    Ok(stop)
}
