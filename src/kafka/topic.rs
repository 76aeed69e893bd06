//! One reader's share of a topic: its clients, and what is known of its partitions.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock};
use std::thread;

use super::client::{self, Client};
use super::committer::{self, Commits};
use super::monitor::{self, TopicStatus};
use super::partition::{Bookmark, PartitionReader};
use super::{Config, Error, lock};

pub(super) struct Shared {
    pub config: Arc<Config>,
    /// This reader's index, and the number of readers. It reads the partitions that leave that remainder.
    pub share: (usize, usize),
    pub requests: Client,
    /// Made before the first probe is published, when the number of partitions is known.
    pub fetcher: OnceLock<Arc<Client>>,
    pub status: Mutex<TopicStatus>,
    pub progress: Mutex<BTreeMap<i32, PartitionProgress>>,
    pub commits: Arc<Commits>,
}

/// What the readers of one partition have done.
#[derive(Clone, Copy, Default)]
pub(super) struct PartitionProgress {
    pub next: i64,
    pub lost: u64,
    /// Where a reading has ended. Later ones end there too, so that all see the same messages.
    pub stop: Option<i64>,
}

/// The figures of a topic, for metrics.
#[non_exhaustive]
pub struct TopicHealth {
    /// Whether the brokers answered when they were last asked.
    pub is_up: bool,
    /// How often they have stopped answering.
    pub outages: u64,
    /// The offsets that are stored and have not been read.
    pub unread: u64,
    /// The offsets that were removed before they were read.
    pub lost: u64,
}

/// Clones share the connections, which close after the last clone and the last reader are dropped.
#[derive(Clone)]
pub struct Topic(Arc<Shared>);

impl Topic {
    /// Starts to connect, as reader `index` of `count`. Nothing here or below waits for a broker, unless it says so.
    pub fn open(config: Config, index: usize, count: usize) -> Result<Self, Error> {
        let config = Arc::new(config);
        let (fetcher, status, progress, commits) = Default::default();
        let (requests, share) = (client::for_requests(&config)?, (index, count.max(1)));
        let shared = Arc::new(Shared { config, share, requests, fetcher, status, progress, commits });
        let start = |name: &str, work: Box<dyn FnOnce() + Send>| {
            let started = thread::Builder::new().name(name.to_owned()).spawn(work);
            started.map(drop).map_err(|why| Error::Failed(format!("cannot start a thread: {why}")))
        };
        let topic = Arc::downgrade(&shared);
        if shared.config.has_group() {
            let (topic, commits) = (topic.clone(), shared.commits.clone());
            start("periodflow:commit", Box::new(move || committer::run(topic, &commits)))?;
        }
        start("periodflow:probe", Box::new(move || monitor::run(topic)))?;
        Ok(Topic(shared))
    }

    /// The partitions of this share, in order. `None` until the brokers have answered.
    pub fn partitions(&self) -> Result<Option<Vec<i32>>, Error> {
        let TopicStatus { probe, failure, .. } = lock(&self.0.status).clone();
        failure.map_or(Ok(probe.map(|probe| probe.offsets.keys().copied().collect())), Err)
    }

    /// A reader that goes on from `bookmark`. A partition can have only one at a time.
    ///
    /// If the partition has been replaced since, that is an error, unless `accept_new` is set.
    pub fn read(&self, partition: i32, bookmark: Bookmark, accept_new: bool) -> PartitionReader {
        PartitionReader::new(self.0.clone(), partition, bookmark, accept_new)
    }

    /// Has each partition's next offset committed, if there is a `group.id`.
    pub fn commit(&self, offsets: BTreeMap<i32, i64>) {
        if self.0.config.has_group() && !offsets.is_empty() {
            self.0.commits.request(offsets);
        }
    }

    /// Waits a few seconds at most for the last commit.
    pub fn finish_commits(&self) {
        if !self.0.commits.wait() {
            tracing::warn!("{}: the last offsets were not committed to the group", self.0.config.address);
        }
    }

    /// Its figures as they stand.
    pub fn health(&self) -> TopicHealth {
        let TopicStatus { probe, is_down, outages, .. } = lock(&self.0.status).clone();
        let progress = lock(&self.0.progress);
        let unread = probe.iter().flat_map(|probe| {
            probe.offsets.iter().map(|(id, stored)| {
                let read = progress.get(id).map(|progress| progress.next).max(probe.positions.get(id).copied());
                stored.end.saturating_sub(read.unwrap_or(0).max(stored.start)).max(0).unsigned_abs()
            })
        });
        let (unread, lost) = (unread.fold(0, u64::saturating_add), progress.values().map(|each| each.lost).sum());
        TopicHealth { is_up: probe.is_some() && !is_down, outages, unread, lost }
    }
}
