//! An exchange in which every worker hears from every other.

use std::cell::RefCell;
use std::rc::Rc;

use timely::dataflow::operators::vec::Broadcast;
use timely::dataflow::operators::{Inspect, Probe, ToStream};
use timely::worker::Worker;

use crate::Data;

/// Returns each worker's `value`, in the order of the workers.
///
/// Every worker of every process must call it, at the same point among its dataflows. It steps
/// the worker until all have.
///
/// ```
/// use periodflow_operators::{cluster::gather, timely};
///
/// let workers = timely::execute(timely::Config::process(2), |worker| gather(worker, 10 * worker.index()))?;
/// assert_eq!(workers.join(), [Ok(vec![0, 10]), Ok(vec![0, 10])]);
/// # Ok::<(), String>(())
/// ```
pub fn gather<D: Data>(worker: &mut Worker, value: D) -> Vec<D> {
    let heard = Rc::new(RefCell::new(Vec::new()));
    let own = (worker.index(), value);
    let probe = worker.dataflow::<u64, _, _>(|scope| {
        let heard = heard.clone();
        let all = [own].to_stream(scope).broadcast();
        all.inspect(move |value: &(usize, D)| heard.borrow_mut().push(value.clone())).probe().0
    });
    worker.step_or_park_while(None, || !probe.done());
    let mut heard = heard.take();
    heard.sort_by_key(|(worker, _)| *worker);
    heard.into_iter().map(|(_, value)| value).collect()
}
