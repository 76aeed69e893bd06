//! A topic as the source of a Timely dataflow.

use std::collections::BTreeMap;
use std::time::Duration;

use super::partition::{Backlog, Bookmark, FetchedMessage, PartitionReader};
use super::topic::Topic;
use super::{Config, Error};
use crate::timely::dataflow::operators::generic::source;
use crate::timely::dataflow::{ProbeHandle, Scope, StreamVec};

/// The most messages of one partition in one step of the worker.
const BATCH: usize = 4096;
/// The pause after a step that brought nothing.
const PAUSE: Duration = Duration::from_millis(5);

/// One message of a topic.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message {
    /// The partition that holds it.
    pub partition: i32,
    /// Its place in that partition.
    pub offset: i64,
    /// Milliseconds since the Unix epoch, as its producer or its broker set them.
    pub timestamp: Option<i64>,
    /// Its key, if it has one.
    pub key: Option<Vec<u8>>,
    /// `None` for a tombstone.
    pub value: Option<Vec<u8>>,
}

/// The messages of a topic, from its start. Worker `i` of `n` reads each partition whose number leaves `i` when
/// divided by `n`, in order. An outage is waited for, and warned of through `tracing`. An error is the last record of
/// its worker.
///
/// The timestamps count each worker's batches. Attach `probe` to the end of the dataflow: the next batch is read only
/// once that has passed all but the last few, so a slow dataflow slows the reading and memory stays flat.
pub fn read_topic<'scope>(
    scope: Scope<'scope, u64>,
    config: &Config,
    probe: &ProbeHandle<u64>,
) -> StreamVec<'scope, u64, Result<Message, Error>> {
    /// The batches that may be in the dataflow.
    const OPEN_BATCHES: u64 = 4;
    let (topic, probe) = (Topic::open(config.clone(), scope.index(), scope.peers()), probe.clone());
    let mut share = topic.map(|topic| WorkerShare { topic, follows: config.follows, readers: BTreeMap::new() });
    source(scope, "ReadTopic", |capability, info| {
        let (activator, mut capability) = (scope.activator_for(info.address), Some(capability));
        move |output| {
            let Some(held) = &mut capability else { return };
            let time = *held.time();
            if probe.less_than(&time.saturating_sub(OPEN_BATCHES)) {
                return activator.activate_after(PAUSE);
            }
            let mut batch = Vec::new();
            let has_more = share.as_mut().map_err(|error| error.clone()).and_then(|share| share.read(&mut batch));
            let goes_on = has_more.unwrap_or_else(|error| {
                batch.push(Err(error));
                false
            });
            // An idle worker keeps pace with the busiest, or it would hold that one's batches back.
            let is_awaited = !probe.less_than(&time);
            activator.activate_after(if batch.is_empty() { PAUSE } else { Duration::ZERO });
            let step = if batch.is_empty() { OPEN_BATCHES * u64::from(is_awaited) } else { 1 };
            output.session(&*held).give_container(&mut batch);
            held.downgrade(&(time + step));
            capability.take_if(|_| !goes_on);
        }
    })
}

struct WorkerShare {
    topic: Topic,
    follows: bool,
    /// `None` for a partition that has ended.
    readers: BTreeMap<i32, Option<PartitionReader>>,
}

impl WorkerShare {
    /// Adds what has arrived to `batch`, and tells whether more may come.
    fn read(&mut self, batch: &mut Vec<Result<Message, Error>>) -> Result<bool, Error> {
        let Some(partitions) = self.topic.partitions()? else { return Ok(true) };
        for partition in partitions {
            self.readers
                .entry(partition)
                .or_insert_with(|| Some(self.topic.read(partition, Bookmark::default(), true)));
        }
        for (&partition, slot) in &mut self.readers {
            let (Some(reader), limit) = (slot.as_mut(), batch.len() + BATCH) else { continue };
            let backlog = reader.poll(Duration::ZERO, |FetchedMessage { offset, timestamp, key, value }| {
                let (key, value) = (key.map(<[u8]>::to_vec), value.map(<[u8]>::to_vec));
                batch.push(Ok(Message { partition, offset, timestamp, key, value }));
                batch.len() < limit
            })?;
            slot.take_if(|_| backlog == Backlog::Ended);
        }
        Ok(self.follows || self.readers.values().any(Option::is_some))
    }
}
