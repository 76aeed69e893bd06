use crate::{Folder, gzip, lines};

#[track_caller]
fn fails(name: &str, content: impl AsRef<[u8]>, options: &str, status: i32, told: &[&str]) {
    let run = Folder::with(name, content).scan(&format!("{name} {options}"));
    assert_eq!(run.status, Some(status), "{}", run.err);
    assert!(told.iter().all(|words| run.err.contains(words)), "{}", run.err);
}

#[test]
fn a_missing_column_lists_those_that_exist() {
    let told = ["a.csv:2: no column \"hots\"; the columns are time, host, event"];
    fails("a.csv", "Events\ntime,host,event\n1,a,b\n2,a,b\n", "--key hots --symbol event", 1, &told);
    fails("a.jsonl", "{\"a\":{\"b\":1},\"c\":2}\n", "--value b", 1, &["no column \"b\"", "a.b, c"]);
}

#[test]
fn options_that_do_not_fit_the_format_are_wrong_usage() {
    fails("a.csv", "host,event\na,b\n", "", 2, &["--symbol", "host, event"]);
    fails("a.fa", ">a\nACGT\n", "--key host", 2, &["fasta has no columns"]);
}

#[test]
fn a_bad_row_names_its_line_and_can_be_skipped() {
    let text = "n,load\n1,5\n2,high\n3,6\n";
    fails("a.csv", text, "--value load", 1, &["a.csv:3: \"high\" is not a number"]);
    assert_eq!(Folder::with("a.csv", text).reports("a.csv --value load --skip-bad-rows")[0]["length"], 2);
    fails("a.jsonl", "{\"e\":1}\n{\"e\":\n", "--symbol e", 1, &["a.jsonl:2: the row is not a JSON object"]);
    fails("a.csv", "h,e\na,\"b\na,c\n", "--symbol e", 1, &["a.csv:2: a quote opens and never closes"]);
}

#[test]
fn an_ambiguous_file_names_the_option_that_settles_it() {
    let dates = "day\n".to_owned() + &lines(12, |index| format!("{:02}/01/2024", index + 1));
    fails("a.csv", &dates, "--time day --skip-bad-rows", 1, &["a.csv:3: \"02/01/2024\"", "--date-order dmy"]);
    assert_eq!(Folder::with("a.csv", &dates).reports("a.csv --time day --date-order dmy").len(), 1);

    let numbers = "n;load\n1;987\n2;1.234\n";
    fails("a.csv", numbers, "--value load", 1, &["a.csv:3: \"1.234\" could be 1.234 or 1234", "--decimal"]);
    assert_eq!(Folder::with("a.csv", numbers).reports("a.csv --value load --decimal comma").len(), 1);
}

#[test]
fn each_limit_names_the_option_that_raises_it() {
    let deep = format!("{{\"e\":1,\"x\":{}{}}}\n", "[".repeat(200), "]".repeat(200));
    let cases = [
        ("a.jsonl", deep, "", "--max-depth", "201"),
        ("a.csv", "a,b,c,e\n1,2,3,4\n".into(), "--max-columns 3", "--max-columns", "4"),
        ("a.csv", format!("e\n{}\n", "x".repeat(2000)), "--max-line 1K", "--max-line", "2K"),
    ];
    for (name, text, lowered, option, raised) in cases {
        fails(name, &text, &format!("--symbol e {lowered}"), 1, &[&format!("raise {option}")]);
        assert_eq!(Folder::with(name, text).reports(&format!("{name} --symbol e {option} {raised}"))[0]["length"], 1);
    }
}

#[test]
fn a_gzip_file_that_expands_to_gigabytes_meets_the_same_limits() {
    let endless = gzip(vec![b'x'; 1 << 20]).repeat(2000);
    fails("a.csv.gz", &endless, "--symbol e", 1, &["a.csv.gz:1:", "raise --max-line"]);
    fails("a.fa.gz", [gzip(">"), endless].concat(), "", 1, &["a.fa.gz:1:", "raise --max-line"]);
}

#[test]
fn damaged_or_foreign_packing_is_not_scanned() {
    let packed = gzip(lines(1000, |index| index.to_string()));
    fails("a.gz", &packed[..packed.len() / 2], "--format lines", 1, &["a.gz: the gzip data is cut short"]);
    fails("a.xlsx", b"PK\x03\x04....", "", 1, &["export it as CSV"]);
}

#[test]
fn the_report_never_overwrites_an_input() {
    let folder = Folder::with("a.csv", "e\n1\n");
    assert!(folder.scan("a.csv --report a.csv").err.contains("is not a page"));
    assert_eq!(std::fs::read(folder.path("a.csv")).unwrap(), b"e\n1\n");
    assert!(folder.scan("a.csv --report nowhere/a.html").err.contains("cannot write the report nowhere/a.html"));
}

#[test]
fn a_reply_that_holds_no_range_of_numbers_says_what_it_holds() {
    let reply = |kind: &str, result: &str| {
        format!("{{\"status\":\"success\",\"data\":{{\"resultType\":\"{kind}\",\n\"result\":[{result}]}}}}")
    };
    let good = reply("matrix", r#"{"metric":{"a":"b"},"values":[[1,"2"]]}"#);
    let cases = [
        (
            r#"{"status":"error","errorType":"bad_data","error":"no \u001b"}"#.into(),
            "",
            r"a.json:1: Prometheus replied with an error: no \u{1b}",
        ),
        (reply("vector", r#"{"metric":{},"value":[1,"2"]}"#), "--skip-bad-rows", "ask /api/v1/query_range"),
        (
            reply("matrix", r#"{"metric":{"a":"b"},"histograms":[[1,{"count":"2"}]]}"#),
            "",
            "a.json:2: the series {a=\"b\"} has native histograms",
        ),
        (good.replace("\"2\"", "\"x\""), "", "is not a sample"),
        (good[..good.len() - 9].to_owned(), "", "a.json:2: the reply is cut short"),
        (good.clone(), "--key job", "has no label \"job\""),
        (good.clone(), "--max-depth 5", "raise --max-depth"),
        (good.replace("\"b\"", &format!("\"{}\"", "b".repeat(2000))), "--max-line 1k", "raise --max-line"),
    ];
    cases.iter().for_each(|(text, options, told)| fails("a.json", text, options, 1, &[told]));
    fails("a.json", &good, "--time ts", 2, &["no column \"ts\"", "--time time"]);
    fails("a.txt", "{\"a\":1}", "--format prometheus", 1, &["a.txt:1: the JSON has no \"result\""]);
}

#[test]
fn values_that_are_no_numbers_of_one_kind_are_refused() {
    fails("a.csv", "host,state\na,up\nb,up\n", "--all-values", 1, &["no column of numbers in host, state"]);
    fails("a.csv", "v\n5 ms\n1 s\n3 MB\n", "--value v", 1, &["a.csv:4: \"3 MB\" is not a number of \"s\""]);
}
