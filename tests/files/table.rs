use unicode_width::UnicodeWidthStr;

use crate::{Folder, lines, pump};

const SCAN: &str = "a.jsonl --key host --symbol event --mismatches 2";

fn stream(host: &str, length: usize, event: impl Fn(usize) -> usize) -> String {
    lines(length, |index| serde_json::json!({ "host": host, "event": event(index) }).to_string())
}

fn four_streams() -> Folder {
    let streams = [
        stream("a-noise", 99, |i| i),
        stream("b-constant", 999, |_| 0),
        stream("c-short", 30, |i| i % 3),
        pump("d-pump"),
    ];
    Folder::with("a.jsonl", streams.concat())
}

#[test]
fn the_most_convincing_streams_come_first() {
    let out = four_streams().scan(SCAN).out;
    let names: Vec<&str> = out.lines().filter_map(|line| line.split(' ').next()).take(5).collect();
    assert_eq!(names, ["STREAM", "d-pump", "c-short", "b-constant", "a-noise"]);
    assert!(out.contains("4 streams: 2 periodic, 1 constant, 1 with no period."), "{out}");

    let out = four_streams().scan(&format!("{SCAN} --top 1")).out;
    assert!(out.contains("d-pump") && !out.contains("c-short") && out.contains("3 rows are not shown"), "{out}");
}

#[test]
fn a_wrong_symbol_is_shown_once_at_its_own_position() {
    let breaks = |text: String, options: &str| {
        let out = Folder::with("a.txt", text).scan(&format!("a.txt {options}")).out;
        out.lines().filter_map(|line| Some(line.split_once("  at ")?.1.to_owned())).collect::<Vec<_>>()
    };
    let clean = "abcdefghijkl".repeat(20);
    let found = breaks(format!("aXcdefghijkl{clean}abYdefghijkl{clean}abcdefghijkZ"), "--mismatches 4");
    assert_eq!(found, ["1: X in place of b", "254: Y in place of c", "515: Z in place of l"]);
    assert_eq!(breaks(format!("{clean}abcdfghijkl{clean}"), "--edits 2"), ["244: e is missing"]);
}

#[test]
fn a_beat_is_shown_in_time_with_its_timing_and_its_few_breaks() {
    let beat = |beat: usize| format!(r#"{{"ts":{}}}"#, 1_767_225_600 + 60 * (beat + beat / 300 * 2) + beat * beat % 5);
    let out = Folder::with("a.jsonl", lines(500, beat)).scan("a.jsonl --time ts").out;
    let row = out.lines().nth(1).unwrap().split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(row.starts_with("a.jsonl 500 60 s") && row.contains("1 break"), "{out}");
    assert!(out.contains("2 missed, 0 extra") && out.contains("2026-01-01 05:00:01: 2 events missed"), "{out}");
    assert!(!out.contains("Note"), "{out}");
}

#[test]
fn every_line_fits_the_terminal() {
    let folder = Folder::with(
        "a.jsonl",
        ["長い名前".repeat(30), "b".into(), "c".into(), "d".into()].map(|host| pump(&host)).concat(),
    );
    for width in [20, 40, 80, 132] {
        for options in ["", "--window 100"] {
            let out = folder.scan_at(width, &format!("{SCAN} {options}")).out;
            assert!(out.contains("PERIOD") && out.lines().all(|line| line.width() <= width), "{width}:\n{out}");
        }
    }
}

#[test]
fn control_characters_never_reach_the_terminal() {
    let host = "a\x1b[2J\r\u{9b}\u{202e}";
    let folder = Folder::with("a.jsonl", pump(host).replace("fault", "\\u0007"));
    let runs = [SCAN, &format!("{SCAN} --json"), "a.jsonl --value host", &format!("{SCAN} --length 7")]
        .map(|options| folder.scan(options));
    for run in &runs {
        let printed = format!("{}{}", run.out, run.err).replace('\n', "");
        assert!(
            printed.contains("[2J") && !printed.contains(|c: char| c.is_control() || c == '\u{202e}'),
            "{printed:?}"
        );
    }
    assert_eq!(folder.reports(SCAN)[0]["stream"], host);
    assert_eq!(runs[0].err, "", "there is no progress bar without a terminal");
}
