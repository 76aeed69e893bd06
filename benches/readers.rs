//! The command's readers, each as a ratio to a plain loop over the usual crate for its format.

#![allow(unused, reason = "the benchmark needs only part of the command")]

#[path = "../src"]
mod command {
    pub mod failure;
    pub mod flags;
    pub mod input;
    pub mod locks;
    pub mod settings;
    pub mod stored;
    pub mod text;
}

use std::hint::black_box;
use std::io::Write;
use std::path::Path;
use std::time::Instant;

use clap::Parser;
use command::{failure, flags, input, locks, settings, stored, text};
use input::{Faults, Input, InputArgs};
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
    let (mut source, mut rows) = (Input::list(&[path.to_owned()], args).unwrap()[0].source(false), 0);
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
fn compare(name: &str, layout: [&str; 2], options: &str, baseline: fn(&str) -> usize) {
    let row = |index: usize| {
        layout[1]
            .replace("HOST", &format!("pump-{}", index % KEYS))
            .replace("EVENT", ["open", "fill", "shut"][index % 3])
    };
    let text: String = [layout[0].to_owned()].into_iter().chain((0..ROWS).map(row)).collect();
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(text.as_bytes()).unwrap();
    let args = InputArgs::parse_from(["readers"].into_iter().chain(options.split(' ')));
    let (ours, theirs) = (rate(|| read(file.path(), &args)), rate(|| baseline(&text)));
    println!("{name:28}{ours:6.1} M rows/s, {:.2} x the baseline's {theirs:.1}", ours / theirs);
}

fn main() {
    println!("Baselines, from memory: serde_json into a borrowing struct, csv-core's read_record, and jiff's parser.");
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
}
