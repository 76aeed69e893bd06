//! Brokers on loopback, and a producer for them.

use std::io::{self, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use rdkafka::ClientConfig;
use rdkafka::mocking::MockCluster;
use rdkafka::producer::{BaseProducer, BaseRecord, DefaultProducerContext, Producer};

use crate::sandbox::{SPAWNING, spawn};

pub const TOPIC: &str = "events";
/// Only a hang takes this long.
pub const PATIENCE: Duration = Duration::from_secs(60);

pub fn free_address() -> String {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string()
}

/// Runs a program that must succeed.
pub fn run(command: &mut Command) {
    let ended = spawn(command.stdout(Stdio::piped()).stderr(Stdio::piped())).unwrap().wait_with_output().unwrap();
    assert!(ended.status.success(), "{ended:?}");
}

/// A program that listens, until it is dropped.
pub struct Server(Child);

impl Server {
    /// `None`, with a warning, if the program is missing. In CI that is a failure.
    pub fn start(command: &mut Command, address: &str) -> Option<Self> {
        let Ok(child) = spawn(command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null())) else {
            let program = command.get_program().display();
            assert!(std::env::var_os("CI").is_none(), "{program} is missing; .ci/run installs it");
            // Unlike `eprintln!`, this gets past the test harness.
            let warning = format!("\nWARNING: {program} is not on the PATH, so THIS WAS SKIPPED\n");
            io::stderr().write_all(warning.as_bytes()).unwrap();
            return None;
        };
        let mut server = Server(child);
        while TcpStream::connect(address).is_err() {
            assert!(server.0.try_wait().unwrap().is_none(), "{command:?} has ended");
            std::thread::sleep(Duration::from_millis(10));
        }
        Some(server)
    }

    /// Tansu, which keeps its topics in memory. It tells clients to connect to `advertised`.
    pub fn tansu(address: &str, advertised: &str, options: &[&str]) -> Option<Self> {
        let mut command = Command::new("tansu");
        command.args(["broker", "--silent", "--storage-engine=memory://tansu/"]).args(options);
        command
            .args([format!("--listener-url=tcp://{address}"), format!("--advertised-listener-url=tcp://{advertised}")]);
        Self::start(&mut command, address)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

pub fn create_in_tansu(address: &str, partitions: i32) {
    let (broker, partitions) = (format!("--broker=tcp://{address}"), format!("--partitions={partitions}"));
    run(Command::new("tansu").args(["topic", "create", TOPIC, &broker, &partitions]));
}

/// Tansu at `address`, with an empty topic.
pub fn tansu(address: &str, partitions: i32) -> Option<(Server, Sender)> {
    let server = Server::tansu(address, address, &[])?;
    create_in_tansu(address, partitions);
    Some((server, Sender::new(address, partitions, "")))
}

/// A mock cluster with an empty topic, whose partitions the brokers lead in turn. It keeps 5 MiB of each.
pub fn mock(brokers: i32, partitions: i32) -> (MockCluster<'static, DefaultProducerContext>, Sender) {
    let cluster = MockCluster::new(brokers).unwrap();
    cluster.create_topic(TOPIC, partitions, 1).unwrap();
    (0..partitions).for_each(|id| cluster.partition_leader(TOPIC, id, Some(1 + id % brokers)).unwrap());
    let sender = Sender::new(&cluster.bootstrap_servers(), partitions, "");
    (cluster, sender)
}

/// The mock closes the broker's socket, and aborts if it cannot bind the port again at once. A process that another
/// test is starting holds a copy of that socket until a moment after `spawn` has returned.
pub fn take_down(cluster: &MockCluster<DefaultProducerContext>, broker: i32) {
    let _alone = SPAWNING.write();
    std::thread::sleep(Duration::from_millis(200));
    cluster.broker_down(broker).unwrap();
}

pub struct Sender {
    producer: BaseProducer,
    pub brokers: String,
    /// The topic's address.
    pub topic: String,
    partitions: i32,
}

impl Sender {
    /// `properties` has one `name=value` on each line.
    pub fn new(brokers: &str, partitions: i32, properties: &str) -> Self {
        let mut config = ClientConfig::new();
        config.set("bootstrap.servers", brokers).set("reconnect.backoff.max.ms", "100");
        config.set("queue.buffering.max.messages", "10000000").set("max.in.flight", "1");
        properties
            .lines()
            .filter_map(|line| line.split_once('='))
            .for_each(|(name, value)| _ = config.set(name, value));
        let topic = format!("kafka://{brokers}/{TOPIC}");
        Sender { producer: config.create().unwrap(), brokers: brokers.to_owned(), topic, partitions }
    }

    pub fn send(&self, partition: i32, key: Option<&[u8]>, value: Option<&[u8]>, timestamp: Option<i64>) {
        let record = BaseRecord { key, payload: value, timestamp, ..BaseRecord::to(TOPIC).partition(partition) };
        self.producer.send(record).map_err(|(error, _)| error).unwrap();
    }

    pub fn flush(&self) {
        self.producer.flush(PATIENCE).unwrap();
    }

    /// Sends each line as a message, to the partition that its number picks.
    pub fn lines(&self, text: &str, number: impl Fn(usize, &str) -> usize) {
        for (index, line) in text.lines().enumerate() {
            self.send((number(index, line) % self.partitions as usize) as i32, None, Some(line.as_bytes()), None);
        }
        self.flush();
    }

    /// Sends JSON rows, all of a host `h7` to the same partition.
    pub fn by_host(&self, text: &str) {
        self.lines(text, |_, line| {
            line.split(r#""host":"h"#).nth(1).unwrap().split('"').next().unwrap().parse().unwrap()
        });
    }
}
