//! Partitions: merged by time, shared in a cluster, quiet, and new.

use crate::brokers::{free_address, mock, tansu};
use crate::running::{Running, hostfile};
use crate::sandbox::{ANSWER, Sandbox, fields, wait};
use crate::sorted;
use crate::stories::{WATCH, log};

#[test]
fn rows_spread_over_partitions_are_merged_by_time() {
    let ((_cluster, sender), sandbox, rows) = (mock(2, 5), Sandbox::new(), log(0..7, 0..1000));
    sender.lines(&rows, |index, _| index);
    let of_file = sandbox.save("a.jsonl", rows).run(&format!("{WATCH} a.jsonl --time ts"));
    let [one, three] = [1, 3].map(|w| sandbox.run(&format!("{WATCH} {} --time ts -w {w}", sender.topic)));
    assert!(of_file.output.contains("silent") && one.errors.is_empty(), "{}", one.errors);
    assert_eq!(sorted(&one.output), sorted(&of_file.output));
    assert_eq!(one.output, three.output);
}

#[test]
fn the_processes_of_a_cluster_share_the_partitions() {
    // With one partition, the second process has none.
    for partitions in [1, 3] {
        let ((_cluster, sender), sandbox, rows) = (mock(1, partitions), Sandbox::new(), log(0..8, 0..600));
        sender.by_host(&rows);
        sandbox.save("a.jsonl", rows);
        let scan = "scan --json --key host --symbol event --mismatches 250";
        for (words, names) in [(&*format!("{WATCH} --time ts"), "stream event position time"), (scan, ANSWER)] {
            sandbox.save("hosts", hostfile());
            let start = |p| sandbox.start(&format!("{words} {} -n 2 -p {p} --hostfile hosts", sender.topic));
            let shared = [0, 1].map(start).map(|child| fields(&wait(child).reports(), names)).concat().join("\n");
            let alone = fields(&sandbox.run(&format!("{words} a.jsonl")).reports(), names).join("\n");
            assert!(!alone.is_empty());
            assert_eq!(sorted(&shared), sorted(&alone));
        }
    }
}

#[test]
fn a_quiet_partition_stops_holding_the_others_back() {
    let ((_cluster, sender), sandbox) = (mock(1, 3), Sandbox::new());
    let mut running = Running::start(&sandbox, &format!("{WATCH} {} --time ts --follow", sender.topic));
    sender.by_host(&log(0..1, 0..250));
    assert!(running.alert().starts_with("h0 locked"));
    assert_eq!(running.alert(), "h0 deviation 200");
    // Its first rows are then behind the clock, and are judged all the same.
    sender.by_host(&log(1..2, 0..150));
    assert!(running.alert().starts_with("h1 locked"));
    assert_eq!(running.signal("TERM").status, Some(0));
}

#[test]
fn a_topic_that_is_being_written_to_has_an_end() {
    let ((_cluster, sender), sandbox) = (mock(1, 1), Sandbox::new());
    sender.lines(&"a\n".repeat(500), |_, _| 0);
    let mut child = sandbox.start(&format!("scan --json --format lines {}", sender.topic));
    crate::running::wait_until(|| {
        sender.lines("a", |_, _| 0);
        child.try_wait().unwrap().is_some()
    });
    assert!(wait(child).reports()[0]["length"].as_u64() >= Some(500));
}

/// Tansu keeps its topics in memory, so this is also a broker that comes back with nothing.
#[test]
fn a_broker_restarts_and_its_topic_is_made_anew_with_more_partitions() {
    let (address, sandbox) = (free_address(), Sandbox::new());
    let Some((server, sender)) = tansu(&address, 1) else { return };
    let up = format!(r#"kafka_up{{topic="{}"}}"#, sender.topic);
    let mut running = Running::start(&sandbox, &format!("{WATCH} {} --follow", sender.topic));
    sender.by_host(&log(0..1, 0..150));
    assert!(running.alert().starts_with("h0 locked"));
    running.wait_for("rows_total", 150);
    drop((server, sender));
    running.wait_for(&up, 0);

    let (_server, sender) = tansu(&address, 3).unwrap();
    sender.by_host(&log(2..3, 0..150));
    assert!(running.alert().starts_with("h2 locked"));
    sender.by_host(&log(0..1, 150..250));
    assert_eq!(running.alert(), "h0 deviation 200");
    assert_eq!((running.metric(&up), running.metric("bad_rows_total")), (Some(1.0), Some(0.0)));
    let ended = running.signal("TERM");
    for words in ["waiting for the brokers", "answer again", "partition 0: it is not the partition that was read"] {
        assert!(ended.status == Some(0) && ended.errors.contains(words), "{ended:?}");
    }
}
