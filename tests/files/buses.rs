//! Traces of CAN buses.

use serde_json::json;

use crate::{Folder, lines};

/// Enough for several blocks.
const FRAMES: usize = 8000;

/// Two ids in turn, 4 and 6 ms apart, each with a counter to 8. `line` takes the time, the gap, the id and the counter.
fn trace(header: &str, line: fn(f64, f64, usize, usize) -> String) -> String {
    let time = |index: usize| (index / 2 * 10 + index % 2 * 4) as f64 / 1000.0;
    let frame =
        |index: usize| line(time(index), time(index) - time(index.saturating_sub(1)), 0x2b + index % 2, index / 2 % 8);
    header.to_owned() + &lines(FRAMES, frame)
}

#[test]
fn every_writer_gives_the_same_streams_periods_and_times() {
    let traces = [
        trace("", |time, _, id, count| format!("({:.6}) can0 {id:03X}#{count:02X}", time + 1.7e9)),
        trace("", |time, _, id, count| format!(" ({time:010.6})  can0  {id:03X}   [1]  {count:02X}")),
        trace("", |_, gap, id, count| format!(" ({gap:010.6})  can0  {id:03X}   {{1}}  {count:08b}")),
        trace("", |time, _, id, count| format!(" (2026-03-02 09:00:{time:09.6})  can0  {id:03X}   [1]  {count:02X}")),
        trace("base hex  timestamps absolute\n", |time, _, id, count| format!("{time:.6} 1 {id:X} Rx d 1 {count:02X}")),
        trace("base dec  timestamps relative\n", |_, gap, id, count| format!("{gap:.6} 1 {id} Rx d 1 {count}")),
        trace("base hex  timestamps relative\n", |time, _, id, count| format!("{time:.6} 1 {id:X} Rx d 1 {count:02X}")),
        trace(";#\n", |time, _, id, count| format!("  1)  {:.0}  {id:04X}  1  {count:02X}", time * 1e3)),
        trace(";$FILEVERSION=2.0\n", |time, _, id, count| format!("1 {:.3} DT {id:04X} Rx 1 {count:02X}", time * 1e3)),
    ];
    for text in traces {
        let reports = Folder::with("trace", &text).reports("trace --time time --symbol data --mismatches 0 -w 2");
        let seconds = |report: &serde_json::Value| format!("{:.4}", report["period_seconds"].as_f64().unwrap());
        let found: Vec<_> =
            reports.iter().map(|r| json!([r["stream"], r["length"], r["period"], seconds(r)])).collect();
        assert_eq!(found, ["02B", "02C"].map(|id| json!([id, FRAMES / 2, 8, "0.0800"])), "{text:.80}");
    }
}

#[test]
fn dropped_frames_and_other_events_are_warned_of() {
    let cases = [
        ("DROPCOUNT: dropped 2 CAN frames on 'can0' socket (total drops 2)\n(1.0) can0 123#00\n", "1: candump dropped"),
        (
            "base hex\n0.1 1 123 Rx d 0\n0.2 1 ErrorFrame\n0.3 1 ErrorFrame\n",
            "3: the line is an error frame, which has no id; 2 such",
        ),
        (";$FILEVERSION=2.0\n1 1.0 DT 0123 Rx 0\n2 2.0 ST Rx 00 00 00 08\n", "3: the line is an event other than"),
    ];
    for (text, warning) in cases {
        let run = Folder::with("trace", text).scan("trace");
        assert!(run.status == Some(0) && run.out.contains("123") && run.err.contains(warning), "{}", run.err);
    }
}

#[test]
fn a_damaged_frame_is_a_bad_row_unless_the_file_ends_in_it() {
    let text = "base hex\n0.1 1 123 Rx d 1 00\n0.2 1 123 Rx d 2 00";
    assert_eq!(Folder::with("a.asc", text).reports("a.asc")[0]["length"], 1);
    let run = Folder::with("a.asc", format!("{text}\n")).scan("a.asc");
    assert!(run.status == Some(1) && run.err.contains("a.asc:3: the frame is cut short"), "{}", run.err);
}
