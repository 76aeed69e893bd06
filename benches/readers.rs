//! The command's readers, each as a ratio to a plain loop over the usual crate for its format.

#[allow(unused, reason = "the benchmark needs only part of the command's reader layer")]
#[path = "../src/input/mod.rs"]
mod input;

#[allow(unused, reason = "the readers need only `safe`")]
#[path = "../src/output/text.rs"]
mod output;

use std::hint::black_box;
use std::io::Cursor;
use std::sync::Arc;
use std::time::Instant;

use input::{Event, InputArgs, Source};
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

fn read(bytes: &Arc<[u8]>, args: &InputArgs) -> usize {
    let mut reader = Source::list(&[]).unwrap()[0].read_from(Cursor::new(bytes.clone()), args).unwrap();
    let mut rows = 0;
    loop {
        match black_box(reader.next().unwrap()) {
            Event::Row(_) => rows += 1,
            Event::End => return rows,
            _ => {}
        }
    }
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
fn compare(name: &str, layout: [&str; 2], prefix: &str, baseline: fn(&str) -> usize) {
    let row = |index: usize| {
        layout[1]
            .replace("HOST", &format!("pump-{}", index % KEYS))
            .replace("EVENT", ["open", "fill", "shut"][index % 3])
    };
    let text: String = [layout[0].to_owned()].into_iter().chain((0..ROWS).map(row)).collect();
    let args = InputArgs {
        key: vec![format!("{prefix}host")],
        symbol: vec![format!("{prefix}event")],
        ..InputArgs::default()
    };
    let bytes = Arc::from(text.as_bytes());
    let (ours, theirs) = (rate(|| read(&bytes, &args)), rate(|| baseline(&text)));
    println!("{name:24}{ours:6.1} M rows/s, {:.2} x the baseline's {theirs:.1}", ours / theirs);
}

fn main() {
    println!("Baselines: serde_json into a borrowing struct, and csv-core's read_record.");
    compare("JSON Lines, flat", ["", "{\"host\":\"HOST\",\"event\":\"EVENT\"}\n"], "", flat_json);
    let nested = "{\"level\":3,\"data\":{\"host\":\"HOST\",\"event\":\"EVENT\"}}\n";
    compare("JSON Lines, nested", ["", nested], "data.", nested_json);
    compare("CSV", ["time,host,event\n", "1700000000,HOST,EVENT\n"], "", csv);
    compare("CSV, quoted", ["time,host,event\n", "1700000000,\"HOST\",\"EVENT\"\n"], "", csv);
}
