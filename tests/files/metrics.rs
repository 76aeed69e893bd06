//! Exports of metrics: Prometheus replies, wide tables and numbers with units.

use std::ops::Range;
use std::process::Command;

use serde_json::{Value, json};

use crate::{Folder, gzip, lines};

const START: usize = 1_772_300_000;

fn wave(index: usize, period: usize) -> f64 {
    (500.0 + 400.0 * (index as f64 * std::f64::consts::TAU / period as f64).sin()).round()
}

/// Each report as `stream:length:period`.
fn periods(folder: &Folder, arguments: &str) -> Vec<String> {
    let describe =
        |report: &Value| format!("{}:{}:{}", report["stream"].as_str().unwrap(), report["length"], report["period"]);
    folder.reports(arguments).iter().map(describe).collect()
}

/// A reply with a sample a minute, of one series for each period.
fn reply(periods: &[usize], minutes: Range<usize>) -> Value {
    let series = |&period: &usize| {
        let sample = |minute| match minute {
            100 => json!([START + 60 * minute, "NaN"]),
            _ => json!([START + 60 * minute, wave(minute, period).to_string()]),
        };
        let labels = json!({ "__name__": "load", "job": "api", "pod": format!("p{period}") });
        json!({ "metric": labels, "values": Vec::from_iter(minutes.clone().map(sample)) })
    };
    json!({ "status": "success", "data": { "resultType": "matrix", "result": Vec::from_iter(periods.iter().map(series)) } })
}

#[test]
fn a_prometheus_reply_gives_its_series_however_it_is_saved() {
    let whole = reply(&[12, 7], 0..240);
    let series = |index: usize| &whole["data"]["result"][index];
    let reversed = |index| format!(r#"{{"values":{},"metric":{}}}"#, series(index)["values"], series(index)["metric"]);
    let forms = [
        whole.to_string(),
        format!("{whole:#}"),
        format!(r#"{{"data":{{"result":[{},{}],"stats":{{"values":[[]]}}}}}}"#, reversed(0), reversed(1)),
        format!("{}{}", reply(&[12], 0..240), reply(&[7], 0..240)),
        format!("{}\n{}\n", reply(&[12, 7], 0..150), reply(&[12, 7], 90..240)),
        whole["data"]["result"].to_string(),
    ];
    let expected = [r#"load{job="api", pod="p12"}:240:12"#, r#"load{job="api", pod="p7"}:240:7"#];
    for text in forms {
        assert_eq!(periods(&Folder::with("a.json", &text), "a.json --max-line 10k"), expected, "{text:.80}");
        assert_eq!(periods(&Folder::with("a", gzip(&text)), "a --time time"), expected, "{text:.80}");
    }
    let folder = Folder::with("a.json", whole.to_string());
    assert_eq!(folder.reports("a.json")[0]["period_seconds"], 720.0);
    assert_eq!(periods(&folder, "a.json --key pod"), ["p12:240:12", "p7:240:7"]);
    assert_eq!(folder.reports("a.json --format jsonl --symbol status")[0]["length"], 1);
    assert!(folder.scan("a.json --format jsonl").err.contains("data.resultType"));
}

#[test]
fn a_failed_reply_among_good_ones_costs_no_other() {
    let (first, second) = (reply(&[12], 0..120).to_string(), reply(&[12], 120..240));
    let second = format!(r#"{{"status":"success","warnings":["partial"],"data":{}}}"#, second["data"]);
    let cut = r#"{"status":"success","data":{"result":[{"metric":{"job":"api"},"values":[[17"#;
    let error = r#"{"status":"error","errorType":"timeout","error":"too slow"}"#;
    let folder = Folder::with("a.jsonl", format!("{first}\n{error}\n<h1>502</h1>\n{cut}{second}"));
    assert_eq!(periods(&folder, "a.jsonl --skip-bad-rows --key job"), ["api:240:12"]);
    let told = folder.scan("a.jsonl --skip-bad-rows").err;
    for words in [
        "a.jsonl:2: Prometheus replied with an error: too slow",
        "a.jsonl:3:",
        "a.jsonl:4:",
        "Prometheus warns: partial",
    ] {
        assert_eq!(told.matches(words).count(), 1, "{told}");
    }
}

/// The streams that `watch` locks onto, in order of name. It must pass over no row.
fn locked(folder: &Folder, arguments: &str) -> Vec<String> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_periodflow"));
    command.args(["watch", "--json"]).args(arguments.split_whitespace()).env_remove("RUST_LOG");
    let output = command.current_dir(folder.path("")).output().unwrap();
    let told = String::from_utf8_lossy(&output.stderr);
    assert!(told.lines().all(|line| line.contains("left for the next run")), "{told}");
    let alerts = serde_json::Deserializer::from_slice(&output.stdout).into_iter::<Value>().map(Result::unwrap);
    let describe =
        |alert: Value| format!("{}:{}:{}", alert["stream"], alert["event"], alert["period"]).replace('"', "");
    let mut found: Vec<String> = alerts.map(describe).collect();
    found.sort();
    found
}

#[test]
fn watch_finds_no_sample_of_a_reply_late_and_resumes_within_one() {
    let first = format!("{}\n{}\n", reply(&[12], 0..20), reply(&[7], 0..20));
    let text = format!("{first}{}\n", reply(&[12, 7], 20..9000));
    for options in ["", "--time time"] {
        let folder = Folder::with("a.json", &text[..first.len() + 300]);
        let arguments = format!("a.json --key pod --checkpoint c {options}");
        assert_eq!(locked(&folder, &arguments), [""; 0]);
        std::fs::write(folder.path("a.json"), &text).unwrap();
        assert_eq!(locked(&folder, &arguments), ["p12:locked:12", "p7:locked:7"]);
    }
}

#[test]
fn watch_follows_each_column_of_a_wide_table() {
    let text = "t,a,b\n".to_owned() + &lines(300, |i| format!("{},{} ms,{}", START + 60 * i, wave(i, 12), wave(i, 7)));
    assert_eq!(locked(&Folder::with("a.csv", text), "a.csv --time t --all-values"), ["a:locked:12", "b:locked:7"]);
}

#[test]
fn watch_takes_n_for_a_letter_of_a_protein() {
    let record = |name: &str, unit: &str, odd: &str| format!(">{name}\n{0}{odd}{0}\n", unit.repeat(30));
    let text = record("dna", "ACGTTGCATT", "ACNTTGCATT") + &record("protein", "MKALEQFWDH", "MKNLEQFWXH");
    assert_eq!(
        locked(&Folder::with("a.fa", text), "a.fa"),
        ["dna:locked:10", "protein:deviation:10", "protein:locked:10"]
    );
}

#[test]
fn each_numeric_column_of_a_wide_table_is_a_stream() {
    let cells = |index: usize| (START + 60 * (index / 2), 1 + index % 2, wave(index / 2, 12), wave(index / 2, 7));
    let csv = "time,host,cpu,state,mem\n".to_owned()
        + &lines(480, |index| {
            let (time, host, cpu, mem) = cells(index);
            format!("{time},web-{host},{cpu},up,{mem}")
        });
    let json = lines(480, |index| {
        let (time, host, cpu, mem) = cells(index);
        json!({ "time": time, "host": format!("web-{host}"), "cpu": cpu, "state": "up", "mem": mem }).to_string()
    });
    let expected = ["web-1/cpu:240:12", "web-1/mem:240:7", "web-2/cpu:240:12", "web-2/mem:240:7"];
    for text in [csv.replace(',', "\t"), csv, json] {
        let folder = Folder::with("a", text);
        for options in ["--time time --all-values", "--all-values -w 2", "--value cpu --value MEM --value mem"] {
            assert_eq!(periods(&folder, &format!("a --key host {options}")), expected, "{options}");
        }
        assert_eq!(periods(&folder, "a --key host --value cpu"), ["web-1:240:12", "web-2:240:12"]);
        let told = folder.scan("a --key host --time time --all-values").err;
        assert_eq!(told.matches("--all-values leaves out state;").count(), 1, "{told}");
    }
}

#[test]
fn a_bad_cell_is_told_and_shifts_no_column() {
    let cpu = |index| if index == 100 { "oops".to_owned() } else { wave(index, 12).to_string() };
    let folder =
        Folder::with("a.csv", lines(1, |_| "cpu,mem".into()) + &lines(240, |i| format!("{},{}", cpu(i), wave(i, 7))));
    assert!(
        folder.scan("a.csv --all-values").err.contains("a.csv:102: in the column \"cpu\", \"oops\" is not a number")
    );
    assert_eq!(periods(&folder, "a.csv --all-values --skip-bad-rows"), ["cpu:240:12", "mem:240:7"]);
    assert_eq!(periods(&folder, "a.csv --all-values --wildcard oops"), ["cpu:240:12", "mem:240:7"]);
}

#[test]
fn columns_that_start_late_or_share_a_name_are_streams_too() {
    let late = |index| if index < 1200 { String::new() } else { wave(index, 7).to_string() };
    let csv = ",v,v,unused\n".to_owned() + &lines(1440, |i| format!("{i},{},{},", wave(i, 12), late(i)));
    assert_eq!(periods(&Folder::with("a.csv", csv), "a.csv --all-values"), ["v (column 3):1440:7", "v:1440:12"]);
    let json = lines(1440, |index| match index {
        ..1200 => json!({ "a": wave(index, 12) }).to_string(),
        _ => json!({ "a": wave(index, 12), "b": { "c": wave(index, 7) } }).to_string(),
    });
    assert_eq!(periods(&Folder::with("a.jsonl", json), "a.jsonl --all-values"), ["a:1440:12", "b.c:240:7"]);
}

#[test]
fn numbers_with_units_give_the_report_of_bare_ones() {
    let value = |index| 2.0 * wave(index, 24) + (index % 11) as f64;
    let report = |cell: &dyn Fn(f64) -> String, options: &str| {
        let text =
            "Time,v\n".to_owned() + &lines(240, |index| format!("{},{}", START + 60 * index, cell(value(index))));
        let report = Folder::with("a.csv", text).reports(&format!("a.csv {options}")).remove(0);
        json!([report["length"], report["period"], report["distance"]])
    };
    let expected = report(&|number| number.to_string(), "");
    assert_eq!(expected[1], 24);
    for [small, large] in [[" ms", " s"], [" kB/s", " MB/s"], ["", " K"], [" req/s", "K req/s"]] {
        let cell = |number: f64| {
            if number < 1000.0 { format!("{number}{small}") } else { format!("{}{large}", number / 1000.0) }
        };
        for options in ["", "--time Time --value v", "--time Time --all-values"] {
            assert_eq!(report(&cell, options), expected, "{large} {options}");
        }
    }
}

#[test]
fn words_and_ids_that_start_with_digits_stay_symbols() {
    for suffix in [" apples", "f", "B"] {
        let text = "e\n".to_owned() + &lines(200, |index| format!("{}{suffix}", index % 20));
        assert_eq!(Folder::with("a.csv", text).reports("a.csv")[0]["unit"][3], format!("3{suffix}"));
    }
}

#[test]
fn a_value_that_is_the_wildcard_counts_as_missing() {
    let reports = |gap: &str, options: &str| {
        let cell = |index: usize| if index * index % 23 == 1 { gap.to_owned() } else { wave(index, 12).to_string() };
        Folder::with("a.csv", "v\n".to_owned() + &lines(240, cell)).reports(&format!("a.csv --value v {options}"))
    };
    let distance = |reports: Vec<Value>| json!([reports[0]["period"], reports[0]["distance"]]);
    assert_eq!(distance(reports("-999.0", "--wildcard -999")), json!([12, 0]));
    assert_eq!(distance(reports("-999.0", "--wildcard -999 --mismatches 0")), json!([12, 0]));
    assert_ne!(distance(reports("-999.0", "")), json!([12, 0]));
}
