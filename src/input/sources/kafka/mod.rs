//! Kafka topics, through the library's [`periodflow::kafka`].

mod opening;
mod partition;

use std::collections::BTreeMap;
use std::sync::Arc;

use partition::PartitionSource;
use periodflow::cluster::Cluster;
use periodflow::kafka::{Config, Error, Topic, TopicHealth};
use serde::Deserialize;

use crate::failure::Failure;
use crate::input::error::InputError;
use crate::input::reader::ReaderConfig;
use crate::input::source::{Position, Source};
use crate::input::topic::{Brokers, TopicFigures};
use crate::stored::v2::PartitionPosition;

#[derive(Clone)]
struct Kafka {
    address: Arc<str>,
    topic: Topic,
    follows: bool,
}

pub fn open_kafka(reader: &ReaderConfig, cluster: &Cluster, follows: bool) -> Result<Arc<dyn Brokers>, Failure> {
    let mut config = Config::new(&reader.name).map_err(|error| Failure::Usage(error.to_string()))?.follow(follows);
    if let Some(path) = &reader.args.kafka_config {
        let text = std::fs::read_to_string(path);
        let text = text.map_err(|why| Failure::Failed(format!("cannot read {}: {why}", path.display())))?;
        config = config.properties(&text).map_err(|error| Failure::Usage(format!("{}: {error}", path.display())))?;
    }
    opening::check_columns(&reader.args.options).map_err(|error| error.within(&reader.name))?;
    let topic = Topic::open(config, cluster.process, cluster.processes).map_err(|error| fault(error, &reader.name))?;
    Ok(Arc::new(Kafka { address: reader.name.clone(), topic, follows }))
}

fn fault(error: Error, name: &str) -> InputError {
    match error {
        Error::Config(_) => InputError::usage(format!("{error}; check --kafka-config")),
        Error::Refused(_) => InputError::fatal(format!("{error}; check --kafka-config")),
        Error::Replaced(_) => InputError::fatal(format!("{error}; add --accept-new-files to read it from its start")),
        _ => InputError::fatal(error.to_string()),
    }
    .within(name)
}

impl Brokers for Kafka {
    fn partitions(&self) -> Result<Option<Vec<i32>>, InputError> {
        self.topic.partitions().map_err(|error| fault(error, &self.address))
    }

    fn source(&self, config: ReaderConfig, partition: Option<i32>) -> Box<dyn Source> {
        Box::new(PartitionSource::new(self.clone(), config, partition))
    }

    fn commit(&self, positions: BTreeMap<i32, &Position>) {
        let next = |(partition, position)| Some((partition, PartitionPosition::deserialize(position).ok()?.next?));
        self.topic.commit(positions.into_iter().filter_map(next).collect());
    }

    fn finish_commits(&self) {
        self.topic.finish_commits();
    }

    fn figures(&self) -> TopicFigures {
        let TopicHealth { is_up, outages, unread, lost, .. } = self.topic.health();
        TopicFigures { is_up, outages, unread_messages: unread, lost_messages: lost }
    }
}
