//! Whole readers, held to the same rows however their bytes are cut, packed, split or resumed.

use std::collections::VecDeque;
use std::io::{self, Cursor, Read, Write};

use clap::Parser;
use flate2::Compression;
use flate2::write::GzEncoder;
use rand::prelude::*;

use super::args::InputArgs;
use super::buffer::{Origin, Supply};
use super::error::InputError;
use super::reader::{Reader, ReaderConfig};
use super::row::{Content, Row, stream_name};

fn config(options: &str, live: bool) -> ReaderConfig {
    let mut args = InputArgs::parse_from(["test"].into_iter().chain(options.split_whitespace()));
    args.options.live = live;
    ReaderConfig { name: "-".into(), table_key: "-".into(), args }
}

/// A pipe that delivers its bytes in the given pieces.
struct MockPipe {
    pieces: VecDeque<Vec<u8>>,
    stays_open: bool,
}

impl MockPipe {
    fn in_pieces(mut bytes: &[u8], rng: &mut StdRng) -> Self {
        let piece = || bytes.split_off(..rng.random_range(1..8).min(bytes.len())).filter(|piece| !piece.is_empty());
        MockPipe { pieces: std::iter::from_fn(piece).map(<[u8]>::to_vec).collect(), stays_open: false }
    }
}

impl Read for MockPipe {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let Some(piece) = self.pieces.front_mut() else {
            assert!(!self.stays_open, "the reader waited for more than it needed");
            return Ok(0);
        };
        let length = piece.as_slice().read(into)?;
        piece.drain(..length);
        self.pieces.pop_front_if(|piece| piece.is_empty());
        Ok(length)
    }
}

/// Describes the next block, one entry per symbol. Returns false at the end.
fn describe_next(reader: &mut Reader, told: &mut Vec<String>) -> bool {
    let block = match reader.next_block() {
        Ok(Some(block)) => block,
        ended => {
            told.extend(ended.err().map(|error| error.to_string()));
            return false;
        }
    };
    let mut goes_on = true;
    (block.parse)(&mut |row| match row {
        Ok(&Row { key, time, content, .. }) => {
            let at = time.map(|time| format!("@{}", time as f64 / 1e9)).unwrap_or_default();
            let mut tell = |symbol: &dyn std::fmt::Display| told.push(format!("{}={symbol}{at}", stream_name(key)));
            match content {
                Content::Bytes(run) => run.iter().for_each(|byte| tell(&byte.escape_ascii())),
                Content::Text(run) => run.iter().for_each(|character| tell(character)),
                Content::Token(token) => tell(&token),
                Content::Value(value) => tell(&format_args!("#{value}")),
                Content::Missing => tell(&"#"),
                Content::Event => tell(&""),
                Content::End => told.push(format!("{key}.")),
            }
        }
        Err(error) => {
            goes_on = error.is_bad_row();
            let message = error.within("-").to_string();
            told.push(if goes_on { format!("bad:{}", message.split(':').nth(1).unwrap()) } else { message });
        }
    });
    goes_on
}

fn describe(reader: Result<Reader, InputError>) -> Vec<String> {
    let mut told = Vec::new();
    match reader {
        Ok(mut reader) => while describe_next(&mut reader, &mut told) {},
        Err(error) => told.push(error.to_string()),
    }
    told
}

fn open(bytes: &[u8], options: &str) -> Result<Reader, InputError> {
    config(options, false).open(Supply::Seekable(Box::new(Cursor::new(bytes.to_vec()))), Origin::default())
}

fn open_pipe(pipe: MockPipe, options: &str, live: bool) -> Result<Reader, InputError> {
    config(options, live).open(Supply::Stream(Box::new(pipe)), Origin::default())
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = GzEncoder::new(Vec::new(), Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

fn utf16(text: &str, bytes_of: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(bytes_of).collect()
}

const REPLIES: &str = r#"{"data":{"result":[{"metric":{"__name__":"a"},"values":[[1,"1"],[2,"NaN"]]},
{"values":[[1,"3"]],"metric":{}}]}}
!{"status":"success","data":{"result":[{"metric":{"__name__":"a"},"values":[[2,"2"],[3,"4"]]}]}}"#;
const REPLIES_IN_ORDER: &str = r#"{"data":{"result":[{"metric":{"__name__":"a"},"values":[[1,"1"],[2,"NaN"]]},
{"values":[[1,"3"]],"metric":{}}]}} {"data":{"result":[{"metric":{"__name__":"a"},"values":[[2,"2"],[3,"4"]]}]}}"#;

/// Options, input, and what it holds: `key=symbol@seconds`, `#value`, `key.` for the end of a record, `bad:line`.
const CASES: &[(&str, &str, &str)] = &[
    ("", "", ""),
    ("", "né\n→\n", "-=n|-=é|-=\n|-=→"),
    ("--format lines", "a b\n\nc", "-=a b|-=|-=c"),
    ("--format lines --max-line 9", "a\n0123456789abcdefghij\nb\n", "-=a|bad:2|-=b"),
    (
        "",
        ">one x\nacg\nN\n\n>none\n>two\n1 a c\nA?\nT",
        "one=A|one=C|one=G|one=N|one.|none.|two=A|two=C|two=A|bad:8|two=T|two.",
    ),
    ("", "@a\nAC\n+a\n@+\n@b\nG\nT\n+\n@\nI\n", "a=A|a=C|a.|b=G|b=T|b."),
    ("", "@a\nAC\n+\nIII\n@b\nGG\n+\nI", "a=A|a=C|a.|bad:4|b=G|b=G|b.|bad:8"),
    ("", "(1.0) can0 1a3#00ff\nnoise\n(2.5) can0 1A3#\n", "1A3=00FF|bad:2|1A3="),
    ("--time time", "(1.0) can0 1A3#00\n", "1A3=@1"),
    ("--key HOST --symbol e", "Log,\n\nhost,e\na,é\n,\nb\nhost,e\n c , \"x,y\" \n", "a=é|b=|c=x,y"),
    ("--key h --symbol e", "h,e,note\na,1,\"x\ny\"\nb,\"2\nc,3,4,5\nd,\"4\"\n", "a=1|bad:4|bad:5|d=4"),
    ("--key h --key p --symbol a --symbol b", "h|p|a|b\nx/y|z|1|2\nx|y|3\n", "x/y/z=1 2|x/y=3"),
    ("--symbol e", "n\te\n1\t\"a\n2\tb\n", "-=\"a|-=b"),
    ("--value 2 --no-header", "a 1\nb 2.5\n", "standard input:1: no column \"2\"; the columns are 1"),
    ("--value 2 --no-header --delimiter space", "a  1\nb 2.5\n", "-=#1|-=#2.5"),
    ("--key id.h --symbol f", "#separator \\x09\n#fields\tid.h\tf\n#types\ta\tb\nx\t\"r\n#close\n", "x=\"r"),
    ("--value v", "sep=;\nn;v\n1;1.234\n2;3,5\n3;\n4;x\n", "-=#1234|-=#3.5|-=#|bad:6"),
    ("--value v", "v\nn,v\n1,2\n", "-=#2"),
    ("--value v", "v\n3,5\n\"\"\n", "-=#3.5|-=#"),
    ("--time t", "t,x\n02/01/1970,a\n13/01/1970,a\n", "-=@86400|-=@1036800"),
    ("--time t", "t\n01/02/1970\n01/13/1970\n", "-=@86400|-=@1036800"),
    ("--time date", "date\n19700102\n", "-=@86400"),
    ("--time elapsed_ms", "elapsed_ms\n1500\n", "-=@1.5"),
    ("--format csv", "state\non\noff\n", "-=on|-=off"),
    ("--format csv", "on\noff\non\n", "-=on|-=off|-=on"),
    ("--format csv", "load\n1,5\n2,5\n", "-=#1.5|-=#2.5"),
    ("--format csv", "1700000000\n1700000060\n", "-=@1700000000|-=@1700000060"),
    ("--format csv", "Loads\nsince March, by day\n\nload,\n1.5,\n#DIV/0!,\n2,\n3,\n", "-=#1.5|-=#|-=#2|-=#3"),
    ("--format csv", "sep=;\nStates\n\nstate\non\noff\n", "-=on|-=off"),
    ("--time date", "date\n45352.2916667\n", "-=@3918438000"),
    ("--key h --value v", "{\"h\":\"NaN\",\"v\":NaN,\"w\":[-Infinity]}\n", "NaN=#"),
    ("--symbol open", "n,e\n1,open\n2,shut\n", "standard input:1: no column \"open\"; the columns are n, e"),
    ("--symbol e", "Site,north\nn,e\n1,open\n", "-=open"),
    ("--value load", "n  load\n1  2.5\n", "-=#2.5"),
    ("--symbol e", "starting\n{\"e\":1}\n", "bad:1|-=1"),
    ("", "co2,date\n316,19700102\n,19700103\n", "-=#316@86400|-=#@172800"),
    ("--key h", "h,e\na,1\n", "a=1"),
    ("--key h --symbol e", "", ""),
    (
        "--key H --symbol a.b",
        "{\"h\":1,\"a\":{\"b\":\"é\"}}\n\n{\"h\":2}\n{\"h\n[1]\n{\"h\":3,\"a.b\":null}",
        "1=é|bad:3|bad:4|bad:5|3=null",
    ),
    (
        "--value v",
        "[\n {\n  \"v\": 1, \"s\": \"}\"\n },\n {\"v\": null}, {},\n {\"v\": \"x\"}\n]\n",
        "-=#1|-=#|-=#|bad:6",
    ),
    ("--value a --value b --key h", "h,a,b\nx,1 s,no\nx,5 ms,2\n", "x/a=#1|bad:2|x/b=#|x/a=#0.005|x/b=#2"),
    ("--symbol e", "e\tn\n\"3\t1\n5\"\t2\n\"a\tb\"\t3\n", "-=\"3|-=5\"|-=a\tb"),
    ("--key h --value v", "#separator ::\n#unset_field::0\n#fields::h::v\n0::1\na:b::0\n", "-=#1|a:b=#"),
    ("--format fasta", ";old\nMK\n>b\nN\n", "old=M|old=K|old.|b=N|b."),
    ("--format prometheus", REPLIES, "a=#1@1|a=#@2|{}=#3@1|bad:3|a=#4@3"),
    ("--time time", REPLIES_IN_ORDER, "a=#1@1|{}=#3@1|a=#@2|a=#4@3"),
    ("--symbol e --max-depth 2", "{\"e\":[1]}\n{\"e\":[[1]]}\n{\"e\":\"[[[\"}\n", "-=[1]|bad:2|-=[[["),
    (
        "--key program --symbol template",
        "\tat a\nMar  2 09:00:00 h a[1]: é 1\nCaused by: x\n-- Boot 1f --\nMar  2 09:00:01 h last message repeated 2 times\n\
         Mar  2 09:00:01 g last message repeated 5 times\n\0<9>Mar  2 09:00:02 h b: message repeated 2 times: [ c]\nMar  2 09",
        "a=é <*>|a=é <*>|a=é <*>|b=c|b=c",
    ),
    (
        "--time time",
        "<9>1 1970-01-01T00:00:01Z h a - - - x\n<9>1 - h a - - - x\n1970-01-01T00:00:03Z h last message repeated 1 times\n",
        "-=@1|-=@3",
    ),
    ("--format syslog --max-line 30", "Mar  2 09:00:00 h a: b\nMar  2 09:00:00 h a: 0123456789\n", "a=b|bad:2"),
    ("", " \x1b[1m\x1b[31m(1.5)  c\x1b[0m  123   [1]  0A\x1b[0m\n", "123=0A"),
    ("--symbol level", "\x1b[36mlevel\x1b[0m=info \x1b[36mup\x1b[0m=1\n", "-=info"),
    ("--format syslog", "no\nlog\n", "bad:1|bad:2"),
    ("--format access", "c - - [01/Jan/1970:00:01:00 +0000] \"-\" 408 -\nc - - [01/Jan", "c=@60"),
    ("--symbol agent", "c - - [01/Jan/1970:00:01:00 +0000] \"GET /\" 200 1 \"-\" \"a \\\"b\\\"\"\n", "-=a \"b\""),
    (
        "--key JOB --symbol template",
        "job=a msg=\"took 2ms\"\npanic: x\nup=1 b=2\nmsg=é job=\"b c\"\n",
        "a=took <*>|b c=é",
    ),
    ("--value v --max-columns 2", "a=1 v=2.5\na=1\na=1 b=2 v=3\n", "-=#2.5|-=#|bad:3"),
    ("--symbol hots", "host=a up=1\n", "standard input: no column \"hots\"; the columns are host, up"),
    (
        r"--pattern ^(?<t>\S+)\s(?<message>.*) --time t --symbol template",
        "1 a 2\nCaused by\n-\n3 b\n",
        "-=a <*>@1|-=b@3",
    ),
    (r"--pattern ^(?<t>\S+) --time t", "soon\nlater\n", "bad:1|bad:2"),
    (
        "--time time",
        " (000.000000) c 123#\n (000.500000) c 123#\n (000.250000) c 124#\nDROPCOUNT: dropped 1\n (000.500000) c 123#\n \
         (000.250000) c 124#\n (000.2",
        "123=@0|123=@0.5|124=@0.75|123=@1.25|124=@1.5",
    ),
    ("--time time", " (000.000000) c 123#\n (000.500000) c 123#\n (000.750000) c 123#\n", "123=@0|123=@0.5|123=@0.75"),
    (
        "--time time --symbol data",
        "date Don Jan 1 00:01:00 1970\nbase dec timestamps relative\n0.5 1 16 Rx d 1 10\n0.25 1 ErrorFrame\n0.25 1 16x Rx r\n\
         0.5 1 16 Rx d 2 10\nbase hex timestamps absolute\n9.0 1 16 Rx d 1 10\n",
        "010=0A@60.5|00000010=R@61|bad:6|016=10@69",
    ),
    (
        "--time time --key interface",
        ";$FILEVERSION=1.3\n;$STARTTIME=25570\n1) 500.0 2 Rx 0010 - 0\n2) 600.0 2 Warng FFFFFFFF - 0\nx\n3) 750.0 1 Rx 0010 - 0\n",
        "2=@86400.5|bad:5|1=@86400.75",
    ),
];

/// Each case as it is, and in every wrapping that must make no difference.
fn wrapped_cases() -> impl Iterator<Item = (&'static str, Vec<u8>, &'static str)> {
    CASES.iter().flat_map(|&(options, text, expected)| {
        let (first, second) = text.as_bytes().split_at(text.len() / 2);
        let (legacy, _, is_lossy) = encoding_rs::WINDOWS_1252.encode(text);
        let wrappings = [
            text.into(),
            text.replace('\n', "\r\n").into(),
            format!("\u{feff}{text}").into(),
            utf16(text, u16::to_le_bytes),
            gzip(&utf16(text, u16::to_be_bytes)),
            [gzip(first), gzip(second)].concat(),
            if is_lossy { text.into() } else { legacy.into_owned() },
        ];
        wrappings.map(|bytes| (options, bytes, expected))
    })
}

#[test]
fn rows_do_not_depend_on_wrapping_or_on_how_reads_are_cut() {
    let mut rng = StdRng::seed_from_u64(1);
    for (options, bytes, expected) in wrapped_cases() {
        assert_eq!(describe(open(&bytes, options)).join("|"), expected, "{}", bytes.escape_ascii());
        let piped = open_pipe(MockPipe::in_pieces(&bytes, &mut rng), options, false);
        assert_eq!(describe(piped).join("|"), expected, "{}", bytes.escape_ascii());
    }
}

#[test]
fn a_lone_carriage_return_ends_a_line() {
    assert_eq!(describe(open(b">a\rAC\r>b\rG\r", "")).join("|"), "a=A|a=C|a.|b=G|b.");
    assert_eq!(describe(open(b"h,e\ra,1\rb,2\r", "--key h")).join("|"), "a=1|b=2");
}

#[test]
fn a_stray_byte_leaves_the_rest_of_its_line_as_it_is() {
    assert_eq!(describe(open(b"h,e\n\xc3\xa9,\xe9\n", "--key h")), ["é=é"]);
    assert_eq!(describe(open(b"h,e\na,\xe9\n", "--key h --encoding utf-8")), ["bad:2"]);
    assert_eq!(describe(open(b"h,e\na,\xe9\n", "--key h --encoding koi8-r")), ["a=И"]);
}

#[test]
fn a_spreadsheets_days_are_told_from_seconds_by_their_fractions() {
    let second_time = |step: f64| {
        let rows: String = (0..24).map(|index| format!("{:.6}\n", 45_352.0 + f64::from(index) * step)).collect();
        describe(open(format!("time\n{rows}").as_bytes(), "--time time")).remove(1)
    };
    assert_eq!(second_time(1.0 / 24.0), "-=@3918416400");
    assert_eq!(second_time(0.010_007), "-=@45352.010007");
}

#[test]
fn reading_resumes_after_any_block() {
    let (mut rng, mut resumed) = (StdRng::seed_from_u64(2), 0);
    for (options, bytes, expected) in wrapped_cases() {
        // A live pipe gives small blocks, but may infer otherwise from the little that it has seen.
        let seed = rng.random();
        let live = || open_pipe(MockPipe::in_pieces(&bytes, &mut StdRng::seed_from_u64(seed)), options, true);
        let first = if describe(live()).join("|") == expected { live() } else { open(&bytes, options) };
        let (Ok(mut first), mut before) = (first, Vec::new()) else { continue };
        while describe_next(&mut first, &mut before) {
            let mut second = open(&bytes, options).unwrap();
            second.resume(&first.position()).unwrap();
            assert_eq!([before.clone(), describe(Ok(second))].concat().join("|"), expected);
            resumed += 1;
        }
    }
    assert!(resumed > wrapped_cases().count());
}

/// Some hundreds of kilobytes of rows, among them quoted line breaks, bad rows and a long line.
fn long_table() -> Vec<u8> {
    let row = |index: usize| match index % 5000 {
        7 => "a,\"two\nlines\"\n".to_owned(),
        8 => "too,many,cells\n".to_owned(),
        9 => format!("{}\n", "x".repeat(200_000)),
        _ => format!("k{},{index}\n", index % 7),
    };
    ["h,e\n".to_owned()].into_iter().chain((0..12_000).map(row)).collect::<String>().into()
}
const LONG_TABLE: &str = "--key h --symbol e --max-line 1000";

#[test]
fn line_numbers_run_on_across_blocks() {
    let told = describe(open(&long_table(), LONG_TABLE));
    let bad: Vec<_> = told.iter().filter_map(|entry| entry.strip_prefix("bad:")).collect();
    assert_eq!((told.len(), bad), (12_000, vec!["11", "12", "5012", "5013", "10013", "10014"]));
}

#[test]
fn resuming_seeks_far_and_notices_a_shorter_file() {
    let (bytes, mut told) = (long_table(), Vec::new());
    let mut first = open(&bytes, LONG_TABLE).unwrap();
    while told.len() < 10_000 && describe_next(&mut first, &mut told) {}
    let mut second = open(&bytes, LONG_TABLE).unwrap();
    second.resume(&first.position()).unwrap();
    let error = open(&bytes[..400_000], LONG_TABLE).unwrap().resume(&first.position()).unwrap_err();
    assert!(error.to_string().contains("not the same input"));
    assert_eq!(describe(Ok(second)), describe(Ok(first)));
}

#[test]
fn a_live_pipe_gives_its_first_row_without_waiting_for_a_second() {
    let cases: [(&str, &[u8], &str); 11] = [
        ("--key h --symbol e", b"{\"h\":\"a\",\"e\":\"b\"}\n{\"h", "a=b"),
        ("--key h --value v --time t", b"h,v,t\na,1.5,7\n", "a=#1.5@7"),
        ("--key h --symbol e", &gzip(b"h,e\na,b\n"), "a=b"),
        ("--format lines", &utf16("a\n", u16::to_le_bytes), "-=a"),
        ("", b"(1.0) can0 123#00\n", "123=00"),
        ("--symbol program", b"Mar  2 09:00:00 h a: b\n", "-=a"),
        ("--key h --symbol e", b"h=a e=b\n", "a=b"),
        ("--time time", b"base hex\n0.5 1 123 Rx d 0\n", "123=@0.5"),
        ("--time time", b"(1.0) can0 123#00\n", "123=@1"),
        ("--format bytes", b"a", "-=a"),
        ("", b"a", "-=a"),
    ];
    for (options, bytes, expected) in cases {
        let pipe = MockPipe { pieces: [bytes.to_vec()].into(), stays_open: true };
        let mut reader = open_pipe(pipe, options, true).unwrap();
        let mut told = Vec::new();
        while told.is_empty() && describe_next(&mut reader, &mut told) {}
        assert_eq!(told, [expected]);
    }
}

#[test]
fn a_live_log_is_waited_for_below_a_stack_trace() {
    let trace = std::iter::repeat_n(&b"\tat main\n"[..], 30);
    let pieces = trace.chain([&b"Caused by: x\n"[..], b"Mar  2 09:00:00 h", b" a: b\n"]).map(<[u8]>::to_vec).collect();
    let reader = open_pipe(MockPipe { pieces, stays_open: true }, "--symbol program", true);
    assert_eq!(reader.unwrap().format.name, "syslog");
}

#[test]
fn counted_repeats_end_a_block_early() {
    let text = "Mar  2 09:00:00 h a: message repeated 100 times: [ b]\n".repeat(100);
    let (mut reader, mut told) = (open(text.as_bytes(), "--format syslog").unwrap(), Vec::new());
    describe_next(&mut reader, &mut told);
    assert_eq!((told.len(), describe(Ok(reader)).len()), (800, 9200));
}

#[test]
fn damaged_input_never_panics_or_loops() {
    let mut rng = StdRng::seed_from_u64(3);
    for _ in 0..150 {
        for &(options, text, _) in CASES {
            let mut bytes = text.as_bytes().to_vec();
            for _ in 0..rng.random_range(1..5) {
                let at = rng.random_range(0..=bytes.len());
                let end = bytes.len().min(at + rng.random_range(0..3));
                bytes.splice(at..end, b"\"\n\r\t,;: #>@+-.[]{}\\\0\xe9\xff9".choose(&mut rng).copied());
            }
            let told = describe(open_pipe(MockPipe::in_pieces(&bytes, &mut rng), options, rng.random()));
            assert!(told.len() <= bytes.len() + 1, "{}", bytes.escape_ascii());
        }
    }
}
