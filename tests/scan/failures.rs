//! What `scan` says when it cannot answer.

use crate::sandbox::{COLUMNS, Sandbox, fields, log};

#[test]
fn wrong_usage_has_status_2_and_says_what_to_do() {
    let sandbox = Sandbox::new();
    sandbox.save("text", "abcabc");
    let cases = [
        ("--mismatches 100000", "a budget may be at most"),
        ("--engine sketch", "needs a budget"),
        ("--edits 1 --wildcard ?", "cannot combine with --edits"),
        ("--mismatches 1 --engine sketch --wildcard ?", "add --max-wildcards"),
        ("--max-wildcards 1", "add --wildcard"),
        ("--wildcard ab", "give one character"),
        ("--tick 1s", "with --time"),
        ("--window 0", "at least 1"),
        ("-w 0", "-w must be from 1"),
        ("-p 1", "needs -n 2"),
    ];
    for (words, advice) in cases {
        sandbox.run(&format!("scan text {words}")).failed(2, advice);
    }
}

#[test]
fn a_missing_file_is_named_before_anything_is_printed() {
    Sandbox::new().save("here", "abab").run("scan --json here gone").failed(1, "gone");
}

#[test]
fn a_bad_row_stops_the_scan_with_no_partial_answer_unless_it_is_skipped() {
    let sandbox = Sandbox::new();
    let rows = "{\"host\":\"a\",\"event\":\"x\"}\n".repeat(30_000);
    sandbox.save("log.jsonl", format!("{rows}{{oops\n{rows}{{again\n"));
    for workers in [1, 3] {
        let words = format!("scan --json log.jsonl {COLUMNS} --mismatches 0 -w {workers}");
        sandbox.run(&words).failed(1, "log.jsonl:30001");
        let skipping = sandbox.run(&format!("{words} --skip-bad-rows"));
        assert_eq!(fields(&skipping.reports(), "stream length"), ["a 60000"]);
        assert_eq!(skipping.errors.matches("log.jsonl:30001").count(), 1);
        assert!(skipping.errors.contains("skipped 2 bad rows"), "{}", skipping.errors);
    }
}

#[test]
fn a_wrong_length_is_an_error_and_never_a_report() {
    for (length, words) in [(5, "it has more"), (7, "it ended after 6")] {
        let ended = Sandbox::new().pipe(&format!("scan --json --mismatches 0 --length {length}"), "abcabc");
        assert_eq!((ended.status, ended.lines().len()), (Some(1), 1));
        assert!(ended.lines()[0]["error"].as_str().unwrap().contains(words) && ended.errors.contains(words));
    }
}

#[test]
fn a_fault_in_one_file_costs_no_other_its_answer() {
    let sandbox = Sandbox::new();
    sandbox
        .save("good", "abc".repeat(9))
        .save("long", "abc".repeat(99))
        .save("cut.gz", b"\x1f\x8b\x08\0\0")
        .save("reads.fa", ">r\nACGT\n");
    let ended = sandbox.run("scan --json cut.gz good long reads.fa good --max-kept 100");
    assert_eq!(
        fields(&ended.lines(), "stream period"),
        ["cut.gz null", "good 3", "long null", "reads.fa null", "good 3"]
    );
    assert_eq!(ended.status, Some(1));
    assert!(
        ["raise --max-kept", "gzip", "holds sequences"].iter().all(|words| ended.errors.contains(words)),
        "{ended:?}"
    );
}

#[test]
fn a_files_name_is_not_taken_for_an_option_of_the_library() {
    let sandbox = Sandbox::new();
    sandbox.save("good", "abc".repeat(9)).save("`at`.gz", b"\x1f\x8b\x08\0\0");
    let ended = sandbox.run("scan --json good `at`.gz");
    assert!(fields(&ended.lines(), "error")[1].starts_with("`at`.gz: the gzip data"), "{ended:?}");
}

#[test]
fn a_fault_in_one_window_costs_no_other_its_answer() {
    let text = "abc".repeat(10) + &"a??".repeat(10) + &"xy".repeat(15);
    let ended = Sandbox::new()
        .pipe("scan --json --window 30 --engine sketch --mismatches 0 --wildcard ? --max-wildcards 1", text);
    assert_eq!(fields(&ended.lines(), "start period"), ["0 3", "null null", "60 2"]);
    assert!(ended.status == Some(1) && ended.errors.contains("in the window at 30"));
}

#[test]
fn too_many_streams_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.save("log.csv", log(0..11, 0..3)).save("reads.fa", ">r\nACGT\n".repeat(11));
    sandbox.run(&format!("scan log.csv {COLUMNS} --max-streams 10")).failed(1, "raise --max-streams");
    sandbox.run("scan reads.fa --max-streams 10").failed(1, "add --json");
    assert_eq!(sandbox.scan(&format!("log.csv {COLUMNS} --max-streams 11")).len(), 11);
    assert_eq!(sandbox.scan("reads.fa --max-streams 1").len(), 11);
}

#[test]
#[cfg(not(feature = "kafka"))]
fn a_build_without_kafka_says_how_to_get_it() {
    for command in ["scan", "watch"] {
        Sandbox::new().run(&format!("{command} kafka://127.0.0.1:1/events")).failed(2, "--features kafka");
    }
}
