//! What each worker does: agree on the input's shape, count if need be, build the dataflow, and run it.

use std::sync::Arc;

use periodflow::cluster::gather;
use periodflow::timely::dataflow::ProbeHandle;
use periodflow::timely::worker::Worker;
use periodflow::{Sample, Token};

use super::args::ScanArgs;
use super::count_pass;
use super::dataflow::{self, Scanned};
use super::driver::Driver;
use super::inputs::Inputs;
use super::offsets::{Counts, Offsets};
use super::ordered_output::OrderedOutput;
use super::pass::Pass;
use super::stream_id::LocalWorkers;
use crate::failure::Failure;
use crate::input::{ParsePool, Shape};

pub fn work(
    worker: &mut Worker,
    args: Arc<ScanArgs>,
    inputs: Arc<Inputs>,
    output: Arc<OrderedOutput>,
    pool: Arc<ParsePool>,
    seed: u64,
) -> Result<(), Failure> {
    pool.join();
    let count = args.cluster.workers;
    let workers = LocalWorkers { first: worker.index() / count * count, count, total: worker.peers() };
    let (shape, is_live) = agree_on_shape(worker, &inputs, workers)?;
    if shape == Shape::Series && args.wants_regions() {
        let why = "--regions reads symbols in the order of their rows; name them with --symbol, and leave out --time and --value";
        return Err(Failure::Usage(why.to_owned()));
    }
    let pass = Pass { args, inputs, output, pool, shape, workers };
    match shape {
        Shape::Bytes | Shape::Bases => scan::<u8>(worker, &pass, is_live, seed),
        Shape::Text => scan::<char>(worker, &pass, is_live, seed),
        Shape::Lines | Shape::Cells => scan::<Token>(worker, &pass, is_live, seed),
        Shape::Series => scan::<Sample>(worker, &pass, is_live, seed),
    }
}

/// The shape of all processes' inputs, and whether any is live.
fn agree_on_shape(worker: &mut Worker, inputs: &Inputs, workers: LocalWorkers) -> Result<(Shape, bool), Failure> {
    let own = (worker.index() == workers.first).then(|| inputs.first_contents()).transpose()?;
    let own = own.map(|contents| (contents.shape, contents.is_empty, inputs.is_live));
    let all: Vec<_> = gather(worker, own).into_iter().flatten().collect();
    let mut shapes =
        (0..).zip(&all).filter_map(|(process, &(shape, is_empty, _))| (!is_empty).then_some((process, shape)));
    let (first, shape) = shapes.next().unwrap_or((0, all[0].0));
    if let Some((process, other)) = shapes.find(|&(_, other)| other != shape) {
        let (shape, other) = (shape.describe(), other.describe());
        return Err(Failure::Failed(format!(
            "process {first} reads {shape}, and process {process} reads {other}; give them all one --format"
        )));
    }
    tracing::debug!(worker = worker.index(), "the input holds {}", shape.describe());
    Ok((shape, all.iter().any(|&(_, _, is_live)| is_live)))
}

fn scan<S: Scanned>(worker: &mut Worker, pass: &Pass, is_live: bool, seed: u64) -> Result<(), Failure> {
    let cluster = &pass.args.cluster;
    let options = dataflow::options(&pass.args, pass.shape, seed)?;
    let (counts, takes_turns) = count(worker, pass, is_live)?;
    let probe = ProbeHandle::new();
    let mut driver = worker.dataflow(|scope| {
        let (driver, chunks) = Driver::new(scope, probe.clone(), cluster.processes > 1 && !takes_turns);
        S::answer(chunks, &options, pass, &probe);
        driver
    });
    if worker.index() != pass.workers.first {
        drop(driver);
        pass.pool.step_while(worker, || !probe.done());
        return Ok(());
    }
    if takes_turns {
        driver.take_turn(cluster.process);
    }
    pass.inputs.begin_last_pass();
    driver.feed(worker, pass, Offsets::new(&pass.args, counts))?;
    driver.finish(worker, pass)
}

/// Counts the input if need be. Also tells whether the processes must take turns, because some key
/// has rows in several: sent at once, the later rows would all wait in memory.
fn count(worker: &mut Worker, pass: &Pass, is_live: bool) -> Result<(Option<Counts>, bool), Failure> {
    let reads = worker.index() == pass.workers.first;
    let may_share_keys = pass.args.cluster.processes > 1 && pass.shape.is_table() && !pass.args.question.partitioned;
    // A live input has no end, so it cannot be counted first.
    if !may_share_keys || is_live {
        return Ok((if reads { count_pass::count_if_useful(worker, pass)? } else { None }, false));
    }
    let mut counts = if reads { count_pass::count(worker, pass, None)? } else { None };
    let shares_keys = count_pass::share(worker, &pass.pool, counts.as_mut());
    Ok((counts, shares_keys))
}
