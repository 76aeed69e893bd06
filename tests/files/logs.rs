//! Logs of programs and servers.

use serde_json::{Value, json};

use crate::{Folder, lines};

/// A loop of three messages, with values that never repeat.
fn message(index: usize) -> String {
    let id = index.wrapping_mul(2_654_435_761) % (1 << 32);
    [format!("job {id:08x} queued"), format!("fetching 10.0.{}.7:{index}", id % 256), format!("done in {index}ms")]
        [index % 3]
        .clone()
}

fn syslog(index: usize) -> String {
    format!("Mar  2 {:02}:{:02}:{:02} web sync[{index}]: {}", index / 3600, index / 60 % 60, index % 60, message(index))
}

fn summary(reports: Vec<Value>) -> Vec<Value> {
    reports.iter().map(|report| json!([report["stream"], report["length"], report["period"]])).collect()
}

#[test]
fn a_loop_repeats_in_the_templates_of_each_format() {
    let cases = [
        (lines(90, syslog), "--key program --symbol template"),
        (lines(90, syslog), "--format syslog"),
        (lines(90, |index| format!("job=sync msg={:?}", message(index))), "--key job --symbol template"),
        (lines(90, |index| format!("sync|{}", message(index))), r"--pattern (?<job>\w+)\|(?<message>.*) --key job"),
        (
            lines(90, |index| {
                format!("sync - - [02/Mar/2026:09:00:00 +0000] \"GET /{} HTTP/1.1\" 200 1", message(index))
            }),
            "--key client --symbol template",
        ),
    ];
    for (text, options) in cases {
        let reports = Folder::with("a.log", text).reports(&format!("a.log --mismatches 0 {options}"));
        assert_eq!(summary(reports), [json!(["sync", 90, 3])], "{options}");
    }
}

#[test]
fn an_untidy_log_gives_one_answer_and_one_count_on_any_workers() {
    let entry =
        |index| syslog(index) + "\n\tat Sync.run(Sync.java:1)\nMar  2 09:00:00 web last message repeated 2 times";
    let folder = Folder::with("a.log", lines(6000, entry) + "Mar  2 09:0");
    for options in ["-w 1", "-w 3", "-w 2 --engine sketch --max-period 20"] {
        let run = folder.scan(&format!("a.log --format syslog --mismatches 0 --json {options}"));
        assert_eq!(summary(vec![serde_json::from_str(&run.out).unwrap()]), [json!(["sync", 18_000, 9])]);
        let warnings: Vec<_> = run.err.lines().map(|line| line.split_once("a.log:").unwrap().1).collect();
        let expected = [
            "2: the line does not start as a syslog message does; 6,000 such lines are left out",
            "18001: the last line is cut short; this line is left out",
        ];
        assert_eq!(warnings, expected);
    }
}

#[test]
fn a_count_of_repeats_is_bounded() {
    let folder = Folder::with("a.log", "Mar  2 09:00:00 web sync: message repeated 4000000000 times: [ full]\n");
    assert_eq!(folder.reports("a.log --format syslog --mismatches 0")[0]["length"], 1000);
    assert!(folder.scan("a.log --format syslog").err.contains("at most 1000 rows"));
}

#[test]
fn a_log_with_no_column_named_is_text_and_says_what_to_try() {
    let folder = Folder::with("a.log", lines(30, syslog));
    let run = folder.scan("a.log --json");
    assert_eq!(serde_json::from_str::<Value>(&run.out).unwrap()["stream"], "a.log");
    let (_, options) = run.err.split_once("try: periodflow scan ").unwrap();
    assert_eq!(summary(folder.reports(options)), [json!(["sync", 30, 3])]);
    assert_eq!(folder.scan("a.log --format text").err, "");
}

#[test]
fn a_pattern_that_cannot_work_is_refused_with_the_reason() {
    let folder = Folder::with("a.log", lines(30, syslog));
    let cases = [
        ("(?<a>", 2, "unclosed group"),
        (r"(\w+)", 2, "no named group"),
        (r"(?<a>\w{900}){900}", 2, "more than 10 MiB"),
        ("(?<a>.) --format csv", 2, "cannot be used with"),
        ("^(?<message>x)", 1, "a.log:1: the line does not match --pattern"),
        ("(?<a>.)(?<b>.) --symbol a --max-columns 1", 1, "raise --max-columns"),
    ];
    for (pattern, status, cause) in cases {
        let run = folder.scan(&format!("a.log --pattern {pattern}"));
        assert!(run.status == Some(status) && run.err.contains(cause), "{pattern}: {}", run.err);
    }
}

#[test]
fn a_log_of_another_kind_is_pointed_to_pattern() {
    let run = Folder::with("a.log", "[Mon Mar 02 09:00:00 2026] [error] no file\n").scan("a.log --symbol template");
    assert!(run.status == Some(1) && run.err.contains("name its parts with --pattern"), "{}", run.err);
}
