//! What every worker does, from the start of a run to its end.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use periodflow::cluster::gather;
use periodflow::timely::worker::Worker;

use super::checkpoint::Stock;
use super::desk::Desk;
use super::flow::Flow;
use super::rounds::Rounds;
use super::row::Row;
use super::{Run, locked};
use crate::failure::Failure;

pub fn drive(worker: &mut Worker, run: &Arc<Run>) -> Result<(), Failure> {
    let (args, local) = (&run.args, worker.index() % run.args.cluster.workers);
    let (mut desk, mut flow, mut clock) = start(worker, run, local == 0)?;
    let mut rounds = Rounds::new(worker, args.cluster.processes);
    let (mut bound, mut is_unsaved) = (None, false);
    loop {
        let status = desk.as_mut().map(|desk| desk.status(worker, &rounds, clock)).transpose()?;
        let plan = rounds.agree(worker, status);
        run.stop.fetch_or(plan.is_stopping, Relaxed);
        if bound.replace(plan.bound) != Some(plan.bound) || plan.has_news || plan.is_last {
            is_unsaved |= plan.has_news || args.is_timed();
            clock = clock.max(plan.bound.0);
            // Rows without times happen now. Rows with times happened since the clock last moved.
            if !args.is_timed() {
                flow.advance(clock);
            }
            if let Some(desk) = &mut desk {
                let is_final = plan.is_last && args.checkpoint.is_none();
                desk.release(if is_final { (i64::MAX, u64::MAX) } else { plan.bound }, &mut flow);
            }
            flow.settle(worker, clock);
            if args.is_timed() {
                // The silences that the new clock reveals are told in the epoch that has just begun.
                flow.settle(worker, clock);
            }
            flow.publish(&run.metrics.workers[local]);
            run.metrics.clock.store(clock, Relaxed);
            desk.as_mut().map_or(Ok(()), |desk| desk.deliver(&flow.results))?;
        }
        if args.checkpoint.is_some() && is_unsaved && (plan.is_due_to_save || plan.is_last) {
            save(worker, run, desk.as_mut(), &mut flow, clock)?;
            is_unsaved = false;
        }
        if plan.is_last {
            let results = flow.close(worker);
            return desk.map_or(Ok(()), |desk| desk.finish(&results, plan.is_stopping));
        }
    }
}

/// Agrees on where to resume, and builds the dataflow in that state. Returns the clock too.
fn start(worker: &mut Worker, run: &Arc<Run>, is_first: bool) -> Result<(Option<Desk>, Flow, i64), Failure> {
    let cluster = &run.args.cluster;
    let folder = run.folder.as_ref().filter(|_| is_first);
    let stock = folder.map(|folder| folder.stock(&run.args)).transpose()?.unwrap_or_default();
    let all = gather(worker, (stock, run.args.files.len().max(1) as u64));
    let (stocks, inputs): (Vec<&Stock>, Vec<u64>) =
        all.iter().step_by(cluster.workers).map(|(stock, inputs)| (stock, *inputs)).unzip();
    let most = 1 << (u64::BITS - Row::INPUT_SHIFT);
    if inputs.iter().sum::<u64>() > most {
        return Err(Failure::Usage(format!("at most {most} files can be watched; join some, or pipe them in")));
    }
    let mut desk = None;
    if is_first {
        let (opened, resumed) = Desk::open(run, &stocks, inputs[..cluster.process].iter().sum())?;
        desk = Some(opened);
        *locked(&run.resumed) = resumed.map(Arc::new).map_or(Vec::new(), |shared| vec![shared; cluster.workers]);
    }
    // Nobody reads a row until every process has its files in order.
    gather(worker, ());
    let (flow, resumed) = (Flow::new(worker, &run.args), locked(&run.resumed).pop());
    resumed.as_ref().map_or(Ok(()), |checkpoint| flow.restore(&checkpoint.parts))?;
    Ok((desk, flow, resumed.map_or(i64::MIN, |checkpoint| checkpoint.manifest.clock)))
}

/// Takes this worker's snapshot. The first worker collects them all, and has them written.
fn save(worker: &mut Worker, run: &Run, desk: Option<&mut Desk>, flow: &mut Flow, clock: i64) -> Result<(), Failure> {
    if desk.is_some() {
        run.collector.get_or_init(thread::current);
    }
    let part = flow.snapshot(worker, clock)?;
    locked(&run.parts).push(part);
    let Some(desk) = desk else {
        run.collector.wait().unpark();
        return Ok(());
    };
    worker.step_or_park_while(None, || locked(&run.parts).len() < run.args.cluster.workers);
    let parts = std::mem::take(&mut *locked(&run.parts));
    desk.save(clock, parts)
}
