//! `periodflow watch`: tells each stream's alerts as its rows come.
//!
//! ```text
//! intake → coordinator → commands → worker → dataflow → delivery
//!            │      │                                      │
//!       barrier    checkpoint                       metrics → status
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
mod expect;
mod input_incident;
mod intake;
mod metrics;
mod process;
mod record;
mod signals;
mod skewed;
mod status;
mod tracker;
mod worker;

use std::sync::Arc;

pub use args::WatchArgs;
use checkpoint::CheckpointFolder;
use commands::WorkerQueue;
use expect::Expected;
use metrics::Metrics;
use process::Process;
use status::Site;

use crate::failure::Failure;
use crate::input::{Input, ParsePool, Topic};
use crate::launch;
use crate::output::{OpenIncidentList, ReceiverHealth, ReceiverUrl};

/// Runs the subcommand.
pub fn run(args: WatchArgs) -> Result<(), Failure> {
    let args = args.completed();
    refuse_output_as_input(&args)?;
    let receivers = receivers(&args)?;
    let expected = Expected::load(&args)?;
    let topics = Topic::list(&args.files, &args.input, &args.cluster, args.follow)?;
    let inputs: Vec<_> = Input::list(&args.files, &args.input)?.into_iter().map(Input::with_redirect_as_file).collect();
    let folder = args.checkpoint.as_ref().map(|path| CheckpointFolder::lock(path, args.cluster.process)).transpose()?;
    let session = launch::connect(&args.cluster, "watch", args.cluster_settings(), None)?;
    let workers = args.cluster.workers;
    let mut process = Process {
        stop: signals::stop_flag().map_err(Failure::signals)?,
        reopen: signals::reopen_flag(&args).map_err(Failure::signals)?,
        metrics: Arc::new(Metrics { topics: topics.clone(), ..Metrics::new(workers, args.incidents.is_on, receivers) }),
        timelines: args.incidents.report.is_some().then(Arc::default),
        pool: Arc::new(ParsePool::new(workers)),
        commands: (0..workers).map(|_| WorkerQueue::default()).collect(),
        snapshots: WorkerQueue::default(),
        scans: (0..workers).map(|_| WorkerQueue::default()).collect(),
        open: OpenIncidentList::default(),
        page_url: None,
        topics,
        expected,
        args,
    };
    if let Some(address) = process.args.metrics {
        let Process { args, metrics, open, scans, .. } = &process;
        let (external_url, has_tenants) = (args.external_url.clone(), args.tracking.tenant.is_some());
        let site = Site {
            address,
            external_url,
            has_tenants,
            metrics: metrics.clone(),
            open: open.clone(),
            scans: scans.clone(),
        };
        let socket = status::serve(site)?;
        process.page_url =
            Some(args.external_url.as_ref().map_or_else(|| status::page_url(socket), ToString::to_string));
    }
    let folder = folder.map(Arc::new);
    session.execute(move |worker| worker::work(worker, &process, &inputs, folder.as_ref())).map(drop)
}

fn receivers(args: &WatchArgs) -> Result<Vec<Arc<ReceiverHealth>>, Failure> {
    let mut urls = Vec::<ReceiverUrl>::new();
    for text in &args.incidents.alertmanager {
        let url =
            ReceiverUrl::parse(text).map_err(|how| Failure::Usage(format!("--alertmanager is no address; {how}")))?;
        urls.extend(urls.iter().all(|known| known.to_string() != url.to_string()).then_some(url));
    }
    Ok(urls.into_iter().map(|url| Arc::new(ReceiverHealth::new(url))).collect())
}

fn refuse_output_as_input(args: &WatchArgs) -> Result<(), Failure> {
    if args.incidents.report.is_some() && args.incidents.report == args.alerts.output {
        return Err(Failure::Usage("--report and --output name the same file; give each its own".to_owned()));
    }
    for (flag, path) in [("--output", &args.alerts.output), ("--report", &args.incidents.report)] {
        let Some(output) = path.as_ref().and_then(|path| path.canonicalize().ok()) else { continue };
        if output.is_file() && args.files.iter().any(|input| input.canonicalize().is_ok_and(|input| input == output)) {
            return Err(Failure::Usage(format!("{} is also an input; give {flag} another file", output.display())));
        }
    }
    Ok(())
}
