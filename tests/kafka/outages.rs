//! Brokers that are down, and topics that are missing.

use std::time::{Duration, Instant, SystemTime};

use rdkafka::types::{RDKafkaApiKey, RDKafkaRespErr};

use crate::brokers::{Sender, TOPIC, free_address, mock, take_down, tansu};
use crate::running::{Running, read, wait_until};
use crate::sandbox::{Sandbox, fields};
use crate::stories::{WATCH, log};

const EXPECTED: &str = "[[stream]]\nmatch = \"j*\"\nevery = \"100ms\"\ngrace = \"2s\"\n";

fn metric(name: &str, sender: &Sender) -> String {
    format!(r#"kafka_{name}{{topic="{}"}}"#, sender.topic)
}

fn told(sandbox: &Sandbox) -> Vec<String> {
    let lines: Vec<_> = read(sandbox, "out").lines().filter_map(|line| serde_json::from_str(line).ok()).collect();
    fields(&lines, "stream status")
}

/// A row of each job every 100 ms. Its times stay even, however the test is scheduled.
struct Jobs(i64);

impl Jobs {
    fn now() -> i64 {
        SystemTime::UNIX_EPOCH.elapsed().unwrap().as_millis() as i64
    }

    /// Sends the rows that have come due.
    fn send(&mut self, sender: &Sender, jobs: i32) {
        while self.0 + 100 <= Self::now() {
            self.0 += 100;
            for job in 0..jobs {
                sender.send(
                    job % 2,
                    None,
                    Some(format!(r#"{{"ts":{},"job":"j{job}"}}"#, self.0).as_bytes()),
                    Some(self.0),
                );
            }
        }
        sender.flush();
    }
}

/// The jobs' rows are dropped while the broker is down. Afterwards one job stays away.
fn only_the_stream_that_stays_away_has_an_incident(times: &str) {
    let ((cluster, sender), sandbox) = (mock(1, 2), Sandbox::new());
    sandbox.save("jobs.toml", EXPECTED);
    let options = "--json --incidents --expect jobs.toml --key job --follow --output out";
    let running = Running::start(&sandbox, &format!("watch {} {options} {times}", sender.topic));
    let (mut jobs, began) = (Jobs(Jobs::now()), Instant::now());
    wait_until(|| {
        jobs.send(&sender, 6);
        running.metric("streams") == Some(6.0) && began.elapsed() > Duration::from_secs(2)
    });
    take_down(&cluster, 1);
    let (down_at, clock) = (Jobs::now() as f64 / 1e3, || running.metric("clock_timestamp_seconds").unwrap());
    running.wait_for(&metric("up", &sender), 0);
    std::thread::sleep(Duration::from_secs(3));
    assert!(clock() < down_at + 1.0, "the clock has run on");
    cluster.broker_up(1).unwrap();
    jobs = Jobs(Jobs::now());
    wait_until(|| {
        jobs.send(&sender, 5);
        !told(&sandbox).is_empty()
    });
    assert!(running.metric(&metric("outages_total", &sender)) >= Some(1.0));
    assert_eq!((running.signal("TERM").status, told(&sandbox)), (Some(0), vec!["j5 open".to_owned()]));
}

#[test]
fn an_outage_raises_no_incident_by_the_rows_times() {
    only_the_stream_that_stays_away_has_an_incident("--time ts --lateness 500ms");
}

#[test]
fn an_outage_raises_no_incident_by_the_messages_timestamps() {
    only_the_stream_that_stays_away_has_an_incident("--arrival-time --lateness 500ms");
}

#[test]
fn the_clock_runs_on_while_the_topic_is_quiet_before_and_after_an_outage() {
    let ((cluster, sender), sandbox) = (mock(1, 3), Sandbox::new());
    Jobs(Jobs::now() - 3000).send(&sender, 2);
    let options = "--json --incidents --expect jobs.toml --key job --time ts --lateness 0s --follow --output out";
    let running = Running::start(sandbox.save("jobs.toml", EXPECTED), &format!("watch {} {options}", sender.topic));
    wait_until(|| told(&sandbox).len() == 2);
    assert_eq!(crate::sorted(&told(&sandbox).join("\n")), ["j0 open", "j1 open"]);
    let rows = running.metric("rows_total").unwrap();
    take_down(&cluster, 1);
    running.wait_for(&metric("up", &sender), 0);
    let clock = running.metric("clock_timestamp_seconds");
    cluster.broker_up(1).unwrap();
    wait_until(|| running.metric("clock_timestamp_seconds") > clock);
    assert_eq!(running.metric("rows_total"), Some(rows));
}

#[test]
fn a_partition_whose_leader_is_down_is_waited_for() {
    let ((cluster, sender), sandbox, rows) = (mock(2, 2), Sandbox::new(), log(0..3, 0..600));
    sender.lines(&rows, |index, _| index);
    take_down(&cluster, 2);
    let running = Running::start(&sandbox, &format!("{WATCH} {} --time ts", sender.topic));
    running.wait_for(&metric("outages_total", &sender), 1);
    cluster.broker_up(2).unwrap();
    let (ended, of_file) = (running.end(), sandbox.save("a.jsonl", rows).run(&format!("{WATCH} a.jsonl --time ts")));
    assert!(ended.status == Some(0) && ended.errors.contains("waiting for the brokers"), "{ended:?}");
    assert_eq!(crate::sorted(&ended.output), crate::sorted(&of_file.output));
}

#[test]
fn a_signal_ends_the_wait_for_a_broker() {
    let (sandbox, topic) = (Sandbox::new(), format!("kafka://{}/{TOPIC}", free_address()));
    let running = Running::start(&sandbox, &format!("{WATCH} {topic} --time ts --follow --checkpoint state"));
    running.wait_for(&format!(r#"kafka_outages_total{{topic="{topic}"}}"#), 1);
    let ended = running.signal("TERM");
    assert!(ended.status == Some(0) && ended.errors.contains("Connection refused"), "{ended:?}");
}

#[test]
fn a_missing_or_forbidden_topic_is_an_error() {
    let ((cluster, sender), sandbox) = (mock(1, 1), Sandbox::new());
    cluster.topic_error(TOPIC, RDKafkaRespErr::RD_KAFKA_RESP_ERR_TOPIC_AUTHORIZATION_FAILED).unwrap();
    sandbox.run(&format!("scan {}", sender.topic)).failed(1, "access was refused");
    let Some((_server, sender)) = tansu(&free_address(), 1) else { return };
    for command in ["scan", "watch", "watch --follow"] {
        sandbox.run(&format!("{command} {}s", sender.topic)).failed(1, "/eventss: there is no such topic");
    }
}

#[test]
fn a_failed_fetch_is_tried_again_unless_it_is_forbidden() {
    use RDKafkaRespErr::*;
    let ((cluster, sender), sandbox) = (mock(1, 1), Sandbox::new());
    sender.lines(&"a\n".repeat(100), |_, _| 0);
    let words = format!("scan --json --format lines {}", sender.topic);
    let faults = [RD_KAFKA_RESP_ERR_NOT_LEADER_FOR_PARTITION, RD_KAFKA_RESP_ERR__TRANSPORT, RD_KAFKA_RESP_ERR_UNKNOWN];
    cluster.request_errors(RDKafkaApiKey::Fetch, &faults);
    assert_eq!(fields(&sandbox.run(&words).reports(), "length"), ["100"]);
    cluster.request_errors(RDKafkaApiKey::Fetch, &[RD_KAFKA_RESP_ERR_TOPIC_AUTHORIZATION_FAILED]);
    sandbox.run(&words).failed(1, "partition 0: access was refused");
}
