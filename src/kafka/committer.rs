//! Commits offsets to the consumer group, on a thread of its own. They are for lag tools, and are never read back.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, PoisonError, Weak};
use std::time::{Duration, Instant};

use rdkafka::consumer::{CommitMode, Consumer};
use rdkafka::error::KafkaResult;
use rdkafka::{Offset, TopicPartitionList};

use super::lock;
use super::monitor::WARN_EVERY;
use super::topic::Shared;

const RETRY_AFTER: Duration = Duration::from_secs(1);
const LONGEST_WAIT: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(super) struct Commits {
    /// The newest offsets, until they have been committed.
    wanted: Mutex<Option<BTreeMap<i32, i64>>>,
    changed: Condvar,
}

impl Commits {
    pub fn request(&self, offsets: BTreeMap<i32, i64>) {
        *lock(&self.wanted) = Some(offsets);
        self.changed.notify_all();
    }

    /// Whether all that was requested has been committed in time.
    pub fn wait(&self) -> bool {
        let waited = self.changed.wait_timeout_while(lock(&self.wanted), LONGEST_WAIT, |wanted| wanted.is_some());
        waited.unwrap_or_else(PoisonError::into_inner).0.is_none()
    }

    fn next(&self) -> Option<BTreeMap<i32, i64>> {
        let waited = self.changed.wait_timeout_while(lock(&self.wanted), RETRY_AFTER, |wanted| wanted.is_none());
        waited.unwrap_or_else(PoisonError::into_inner).0.clone()
    }
}

/// Commits until the topic is dropped.
pub(super) fn run(topic: Weak<Shared>, commits: &Commits) {
    let mut warned_at: Option<Instant> = None;
    loop {
        let offsets = commits.next();
        let Some(shared) = topic.upgrade() else { return };
        let Some(offsets) = offsets else { continue };
        if let Err(error) = commit(&shared, &offsets) {
            if warned_at.is_none_or(|at| at.elapsed() >= WARN_EVERY) {
                warned_at = Some(Instant::now());
                tracing::warn!("{}: cannot commit offsets, so lag tools are behind: {error}", shared.config.address);
            }
            std::thread::sleep(RETRY_AFTER);
        } else {
            lock(&commits.wanted).take_if(|wanted| *wanted == offsets);
            commits.changed.notify_all();
        }
    }
}

fn commit(shared: &Shared, offsets: &BTreeMap<i32, i64>) -> KafkaResult<()> {
    let mut list = TopicPartitionList::new();
    for (&partition, &offset) in offsets {
        list.add_partition_offset(&shared.config.topic, partition, Offset::Offset(offset))?;
    }
    shared.requests.commit(&list, CommitMode::Sync)
}
