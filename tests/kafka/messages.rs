//! What a message becomes: formats, its own columns, and bad rows.

use crate::brokers::{Sender, mock};
use crate::sandbox::{Sandbox, fields};
use crate::sorted;
use crate::stories::{START, WATCH, log};

/// The stream, length and period of each report.
fn scan(words: &str) -> Vec<String> {
    let mut reports = fields(&Sandbox::new().scan(words), "stream length period");
    reports.sort_unstable();
    reports
}

#[test]
fn a_message_is_a_row_in_any_row_format() {
    type RowOfStep = fn(usize) -> String;
    let cases: [(RowOfStep, _); _] = [
        (|step| format!("{{\n  \"host\": \"a\",\r\n  \"event\": {step}\n}}\n"), "--key host --symbol event"),
        (|step| format!("a,\"two\nlines {step}\""), "--key 1 --symbol 2"),
        (|step| format!("a\t{step}"), "--format tsv --key 1 --symbol 2"),
        (|step| format!("host=a event={step} level=info"), "--key host --symbol event"),
        (|step| format!("Mar  2 09:00:00 a job[1]: step {step}"), "--key host --symbol message"),
        (|step| format!("a did {step}"), r"--pattern (?<host>\w+)\sdid\s(?<event>.*) --key host --symbol event"),
    ];
    for (row, options) in cases {
        let (_cluster, sender) = mock(1, 2);
        (0..90).for_each(|index| sender.send(1, None, Some(row(index % 3).as_bytes()), None));
        sender.flush();
        assert_eq!(scan(&format!("{} {options}", sender.topic)), ["a 90 3"], "{options}");
    }
}

#[test]
fn a_can_frame_is_a_row() {
    let (_cluster, sender) = mock(1, 1);
    let frames: String = (0..90).map(|index| format!("({}.0) can0 123#0{}\n", START + index, index % 3)).collect();
    sender.lines(&frames, |_, _| 0);
    let of_file = Sandbox::new().save("a.log", frames).scan("a.log");
    assert_eq!(scan(&sender.topic), fields(&of_file, "stream length period"));
}

#[test]
fn every_compression_is_read() {
    let (_cluster, sender) = mock(1, 1);
    for codec in ["gzip", "snappy", "lz4", "zstd"] {
        Sender::new(&sender.brokers, 1, &format!("compression.type={codec}")).lines(&"a\nb\n".repeat(200), |_, _| 0);
    }
    assert_eq!(scan(&format!("{} --format lines", sender.topic)), [format!("{}, partition 0 1600 2", sender.topic)]);
}

#[test]
fn the_key_value_timestamp_and_partition_are_columns() {
    let (_cluster, sender) = mock(1, 2);
    for beat in 0..120 {
        let time = Some((START as i64 + 60 * beat) * 1000);
        sender.send(0, Some(b"pump"), Some(format!(r#"{{"site":"x","step":{}}}"#, beat % 4).as_bytes()), time);
        sender.send(1, Some(b"\xff\x01"), Some(format!(r#"{{"site":"y","step":{}}}"#, beat % 5).as_bytes()), time);
    }
    sender.flush();
    let with = |options| format!("{} {options}", sender.topic);
    assert_eq!(scan(&with("--key kafka.key --symbol kafka.value")), ["0xff01 120 5", "pump 120 4"]);
    assert_eq!(scan(&with("--key kafka.partition --key site --symbol step")), ["0/x 120 4", "1/y 120 5"]);
    let timed = Sandbox::new().scan(&with("--key site --symbol step --time kafka.timestamp"));
    assert_eq!(fields(&timed, "stream period_seconds"), ["x 240.0", "y 300.0"]);
    Sandbox::new().run(&format!("scan {}", with("--time kafka.key"))).failed(2, "give --time kafka.timestamp");
    Sandbox::new().run(&format!("scan {}", with("--format fasta"))).failed(2, "a message is one row");
}

#[test]
fn the_time_of_arrival_is_the_timestamp_whatever_the_value_holds() {
    let ((_cluster, sender), sandbox) = (mock(1, 1), Sandbox::new());
    let times = (0..200).filter(|&beat| beat != 150).map(|beat| START as i64 + 60 * beat);
    times.clone().for_each(|time| sender.send(0, Some(b"job"), Some(b"\0\xff\n\x80"), Some(time * 1000)));
    sender.flush();
    sandbox.save("a.csv", times.fold("ts,job\n".to_owned(), |text, time| format!("{text}{time},job\n")));
    let of_file = sandbox.run("watch a.csv --json --key job --time ts");
    let of_topic = sandbox.run(&format!("watch {} --json --key kafka.key --arrival-time", sender.topic));
    assert_eq!(fields(&of_topic.reports(), "event"), ["locked", "silent"]);
    assert_eq!((of_topic.output, of_topic.errors), (of_file.output, String::new()));
}

#[test]
fn tombstones_and_bad_messages_are_bad_rows_with_their_place() {
    let ((_cluster, sender), sandbox, rows) = (mock(1, 2), Sandbox::new(), log(1..2, 0..250));
    let long = "x".repeat(2000);
    for value in [Some("not JSON"), None, Some(""), Some(r#"{"host":"h1"}"#), Some("{}\n{}"), Some(&long)] {
        sender.send(1, None, value.map(str::as_bytes), None);
        // Each then comes in a fetch of its own, which must not change what is said of it.
        sender.flush();
    }
    sender.by_host(&rows);
    let watched = sandbox.run(&format!("{WATCH} {} --max-line 1000", sender.topic));
    assert_eq!(watched.output, sandbox.save("a.jsonl", rows).run(&format!("{WATCH} a.jsonl")).output);
    let causes = ["not a JSON object", "tombstone", "holds no row", "no field \"event\"", "not a JSON", "--max-line"];
    for (offset, (line, cause)) in watched.errors.lines().zip(causes).enumerate() {
        let place = format!("{}, partition 1, offset {offset}: ", sender.topic);
        assert!(line.contains(&place) && line.contains(cause), "{line}");
    }
    assert!(watched.errors.contains("passed over 6 bad rows in all"), "{}", watched.errors);
    sandbox.run(&format!("scan {} --key host --symbol event", sender.topic)).failed(1, "partition 1, offset 0: ");
    assert_eq!(scan(&format!("{} --key host --symbol event --skip-bad-rows", sender.topic)).len(), 1);
}

#[test]
fn a_bad_first_message_does_not_decide_the_format() {
    let ((_cluster, sender), sandbox, rows) = (mock(1, 1), Sandbox::new(), log(0..2, 0..250));
    let words = format!("{WATCH} {} --checkpoint state --output out", sender.topic);
    for (text, warning) in
        [("hello", "offset 0: the format cannot be told"), (&rows, ""), (&"a,b\n".repeat(20), "JSON")]
    {
        sender.lines(text, |_, _| 0);
        let run = sandbox.run(&words);
        assert!(run.status == Some(0) && run.errors.contains(warning), "{run:?}");
    }
    let of_file = sandbox.save("a.jsonl", rows).run(&format!("{WATCH} a.jsonl"));
    assert_eq!(sorted(&crate::running::read(&sandbox, "out")), sorted(&of_file.output));
}

#[test]
fn no_bytes_cause_a_panic_or_go_uncounted() {
    use rand::prelude::*;
    let ((_cluster, sender), mut rng) = (mock(1, 1), StdRng::seed_from_u64(1));
    let parts: [&[u8]; _] =
        [b"\"", b"\n", b"\r", b",", b"{", b"}", b"[", b"a=", b" ", b"\xff", b"\0", b"1", b"#", b"\x1b[", b"<3>", b"\\"];
    sender.lines(&"1,2 a=1 b=2\n".repeat(10), |_, _| 0);
    for _ in 0..3000 {
        let value: Vec<u8> =
            (0..rng.random_range(0..9)).flat_map(|_| *parts.choose(&mut rng).unwrap()).copied().collect();
        sender.send(0, None, Some(&value), None);
    }
    sender.flush();
    for options in ["csv --symbol 1", "jsonl --symbol a", "logfmt --symbol a", "lines"] {
        let run = Sandbox::new().run(&format!("scan {} --json --skip-bad-rows --format {options}", sender.topic));
        let read: u64 = run.reports().iter().map(|report| report["length"].as_u64().unwrap()).sum();
        let count = |line: &str| line.split_once(" bad rows")?.0.rsplit(' ').next()?.replace(',', "").parse().ok();
        assert_eq!(read + run.errors.lines().rev().find_map(count).unwrap_or(0), 3010, "{options}: {}", run.errors);
    }
}
