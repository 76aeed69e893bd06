//! Keeps all workers in step.
//!
//! A run is a series of rounds. In each, the first worker of every process tells all workers its
//! [`Status`]. From the same statuses each works out the same [`Plan`], so they agree on the clock, on
//! checkpoints and on the end, with no leader. Nothing is in flight between rounds, which is what makes a
//! checkpoint consistent and keeps every queue short.

use std::cell::RefCell;
use std::rc::Rc;

use periodflow::timely::container::CapacityContainerBuilder;
use periodflow::timely::dataflow::InputHandle;
use periodflow::timely::dataflow::operators::Inspect;
use periodflow::timely::dataflow::operators::vec::Broadcast;
use periodflow::timely::worker::Worker;
use serde::{Deserialize, Serialize};

/// Where one process stands.
#[derive(Clone, Serialize, Deserialize)]
pub struct Status {
    /// Whether it has read anything since the last round.
    pub has_news: bool,
    /// The rank up to which all its rows have come. `None` if it holds nobody back.
    pub bound: Option<(i64, u64)>,
    /// The latest time that it could vouch for.
    pub furthest: i64,
    pub is_due_to_save: bool,
    pub is_stopping: bool,
    pub is_done: bool,
}

/// What all workers do in one round.
pub struct Plan {
    pub has_news: bool,
    /// The rank up to which rows are sent on. Its time is the new clock.
    pub bound: (i64, u64),
    pub is_due_to_save: bool,
    pub is_stopping: bool,
    pub is_last: bool,
}

impl Plan {
    fn of(all: &[Status]) -> Plan {
        let furthest = all.iter().map(|status| status.furthest).max().unwrap_or(i64::MIN);
        Plan {
            has_news: all.iter().any(|status| status.has_news),
            bound: all.iter().filter_map(|status| status.bound).min().unwrap_or((furthest, u64::MAX)),
            is_due_to_save: all.iter().all(|status| status.is_due_to_save),
            is_stopping: all.iter().any(|status| status.is_stopping),
            is_last: all.iter().all(|status| status.is_done),
        }
    }
}

pub struct Rounds {
    input: InputHandle<u64, CapacityContainerBuilder<Vec<(u64, Status)>>>,
    heard: Rc<RefCell<Vec<(u64, Status)>>>,
    round: u64,
    processes: usize,
}

impl Rounds {
    pub fn new(worker: &mut Worker, processes: usize) -> Self {
        let (mut input, heard) = (InputHandle::new(), Rc::new(RefCell::new(Vec::new())));
        worker.dataflow(|scope| {
            let heard = heard.clone();
            input
                .to_stream(scope)
                .broadcast()
                .inspect(move |status: &(u64, Status)| heard.borrow_mut().push(status.clone()));
        });
        Rounds { input, heard, round: 0, processes }
    }

    fn heard(&self) -> usize {
        self.heard.borrow().iter().filter(|(round, _)| *round == self.round).count()
    }

    /// Whether another process is waiting for this one's status.
    pub fn has_begun(&self) -> bool {
        self.heard() > 0
    }

    /// Tells this process's status, if this worker has it, and waits for the plan.
    pub fn agree(&mut self, worker: &mut Worker, own: Option<Status>) -> Plan {
        if let Some(status) = own {
            self.input.send((self.round, status));
            self.input.flush();
        }
        worker.step_or_park_while(None, || self.heard() < self.processes);
        let mut heard = self.heard.borrow_mut();
        let all: Vec<Status> =
            heard.extract_if(.., |(round, _)| *round == self.round).map(|(_, status)| status).collect();
        self.round += 1;
        Plan::of(&all)
    }
}
