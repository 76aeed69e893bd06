//! Pipes that stay open, or never end.

use std::io::{BufRead, BufReader, Write};
use std::process::Child;
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use serde_json::Value;

use crate::sandbox::{Sandbox, fields, wait};

/// The child's reports, as they are printed.
pub fn listen(child: &mut Child) -> Receiver<Value> {
    let (sender, reports) = channel();
    let lines = BufReader::new(child.stdout.take().unwrap()).lines().map_while(Result::ok);
    std::thread::spawn(move || {
        lines.into_iter().try_for_each(|line| sender.send(serde_json::from_str(&line).unwrap()))
    });
    reports
}

pub fn next(reports: &Receiver<Value>) -> Value {
    reports.recv_timeout(Duration::from_secs(60)).expect("a report comes while the pipe is open")
}

/// Writes `text` to the child again and again, for as long as it reads.
pub fn flood(child: &mut Child, text: String) {
    let mut pipe = child.stdin.take().unwrap();
    std::thread::spawn(move || while pipe.write_all(text.as_bytes()).is_ok() {});
}

#[test]
fn a_window_is_printed_while_the_pipe_stays_open() {
    for workers in [1, 2] {
        let sandbox = Sandbox::new();
        let mut child = sandbox.start(&format!("scan --json --format lines --window 40 --mismatches 0 -w {workers}"));
        let reports = listen(&mut child);
        for (lines, wanted) in [("a\nb\n".repeat(20), "0 2"), ("a\nb\nc\nd\n".repeat(10), "40 4")] {
            child.stdin.as_mut().unwrap().write_all(lines.as_bytes()).unwrap();
            assert_eq!(fields(&[next(&reports)], "start period"), [wanted]);
        }
        child.stdin = None;
        assert_eq!((wait(child).status, reports.iter().count()), (Some(0), 0));
    }
}

#[test]
fn a_closed_output_ends_an_endless_scan_quietly() {
    for workers in [1, 2] {
        let sandbox = Sandbox::new();
        let mut child = sandbox.start(&format!("scan --json --format bytes --window 1000 --mismatches 0 -w {workers}"));
        child.stdout = None;
        flood(&mut child, "abc".repeat(1000));
        let ended = wait(child);
        assert_eq!((ended.status, ended.errors.as_str()), (Some(0), ""));
    }
}

#[test]
fn input_waits_while_nobody_reads_the_output() {
    const BLOCK: usize = 1 << 16;
    for workers in [1, 2] {
        let sandbox = Sandbox::new();
        let mut child = sandbox.start(&format!("scan --json --format bytes --window 4Ki --mismatches 0 -w {workers}"));
        let (mut pipe, (taken, blocks)) = (child.stdin.take().unwrap(), channel());
        std::thread::spawn(move || while pipe.write_all(&[7; BLOCK]).is_ok() && taken.send(()).is_ok() {});
        let until_it_stalls = std::iter::from_fn(|| blocks.recv_timeout(Duration::from_millis(500)).ok());
        let bytes = until_it_stalls.take(512).count() * BLOCK;
        child.kill().and_then(|()| child.wait()).unwrap();
        assert!(bytes < 16 << 20, "it took {bytes} bytes");
    }
}

#[test]
fn an_endless_stream_ends_at_its_limit() {
    for (words, advice) in [("--max-kept 100k", "raise --max-kept"), ("--length 100k -w 2", "correct --length")] {
        let sandbox = Sandbox::new();
        let mut child = sandbox.start(&format!("scan --format text {words}"));
        flood(&mut child, "abc".repeat(1000));
        let ended = wait(child);
        assert!(ended.status == Some(1) && ended.errors.contains(advice), "{ended:?}");
    }
}
