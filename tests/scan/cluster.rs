//! Real processes on loopback.

use std::io::Write;
use std::net::{Ipv4Addr, TcpListener};
use std::process::Child;
use std::time::Duration;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::live::{flood, listen, next};
use crate::sandbox::{ANSWER, COLUMNS, Ended, Sandbox, feed, fields, log, wait};

/// Starts one process for each entry of `own`, which holds the words that only it gets.
fn start<const N: usize>(sandbox: &Sandbox, shared: &str, own: [&str; N]) -> [Child; N] {
    // Linux has many loopback addresses. With one to itself, a test cannot lose its ports to another.
    let host = if cfg!(target_os = "linux") {
        Ipv4Addr::new(127, rand::random(), rand::random(), 2)
    } else {
        Ipv4Addr::LOCALHOST
    };
    let ports = [(); N].map(|()| TcpListener::bind((host, 0)).unwrap());
    sandbox.save("hosts", ports.map(|port| format!("{}\n", port.local_addr().unwrap())).concat());
    sandbox.save("secret", "correct horse battery staple\n");
    let words = format!("scan --json {shared} -n {N} --hostfile hosts --secret-file secret");
    std::array::from_fn(|process| sandbox.start(&format!("{words} -p {process} {}", own[process])))
}

fn wait_for_all<const N: usize>(children: [Child; N]) -> [Ended; N] {
    children.map(|child| std::thread::spawn(|| wait(child))).map(|thread| thread.join().unwrap())
}

fn answers(processes: &[Ended]) -> Vec<String> {
    let mut lines: Vec<_> = processes.iter().flat_map(|ended| fields(&ended.reports(), ANSWER)).collect();
    lines.sort();
    lines
}

#[test]
fn keys_in_several_processes_are_answered_as_if_the_files_were_read_in_order() {
    let sandbox = Sandbox::new();
    sandbox.save("0.csv", log(0..20, 0..70)).save("1.csv", log(10..40, 70..131)).save("2.csv", log(0..30, 131..200));
    for question in ["--mismatches 4 --engine sketch", "--edits 2 --engine sketch --seed 7", "--window 64"] {
        let shared = format!("{COLUMNS} {question} -w 2");
        let together = wait_for_all(start(&sandbox, &shared, ["0.csv", "1.csv", "2.csv"]));
        let alone = sandbox.run(&format!("scan --json {shared} 0.csv 1.csv 2.csv"));
        assert_eq!(answers(&together), answers(&[alone]), "{question}");
        assert!(together.iter().all(|ended| !ended.output.is_empty() && ended.errors.is_empty()));
    }
}

#[test]
fn pipes_take_part_like_files() {
    let sandbox = Sandbox::new();
    let shared = format!("{COLUMNS} --format csv --mismatches 2 --engine sketch");
    let mut children = start(&sandbox, &shared, ["", ""]);
    feed(&mut children[0], log(0..9, 0..100).into());
    feed(&mut children[1], log(0..9, 100..200).into());
    let alone = sandbox.save("all.csv", log(0..9, 0..200)).run(&format!("scan --json {shared} all.csv"));
    assert_eq!(answers(&wait_for_all(children)), answers(&[alone]));
}

#[test]
fn each_process_answers_for_its_own_whole_files() {
    let sandbox = Sandbox::new();
    sandbox.save("two", "ab".repeat(50)).save("three", "abc".repeat(50));
    let ended = wait_for_all(start(&sandbox, "-w 2", ["two three", "three"]));
    assert_eq!(ended.map(|ended| fields(&ended.reports(), "stream period").join(", ")), ["two 2, three 3", "three 3"]);
}

#[test]
fn a_broken_promise_of_partitioned_keys_costs_those_keys_alone() {
    let sandbox = Sandbox::new();
    sandbox.save("0.csv", log(0..3, 0..40)).save("1.csv", log(2..5, 0..40));
    let ended = wait_for_all(start(&sandbox, &format!("{COLUMNS} --partitioned"), ["0.csv", "1.csv"]));
    let mut lines = fields(&ended.iter().flat_map(Ended::lines).collect::<Vec<_>>(), "stream period");
    lines.sort();
    assert_eq!(lines, ["host-000 3", "host-001 4", "host-002 null", "host-003 6", "host-004 7"]);
    assert!(ended.iter().any(|ended| ended.status == Some(1) && ended.errors.contains("more than one process")));
}

#[test]
fn an_idle_pipe_does_not_hold_up_the_windows_of_another() {
    let sandbox = Sandbox::new();
    let mut children = start(&sandbox, "--format bytes --window 30 --mismatches 0", ["", ""]);
    let reports = listen(&mut children[1]);
    children[0].stdin.as_mut().unwrap().write_all(b"idle").unwrap();
    for window in 0..20 {
        children[1].stdin.as_mut().unwrap().write_all(&b"abc".repeat(10)).unwrap();
        assert_eq!(next(&reports)["start"], window * 30);
    }
    children.iter_mut().for_each(|child| child.stdin = None);
    assert_eq!(wait_for_all(children).map(|ended| ended.status), [Some(0); 2]);
}

#[test]
fn other_options_are_refused_with_what_differs() {
    let sandbox = Sandbox::new();
    let [first, second] = wait_for_all(start(&sandbox, "", ["--mismatches 4", "--mismatches 5 -w 2"]));
    first.failed(1, "--mismatches is 4 here and 5 there; -w is 1 here and 2 there");
    second.failed(1, "--mismatches is 5 here and 4 there");
}

#[test]
fn an_input_error_in_one_process_ends_all() {
    let sandbox = Sandbox::new();
    let row = "{\"host\":\"a\",\"event\":\"x\"}\n";
    sandbox.save("good.jsonl", row).save("bad.jsonl", row.repeat(20_000) + "{oops\n");
    for (words, cause) in [("gone.jsonl", "gone.jsonl"), ("bad.jsonl", "bad.jsonl:20001")] {
        for shared in [COLUMNS, &format!("{COLUMNS} --partitioned")] {
            let [told, failed] = wait_for_all(start(&sandbox, shared, ["good.jsonl", words]));
            failed.failed(1, cause);
            told.failed(1, cause);
            told.failed(1, "stopped, so the results are incomplete");
        }
    }
}

/// Three processes that read endless pipes, once each has begun to read.
fn running(sandbox: &Sandbox, words: &str) -> [Child; 3] {
    let mut children = start(sandbox, &format!("{COLUMNS} --format csv --partitioned -w 2 {words}"), [""; 3]);
    let rows = |process: usize| log(process * 9..process * 9 + 9, 0..1000);
    // Only a process that has met its peers reads, and each gets more than a pipe holds.
    std::thread::scope(|scope| {
        for (process, child) in children.iter_mut().enumerate() {
            scope.spawn(move || {
                child.stdin.as_mut().unwrap().write_all(rows(process).as_bytes()).unwrap();
                flood(child, rows(process).replace("host,event\n", ""));
            });
        }
    });
    children
}

#[test]
fn a_killed_process_ends_the_others_with_one_line_and_no_answer() {
    let rng = &mut StdRng::seed_from_u64(6);
    for victim in [0, 1, 2, rng.random_range(0..3)] {
        let sandbox = Sandbox::new();
        let mut children = running(&sandbox, "");
        std::thread::sleep(Duration::from_millis(rng.random_range(0..300)));
        children[victim].kill().unwrap();
        for (_, ended) in wait_for_all(children).iter().enumerate().filter(|(process, _)| *process != victim) {
            ended.failed(1, &format!("lost process {victim}"));
        }
    }
}

#[cfg(unix)]
#[test]
fn a_silent_process_counts_as_dead() {
    let sandbox = Sandbox::new();
    let [first, mut frozen, last] = running(&sandbox, "--peer-timeout 2s");
    let stop = std::process::Command::new("sh").arg("-c").arg(format!("kill -STOP {}", frozen.id())).status();
    let ended = wait_for_all([first, last]);
    frozen.kill().and_then(|()| frozen.wait()).and(stop).unwrap();
    ended.iter().for_each(|ended| ended.failed(1, "lost process 1"));
    ended[0].failed(1, "silent for 2 s");
}
