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
