//! Inputs that are divided into partitions, and shared among a cluster's processes.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use periodflow::cluster::Cluster;

use super::args::InputArgs;
use super::error::{InputError, TOPIC_SCHEME};
use super::reader::ReaderConfig;
use super::source::{Position, Source};
use super::sources::{Input, open_kafka};
use crate::failure::Failure;
use crate::stored::v2::PartitionName;

const LOOK_EVERY: Duration = Duration::from_millis(2);

/// The figures of a topic, for metrics.
pub struct TopicFigures {
    pub is_up: bool,
    pub outages: u64,
    pub unread_messages: u64,
    pub lost_messages: u64,
}

/// What the command needs of the brokers that hold a topic.
pub trait Brokers: Send + Sync {
    /// This process's partitions, in order. `None` until the brokers have answered. It does not wait.
    fn partitions(&self) -> Result<Option<Vec<i32>>, InputError>;

    /// A reading of one partition. With none, an empty input.
    fn source(&self, config: ReaderConfig, partition: Option<i32>) -> Box<dyn Source>;

    /// Tells the brokers of positions that are safe in a checkpoint. It does not wait.
    fn commit(&self, positions: BTreeMap<i32, &Position>);

    /// Waits a little for the last commit.
    fn finish_commits(&self);

    fn figures(&self) -> TopicFigures;
}

#[derive(Clone)]
pub struct Topic {
    /// Its name is the topic's address.
    config: ReaderConfig,
    pub brokers: Arc<dyn Brokers>,
}

pub fn is_topic(path: &Path) -> bool {
    path.as_os_str().as_encoded_bytes().starts_with(TOPIC_SCHEME.as_bytes())
}

/// The names of the topics among `paths`, without their brokers. All processes of a cluster must have the same.
pub fn topic_names(paths: &[PathBuf]) -> Vec<String> {
    let name = |path: &PathBuf| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    paths.iter().filter(|path| is_topic(path)).map(name).collect()
}

impl Topic {
    /// Starts to connect to the topics among `paths`. Call it before any path is shown, in case one has a password.
    pub fn list(paths: &[PathBuf], args: &InputArgs, cluster: &Cluster, follows: bool) -> Result<Vec<Self>, Failure> {
        let mut topics: Vec<Self> = Vec::new();
        for path in paths.iter().filter(|path| is_topic(path)) {
            let config = ReaderConfig::new(path, paths, args);
            let brokers = open_kafka(&config, cluster, follows)?;
            if topics.iter().any(|topic| topic.config.name == config.name) {
                return Err(InputError::usage("it is named twice; give it once").within(&config.name).into());
            }
            topics.push(Topic { config, brokers });
        }
        if topics.is_empty() && args.kafka_config.is_some() {
            return Err(Failure::Usage("--kafka-config needs an input such as kafka://HOST:PORT/TOPIC".to_owned()));
        }
        Ok(topics)
    }

    pub fn address(&self) -> &str {
        &self.config.name
    }

    pub fn input(&self, partition: Option<i32>) -> Input {
        let name =
            partition.map_or(self.config.name.clone(), |id| format!("{}, partition {id}", self.address()).into());
        Input::of_partition(ReaderConfig { name, ..self.config.clone() }, self.brokers.clone(), partition)
    }

    /// Waits for the brokers, and gives an input for each of this process's partitions, or else an empty one.
    pub fn wait_for_inputs(&self) -> Result<Vec<Input>, InputError> {
        loop {
            match self.brokers.partitions()? {
                Some(ids) if ids.is_empty() => return Ok(vec![self.input(None)]),
                Some(ids) => return Ok(ids.into_iter().map(|id| self.input(Some(id))).collect()),
                None => std::thread::sleep(LOOK_EVERY),
            }
        }
    }

    /// The partition of this topic that a position is in, if any.
    pub fn partition_of(&self, position: &Position) -> Option<i32> {
        let name: PartitionName = serde::Deserialize::deserialize(position).ok()?;
        (name.topic == self.address()).then_some(name.partition)
    }

    /// Commits those of a checkpoint's positions that are in this topic.
    pub fn commit<'a>(&self, positions: impl Iterator<Item = &'a Position>) {
        self.brokers.commit(positions.filter_map(|position| Some((self.partition_of(position)?, position))).collect());
    }
}
