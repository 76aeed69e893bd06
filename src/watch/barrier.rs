//! How the coordinators of a cluster agree on each round.
//!
//! Each tells the others its [`ProcessStatus`]. From the same statuses each works out the same
//! [`RoundPlan`], so they agree on the clock, on checkpoints and on the end, with no leader.

use std::cell::RefCell;
use std::rc::Rc;

use periodflow::cluster::Cluster;
use periodflow::timely::dataflow::InputHandleVec;
use periodflow::timely::dataflow::operators::vec::Map;
use periodflow::timely::dataflow::operators::{Exchange, Input, Inspect};
use periodflow::timely::worker::Worker;
use serde::{Deserialize, Serialize};

use super::record::Rank;

#[derive(Clone, Serialize, Deserialize)]
pub struct ProcessStatus {
    /// Whether it has read anything since the last round.
    pub has_news: bool,
    /// The rank up to which all its rows have come. `None` if it holds nobody back.
    pub bound: Option<Rank>,
    /// The time that it would move the clock to if no process held it back.
    pub furthest: i64,
    /// The times of the first row that it holds, and of the newest that has come.
    pub row_times: (Option<i64>, i64),
    /// The time up to which its rows may be missing, or get their times too late.
    pub backlog_until: Option<i64>,
    /// Whether its output has been rotated, so that a checkpoint should soon name the new file.
    pub has_new_output: bool,
    pub is_due_to_save: bool,
    pub is_stopping: bool,
    pub is_done: bool,
}

pub struct RoundPlan {
    pub has_news: bool,
    /// The rank up to which rows are sent on. Its time is the new clock.
    pub bound: Rank,
    /// The time of the round's first row.
    pub earliest: Option<i64>,
    /// The time of the newest row that any process has read.
    pub heard: i64,
    pub backlog_until: Option<i64>,
    pub has_new_output: bool,
    pub is_due_to_save: bool,
    pub is_stopping: bool,
    pub is_last: bool,
}

pub struct Barrier {
    outgoing: InputHandleVec<u64, (u64, ProcessStatus)>,
    processes: usize,
    /// The statuses that have come, each with its round.
    heard: Rc<RefCell<Vec<(u64, ProcessStatus)>>>,
    round: u64,
}

impl Barrier {
    /// Every worker must make one. Those without a coordinator drop it.
    pub fn new(worker: &mut Worker, cluster: &Cluster) -> Self {
        let heard = Rc::new(RefCell::new(Vec::new()));
        let Cluster { processes, process: own, workers, .. } = *cluster;
        let peers = (0..processes).filter(move |&process| process != own).map(move |process| process * workers);
        let outgoing = worker.dataflow(|scope| {
            let ((outgoing, statuses), heard) = (scope.new_input::<Vec<(u64, ProcessStatus)>>(), heard.clone());
            let copies = statuses.flat_map(move |status| peers.clone().zip(std::iter::repeat(status)));
            copies
                .exchange(|(peer, _)| *peer as u64)
                .inspect(move |(_, status)| heard.borrow_mut().push(status.clone()));
            outgoing
        });
        Barrier { outgoing, processes, heard, round: 0 }
    }

    /// How many processes have told their status for this round.
    pub fn arrivals(&self) -> usize {
        self.heard.borrow().iter().filter(|(round, _)| *round == self.round).count()
    }

    /// Tells this process's status. Call it once for each plan.
    pub fn arrive(&mut self, status: ProcessStatus) {
        self.outgoing.send((self.round, status.clone()));
        self.outgoing.flush();
        self.heard.borrow_mut().push((self.round, status));
    }

    /// The plan, once every process has arrived.
    pub fn plan(&mut self) -> Option<RoundPlan> {
        if self.arrivals() < self.processes {
            return None;
        }
        let is_current = |(round, _): &mut (u64, _)| *round == self.round;
        let all: Vec<_> = self.heard.borrow_mut().extract_if(.., is_current).map(|(_, status)| status).collect();
        self.round += 1;
        let furthest = all.iter().map(|status| status.furthest).max()?;
        Some(RoundPlan {
            has_news: all.iter().any(|status| status.has_news),
            bound: all.iter().filter_map(|status| status.bound).min().unwrap_or((furthest, u64::MAX)),
            earliest: all.iter().filter_map(|status| status.row_times.0).min(),
            heard: all.iter().map(|status| status.row_times.1).max()?,
            backlog_until: all.iter().filter_map(|status| status.backlog_until).max(),
            has_new_output: all.iter().any(|status| status.has_new_output),
            is_due_to_save: all.iter().all(|status| status.is_due_to_save),
            is_stopping: all.iter().any(|status| status.is_stopping),
            is_last: all.iter().all(|status| status.is_done),
        })
    }
}
