//! What every worker does, from the start of a run to its end.

use std::sync::Arc;
use std::time::Duration;

use periodflow::cluster::gather;
use periodflow::timely::worker::Worker;

use super::barrier::Barrier;
use super::checkpoint::{CheckpointFolder, CheckpointWriter, Inventory};
use super::commands::WorkerCommand;
use super::coordinator::Coordinator;
use super::dataflow::Dataflow;
use super::process::Process;
use super::record::MOST_INPUTS;
use super::status::Scanner;
use crate::failure::Failure;
use crate::input::Input;

pub fn work(
    worker: &mut Worker,
    process: &Process,
    inputs: &[Input],
    folder: Option<&Arc<CheckpointFolder>>,
) -> Result<(), Failure> {
    process.pool.join();
    let local = worker.index() % process.args.cluster.workers;
    let mut coordinator = start(worker, process, inputs, folder.filter(|_| local == 0))?;
    let mut dataflow = Dataflow::new(worker, &process.args, &process.expected, process.timelines.clone());
    let mut scanner = Scanner::new(dataflow.browser());
    loop {
        let timeout = coordinator.as_mut().map_or(Ok(None), |coordinator| coordinator.poll(&dataflow))?;
        for command in process.commands[local].take() {
            match command {
                WorkerCommand::Restore(snapshots) => dataflow.restore(&snapshots)?,
                WorkerCommand::Round(round, runs) => dataflow.send(round, runs)?,
                WorkerCommand::Expect(expected) => dataflow.expect(expected),
                WorkerCommand::Close => dataflow.close(),
            }
        }
        let is_scanning = scanner.step(process.scans[local].take());
        process.pool.step(worker, if is_scanning { Some(Duration::ZERO) } else { timeout });
        dataflow.publish(&process.metrics.workers[local]);
        while let Some(snapshot) = dataflow.take_snapshot()? {
            process.snapshots.send(snapshot);
        }
        if dataflow.is_done() {
            if process.args.incidents.is_on {
                // The summary counts every worker's streams, so all must have published theirs.
                gather(worker, ());
            }
            return coordinator.map_or(Ok(()), |coordinator| coordinator.finish(&dataflow));
        }
    }
}

/// Agrees with the other processes on where to resume. The first worker of each gets its coordinator.
fn start<'a>(
    worker: &mut Worker,
    process: &'a Process,
    inputs: &[Input],
    folder: Option<&Arc<CheckpointFolder>>,
) -> Result<Option<Coordinator<'a>>, Failure> {
    let (args, cluster) = (&process.args, &process.args.cluster);
    let own = folder.map(|folder| folder.inventory(args)).transpose()?.unwrap_or_default();
    let (inventories, counts): (Vec<Inventory>, Vec<u64>) =
        gather(worker, (own, inputs.len() as u64)).into_iter().step_by(cluster.workers).unzip();
    if counts.iter().sum::<u64>() > MOST_INPUTS {
        return Err(Failure::Usage(format!("at most {MOST_INPUTS} files can be watched; join some, or pipe them in")));
    }
    let barrier = Barrier::new(worker, cluster);
    let open = || {
        let writer = folder.map(|folder| CheckpointWriter::new(folder, &inventories, process));
        let numbers = (counts[..cluster.process].iter().sum(), counts.iter().sum());
        Coordinator::open(process, inputs, numbers, writer.transpose()?, barrier)
    };
    let coordinator = worker.index().is_multiple_of(cluster.workers).then(open).transpose()?;
    // Nobody reads a row until every process has its files in order.
    gather(worker, ());
    Ok(coordinator)
}
