//! Inputs that do not end: pipes, growing files, signals, and slow or absent readers.

use std::fs;
use std::io::Write;

use crate::running::{Running, append, wait_until};
use crate::sandbox::{Sandbox, feed, fields, wait};
use crate::stories::{WATCH, log};

#[test]
fn alerts_come_while_the_pipe_is_open_and_a_signal_drains_the_rest() {
    for signal in ["INT", "TERM"] {
        let mut watch = Running::start(&Sandbox::new(), &format!("{WATCH} -w 2"));
        watch.send(&log(0..1, 0..201));
        assert!(watch.alert().starts_with("h0 locked"));
        watch.wait_for("rows_total", 201);
        assert_eq!(fields(&watch.signal(signal).reports(), "event position"), ["deviation 200"]);
    }
}

#[test]
fn a_stream_that_stops_is_silent_once_time_moves_on_in_another() {
    let mut watch = Running::start(&Sandbox::new(), &format!("{WATCH} --time ts"));
    watch.send(&[log(0..2, 0..150), log(0..1, 150..160)].concat());
    assert_eq!([watch.alert(), watch.alert(), watch.alert()][2], "h1 silent 150");
}

#[test]
fn without_times_a_stream_goes_idle_by_the_running_time() {
    let mut watch = Running::start(&Sandbox::new(), &format!("{WATCH} --idle 50ms"));
    watch.send(&log(0..3, 0..1));
    watch.wait_for("forgotten_streams_total", 3);
    watch.wait_for("streams", 0);
}

#[test]
fn following_goes_across_half_lines_rotation_and_truncation() {
    let sandbox = Sandbox::new();
    sandbox.save("app.log", "");
    let mut watch = Running::start(&sandbox, &format!("{WATCH} app.log --follow"));
    let first = log(0..1, 0..150);
    let (head, tail) = first.split_at(first.len() - 9);
    append(&sandbox, "app.log", head);
    assert!(watch.alert().starts_with("h0 locked"));
    watch.wait_for("rows_total", 149);
    append(&sandbox, "app.log", tail);

    // The writer goes on with the old file for a while after the rotation.
    fs::rename(sandbox.path("app.log"), sandbox.path("app.log.1")).unwrap();
    sandbox.save("app.log", "");
    append(&sandbox, "app.log.1", &log(0..1, 150..160));
    append(&sandbox, "app.log", &log(0..1, 160..210));
    assert_eq!(watch.alert(), "h0 deviation 200");
    watch.wait_for("rows_total", 210);

    // Truncated, and longer than before by the time that anyone looks.
    sandbox.save("app.log", log(0..1, 210..350));
    assert_eq!(watch.alert(), "h0 slip 300");
    watch.wait_for("rows_total", 350);
    assert_eq!(watch.metric("bad_rows_total"), Some(0.0));
    assert_eq!(watch.signal("TERM").reports().len(), 0);
}

#[test]
fn a_table_is_followed_into_a_file_with_or_without_its_header() {
    let sandbox = Sandbox::new();
    let rows = |from: usize, to: usize| {
        (from..to).map(|at| format!("a,{}\n", if at == 250 { 9 } else { at % 4 })).collect::<String>()
    };
    sandbox.save("app.csv", format!("host,event\n{}", rows(0, 101)));
    let mut watch = Running::start(&sandbox, &format!("{WATCH} app.csv --follow"));
    watch.wait_for("rows_total", 101);
    sandbox.save("app.csv", format!("host,event\n{}", rows(101, 202)));
    watch.wait_for("rows_total", 202);
    sandbox.save("app.csv", rows(202, 300));
    assert_eq!([watch.alert(), watch.alert()][1], "a deviation 250");
}

#[test]
fn a_reader_that_stalls_stalls_the_input() {
    // Long names make the alerts fill the pipe soon.
    let input = log(0..200, 0..260).replace("\"h1", &format!("\"h1{}", "-".repeat(1000)));
    let mut watch = Running::start(&Sandbox::new(), WATCH);
    let mut pipe = watch.child().stdin.take().unwrap();
    let writer = std::thread::spawn(move || pipe.write_all(input.as_bytes()));
    wait_until(|| watch.metric("lag_seconds") > Some(1.5));
    assert!(!writer.is_finished() && watch.metric("rows_total") < Some(30_000.0));
    assert_eq!(watch.end().reports().len(), 400);
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let mut child = Sandbox::new().start(&format!("{WATCH} -w 2"));
    drop(child.stdout.take());
    feed(&mut child, log(0..5, 0..300).into());
    let ended = wait(child);
    assert_eq!((ended.status, &*ended.errors), (Some(0), ""));
}
