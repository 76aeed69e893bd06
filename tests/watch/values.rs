//! `watch --incidents --value`: its lines, its checkpoints and its page.

use std::fmt::Write;
use std::ops::Range;

use serde_json::Value;

use crate::browser::Browser;
use crate::running::{append, read};
use crate::sandbox::{Sandbox, fields};

const WATCH: &str = "watch load.csv --json --incidents --key host --time ts --value load";
const HEADER: &str = "ts,host,load\n";
const MARKUP: &str = "</script><b id=bold>web</b>";
/// The half hours from the start to an outage of two hours, at 12:00 on 2026-02-12.
const OUTAGE: u64 = 10 * 48 + 24;
const END: u64 = 12 * 48;

/// A daily wave every half hour: a gauge with an outage, a counter of it, and a healthy gauge with empty cells.
fn rows(halves: Range<u64>) -> String {
    let (mut text, mut total) = (String::new(), 0.0);
    for half in 0..halves.end {
        let noise = (xxhash_rust::xxh3::xxh3_64(&half.to_le_bytes()) % 20) as f64;
        let usual = (500.0 - 400.0 * (half as f64 / 48.0 * std::f64::consts::TAU).cos()).round() + noise;
        let load = if (OUTAGE..OUTAGE + 4).contains(&half) { 0.0 } else { usual };
        total = if half % 200 == 199 { 0.0 } else { total } + 1800.0 * load;
        let (time, healthy) =
            (1_769_990_400 + half * 1800, if half % 37 == 5 { String::new() } else { usual.to_string() });
        if halves.contains(&half) {
            writeln!(text, "{time},{MARKUP},{load}\n{time},counter,{total}\n{time},calm,{healthy}").unwrap();
        }
    }
    text
}

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.save("load.csv", HEADER.to_owned() + &rows(0..END));
    sandbox
}

#[test]
fn an_outage_is_told_with_its_band_of_a_gauge_and_of_a_counter() {
    let mut lines = sandbox().run(WATCH).reports();
    let opened = lines.extract_if(.., |line| line["status"] == "open").collect::<Vec<Value>>();
    assert_eq!(fields(&opened, "id"), fields(&lines, "id"));
    assert_eq!(opened.iter().map(|line| &line["stream"]).collect::<Vec<_>>(), [MARKUP, "counter"]);
    for line in opened {
        assert_eq!([&line["kind"], &line["time"]], ["value", "2026-02-12T12:00:00Z"]);
        let [found, low, expected, high] =
            ["found", "low", "expected", "high"].map(|name| line[name].as_f64().unwrap());
        assert!(found == 0.0 && 700.0 < low && low < expected && expected < high && high < 1100.0, "{line}");
    }
}

#[test]
fn what_was_learnt_survives_a_checkpoint() {
    let whole = sandbox().run(WATCH).output;
    let sandbox = Sandbox::new();
    sandbox.save("load.csv", HEADER);
    for (part, workers) in [(0..10, 1), (10..OUTAGE - 3, 2), (OUTAGE - 3..OUTAGE + 2, 1), (OUTAGE + 2..END, 3)] {
        append(&sandbox, "load.csv", &rows(part));
        sandbox.run(&format!("{WATCH} --checkpoint state --output told -w {workers}")).reports();
    }
    assert_eq!((read(&sandbox, "told"), whole.lines().count()), (whole.clone(), 4));
}

#[test]
fn the_page_changes_no_line_and_is_the_same_on_any_workers() {
    let sandbox = sandbox();
    let plain = sandbox.run(WATCH).reports();
    let pages = [1, 3].map(|workers| {
        assert_eq!(sandbox.run(&format!("{WATCH} --report page.html -w {workers}")).reports(), plain);
        read(&sandbox, "page.html")
    });
    assert!(pages[0] == pages[1] && pages[0].starts_with("<!doctype") && !pages[0].contains(MARKUP));
}

#[test]
fn a_page_that_would_destroy_a_file_is_refused_at_once() {
    let sandbox = sandbox();
    sandbox.save("notes.txt", "keep me");
    sandbox.run(&format!("{WATCH} --report load.csv")).failed(2, "is also an input");
    sandbox.run(&format!("{WATCH} --report a.html --output a.html")).failed(2, "the same file");
    sandbox.run(&format!("{WATCH} --report notes.txt")).failed(1, "is not a page");
    sandbox.run(&format!("{WATCH} --report nowhere/page.html")).failed(1, "cannot write the report");
    assert_eq!(read(&sandbox, "notes.txt"), "keep me");
}

#[test]
fn the_page_draws_each_stream_with_its_band_and_incidents() {
    let sandbox = sandbox();
    for (words, since) in [(WATCH.to_owned(), "2026-02-12 12:00:00"), (WATCH.replace("--time ts", ""), "row 504")] {
        sandbox.run(&format!("{words} --report page.html")).reports();
        let Some(browser) = Browser::open(&sandbox.path("page.html")) else { return };
        browser.expect_text("#count", "3 streams, most incidents first");
        browser.expect_text("h2", MARKUP);
        browser.expect_text("#incidents tr:last-child button", since);
        let width = |selector: &str| {
            browser.run(&format!("return document.querySelector('{selector}').getBBox().width")).as_f64().unwrap()
        };
        let before = width(".incident");
        assert!(width(".band") > 400.0 && width(".found") > width(".band") && before < 50.0);
        browser.click("#incidents tr:last-child button");
        assert!(width(".incident") > 3.0 * before);

        browser.type_into("#filter", "calm");
        browser.expect_text("h2", "calm");
        assert_eq!(browser.run("return document.querySelectorAll('.incident, #bold').length"), 0);
        assert_eq!(browser.complaints(), serde_json::json!([]));
    }
}

#[test]
fn the_page_of_many_streams_says_what_it_leaves_out() {
    let sandbox = Sandbox::new();
    let idle: String = (0..8200).map(|host| format!("1769990400,a{host},1\n")).collect();
    sandbox.save("load.csv", HEADER.to_owned() + &idle + &rows(0..END));
    let ended = sandbox.run(&format!("{WATCH} --report page.html -w 2"));
    assert!(ended.errors.contains("only the first 8,192 streams by name, and leaves out 1,161 rows"), "{ended:?}");
    assert!(read(&sandbox, "page.html").contains(r#"{"name":"counter","rows":null,"incidents":1,"#));
}
