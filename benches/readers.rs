//! The command's readers, each as a ratio to a plain loop over the usual crate for its format.

#![allow(unused, reason = "the benchmark needs only part of the command")]

#[path = "../src"]
mod command {
    pub mod failure;
    pub mod flags;
    pub mod input;
    pub mod locks;
    pub mod rotation;
    pub mod settings;
    pub mod stored;
    pub mod text;
}

use std::hint::black_box;
use std::io::Write;
use std::path::Path;
use std::time::Instant;

use clap::Parser;
use command::{failure, flags, input, locks, rotation, settings, stored, text};
use input::{Faults, Input, InputArgs, ReadMode};
use serde::Deserialize;

const ROWS: usize = 1_000_000;
const KEYS: usize = 10_000;

#[derive(Deserialize)]
struct Flat<'a> {
    host: &'a str,
    event: &'a str,
}

#[derive(Deserialize)]
struct Nested<'a> {
    #[serde(borrow)]
    data: Flat<'a>,
}

fn read(path: &Path, args: &InputArgs) -> usize {
    let (mut source, mut rows) = (Input::list(&[path.to_owned()], args).unwrap()[0].source(ReadMode::ONCE), 0);
    while let Some(block) = source.next_block().unwrap() {
        block.rows(&mut Faults::default(), |row| rows += usize::from(!black_box(row).key.is_empty()));
    }
    rows
}

fn flat_json(text: &str) -> usize {
    let rows = text.lines().map(|line| serde_json::from_str::<Flat>(line).unwrap());
    rows.filter(|row| !black_box(row.host).is_empty() && !row.event.is_empty()).count()
}

fn nested_json(text: &str) -> usize {
    text.lines().filter(|line| !black_box(serde_json::from_str::<Nested>(line).unwrap()).data.host.is_empty()).count()
}

fn csv(text: &str) -> usize {
    let (mut reader, mut rest, mut records) = (csv_core::Reader::new(), text.as_bytes(), 0);
    let (mut cells, mut ends) = ([0; 256], [0; 16]);
    while !rest.is_empty() {
        rest = &rest[black_box(reader.read_record(rest, &mut cells, &mut ends)).1..];
        records += 1;
    }
    records - 1
}

/// Splits each line at its commas, and parses the first cell.
fn times(text: &str, parse: fn(&str) -> f64) -> usize {
    let time_of = |line: &str| parse(black_box(line.split_once(',').unwrap()).0);
    text.lines().skip(1).filter(|line| time_of(line) > 0.0).count()
}

/// Takes each line apart with a regular expression, as a script would.
fn captures(text: &str, pattern: &str) -> usize {
    let regex = regex::Regex::new(pattern).unwrap();
    let mut places = regex.capture_locations();
    text.lines().filter(|line| black_box(regex.captures_read(&mut places, line)).is_some()).count()
}

#[derive(Deserialize)]
struct Series<'a> {
    #[serde(borrow)]
    values: Vec<(f64, &'a str)>,
}

fn prometheus(text: &str) -> usize {
    let series = serde_json::from_str::<Vec<Series>>(text).unwrap();
    series.iter().flat_map(|series| &series.values).filter(|(_, value)| value.parse::<f64>().is_ok()).count()
}

/// Splits each line at its commas, and parses each cell up to any space.
fn numbers(text: &str) -> usize {
    let cells = text.lines().skip(1).flat_map(|line| line.split(','));
    cells.filter(|cell| black_box(cell.split(' ').next().unwrap().parse::<f64>()).is_ok()).count()
}

/// Millions of rows a second, at best of five.
fn rate(work: impl Fn() -> usize) -> f64 {
    let once = |_| {
        let started = Instant::now();
        assert_eq!(work(), ROWS);
        ROWS as f64 / started.elapsed().as_secs_f64() / 1e6
    };
    (0..5).map(once).fold(0.0, f64::max)
}

/// `layout` is a header, if any, and one row in which HOST and EVENT stand for the cells.
fn compare(name: &str, layout: [&str; 2], options: &str, baseline: impl Fn(&str) -> usize) {
    let row = |index: usize| {
        layout[1]
            .replace("HOST", &format!("pump-{}", index % KEYS))
            .replace("EVENT", ["open", "fill", "shut"][index % 3])
    };
    let text: String = [layout[0].to_owned()].into_iter().chain((0..ROWS).map(row)).collect();
    compare_text(name, &text, options, baseline);
}

fn compare_text(name: &str, text: &str, options: &str, baseline: impl Fn(&str) -> usize) {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(text.as_bytes()).unwrap();
    let args = InputArgs::parse_from(["readers"].into_iter().chain(options.split(' ')));
    let (ours, theirs) = (rate(|| read(file.path(), &args)), rate(|| baseline(text)));
    println!("{name:28}{ours:6.1} M rows/s, {:.2} x the baseline's {theirs:.1}", ours / theirs);
}

fn main() {
    println!("Baselines, from memory: serde_json into a borrowing struct, csv-core's read_record, and jiff's parser.");
    println!("For logs and traces: the regex crate's captures on each line.");
    let (cells, header) = ("--key host --symbol event", "time,host,event\n");
    compare("JSON Lines, flat", ["", "{\"host\":\"HOST\",\"event\":\"EVENT\"}\n"], cells, flat_json);
    let wide = "{\"ts\":1700000000.25,\"host\":\"HOST\",\"text\":\"the pump has done what it was told to do\",\"event\":\"EVENT\"}\n";
    compare("JSON Lines, other fields", ["", wide], cells, flat_json);
    let nested = "{\"level\":3,\"data\":{\"host\":\"HOST\",\"event\":\"EVENT\"}}\n";
    compare("JSON Lines, nested", ["", nested], "--key data.host --symbol data.event", nested_json);
    let escaped = nested.replace(":3,", r#":"\"3\"","#);
    compare("JSON Lines, nested, escapes", ["", &escaped], "--key data.host --symbol data.event", nested_json);
    compare("CSV", [header, "1700000000,HOST,EVENT\n"], cells, csv);
    compare("CSV, quoted", [header, "1700000000,\"HOST\",\"EVENT\"\n"], cells, csv);
    let date = |text: &str| times(text, |cell| cell.parse::<jiff::Timestamp>().unwrap().as_second() as f64);
    compare("CSV, RFC 3339 dates", [header, "2026-03-01T12:30:45.125Z,HOST,EVENT\n"], "--key host --time time", date);

    let by_regex =
        |name, layout, options: &str, pattern| compare(name, layout, options, |text| captures(text, pattern));
    let (syslog, parts) = (
        ["", "Mar  2 09:00:00 HOST pumpd[812]: EVENT valve 17 for 10.0.3.4 in 250ms\n"],
        r"^(.{15}) (\S+) ([^\[:]+)\[(\d+)\]: (.*)",
    );
    by_regex("syslog", syslog, "--key host --symbol program", parts);
    by_regex("syslog, templates", syslog, "--key host --symbol template", parts);
    let access = "HOST - - [02/Mar/2026:09:00:00 +0000] \"GET /EVENT HTTP/1.1\" 200 512 \"-\" \"probe/1.0\"\n";
    let parts = r#"^(\S+) \S+ \S+ \[([^\]]+)\] "(\S+) (\S+) [^"]*" (\d+) (\S+) "[^"]*" "([^"]*)""#;
    by_regex("access", ["", access], "--key client --symbol path", parts);
    let logfmt = "level=info host=HOST msg=\"the pump has done it\" event=EVENT\n";
    by_regex("logfmt", ["", logfmt], cells, r#"^level=\S+ host=(\S+) msg="[^"]*" event=(\S+)"#);
    let parts = r"^\S+\s\[(?<host>[^\]]+)\]\s(?<event>.*)";
    by_regex("--pattern", ["", "09:00:00 [HOST] EVENT\n"], &format!("{cells} --pattern {parts}"), parts);
    let candump = "(1700000000.250000) can0 1A0#0011223344556677\n";
    by_regex("candump", ["", candump], "--format candump", r"^\((\S+)\) (\S+) (\w+)#(\w*)");
    let asc = ["base hex  timestamps absolute\n", "   0.250000 1  1A0             Rx   d 8 00 11 22 33 44 55 66 77\n"];
    by_regex("ASC", asc, "--format asc", r"^ *(\S+) (\d+) +(\w+) +[RT]x +d \d (.*)");
    let trc = [";$FILEVERSION=2.0\n", "      1       250.000 DT     01A0 Rx 8  00 11 22 33 44 55 66 77\n"];
    by_regex("TRC", trc, "--format trc", r"^ *\d+ +(\S+) DT +(\w+) [RT]x \d +(.*)");
    let savvycan = ["Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2\n", "250000,HOST,false,Rx,0,2,00,11,\n"];
    compare("SavvyCAN", savvycan, "--key ID --symbol D1 --symbol D2 --time timestamp", csv);

    let wide = format!("a,b,c,d,e,f,g,h,i,j\n{}\n", vec![["12.25"; 10].join(","); ROWS / 10].join("\n"));
    compare_text("CSV, ten values a row", &wide, "--all-values", numbers);
    compare_text("CSV, units", &format!("v\n{}", "895 ms\n1.02 s\n".repeat(ROWS / 2)), "--value v", numbers);
    let values = Vec::from_iter((0..1000).map(|minute| (1_700_000_000 + 60 * minute, "12.25")));
    let series =
        (0..ROWS / 1000).map(|pod| serde_json::json!({ "metric": { "pod": pod.to_string() }, "values": values }));
    compare_text(
        "Prometheus",
        &serde_json::to_string(&Vec::from_iter(series)).unwrap(),
        "--format prometheus",
        prometheus,
    );
}
