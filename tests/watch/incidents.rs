//! `watch --incidents`: on files, live, and across restarts.

use std::ops::Range;
use std::time::{Duration, SystemTime};

use rand::prelude::*;

use crate::running::{Running, append, read, wait_until};
use crate::sandbox::{Sandbox, fields, wait};
use crate::stories::{hash, jobs, log};

const JOBS: &str = "watch --json --incidents --key job --time ts";

fn now() -> f64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs_f64()
}

/// A row of each job every 50 ms, from `seconds` ago.
fn recent(jobs: Range<u64>, seconds: u32) -> String {
    let first = now() - f64::from(seconds);
    let rows = (0..=20 * seconds).flat_map(|beat| jobs.clone().map(move |job| (first + f64::from(beat) / 20.0, job)));
    rows.map(|(time, job)| format!("{{\"ts\":{time:.3},\"job\":\"j{job}\"}}\n")).collect()
}

fn told(sandbox: &Sandbox) -> Vec<String> {
    let lines: Vec<_> = read(sandbox, "out").lines().filter_map(|line| serde_json::from_str(line).ok()).collect();
    fields(&lines, "stream status")
}

#[test]
fn each_outage_is_two_lines_on_any_number_of_workers() {
    let sandbox = Sandbox::new();
    let one = sandbox.save("a.jsonl", jobs(3, 0..340)).run(&format!("{JOBS} a.jsonl"));
    let opened = ["j0 open missing 300", "j1 open missing 307", "j2 open missing 314"];
    assert_eq!(fields(&one.reports(), "stream status kind position"), opened);
    assert!(one.errors.contains("0 learning, 0 healthy, 3 in an incident"), "{}", one.errors);

    let [one, three] =
        [1, 3].map(|w| sandbox.save("a.jsonl", jobs(20, 0..1500)).run(&format!("{JOBS} a.jsonl -w {w}")));
    let mut ids = fields(&one.reports(), "id");
    ids.sort_unstable();
    assert!(ids.len() == 80 && ids.chunk_by(|left, right| left == right).all(|same| same.len() == 2));
    assert_eq!(one.output, three.output);
}

#[test]
fn symbols_are_judged_with_or_without_times() {
    let sandbox = Sandbox::new();
    sandbox.save("a.jsonl", log(0..1, 0..280));
    for times in ["", "--time ts"] {
        let lines =
            sandbox.run(&format!("watch a.jsonl --json --incidents --key host --symbol event {times}")).reports();
        assert_eq!(fields(&lines, "status kind position"), ["open pattern 200", "resolved pattern 200"]);
    }
}

#[test]
fn the_allowance_for_late_rows_is_learnt() {
    let mut rows: Vec<_> = jobs(10, 0..1000).lines().map(|row| format!("{row}\n")).zip(0..).collect();
    // A quarter of them are written up to three minutes late.
    rows.sort_by_key(|&(_, index)| index + if hash(0, index).is_multiple_of(4) { hash(1, index) % 30 } else { 0 });
    let (sandbox, late) = (Sandbox::new(), rows.into_iter().map(|row| row.0).collect::<String>());
    let lines = sandbox.save("a.jsonl", late).run(&format!("{JOBS} a.jsonl")).reports();
    assert_eq!(fields(&lines, "kind"), ["missing"; 20]);
}

#[test]
fn a_mistake_in_the_expectations_is_refused_with_its_line() {
    let sandbox = Sandbox::new();
    for (entry, why) in [
        ("cron = '61 * * * *'", "minute, hour"),
        ("cron = '0 0 30 2 *'", "no day ever fits"),
        ("every = 'often'", "write a span"),
        ("every = '0s'", "longer than 0"),
        ("zone = 'UTC'", "needs a cron line"),
        ("evry = '1s'", "unknown field"),
        ("every = ", ""),
    ] {
        let ended = sandbox
            .save("e.toml", format!("[[stream]]\nmatch = 'j'\n{entry}\n"))
            .run(&format!("{JOBS} --expect e.toml"));
        ended.failed(1, "e.toml:3: ");
        ended.failed(1, why);
    }
}

#[test]
fn a_killed_run_writes_each_line_once() {
    let (sandbox, mut rng) = (Sandbox::new(), StdRng::seed_from_u64(3));
    sandbox.save("e.toml", "[[stream]]\nmatch = 'never'\nevery = '1h'\n[[stream]]\nmatch = 'j1?'\nevery = '1m'");
    let words = format!("{JOBS} a.jsonl --expect e.toml");
    let unbroken = sandbox.save("a.jsonl", jobs(30, 0..4000)).run(&words);
    assert_eq!(unbroken.reports().len(), 1 + 2 * 30 * 4);
    let words = format!("{words} --checkpoint state --checkpoint-every 1ms --output out");
    for tenths in 1..9 {
        let mut child = sandbox.start(&format!("{words} -w {}", rng.random_range(1..=3)));
        wait_until(|| 10 * read(&sandbox, "out").len() >= tenths * unbroken.output.len());
        child.kill().unwrap();
        assert_ne!(wait(child).status, Some(1));
    }
    assert_eq!(sandbox.run(&words).status, Some(0));
    assert!(read(&sandbox, "out") == unbroken.output);
}

#[test]
fn the_only_stream_is_missed_and_stays_so_across_a_restart() {
    let sandbox = Sandbox::new();
    let words = format!("{JOBS} a.jsonl --follow --lateness 100ms --checkpoint state --output out");
    let watch = Running::start(sandbox.save("a.jsonl", recent(0..1, 10)), &words);
    watch.wait_for("state_streams{state=\"incident\"}", 1);
    assert_eq!(watch.signal("TERM").status, Some(0));
    let watch = Running::start(&sandbox, &words);
    watch.wait_for("state_streams{state=\"incident\"}", 1);
    wait_until(|| {
        append(&sandbox, "a.jsonl", &recent(0..1, 0));
        std::thread::sleep(Duration::from_millis(49));
        told(&sandbox).len() > 1
    });
    assert_eq!(told(&sandbox)[..2], ["j0 open", "j0 resolved"]);
}

#[test]
fn a_restart_raises_nothing_that_the_backlog_answers() {
    let sandbox = Sandbox::new();
    let words = format!("{JOBS} a.jsonl --follow --checkpoint state --output out");
    for minutes in [0..100, 100..290] {
        append(&sandbox, "a.jsonl", &jobs(40, minutes.clone()));
        let watch = Running::start(&sandbox, &words);
        watch.wait_for("rows_total", 40 * minutes.count());
        watch.wait_for("state_streams{state=\"healthy\"}", 40);
        assert_eq!(watch.signal("TERM").status, Some(0));
    }
    assert_eq!(read(&sandbox, "out"), "");
}

#[test]
fn rows_that_piled_up_while_it_was_down_are_not_judged_by_their_arrival() {
    let sandbox = Sandbox::new();
    sandbox.save("e.toml", "[[stream]]\nmatch = 'j*'\nevery = '1s'\ngrace = '2s'");
    let words =
        "watch a.jsonl --follow --incidents --key job --arrival-time --lateness 0s --expect e.toml --checkpoint state";
    for pause in [3500, 0] {
        append(&sandbox, "a.jsonl", &jobs(2, 0..10));
        let watch = Running::start(&sandbox, words);
        watch.wait_for("rows_total", 20);
        let read_at = now();
        wait_until(|| watch.metric("clock_timestamp_seconds") > Some(read_at));
        assert_eq!(watch.signal("TERM").output, "");
        std::thread::sleep(Duration::from_millis(pause));
    }
}

#[test]
fn scan_names_the_schedule() {
    let reports = Sandbox::new().save("a.jsonl", jobs(1, 0..600)).scan("a.jsonl --key job --time ts");
    assert_eq!(reports[0]["schedule"], "every 60 s");
}

#[test]
fn a_quiet_input_is_told_once_beside_the_streams_that_are_declared() {
    let sandbox = Sandbox::new();
    sandbox.save("e.toml", "[[stream]]\nmatch = 'j7'\nevery = '1s'");
    let words = format!("{JOBS} a.jsonl --follow --lateness 100ms --expect e.toml --output out -w 2");
    let watch = Running::start(sandbox.save("a.jsonl", recent(0..200, 5)), &words);
    watch.wait_for("input_quiet", 1);
    wait_until(|| told(&sandbox).len() > 1);
    // Any further incident would have opened by then.
    std::thread::sleep(Duration::from_secs(2));
    assert_eq!(told(&sandbox), ["(input) open", "j7 open"]);
    append(&sandbox, "a.jsonl", &recent(0..200, 0));
    wait_until(|| told(&sandbox).len() > 2);
    assert_eq!(told(&sandbox)[2], "(input) resolved");
}

#[test]
fn expectations_are_read_again_at_a_hangup_unless_they_are_wrong() {
    let sandbox = Sandbox::new();
    let words =
        "watch --json --incidents --format jsonl --key job --arrival-time --lateness 50ms --expect e.toml --output out";
    let mut watch = Running::start(sandbox.save("e.toml", ""), words);
    for (file, lines) in [("every = '100ms'", 1), ("every = 'broken'", 1), ("ignore = true", 2)] {
        sandbox.save("e.toml", format!("[[stream]]\nmatch = 'never'\n{file}"));
        watch.send_signal("HUP");
        std::thread::sleep(Duration::from_millis(300));
        wait_until(|| told(&sandbox).len() == lines);
    }
    assert_eq!(told(&sandbox), ["never open", "never resolved"]);
    assert!(watch.signal("TERM").errors.contains("e.toml:3: "));
}
