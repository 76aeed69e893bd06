//! What each worker does: agree on the input's shape, count if need be, build the dataflow, feed it.

use std::sync::{Arc, OnceLock};

use periodflow::cluster::gather;
use periodflow::timely::container::CapacityContainerBuilder;
use periodflow::timely::dataflow::ProbeHandle;
use periodflow::timely::dataflow::channels::pact::Pipeline;
use periodflow::timely::dataflow::operators::{Operator, Probe};
use periodflow::timely::worker::Worker;
use periodflow::{Answers, Sample, Token};

use super::inputs::{Inputs, Shape};
use super::ledger::{Counts, Ledger};
use super::outbox::Outbox;
use super::pass::Pass;
use super::pump::Pump;
use super::stream::{Crew, StreamId};
use super::symbols::{Plain, Scanned};
use super::{Args, census};
use crate::failure::Failure;

/// What the workers of a process share.
pub struct Job {
    pub args: Args,
    pub seed: u64,
    pub outbox: Outbox,
    /// Set by the worker that reads, before any other needs them.
    pub inputs: OnceLock<Arc<Inputs>>,
}

/// What all workers have agreed on, and what the one that reads needs.
struct Plan {
    shape: Shape,
    /// Whether some process reads an endless input, which cannot be counted first.
    is_live: bool,
    /// `None` on the workers that do not read.
    pass: Option<Pass>,
}

impl Job {
    pub fn work(self: &Arc<Self>, worker: &mut Worker) -> Result<(), Failure> {
        let plan = self.plan(worker)?;
        match plan.shape {
            Shape::Bytes | Shape::Bases => self.scan::<u8>(worker, plan),
            Shape::Text => self.scan::<char>(worker, plan),
            Shape::Lines | Shape::Cells => self.scan::<Token>(worker, plan),
            Shape::Series => self.scan::<Sample>(worker, plan),
        }
    }

    fn plan(self: &Arc<Self>, worker: &mut Worker) -> Result<Plan, Failure> {
        let size = self.args.cluster.workers;
        let crew = Crew { first: worker.index() / size * size, size, total: worker.peers() };
        let inputs = (worker.index() == crew.first).then(|| Inputs::new(&self.args)).transpose()?;
        let inputs = inputs.map(|inputs| self.inputs.get_or_init(|| Arc::new(inputs)).clone());
        let own = inputs.as_ref().map(|inputs| inputs.shape().map(|shape| (shape, inputs.is_live))).transpose()?;
        let all: Vec<_> = gather(worker, own).into_iter().flatten().collect();

        // An empty input has no shape to speak of.
        let mut shapes = all
            .iter()
            .enumerate()
            .filter(|(_, ((_, has_data), _))| *has_data)
            .map(|(at, ((shape, _), _))| (at, *shape));
        let (first, shape) = shapes.next().unwrap_or((0, all[0].0.0));
        if let Some((process, other)) = shapes.find(|&(_, other)| other != shape) {
            let (shape, other) = (shape.describe(), other.describe());
            return Err(Failure::Failed(format!(
                "process {first} reads {shape}, and process {process} reads {other}; give them all one --format"
            )));
        }
        tracing::debug!(worker = worker.index(), "the input holds {}", shape.describe());
        let pass = inputs.map(|inputs| Pass { job: self.clone(), inputs, shape, crew, lengths_only: false });
        Ok(Plan { shape, is_live: all.iter().any(|(_, is_live)| *is_live), pass })
    }

    /// Counts the input if need be. Also tells whether the processes must take turns, because some
    /// key has rows in several: sent at once, the later rows would all wait in memory.
    fn count(&self, worker: &mut Worker, plan: &Plan) -> Result<(Option<Counts>, bool), Failure> {
        let may_share_keys =
            self.args.cluster.processes > 1 && plan.shape.is_table() && !self.args.question.partitioned;
        if !may_share_keys || plan.is_live {
            return Ok((plan.pass.as_ref().map_or(Ok(None), census::count_if_useful)?, false));
        }
        let mut counts = plan.pass.as_ref().map_or(Ok(None), |pass| census::count(pass, None))?;
        let shares_keys = census::share(worker, counts.as_mut());
        Ok((counts, shares_keys))
    }

    fn scan<S: Scanned>(self: &Arc<Self>, worker: &mut Worker, plan: Plan) -> Result<(), Failure> {
        let cluster = &self.args.cluster;
        let options = S::options(&self.args, plan.shape, self.seed)?;
        let (counts, takes_turns) = self.count(worker, &plan)?;
        let mut pump = worker.dataflow(|scope| {
            let probe = ProbeHandle::new();
            let (pump, chunks) = Pump::new(scope, probe.clone(), cluster.processes > 1 && !takes_turns);
            self.deliver::<S>(S::periods(chunks, &options, self, plan.shape), plan.shape, &probe);
            pump
        });
        let Some(pass) = plan.pass else { return Ok(()) };
        if takes_turns {
            pump.take_turn(cluster.process);
        }
        pass.inputs.begin_last_pass();
        pump.feed(worker, &pass, Ledger::new(&self.args, counts))?;
        pump.finish(worker, &self.outbox)
    }

    /// Ends the dataflow in the outbox. The probe passes an epoch once its answers are all there.
    fn deliver<S: Scanned>(
        self: &Arc<Self>,
        answers: Answers<u64, StreamId, S::Reported>,
        shape: Shape,
        probe: &ProbeHandle<u64>,
    ) {
        let job = self.clone();
        let delivered =
            answers.unary::<CapacityContainerBuilder<Vec<()>>, _, _, _>(Pipeline, "Deliver", move |_, _| {
                move |input, _| {
                    input.for_each(|stamp, answers| {
                        let show = |symbol: S::Reported| symbol.show(shape);
                        let shown = answers.drain(..).map(|(id, answer)| (id, answer.map(|report| report.map(show))));
                        job.outbox.deliver(stamp.least().copied().unwrap_or(u64::MAX), shown.collect());
                    });
                }
            });
        delivered.probe_with(probe);
    }
}
