//! Gives a lane to each partition of the topics, as it is found.
//!
//! A lane's number breaks ties between rows. It follows from the topic and the partition alone, so it is the same in
//! every run and in every process.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::Relaxed;

use super::lane::Lane;
use crate::failure::Failure;
use crate::input::Position;
use crate::watch::process::Process;
use crate::watch::record::MOST_INPUTS;

pub struct Partitions<'a> {
    process: &'a Process,
    first_number: u64,
    /// Those that have a lane, each with the index of its topic.
    known: BTreeSet<(usize, i32)>,
    /// Whether the brokers of some topic have yet to answer.
    are_awaited: bool,
}

impl<'a> Partitions<'a> {
    pub fn new(process: &'a Process, first_number: u64) -> Self {
        Partitions { process, first_number, known: BTreeSet::new(), are_awaited: !process.topics.is_empty() }
    }

    pub fn are_awaited(&self) -> bool {
        self.are_awaited
    }

    /// Whether there may be more lanes later.
    pub fn may_come(&self) -> bool {
        self.are_awaited || self.process.args.follow && !self.process.topics.is_empty()
    }

    pub fn has_number(&self, number: u64) -> bool {
        number >= self.first_number
    }

    /// The lanes of the partitions that have been found since the last call.
    pub fn new_lanes(&mut self) -> Result<Vec<Lane>, Failure> {
        if !self.may_come() || self.process.stop.load(Relaxed) {
            return Ok(Vec::new());
        }
        let found = self.process.topics.iter().map(|topic| topic.brokers.partitions());
        // All topics begin together, so that the order of their rows does not depend on which answers first.
        let Some(found) = found.collect::<Result<Vec<_>, _>>()?.into_iter().collect::<Option<Vec<_>>>() else {
            return Ok(Vec::new());
        };
        self.are_awaited = false;
        let all = found.into_iter().enumerate().flat_map(|(topic, ids)| ids.into_iter().map(move |id| (topic, id)));
        let new: Vec<_> = all.filter(|partition| !self.known.contains(partition)).collect();
        new.into_iter().map(|(topic, partition)| self.lane(topic, partition)).collect()
    }

    /// The lane of the partition that a checkpoint's position is in.
    pub fn lane_at(&mut self, position: &Position) -> Result<Lane, Failure> {
        let mut topics = self.process.topics.iter().enumerate();
        let found = topics.find_map(|(index, topic)| Some((index, topic.partition_of(position)?)));
        let damaged = || Failure::Failed("the checkpoint has an input that this run lacks".to_owned());
        found.ok_or_else(damaged).and_then(|(topic, partition)| self.lane(topic, partition))
    }

    fn lane(&mut self, topic: usize, partition: i32) -> Result<Lane, Failure> {
        let topics = &self.process.topics;
        let number = self.first_number + u64::from(partition.unsigned_abs()) * topics.len() as u64 + topic as u64;
        if number >= MOST_INPUTS {
            let address = topics[topic].address();
            return Err(Failure::Failed(format!(
                "{address} has too many partitions: a run has {MOST_INPUTS} inputs at most"
            )));
        }
        self.known.insert((topic, partition));
        Ok(Lane::new(&topics[topic].input(Some(partition)), number, self.process))
    }
}
