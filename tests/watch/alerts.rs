//! What is told of inputs that end.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::running::hostfile;
use crate::sandbox::{Sandbox, fields, wait};
use crate::stories::{self, START, WATCH, log};

const TOLD: &str = "event position period";

#[test]
fn a_story_is_told_once_and_in_order() {
    let sandbox = Sandbox::new();
    let alerts = sandbox.save("a.jsonl", log(4..5, 0..900)).run(&format!("{WATCH} a.jsonl --time ts")).reports();
    assert_eq!(
        fields(&alerts, "event period"),
        ["locked 7", "deviation 7", "slip 7", "lost 7", "locked 7", "silent 7", "slip 7"]
    );
    assert_eq!(fields(&alerts[1..2], "stream position expected found period_seconds"), ["h4 200 step-4 fault 7.0"]);
    assert_eq!(fields(&alerts[5..6], "position time"), ["700 2023-11-14T22:25:00.5Z"]);
}

#[test]
fn lines_for_people_say_what_happened_and_keep_control_characters_out() {
    let input = log(0..1, 0..350).replace("h0", r"h\u001b[2J");
    let ended = Sandbox::new().pipe("watch --key host --symbol event --tenant tenant", input);
    let wanted = [
        r#"[even] h\u{1b}[2J: deviation at 200, period 3: expected "step-2", found "fault""#,
        r"[even] h\u{1b}[2J: slip at 300, period 3: 1 symbol lost",
    ];
    assert_eq!(ended.output.lines().skip(1).collect::<Vec<_>>(), wanted);
    assert_eq!(ended.errors, "tenant even: 1 locked, 0 broken; periods 3 (1)\n");
}

#[test]
fn every_kind_of_symbol_is_watched() {
    let sandbox = Sandbox::new();
    let text = stories::bytes(0..1000);
    sandbox.save("bytes", &text).save("text.txt", text.replace('a', "é")).save("wave.csv", stories::wave(0..1000));
    sandbox.save("lines", text.chars().map(|letter| format!("step {letter}\n")).collect::<String>());
    sandbox.save("read.fa", format!(">read\n{}ACGNNNNacgttcgACCTTCG\n", "ACGTTCG".repeat(126)));
    sandbox.save("beats.csv", stories::beats(0..1000));
    let cases = [
        ("bytes --format bytes", "deviation 900 7 33"),
        ("text.txt", "deviation 900 7 !"),
        ("lines --format lines", "deviation 900 7 step !"),
        ("read.fa", "deviation 898 7 C"),
        ("wave.csv --value load", "deviation 900 24 50"),
        ("wave.csv --value load --time ts", "deviation 900 24 50"),
        ("beats.csv --time ts", "silent 900 1 null"),
    ];
    for (words, wanted) in cases {
        let told = fields(&sandbox.run(&format!("watch --json {words}")).reports(), "event position period found");
        assert!(told.len() == 2 && told[0].starts_with("locked") && told[1].starts_with(wanted), "{words}: {told:?}");
    }
    for words in ["bytes --format bytes --wildcard 0x21", "text.txt --wildcard !"] {
        assert_eq!(sandbox.run(&format!("watch --json {words}")).reports().len(), 1);
    }
    sandbox.run("watch text.txt --wildcard ab").failed(2, "--wildcard must be one character");
}

#[test]
fn the_output_is_the_same_bytes_on_any_workers_and_from_a_file_or_a_pipe() {
    let (sandbox, input) = (Sandbox::new(), log(0..30, 0..1300));
    sandbox.save("a.jsonl", &input);
    for options in ["", "--time ts --tenant tenant --idle 50s --max-streams 12"] {
        let alone = sandbox.run(&format!("{WATCH} a.jsonl {options}"));
        assert!(alone.reports().len() > 100);
        assert_eq!(sandbox.run(&format!("{WATCH} a.jsonl {options} -w 3")).output, alone.output);
        assert_eq!(sandbox.pipe(&format!("{WATCH} {options} -w 2"), input.clone()).output, alone.output);
    }
}

#[test]
fn files_and_processes_are_merged_by_time() {
    let sandbox = Sandbox::new();
    let half = |parity| {
        (0..900).filter(|round| round % 2 == parity).map(|round| log(0..10, round..round + 1)).collect::<String>()
    };
    sandbox.save("all.jsonl", log(0..10, 0..900)).save("0.jsonl", half(0)).save("1.jsonl", half(1));
    let whole = sandbox.run(&format!("{WATCH} --time ts all.jsonl")).output;
    assert_eq!(sandbox.run(&format!("{WATCH} --time ts 1.jsonl 0.jsonl")).output, whole);

    sandbox.save("hosts", hostfile());
    let peers =
        [0, 1].map(|p| sandbox.start(&format!("{WATCH} --time ts {p}.jsonl -w 2 -n 2 -p {p} --hostfile hosts")));
    let outputs = peers.map(|peer| wait(peer).output);
    let (mut shared, mut alone): (Vec<_>, Vec<_>) =
        (outputs.iter().flat_map(|text| text.lines()).collect(), whole.lines().collect());
    shared.sort_unstable();
    alone.sort_unstable();
    assert_eq!(shared, alone);
}

#[test]
fn rows_within_the_allowance_are_put_in_order_and_later_ones_counted() {
    let (sandbox, sorted) = (Sandbox::new(), log(0..1, 0..350));
    let wanted = sandbox.pipe(&format!("{WATCH} --time ts"), sorted.clone()).output;
    let mut rows: Vec<&str> = sorted.split_inclusive('\n').collect();
    rows.chunks_mut(5).for_each(<[_]>::reverse);
    let late = log(0..1, 10..11);
    rows.insert(100, &late);
    let ended = sandbox.pipe(&format!("{WATCH} --time ts"), rows.concat());
    assert_eq!(ended.output, wanted);
    assert!(
        ended.errors.contains("standard input:101: the row is 89 s behind")
            && ended.errors.contains("1 late row in all"),
        "{ended:?}"
    );
}

#[test]
fn bad_rows_are_counted_and_warned_of_sparingly() {
    let input = [log(0..1, 0..150), "not json\n".repeat(500), log(0..1, 150..250)].concat();
    let ended = Sandbox::new().pipe(WATCH, input);
    assert_eq!(fields(&ended.reports(), TOLD)[1..], ["deviation 200 3"]);
    assert!(
        ended.errors.contains("standard input:151:") && ended.errors.contains("500 bad rows in all"),
        "{}",
        ended.errors
    );
    assert!(ended.errors.lines().count() < 20);
}

#[test]
fn rows_before_a_fault_that_ends_the_run_are_judged_on_any_workers() {
    let sandbox = Sandbox::new();
    let mut packer = GzEncoder::new(Vec::new(), Compression::fast());
    packer.write_all(log(0..30, 0..500).as_bytes()).unwrap();
    let packed = packer.finish().unwrap();
    sandbox.save("whole.gz", &packed).save("cut.gz", &packed[..packed.len() - 4]);
    let whole = sandbox.run(&format!("{WATCH} whole.gz")).output;
    for workers in [1, 3] {
        let ended = sandbox.run(&format!("{WATCH} cut.gz -w {workers}"));
        assert!(ended.status == Some(1) && ended.errors.contains("cut.gz: the gzip data is cut short"));
        assert!(whole.contains("lost") && ended.output == whole);
    }
}

#[test]
fn a_tenant_that_floods_keys_is_told_so_and_changes_no_other() {
    let flood = |round: u64| {
        let row =
            |key| format!(r#"{{"ts":{},"tenant":"flood","host":"h{}","event":"x"}}"#, START + round, 20 * round + key);
        (0..20).map(|key| row(key) + "\n").collect::<String>()
    };
    let (sandbox, words) =
        (Sandbox::new(), format!("{WATCH} --time ts --tenant tenant --max-streams 5 --idle 1min -w 2"));
    let calm = sandbox.pipe(&words, log(0..10, 0..900));
    let flooded =
        sandbox.pipe(&words, (0..900).map(|round| flood(round) + &log(0..10, round..round + 1)).collect::<String>());
    assert!(calm.reports().len() > 40 && !calm.errors.contains("cap"));
    assert_eq!(flooded.output, calm.output);
    assert!(flooded.errors.contains("tenant flood has reached its cap of 5 streams"), "{}", flooded.errors);
}

#[test]
fn wrong_usage_is_refused_and_empty_input_is_not() {
    let sandbox = Sandbox::new();
    sandbox.save("a.csv", "host,event\na,b\n");
    assert_eq!(sandbox.run("watch").reports().len(), 0);
    assert!(sandbox.run("watch a.csv --symbol evnt").errors.contains("no column"));
    sandbox.run("watch a.csv --symbol event --output a.csv").failed(2, "is also an input");
    sandbox.run("watch missing.csv").failed(1, "missing.csv");
    for words in ["--max-period 0", "--idle 0s", "--lateness 1s", "--checkpoint-every 1s", "--metrics 99999"] {
        assert_eq!(sandbox.run(&format!("watch a.csv {words}")).status, Some(2), "{words}");
    }
}
