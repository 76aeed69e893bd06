//! `periodflow watch`: tells each stream's alerts as its rows come.
//!
//! ```text
//! intake → coordinator → commands → worker → dataflow → delivery
//!            │      │                                      │
//!       barrier    checkpoint                           metrics
//! ```
//!
//! Every [`worker`] parses blocks and runs its part of the [`dataflow`]. The first of each process also
//! runs the [`coordinator`], which puts whole blocks in order by their rows' times, and cuts them
//! into rounds.

mod args;
mod barrier;
mod checkpoint;
mod commands;
mod coordinator;
mod dataflow;
mod delivery;
mod intake;
mod metrics;
mod process;
mod record;
mod tracker;
mod worker;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

pub use args::WatchArgs;
use checkpoint::CheckpointFolder;
use commands::WorkerQueue;
use metrics::Metrics;
use process::Process;
use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::flag;

use crate::failure::Failure;
use crate::input::{Input, ParsePool};
use crate::launch;

/// Runs the subcommand.
pub fn run(args: WatchArgs) -> Result<(), Failure> {
    let args = args.completed();
    refuse_output_as_input(&args)?;
    let inputs: Vec<_> = Input::list(&args.files, &args.input)?.into_iter().map(Input::with_redirect_as_file).collect();
    let folder = args.checkpoint.as_ref().map(|path| CheckpointFolder::lock(path, args.cluster.process)).transpose()?;
    let session = launch::connect(&args.cluster, "watch", args.cluster_settings(), None)?;
    let workers = args.cluster.workers;
    let process = Process {
        stop: stop_on_signals().map_err(|why| Failure::Failed(format!("cannot handle signals: {why}")))?,
        metrics: Arc::new(Metrics::new(workers)),
        pool: Arc::new(ParsePool::new(workers)),
        commands: (0..workers).map(|_| WorkerQueue::default()).collect(),
        snapshots: WorkerQueue::default(),
        args,
    };
    if let Some(address) = process.args.metrics {
        metrics::serve(address, process.metrics.clone())?;
    }
    let folder = folder.map(Arc::new);
    session.execute(move |worker| worker::work(worker, &process, &inputs, folder.as_ref())).map(drop)
}

fn refuse_output_as_input(args: &WatchArgs) -> Result<(), Failure> {
    let Some(output) = args.alerts.output.as_ref().and_then(|path| path.canonicalize().ok()) else { return Ok(()) };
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
