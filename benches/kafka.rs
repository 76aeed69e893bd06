//! `watch` on a topic, as a ratio to a bare `rdkafka` consumer of the same topic.
//!
//! `cargo bench --features kafka --bench kafka [-- ROWS]`. It starts Tansu on loopback, and needs it on the `PATH`.

#[allow(dead_code, reason = "some of it serves only the tests")]
#[path = "../tests/kafka/brokers.rs"]
mod brokers;
#[allow(dead_code, reason = "the brokers only start their processes through it")]
#[path = "../tests/scan/sandbox.rs"]
mod sandbox;

use std::hint::black_box;
use std::process::{Command, Stdio};
use std::time::Instant;

use brokers::{PATIENCE, Sender, TOPIC, free_address, tansu};
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::{ClientConfig, Message, Offset, TopicPartitionList};

const ROWS: usize = 2_000_000;
const KEYS: usize = 1000;
const PARTITIONS: i32 = 4;

fn fill(sender: &Sender, rows: usize) {
    for row in 0..rows {
        let (round, key) = (row / KEYS, row % KEYS);
        let (time, host, step) = (1_700_000_000 + round, format!("pump-{key}"), round % (key % 9 + 3));
        let value = format!(r#"{{"ts":{time},"host":"{host}","event":"step-{step}"}}"#);
        sender.send(key as i32 % PARTITIONS, Some(host.as_bytes()), Some(value.as_bytes()), None);
        if (row + 1).is_multiple_of(200_000) {
            sender.flush();
        }
    }
    sender.flush();
}

/// Takes every message, and parses none. It has the command's waits, since librdkafka's own stall it for seconds.
fn consume(sender: &Sender, rows: usize) {
    let mut config = ClientConfig::new();
    config.set("bootstrap.servers", &sender.brokers).set("group.id", "bare").set("enable.auto.commit", "false");
    config.set("fetch.queue.backoff.ms", "10").set("fetch.wait.max.ms", "10");
    let (consumer, mut list): (BaseConsumer, _) = (config.create().unwrap(), TopicPartitionList::new());
    (0..PARTITIONS).for_each(|id| list.add_partition_offset(TOPIC, id, Offset::Offset(0)).unwrap());
    consumer.assign(&list).unwrap();
    for _ in 0..rows {
        black_box(consumer.poll(PATIENCE).unwrap().unwrap().payload());
    }
}

fn watch(sender: &Sender, options: &str) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_periodflow"));
    command.args(["watch", &sender.topic]).args("--json --key host --symbol event".split(' '));
    assert!(command.args(options.split(' ')).stdout(Stdio::null()).status().unwrap().success());
}

/// The best of three, from the start of the client to its end.
fn rate(rows: usize, work: impl Fn()) -> f64 {
    let once = |_| {
        let started = Instant::now();
        work();
        rows as f64 / started.elapsed().as_secs_f64()
    };
    (0..3).map(once).fold(0.0, f64::max)
}

fn main() {
    let rows = std::env::args().find_map(|word| word.parse().ok()).unwrap_or(ROWS);
    let (_server, sender) = tansu(&free_address(), PARTITIONS).expect("the benchmark needs Tansu");
    fill(&sender, rows);
    let bare = rate(rows, || consume(&sender, rows));
    println!("{rows} messages in {PARTITIONS} partitions\n{:<24}{bare:>10.0} rows/s", "bare consumer");
    for options in ["-w 1", "-w 2", "-w 1 --time ts", "-w 2 --time ts"] {
        let own = rate(rows, || watch(&sender, options));
        println!("watch {options:<18}{own:>10.0} rows/s  {:.2} of bare", own / bare);
    }
}
