//! The source in a Timely job.

use std::cell::RefCell;
use std::rc::Rc;

use periodflow::kafka::{Config, Error, Message, read_topic};
use periodflow::timely;
use rdkafka::types::RDKafkaRespErr;
use timely::dataflow::ProbeHandle;
use timely::dataflow::operators::{Inspect, Probe};

use crate::brokers::{TOPIC, mock};

/// What each of two workers reads.
fn read(address: &str) -> Vec<Vec<Result<Message, Error>>> {
    let config = Config::new(address).unwrap();
    let workers = timely::execute(timely::Config::process(2), move |worker| {
        let (read, probe) = (Rc::new(RefCell::new(Vec::new())), ProbeHandle::new());
        worker.dataflow(|scope| {
            let read = read.clone();
            read_topic(scope, &config, &probe)
                .inspect(move |each| read.borrow_mut().push(each.clone()))
                .probe_with(&probe);
        });
        worker.step_or_park_while(None, || !probe.done());
        read.take()
    });
    workers.unwrap().join().into_iter().map(Result::unwrap).collect()
}

#[test]
fn workers_share_the_partitions_and_read_each_in_order() {
    let (_cluster, sender) = mock(1, 3);
    let counts = [50_000, 10, 0];
    for (partition, count) in (0..).zip(counts) {
        (0..count).for_each(|index: i64| sender.send(partition, Some(&index.to_le_bytes()), None, Some(index + 1)));
    }
    sender.flush();
    for (worker, messages) in read(&sender.topic).into_iter().enumerate() {
        let parts =
            |message: Message| (message.partition, message.offset, message.timestamp, message.key, message.value);
        let sent = |index: i64| (worker as i32, index, Some(index + 1), Some(index.to_le_bytes().to_vec()), None);
        assert!(messages.into_iter().map(Result::unwrap).map(parts).eq((0..counts[worker]).map(sent)));
    }
}

#[test]
fn an_error_is_the_last_record() {
    let (cluster, sender) = mock(1, 1);
    cluster.topic_error(TOPIC, RDKafkaRespErr::RD_KAFKA_RESP_ERR_UNKNOWN_TOPIC_OR_PART).unwrap();
    assert_eq!(read(&sender.topic), [[Err(Error::NoTopic)], [Err(Error::NoTopic)]]);
}
