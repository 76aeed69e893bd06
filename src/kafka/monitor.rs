//! Asks the brokers, twice a second, which partitions a topic has and where each begins and ends.
//!
//! A fetch that brings nothing looks the same whether the partition is quiet or its broker is gone. These probes
//! tell the two apart.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use rdkafka::consumer::Consumer;
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::{Offset, TopicPartitionList};

use super::client::{self, Client};
use super::topic::Shared;
use super::{Error, lock};

const PROBE_EVERY: Duration = Duration::from_millis(500);
const PROBE_TIMEOUT: Duration = Duration::from_secs(3);
pub(super) const WARN_EVERY: Duration = Duration::from_secs(30);
/// A topic that is not followed is given up after an outage of this long.
const LONGEST_OUTAGE: Duration = Duration::from_secs(60);

/// What the brokers have answered.
pub(super) struct Probe {
    /// Every message that was stored before this is within `offsets`.
    pub asked_at: Instant,
    /// Those of each partition in this reader's share.
    pub offsets: BTreeMap<i32, Range<i64>>,
    /// The offset up to which each had been read by then, with the markers of transactions.
    pub positions: BTreeMap<i32, i64>,
}

#[derive(Clone, Default)]
pub(super) struct TopicStatus {
    /// The latest that was answered.
    pub probe: Option<Arc<Probe>>,
    pub is_down: bool,
    pub outages: u64,
    pub failure: Option<Error>,
}

struct Outage {
    since: Instant,
    warned_at: Instant,
    cause: String,
}

/// Probes until the topic is dropped, or has failed.
pub(super) fn run(topic: Weak<Shared>) {
    let mut outage = None;
    while let Some(shared) = topic.upgrade() {
        if let Err(failure) = step(&shared, &mut outage) {
            lock(&shared.status).failure = Some(failure);
            return;
        }
        drop(shared);
        std::thread::sleep(PROBE_EVERY);
    }
}

fn step(shared: &Shared, outage: &mut Option<Outage>) -> Result<(), Error> {
    let began = Instant::now();
    let (answer, faults) = (probe(shared), client::take_faults(&shared.requests));
    let fetcher = shared.fetcher.get();
    let fetch_refusal = fetcher.and_then(|fetcher| client::take_faults(fetcher).refusal);
    let address = &shared.config.address;
    let fault = match answer {
        Ok(probe) => {
            if fetcher.is_none() {
                let client = client::for_messages(&shared.config, probe.offsets.len())?;
                shared.fetcher.get_or_init(|| Arc::new(client));
            }
            let Some(refusal) = fetch_refusal else {
                // A restart may be over within one probe.
                let was_brief = faults.were_all_down && fetcher.is_some() && outage.is_none();
                let mut status = lock(&shared.status);
                (status.probe, status.is_down) = (Some(Arc::new(probe)), false);
                status.outages += u64::from(was_brief);
                drop(status);
                match outage.take() {
                    Some(Outage { since, .. }) => {
                        tracing::warn!("{address}: the brokers answer again, after {} s", since.elapsed().as_secs());
                    }
                    None if was_brief => tracing::warn!("{address}: the brokers were down for a moment"),
                    None => {}
                }
                return Ok(());
            };
            Error::Refused(refusal)
        }
        Err(fault) => faults.refusal.map_or(fault, Error::Refused),
    };
    // What has once worked may work again: a broker that is starting can lack its topics and its users.
    let cause = match fault {
        Error::Unreachable(cause) => faults.cause.or(outage.as_ref().map(|known| known.cause.clone())).unwrap_or(cause),
        fault if fetcher.is_none() => return Err(fault),
        fault => fault.to_string(),
    };
    let (since, warned_at) = outage.as_ref().map_or((began, None), |known| (known.since, Some(known.warned_at)));
    if !shared.config.follows && since.elapsed() >= LONGEST_OUTAGE {
        return Err(Error::Unreachable(cause));
    }
    let mut status = lock(&shared.status);
    (status.is_down, status.outages) = (true, status.outages + u64::from(outage.is_none()));
    drop(status);
    let warned_at = warned_at.filter(|at| at.elapsed() < WARN_EVERY).unwrap_or_else(|| {
        tracing::warn!("{address}: waiting for the brokers: {cause}");
        Instant::now()
    });
    *outage = Some(Outage { since, warned_at, cause });
    Ok(())
}

fn probe(shared: &Shared) -> Result<Probe, Error> {
    let (asked_at, name) = (Instant::now(), &shared.config.topic);
    let metadata = shared.requests.fetch_metadata(Some(name), PROBE_TIMEOUT).map_err(fault_of)?;
    let topic = metadata.topics().iter().find(|topic| topic.name() == name).ok_or(Error::NoTopic)?;
    if let Some(code) = topic.error() {
        return Err(fault_of(KafkaError::MetadataFetch(code.into())));
    }
    if topic.partitions().is_empty() {
        return Err(Error::Unreachable("the topic has no partition yet".to_owned()));
    }
    let (index, count) = shared.share;
    let all = topic.partitions().iter().map(|partition| partition.id());
    let own: Vec<i32> = all.filter(|&id| usize::try_from(id).is_ok_and(|id| id % count == index)).collect();
    let starts = list_offsets(&shared.requests, name, &own, Offset::Beginning)?;
    let ends = list_offsets(&shared.requests, name, &own, Offset::End)?;
    let range = |id: &i32| match (starts.get(id), ends.get(id)) {
        (Some(&start), Some(&end)) => Ok((*id, start..end)),
        _ => Err(Error::Unreachable(format!("the leader of partition {id} does not tell its offsets"))),
    };
    let positions = shared.fetcher.get().and_then(|fetcher| fetcher.position().ok());
    let positions = positions.as_ref().map(offsets_of).unwrap_or_default();
    Ok(Probe { asked_at, offsets: own.iter().map(range).collect::<Result<_, _>>()?, positions })
}

/// Asks each partition's leader for its first or its last offset, with one request to each broker.
fn list_offsets(client: &Client, topic: &str, partitions: &[i32], which: Offset) -> Result<BTreeMap<i32, i64>, Error> {
    if partitions.is_empty() {
        return Ok(BTreeMap::new());
    }
    let mut list = TopicPartitionList::new();
    partitions.iter().try_for_each(|&id| list.add_partition_offset(topic, id, which)).map_err(fault_of)?;
    Ok(offsets_of(&client.offsets_for_times(list, PROBE_TIMEOUT).map_err(fault_of)?))
}

fn offsets_of(list: &TopicPartitionList) -> BTreeMap<i32, i64> {
    let known = list.elements().into_iter().filter_map(|each| match (each.error(), each.offset()) {
        (Ok(()), Offset::Offset(offset)) => Some((each.partition(), offset)),
        _ => None,
    });
    known.collect()
}

fn fault_of(error: KafkaError) -> Error {
    use RDKafkaErrorCode::{InvalidTopic, TopicAuthorizationFailed, UnknownTopic, UnknownTopicOrPartition};
    match error.rdkafka_error_code() {
        Some(UnknownTopic | UnknownTopicOrPartition | InvalidTopic) => Error::NoTopic,
        Some(TopicAuthorizationFailed) => Error::Refused("this login may not describe the topic".to_owned()),
        Some(RDKafkaErrorCode::BrokerTransportFailure) => {
            Error::Unreachable("no connection holds; check the address, and whether it needs TLS or a login".to_owned())
        }
        Some(code) => Error::Unreachable(code.to_string()),
        None => Error::Unreachable(error.to_string()),
    }
}
