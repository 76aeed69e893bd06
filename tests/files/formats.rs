use serde_json::json;

use crate::{Folder, gzip, lines, pump};

#[test]
fn each_format_is_found_by_content_plain_or_gzipped() {
    let event = |index: usize| ["read", "write", "read", "poll", "idle"][index % 5];
    let bases = "TTAGGGttaggg".repeat(10);
    let zeek = "#separator \\x09\n#fields\tid.orig_h\tfunc\n#types\taddr\tstring\n".to_owned();
    let cases = [
        ("né→".repeat(30) + "\n", "", "input", 90, 3),
        ("\0\x01\x02\x03".repeat(30), "", "input", 120, 4),
        (lines(100, |index| event(index).into()), "--format lines", "input", 100, 5),
        (
            lines(1, |_| "h;e".into()) + &lines(100, |index| format!("a;{}", event(index))),
            "--key h --symbol e",
            "a",
            100,
            5,
        ),
        (zeek + &lines(100, |index| format!("::1\t{}", event(index))), "--key id.orig_h --symbol func", "::1", 100, 5),
        (lines(100, |index| json!({ "a": { "b": event(index) } }).to_string()), "", "input", 100, 5),
        (format!(">end of a chromosome\r\n{bases}\r\nNNAGGG\r\n"), "", "end", 126, 6),
        (format!("@read 1\n{bases}\n+\n{}\n", "@".repeat(120)), "", "read", 120, 6),
        (lines(160, |index| format!("({index}.0) can0 354#FF{:02X}", index % 16)), "", "354", 160, 16),
    ];
    for (text, options, stream, length, period) in cases {
        for bytes in [text.clone().into_bytes(), gzip(&text)] {
            let reports = Folder::with("input", bytes).reports(&format!("input --mismatches 0 {options}"));
            let found: Vec<_> = reports.iter().map(|r| json!([r["stream"], r["length"], r["period"]])).collect();
            assert_eq!(found, [json!([stream, length, period])], "{text:.40}");
        }
    }
}

#[test]
fn a_spreadsheets_export_gives_the_clean_files_report() {
    let load = |index: usize| 1000.5 + [0.0, 300.0, 700.0, 900.0, 600.0, 200.0][index % 6];
    let (day, hour) = (|index: usize| 1 + index / 24, |index: usize| index % 24);
    let clean = "time,site,load\n".to_owned()
        + &lines(480, |i| format!("2024-03-{:02}T{:02}:00:00Z,Köln,{}", day(i), hour(i), load(i)));
    let export = "Load report;;\n\nTime;Site;Load;Remark\n".to_owned()
        + &lines(480, |i| format!("{}/3/2024 {}:00;Köln;1.{:03},5", day(i), hour(i), load(i) as u32 - 1000))
        + ";;;\n";
    let export = export.replace('\n', "\r\n");
    let utf16 = format!("\u{feff}{export}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let legacy = encoding_rs::WINDOWS_1252.encode(&export).0.into_owned();

    let reports = |bytes: Vec<u8>| Folder::with("a.csv", bytes).reports("a.csv --key site --time time --value load");
    let expected = reports(clean.into());
    assert_eq!(json!([expected[0]["stream"], expected[0]["period_seconds"]]), json!(["Köln", 21_600.0]));
    assert_eq!(reports(utf16), expected);
    assert_eq!(reports(legacy), expected);
}

#[test]
fn keys_that_join_to_one_name_stay_two_streams() {
    let folder = Folder::with("a.csv", "x,y,e\na/b,c,1\na,b/c,1\na,b/c,1\n");
    let mut found: Vec<_> =
        folder.reports("a.csv --key x --key y").iter().map(|r| format!("{} {}", r["stream"], r["length"])).collect();
    found.sort();
    assert_eq!(found, ["\"a/b/c\" 1", "\"a/b/c\" 2"]);
}

#[test]
fn json_has_the_users_text_and_numbers_only_for_bytes() {
    let report = &Folder::with("a.jsonl", pump("p")).reports("a.jsonl --symbol event --mismatches 2")[0];
    assert_eq!(report["mismatches"][0], json!({ "position": 147, "left": "shut", "right": "fault" }));
    assert!(report.get("edits").is_none() && report.get("start").is_none());

    let text = "abcde".repeat(20) + "abcdx";
    let report = &Folder::with("a.bin", &text).reports("a.bin --mismatches 1")[0];
    assert_eq!(report["mismatches"], json!([{ "position": 99, "left": 101, "right": 120 }]));

    let text = "abcdefghijkl".repeat(20) + "abcdeXfghijkl";
    let report = &Folder::with("a.txt", text).reports("a.txt --edits 1")[0];
    let edit = json!({ "op": "insert", "position": 233, "right_position": 245, "left": null, "right": "X" });
    assert_eq!(report["edits"], json!([edit]));
}

#[test]
fn savvycan_counts_microseconds() {
    let seconds = |time: &dyn Fn(usize) -> String, options: &str| {
        let text = "Time Stamp,ID,Extended,Dir,Bus,LEN,D1\n".to_owned()
            + &lines(300, |index| format!("{},0000002B,false,Rx,0,1,FF,", time(index)));
        let reports = Folder::with("a.csv", text).reports(&format!("a.csv --time timestamp {options}"));
        (reports[0]["period_seconds"].as_f64().unwrap() * 1000.0).round() / 1000.0
    };
    assert_eq!(seconds(&|index| (index * 10_000).to_string(), ""), 0.01);
    assert_eq!(seconds(&|index| (index * 10_000).to_string(), "--time-unit ms"), 10.0);
    assert_eq!(seconds(&|index| format!("{:.6}", index as f64 / 100.0), ""), 0.01);
    assert_eq!(seconds(&|index| format!("{}.0", index * 10_000), ""), 0.01);
    let first_is_bad = |index: usize| if index == 0 { "n/a".to_owned() } else { (index * 10_000).to_string() };
    assert_eq!(seconds(&first_is_bad, "--skip-bad-rows"), 0.01);
}

#[test]
fn a_quote_in_tsv_joins_nothing_unless_it_quotes_a_cell() {
    let unit = |header: &str, rows: [&str; 3]| {
        let text = format!("{header}\n") + &lines(300, |index| rows[index % 3].to_owned());
        let report = Folder::with("a.tsv", text).reports("a.tsv --symbol e").remove(0);
        assert_eq!(report["length"], 300, "{rows:?}");
        report["unit"].clone()
    };
    assert_eq!(unit("h\te\tn", ["a\t\"3\t1", "a\t4\t1", "a\t5\"\t1"]), json!(["\"3", "4", "5\""]));
    assert_eq!(unit("h\te", ["a\t\"", "a\t\"", "a\t\"x\" y"]), json!(["\"", "\"", "\"x\" y"]));
    assert_eq!(unit("h\te", ["\"a\tb\"", "a\tc", "a\td"]), json!(["b\"", "c", "d"]));
    assert_eq!(unit("e", ["\"3", "4", "5\""]), json!(["\"3", "4", "5\""]));
    let trace = ["a\t\"x\n\tat y\n\tat z\"", "a\tb", "a\tc"];
    assert_eq!(unit("h\te", trace), json!(["x\n\tat y\n\tat z", "b", "c"]));
    let quoted = ["a\t\"x\ny\"\t1", "a\t\"x\ty\nz\"\t1", "\"a\nb\"\t\"5\"\"\"\t1"];
    assert_eq!(unit("h\te\tn", quoted), json!(["x\ny", "x\ty\nz", "5\""]));
}

#[test]
fn records_are_found_below_a_comment_and_on_many_lines() {
    let bases = "ACGTTGCATT\n".repeat(300);
    let long = "ACGTTGCATT".repeat(300);
    for text in [
        format!(";old\n>a\n{bases}"),
        format!(";a b\n;c\n{long}\n"),
        format!("@a\n{bases}+\n{}", bases.replace('A', "@")),
    ] {
        let report = Folder::with("input", text).reports("input").remove(0);
        assert_eq!(json!([report["stream"], report["length"], report["period"]]), json!(["a", 3000, 10]));
    }
}

#[test]
fn the_wildcard_is_n_in_bases_and_x_in_proteins() {
    let record = |name: &str, unit: &str, last: &str| format!(">{name}\n{}{last}\n", unit.repeat(9));
    let text = record("a", "MKNLEQFWNH", "MKALEQFWNH")
        + &record("b", "ACGTTGCATT", "ACNTTGCATT")
        + &record("c", "MKNLEQFWNH", "MKXLEQFWN*");
    let distances = |name: &str, options: &str| {
        let reports = Folder::with(name, &text).reports(&format!("{name} --at 10 {options}"));
        Vec::from_iter(reports.iter().map(|report| report["distance"].clone()))
    };
    for options in ["", "--mismatches 2 -w 2"] {
        assert_eq!(distances("a.fa", options), [1, 0, 1]);
    }
    assert_eq!(distances("a.faa", ""), [1, 1, 1]);
    assert_eq!(distances("a.fa", "--wildcard N"), [0, 0, 1]);
}

#[test]
fn a_zeek_log_gives_one_answer_with_any_marks_and_as_json() {
    let row = |index: usize| {
        let service = [Some("dns"), None][index % 2];
        (index, service, [Some("a|b"), None, Some("")][index % 3], (!index.is_multiple_of(7)).then_some(index % 5))
    };
    let tsv = |declared: &str, separator: &str, unset: &str, empty: &str| {
        let header =
            format!("#empty_field\t{empty}\n#unset_field\t{unset}\n#fields\tts\tid.orig_h\tservice\tquery\tsize\n");
        let rows = lines(420, |index| {
            let (time, service, query, size) = row(index);
            let query = query.map_or(unset, |query| if query.is_empty() { empty } else { query });
            let size = size.map_or(unset.to_owned(), |size| size.to_string());
            format!("{time}.5\t::1\t{}\t{query}\t{size}", service.unwrap_or(unset))
        });
        format!("#separator {declared}\n") + &(header + &rows + "#close\tnow\n").replace('\t', separator)
    };
    let json = lines(420, |index| {
        let (time, service, query, size) = row(index);
        let mut row =
            json!({ "ts": time as f64 + 0.5, "id.orig_h": "::1", "service": service, "query": query, "size": size });
        row.as_object_mut().unwrap().retain(|_, value| !value.is_null());
        row.to_string()
    });
    for (options, period) in [("--key service --symbol query --time ts", 3), ("--value size", 5)] {
        let reports = |text: &str| Folder::with("conn.log", text).reports(&format!("conn.log {options}"));
        let expected = reports(&tsv(r"\x09", "\t", "-", "(empty)"));
        assert!(expected.iter().all(|report| report["period"] == period));
        assert_eq!(reports(&tsv(r"\x7c\x7c", "||", "-1", "EMPTY")), expected);
        assert_eq!(reports(&tsv(r"\x20", " ", "", "(empty)")), expected);
        assert_eq!(reports(&json), expected);
    }
}
