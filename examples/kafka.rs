//! Two processes share a topic's partitions, and each prints the alerts of the keys that it owns.
//!
//! `cargo run --features kafka --example kafka` makes up a topic in librdkafka's mock broker, and starts both.
//! For a topic of your own, run it twice: `-- kafka://HOST:PORT/TOPIC -n 2 -p 0`, and the same with `-p 1`.

use std::error::Error;
use std::io::Write;
use std::net::TcpListener;
use std::process::{Command, ExitCode};
use std::time::Duration;

use clap::Parser;
use periodflow::cluster::{Cluster, Terms};
use periodflow::kafka::{Config, Message, read_topic};
use periodflow::prelude::*;
use rdkafka::ClientConfig;
use rdkafka::mocking::MockCluster;
use rdkafka::producer::{BaseProducer, BaseRecord, Producer};
use timely::dataflow::ProbeHandle;
use timely::dataflow::operators::vec::Map;
use timely::dataflow::operators::{Inspect, Probe};

/// Watches a topic in which each message's key is a stream, and its value a symbol
#[derive(Parser)]
struct Args {
    /// kafka://HOST:PORT/TOPIC [default: a made-up topic, read by two processes]
    topic: Option<String>,
    #[command(flatten)]
    cluster: Cluster,
}

/// A message as a piece of its stream. Those with no key or no value are left out.
fn piece(message: Message) -> Option<(Token, Vec<Token>)> {
    let text = |bytes: Vec<u8>| Token::from(&*String::from_utf8_lossy(&bytes));
    Some((text(message.key?), vec![text(message.value?)]))
}

fn watch(address: &str, cluster: &Cluster) -> Result<(), Box<dyn Error>> {
    let (config, process) = (Config::new(address)?, cluster.process);
    let session = cluster.connect(&Terms::new().with("the example", "kafka"))?;
    let failures = session.execute(move |worker| {
        let (probe, (failed, failure)) = (ProbeHandle::new(), std::sync::mpsc::channel());
        worker.dataflow(|scope| {
            read_topic(scope, &config, &probe)
                .flat_map(move |message| message.map_err(|error| failed.send(error)).ok().and_then(piece))
                .watch_periods(&WatchOptions::new())
                .inspect(move |(key, alert)| {
                    println!("process {process}: {key}: {} at {}", alert.event.name(), alert.position)
                })
                .probe_with(&probe);
        });
        worker.step_or_park_while(None, || !probe.done());
        Ok::<_, periodflow::cluster::ClusterError>(failure.try_recv().ok())
    })?;
    failures.into_iter().flatten().next().map_or(Ok(()), |error| Err(error.into()))
}

/// Pump `p` has the period `p + 3`, and one fault, at `200 + p`.
fn run_two_processes() -> Result<(), Box<dyn Error>> {
    let broker = MockCluster::new(1)?;
    broker.create_topic("pumps", 4, 1)?;
    let producer: BaseProducer = ClientConfig::new().set("bootstrap.servers", broker.bootstrap_servers()).create()?;
    for (round, pump) in (0..300).flat_map(|round| (0..6).map(move |pump| (round, pump))) {
        let event = if round == 200 + pump { "fault".to_owned() } else { format!("step-{}", round % (pump + 3)) };
        let key = format!("pump-{pump}");
        producer.send(BaseRecord::to("pumps").key(&key).payload(&event)).map_err(|(error, _)| error)?;
    }
    producer.flush(Duration::from_secs(30))?;

    let mut hosts = tempfile::NamedTempFile::new()?;
    for listener in [TcpListener::bind("127.0.0.1:0")?, TcpListener::bind("127.0.0.1:0")?] {
        writeln!(hosts, "{}", listener.local_addr()?)?;
    }
    let start = |process: &str| {
        let mut command = Command::new(std::env::current_exe()?);
        command.arg(format!("kafka://{}/pumps", broker.bootstrap_servers()));
        command.args(["-n", "2", "-p", process, "--hostfile"]).arg(hosts.path()).spawn()
    };
    let (mut first, mut second) = (start("0")?, start("1")?);
    let statuses = [first.wait()?, second.wait()?];
    if statuses.iter().all(|status| status.success()) { Ok(()) } else { Err("a process failed".into()) }
}

fn main() -> ExitCode {
    let Args { topic, cluster } = Args::parse();
    let outcome = topic.map_or_else(run_two_processes, |address| watch(&address, &cluster));
    outcome.inspect_err(|error| eprintln!("kafka: {error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
