//! What `scan` answers, and in which order.

use crate::sandbox::{ANSWER, COLUMNS, Sandbox, fields, log};

#[test]
fn interleaved_keys_get_the_same_lines_on_any_engine_and_number_of_workers() {
    let sandbox = Sandbox::new();
    sandbox.save("a.csv", log(0..100, 0..120)).save("b.csv", log(0..100, 120..200));
    let scan = |words| sandbox.scan(&format!("a.csv b.csv {COLUMNS} --mismatches 2 {words}"));
    let first = scan("--engine exact");
    let wanted: Vec<_> = (0..100).map(|host| format!("host-{host:03} 200 {} {}", host % 9 + 3, host % 2 * 2)).collect();
    assert_eq!(fields(&first, "stream length period distance"), wanted);
    for words in ["-w 2", "--engine sketch", "--engine sketch -w 5"] {
        assert_eq!(fields(&scan(words), ANSWER), fields(&first, ANSWER), "{words}");
    }
}

#[test]
fn files_are_answered_in_the_order_given_empty_and_repeated_ones_too() {
    let sandbox = Sandbox::new();
    sandbox.save("empty", "").save("long", "abcde".repeat(200_000)).save("one", "x").save("short", "xy".repeat(50));
    for words in ["-w 1", "-w 3", "--format bytes -w 2", "--engine sketch -w 2"] {
        let reports = sandbox.scan(&format!("empty long short one short --mismatches 0 {words}"));
        let wanted = ["empty 0 null", "long 1000000 5", "short 100 2", "one 1 null", "short 100 2"];
        assert_eq!(fields(&reports, "stream length period"), wanted, "{words}");
    }
}

#[test]
fn records_of_one_name_stay_apart_and_n_is_a_wildcard() {
    let sandbox = Sandbox::new();
    sandbox.save("reads.fa", format!(">r\n{}\n>r\n{}ttNggg\n", "ACG".repeat(30), "TTAGGG".repeat(20)));
    for words in ["-w 2", "--engine sketch --max-wildcards 1"] {
        let reports = sandbox.scan(&format!("reads.fa --mismatches 0 {words}"));
        assert_eq!(fields(&reports, "stream length period"), ["r 90 3", "r 126 6"]);
    }
}

#[test]
fn a_pipe_with_its_length_is_answered_like_a_file() {
    let (sandbox, mut text) = (Sandbox::new(), b"0123456789abc".repeat(40_000));
    text[300_000] = b'!';
    let words = "scan --json --format bytes --mismatches 2 --engine sketch";
    let file = sandbox.save("file", &text).run(&format!("{words} file")).reports();
    let pipe = sandbox.pipe(&format!("{words} --length 520k"), text).reports();
    assert_eq!(fields(&pipe, "stream period distance engine"), ["- 13 2 sketch"]);
    assert_eq!(fields(&pipe, "mismatches periods"), fields(&file, "mismatches periods"));
}

#[test]
fn a_long_table_is_counted_so_that_it_need_not_be_kept() {
    let sandbox = Sandbox::new();
    for workers in [1, 2] {
        let ended = sandbox
            .save("log.csv", log(0..1, 0..200_000))
            .run(&format!("scan --json -v log.csv {COLUMNS} --mismatches 1 -w {workers}"));
        assert!(ended.errors.contains("longest=200000 gave_up=false"), "{}", ended.errors);
        assert_eq!(fields(&ended.reports(), "period engine"), ["3 sketch"]);
    }
}

#[test]
fn windows_cover_the_stream_and_the_last_may_be_short() {
    let sandbox = Sandbox::new();
    sandbox.save("text", "abc".repeat(40) + &"wxyz".repeat(45));
    for engine in ["auto", "exact", "sketch"] {
        let reports = sandbox.scan(&format!("text --window 120 --mismatches 0 --engine {engine}"));
        assert_eq!(fields(&reports, "start length period"), ["0 120 3", "120 120 4", "240 60 4"]);
    }
}

#[test]
fn a_short_last_window_of_a_pipe_is_answered_whatever_its_unit() {
    let unit: String = (0..3000).map(|number| format!("{}\n", number * number % 7919)).collect();
    let sandbox = Sandbox::new();
    for format in ["bytes", "lines"] {
        let words = format!("scan --json --format {format} --mismatches 1 --window 250k");
        let text = unit.repeat(if format == "bytes" { 27 } else { 10 });
        let exact = sandbox.pipe(&format!("{words} --engine exact"), text.clone()).reports();
        let sketched = sandbox.pipe(&format!("{words} --engine sketch"), text).reports();
        assert_eq!(fields(&sketched, ANSWER), fields(&exact, ANSWER));
        let last = sketched.last().unwrap();
        assert!(last["period"].is_u64() && last["engine"] == "sketch", "{last}");
        assert!(last["notes"][0].as_str().unwrap().contains("read again"), "{last}");
    }
}

#[test]
fn many_keys_of_any_length_get_their_rows_in_order_and_come_by_name() {
    let rows = |key: usize| if key.is_multiple_of(100) { 60 } else { 6 };
    let mut table = "host,event\n".to_owned();
    for (round, key) in (0..60).flat_map(|round| (0..5000).map(move |key| (round, key))) {
        table.extend((round < rows(key)).then(|| format!("{key},e{}\n", round % (2 + key % 2))));
    }
    let mut truth: Vec<_> = (0..5000).map(|key| format!("{key} {} {}", rows(key), 2 + key % 2)).collect();
    truth.sort();
    let sandbox = Sandbox::new();
    sandbox.save("log.csv", table);
    for words in ["--mismatches 0", "--mismatches 0 --engine sketch -w 2", "--edits 0"] {
        let reports = sandbox.scan(&format!("log.csv {COLUMNS} {words}"));
        let found = fields(&reports, "stream length").into_iter().zip(&reports);
        assert!(found.map(|(line, report)| format!("{line} {}", report["periods"][0]["first"])).eq(truth.clone()));
    }
    sandbox.run(&format!("scan log.csv {COLUMNS} --max-streams 4999")).failed(1, "more than 4999 streams");
}

#[test]
fn a_wildcard_is_read_as_the_inputs_kind_of_symbol() {
    let sandbox = Sandbox::new();
    let mut bytes = b"abc".repeat(30);
    bytes[40] = 0xff;
    sandbox
        .save("bytes", bytes)
        .save("text", "né→".repeat(20) + "n¿→")
        .save("lines", "on\noff\n".repeat(20) + "n/a\noff\n");
    for (words, period) in [
        ("bytes --wildcard 0xff", 3),
        ("bytes --wildcard 255", 3),
        ("text --wildcard ¿", 3),
        ("lines --wildcard n/a", 2),
    ] {
        let format = words.split(' ').next().unwrap();
        assert_eq!(sandbox.scan(&format!("{words} --format {format} --mismatches 0"))[0]["period"], period, "{words}");
    }
}

#[test]
fn each_question_reaches_its_detector() {
    let sandbox = Sandbox::new();
    sandbox
        .save("slip", "abcdefghijklmnopqrst".repeat(20) + &"abcdefghijklmnopqrst".repeat(20)[1..])
        .save("clean", "abcd".repeat(50));
    let answer = |words| fields(&sandbox.scan(words), "metric period distance");
    assert_eq!(answer("slip --edits 2"), ["edits 20 2"]);
    assert_eq!(answer("slip --mismatches 2"), ["mismatches 399 1"]);
    assert_eq!(answer("clean"), ["mismatches 4 0"]);
    assert_eq!(answer("clean --at 8"), ["mismatches 8 0"]);
    assert_eq!(answer("clean --mismatches 0 --max-period 3"), ["mismatches null null"]);
}

#[test]
fn two_passes_over_files_and_pipes_agree_with_the_exact_engine() {
    let sandbox = Sandbox::new();
    let slipped = |unit: &str| unit.repeat(700) + &unit.repeat(600)[2..];
    let lines = slipped("a\nb\nc\nd\ne\nf\ng\n");
    sandbox.save("long", &lines).save("short", "x\ny\n".repeat(9)).save("other", slipped("p\nq\nq\nr\ns\n"));
    for format in ["bytes", "text", "lines"] {
        let words = format!("--format {format} --edits 4 --seed 1");
        let answers = |more: &str| fields(&sandbox.scan(&format!("long short other {words} {more}")), "stream periods");
        let exact = answers("--engine exact");
        assert_eq!([answers("--engine sketch"), answers("--engine sketch -w 2")], [exact.clone(), exact.clone()]);
        let piped = sandbox.pipe(&format!("scan --json {words} --engine sketch"), lines.clone()).reports();
        assert_eq!(fields(&piped, "engine periods"), [exact[0].replace("long", "sketch")]);
    }
    let windows =
        |engine| fields(&sandbox.scan(&format!("long --edits 2 --window 5000 --engine {engine}")), "start periods");
    assert_eq!(windows("sketch"), windows("exact"));
}

#[test]
fn completions_name_the_options() {
    let ended = Sandbox::new().run("completions bash");
    assert!(ended.status == Some(0) && ended.output.contains("--max-period"));
}
