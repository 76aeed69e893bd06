//! Offsets in checkpoints: kills, commits, retention and replaced topics.

use std::time::Duration;

use rand::prelude::*;
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::{ClientConfig, Offset, TopicPartitionList};

use crate::brokers::{PATIENCE, Sender, TOPIC, free_address, mock, tansu};
use crate::running::{Running, hostfile, read, wait_until};
use crate::sandbox::{Sandbox, wait};
use crate::sorted;
use crate::stories::{WATCH, log};

const SAVED: &str = "--checkpoint state --checkpoint-every 1ms --output out";

/// Blocks are smaller than the producer's batches, so the checkpoints fall within those.
#[test]
fn a_run_killed_in_mid_batch_writes_each_line_once() {
    let Some((_server, sender)) = tansu(&free_address(), 3) else { return };
    let (rows, mut rng) = (log(0..45, 0..1700), StdRng::seed_from_u64(1));
    sender.by_host(&rows);
    for options in ["", "--time ts", "--time ts --incidents"] {
        let sandbox = Sandbox::new();
        let unbroken = sandbox.save("a.jsonl", &rows).run(&format!("{WATCH} a.jsonl {options}")).output;
        let (words, mut kills) = (format!("{WATCH} {} {options} {SAVED}", sender.topic), 0);
        for part in 1..6 {
            let mut child = sandbox.start(&format!("{words} -w {}", rng.random_range(1..=3)));
            wait_until(|| {
                read(&sandbox, "out").len() >= unbroken.len() * part / 7 || child.try_wait().unwrap().is_some()
            });
            std::thread::sleep(Duration::from_millis(rng.random_range(0..20)));
            child.kill().unwrap();
            let killed = wait(child);
            assert!(matches!(killed.status, None | Some(0)), "{killed:?}");
            kills += u32::from(killed.status.is_none());
        }
        assert_eq!(sandbox.run(&words).status, Some(0));
        assert!(kills > 0 && sorted(&read(&sandbox, "out")) == sorted(&unbroken), "{options}: after {kills} kills");
    }
}

#[test]
fn a_cluster_that_follows_a_topic_and_a_file_resumes_as_a_whole() {
    let ((_cluster, sender), sandbox) = (mock(1, 3), Sandbox::new());
    sandbox.save("0.jsonl", log(20..22, 0..600)).save("1.jsonl", log(22..24, 0..600));
    let start = |options: &str| {
        sandbox.save("hosts", hostfile());
        let words = |p| format!("{WATCH} {} {p}.jsonl --time ts {SAVED}{p} -n 2 -p {p} --hostfile hosts", sender.topic);
        [0, 1].map(|p| sandbox.start(&format!("{} {options}", words(p))))
    };
    let written = || read(&sandbox, "out0") + &read(&sandbox, "out1");
    sender.by_host(&log(0..9, 0..250));
    let [first, mut second] = start("--follow");
    wait_until(|| written().contains("deviation"));
    second.kill().unwrap();
    assert_eq!([first, second].map(|child| wait(child).status), [Some(1), None]);
    sender.by_host(&log(0..9, 250..600));
    assert_eq!(start("-w 2").map(|child| wait(child).status), [Some(0); 2]);
    let unbroken =
        sandbox.save("a.jsonl", log(0..9, 0..600)).run(&format!("{WATCH} a.jsonl 0.jsonl 1.jsonl --time ts"));
    assert_eq!(sorted(&written()), sorted(&unbroken.output));
}

fn committed(sender: &Sender, group: &str) -> Vec<Offset> {
    let mut config = ClientConfig::new();
    let consumer: BaseConsumer =
        config.set("bootstrap.servers", &sender.brokers).set("group.id", group).create().unwrap();
    let mut list = TopicPartitionList::new();
    list.add_partition_range(TOPIC, 0, 1);
    consumer.committed_offsets(list, PATIENCE).unwrap().elements().iter().map(|each| each.offset()).collect()
}

#[test]
fn only_checkpointed_offsets_are_committed() {
    let (Some((_server, sender)), sandbox) = (tansu(&free_address(), 2), Sandbox::new()) else { return };
    sender.by_host(&log(0..3, 0..100));
    sandbox.save("kafka.conf", "group.id=pager\n");
    let words = format!("{WATCH} {} --kafka-config kafka.conf --checkpoint state", sender.topic);
    let running = Running::start(&sandbox, &format!("{words} --follow --checkpoint-every 1h"));
    running.wait_for("rows_total", 300);
    assert_eq!(committed(&sender, "pager"), [Offset::Invalid; 2]);
    assert_eq!(running.signal("TERM").status, Some(0));
    assert_eq!(committed(&sender, "pager"), [200, 100].map(Offset::Offset));

    sender.by_host(&log(0..3, 100..110));
    let running = Running::start(&sandbox, &format!("{words} --follow --checkpoint-every 1ms"));
    wait_until(|| committed(&sender, "pager") == [220, 110].map(Offset::Offset));
    assert_eq!(running.metric("rows_total"), Some(30.0));
}

/// Adds 8,000 messages, which is more than the mock keeps.
fn overflow(sender: &Sender) {
    sender.lines(&format!("{{\"host\":\"h0\",\"event\":\"{}\"}}\n", "x".repeat(1000)).repeat(8000), |_, _| 0);
}

#[test]
fn offsets_that_retention_has_removed_are_counted() {
    let ((_cluster, sender), sandbox) = (mock(1, 1), Sandbox::new());
    let words = format!("{WATCH} {} {SAVED}", sender.topic);
    let lost = |running: &Running| running.metric(&format!(r#"kafka_lost_messages_total{{topic="{}"}}"#, sender.topic));
    let seen = |running: &Running| Some(lost(running)? + running.metric("rows_total")?);
    sender.by_host(&log(0..1, 0..10));
    assert_eq!(sandbox.run(&words).status, Some(0));
    overflow(&sender);
    let mut running = Running::start(&sandbox, &format!("{words} --follow"));
    wait_until(|| seen(&running) == Some(8000.0));
    let lost_while_down = lost(&running);

    running.send_signal("STOP");
    overflow(&sender);
    running.send_signal("CONT");
    wait_until(|| seen(&running) == Some(16000.0));
    assert!(Some(0.0) < lost_while_down && lost_while_down < lost(&running));
    let errors = running.signal("TERM").errors;
    assert!(errors.contains("partition 0: offsets 10 to ") && errors.matches("were removed").count() == 2, "{errors}");
}

#[test]
fn a_topic_made_anew_between_runs_is_an_error_until_it_is_accepted() {
    // The new topic is empty, shorter than the offset in the checkpoint, or longer. Each is sent as one batch, so
    // Tansu tells the same end, 1, for the old topic and for a new one with messages.
    for rounds in [0, 100, 250] {
        let (address, sandbox) = (free_address(), Sandbox::new());
        let Some((server, sender)) = tansu(&address, 1) else { return };
        let words = format!("{WATCH} {} {SAVED}", sender.topic);
        sender.by_host(&log(0..1, 0..150));
        // An unchanged topic is not taken for a new one.
        assert_eq!([(); 2].map(|()| sandbox.run(&words).status), [Some(0); 2]);
        drop((server, sender));
        let (_server, sender) = tansu(&address, 1).unwrap();
        sender.by_host(&log(1..2, 0..rounds));
        sandbox.run(&words).failed(1, "--accept-new-files");
        assert_eq!(sandbox.run(&format!("{words} --accept-new-files")).status, Some(0));
        let of_file =
            sandbox.save("a.jsonl", log(0..1, 0..150) + &log(1..2, 0..rounds)).run(&format!("{WATCH} a.jsonl"));
        assert_eq!(read(&sandbox, "out"), of_file.output);
    }
}
