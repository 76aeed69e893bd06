//! Inputs that are rotated, or end in half a line, while the command is paused or down.

use std::fs;
use std::io::Write;
use std::ops::Range;
use std::os::unix::fs::symlink;
use std::process::Command;
use std::time::Duration;

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::running::{Running, append, read};
use crate::sandbox::Sandbox;
use crate::stories::{WATCH, log};

/// Files that are written this far apart have different times.
const FILE_TIME_TICK: Duration = Duration::from_millis(20);

/// Takes `app.log` away for the first or the second time.
type Rotate = fn(&Sandbox, usize);

const SCHEMES: [(&str, Rotate); 8] = [
    ("renamed", |sandbox, count| rename(sandbox, "app.log", &format!("app.log.{}", 3 - count))),
    ("dated", |sandbox, count| rename(sandbox, "app.log", &format!("app.log-2026030{count}"))),
    ("copied and truncated", |sandbox, count| {
        sandbox.save(&format!("app.log.{}", 3 - count), read(sandbox, "app.log")).save("app.log", "");
    }),
    ("gzipped", |sandbox, count| gzip(sandbox, &format!("app.log.{}.gz", 3 - count))),
    ("numbered before its extension", |sandbox, count| gzip(sandbox, &format!("app.{}.log.gz", 3 - count))),
    ("packed by a program", |sandbox, count| gzip(sandbox, &format!("app.log.{}.Z", 3 - count))),
    ("moved to a folder", |sandbox, count| {
        fs::create_dir_all(sandbox.path("old")).unwrap();
        rename(sandbox, "app.log", &format!("old/app.log.{}", 3 - count));
    }),
    ("a link to dated files", |sandbox, count| {
        let name = |count: usize| format!("app-2026030{count}.log");
        match count {
            1 => rename(sandbox, "app.log", &name(1)),
            _ => fs::remove_file(sandbox.path("app.log")).unwrap(),
        }
        symlink(name(count + 1), sandbox.path("app.log")).unwrap();
    }),
];

fn rename(sandbox: &Sandbox, from: &str, to: &str) {
    fs::rename(sandbox.path(from), sandbox.path(to)).unwrap();
}

/// Packs `app.log` and deletes it. The program `gzip` goes by the content, so this serves for `.Z` too.
fn gzip(sandbox: &Sandbox, name: &str) {
    let mut packer = GzEncoder::new(Vec::new(), Compression::fast());
    packer.write_all(read(sandbox, "app.log").as_bytes()).unwrap();
    sandbox.save(name, packer.finish().unwrap());
    fs::remove_file(sandbox.path("app.log")).unwrap();
}

fn write(sandbox: &Sandbox, rounds: Range<u64>) {
    append(sandbox, "app.log", &log(0..1, rounds));
}

/// Writes rounds 100 to 649, with two rotations among them.
fn write_and_rotate(sandbox: &Sandbox, rotate: Rotate) {
    write(sandbox, 100..190);
    rotate(sandbox, 1);
    write(sandbox, 190..310);
    rotate(sandbox, 2);
    write(sandbox, 310..650);
}

fn unbroken() -> String {
    Sandbox::new().pipe(WATCH, log(0..1, 0..650)).output
}

fn resumable(input: &str) -> String {
    format!("{WATCH} {input} --checkpoint state --output out")
}

fn following(sandbox: &Sandbox) -> Running {
    write(sandbox, 0..100);
    let watch = Running::start(sandbox, &format!("{WATCH} app.log --follow"));
    watch.wait_for("rows_total", 100);
    watch
}

#[test]
fn two_rotations_between_runs_lose_no_row() {
    for (scheme, rotate) in SCHEMES {
        let sandbox = Sandbox::new();
        write(&sandbox, 0..100);
        assert_eq!(sandbox.run(&resumable("app.log")).status, Some(0));
        write_and_rotate(&sandbox, rotate);
        let resumed = sandbox.run(&resumable("app.log"));
        assert_eq!(read(&sandbox, "out"), unbroken(), "{scheme}: {}", resumed.errors);
    }
}

#[test]
fn two_rotations_of_a_log_that_was_empty_at_the_checkpoint_lose_no_row() {
    for (scheme, rotate) in SCHEMES {
        let sandbox = Sandbox::new();
        assert_eq!(sandbox.save("app.log", "").run(&resumable("app.log")).status, Some(0));
        std::thread::sleep(FILE_TIME_TICK);
        write(&sandbox, 0..100);
        write_and_rotate(&sandbox, rotate);
        let resumed = sandbox.run(&resumable("app.log"));
        assert_eq!(read(&sandbox, "out"), unbroken(), "{scheme}: {}", resumed.errors);
    }
}

#[test]
fn two_rotations_in_a_pause_lose_no_row() {
    for (scheme, rotate) in SCHEMES {
        let sandbox = Sandbox::new();
        let mut watch = following(&sandbox);
        watch.send_signal("STOP");
        write_and_rotate(&sandbox, rotate);
        watch.send_signal("CONT");
        watch.wait_for("rows_total", 650);
        assert_eq!(watch.signal("TERM").output, unbroken(), "{scheme}");
    }
}

#[test]
fn an_empty_log_that_is_filled_copied_and_truncated_in_a_pause_loses_no_row() {
    let sandbox = Sandbox::new();
    let mut watch = following(&sandbox);
    // The loss of half a line shows that it has seen the log empty.
    append(&sandbox, "app.log", &(log(0..1, 100..101) + "{"));
    watch.wait_for("rows_total", 101);
    sandbox.save("app.log", "");
    watch.wait_for("lost_bytes_total", 1);

    watch.send_signal("STOP");
    std::thread::sleep(FILE_TIME_TICK);
    write(&sandbox, 101..310);
    sandbox.save("app.log.1", read(&sandbox, "app.log")).save("app.log", log(0..1, 310..650));
    watch.send_signal("CONT");
    watch.wait_for("rows_total", 650);
    assert_eq!(watch.signal("TERM").output, unbroken());
}

#[test]
fn a_log_that_has_been_copied_and_not_yet_truncated_is_read_once() {
    let sandbox = Sandbox::new();
    write(&sandbox, 0..100);
    assert_eq!(sandbox.run(&resumable("app.log")).status, Some(0));
    rename(&sandbox, "app.log", "app.log.2");
    sandbox.save("app.log", log(0..1, 100..310)).save("app.log.1", log(0..1, 100..310));
    let watch = Running::start(&sandbox, &format!("{} --follow", resumable("app.log")));
    std::thread::sleep(Duration::from_millis(200));
    sandbox.save("app.log", log(0..1, 310..650));
    watch.wait_for("rows_total", 550);
    assert_eq!(watch.signal("TERM").status, Some(0));
    assert_eq!(read(&sandbox, "out"), unbroken());
}

#[test]
fn rows_that_the_old_file_gains_between_runs_are_read_once() {
    let sandbox = Sandbox::new();
    let run = || assert_eq!(sandbox.run(&resumable("app.log")).status, Some(0));
    write(&sandbox, 0..100);
    run();
    rename(&sandbox, "app.log", "app.log.1");
    sandbox.save("app.log", "");
    run();
    append(&sandbox, "app.log.1", &log(0..1, 100..310));
    write(&sandbox, 310..650);
    run();
    assert_eq!(read(&sandbox, "out"), unbroken());
}

#[test]
fn the_rotated_files_are_looked_for_behind_a_link() {
    let (sandbox, elsewhere) = (Sandbox::new(), Sandbox::new());
    symlink(elsewhere.path("app.log"), sandbox.path("pod.log")).unwrap();
    write(&elsewhere, 0..100);
    assert_eq!(sandbox.run(&resumable("pod.log")).status, Some(0));
    write_and_rotate(&elsewhere, SCHEMES[0].1);
    assert_eq!(sandbox.run(&resumable("pod.log")).status, Some(0));
    assert_eq!(read(&sandbox, "out"), unbroken());
}

#[test]
fn a_writer_may_go_on_in_the_old_file_after_the_new_one_has_rows() {
    let sandbox = Sandbox::new();
    let watch = following(&sandbox);
    rename(&sandbox, "app.log", "app.log.1");
    append(&sandbox, "app.log", &log(1..2, 0..10));
    watch.wait_for("rows_total", 110);
    append(&sandbox, "app.log.1", &log(0..1, 100..650));
    watch.wait_for("rows_total", 660);
    assert_eq!(watch.signal("TERM").output, unbroken());
}

#[test]
fn a_rotation_to_a_place_that_is_not_searched_is_told() {
    let sandbox = Sandbox::new();
    let watch = following(&sandbox);
    rename(&sandbox, "app.log", "archive");
    write(&sandbox, 100..110);
    watch.wait_for("rows_total", 110);
    assert!(watch.signal("TERM").errors.contains("app.log was rotated to another name or a distant folder"));
}

#[test]
fn bytes_that_are_gone_are_told_and_counted() {
    let sandbox = Sandbox::new();
    sandbox.save("app.log", log(0..1, 0..100) + "{\"host\":");
    let watch = Running::start(&sandbox, &format!("{WATCH} app.log --follow"));
    watch.wait_for("rows_total", 100);
    sandbox.save("app.log", log(0..1, 101..110));
    watch.wait_for("rows_total", 109);
    watch.wait_for("lost_bytes_total", 8);
    assert!(watch.signal("TERM").errors.contains("8 unread bytes that it was seen to have"));
}

#[test]
fn a_file_that_is_missing_or_cannot_be_unpacked_is_told() {
    let cases = [
        (None, "the file that was rotated after \"./app.log.2\" is missing"),
        (Some("app.log.1.xz"), "no program here unpacks \"./app.log.1.xz\""),
    ];
    for (second_name, complaint) in cases {
        let sandbox = Sandbox::new();
        write(&sandbox, 0..100);
        assert_eq!(sandbox.run(&resumable("app.log")).status, Some(0));
        write_and_rotate(&sandbox, SCHEMES[0].1);
        match second_name {
            None => fs::remove_file(sandbox.path("app.log.1")).unwrap(),
            Some(name) => rename(&sandbox, "app.log.1", name),
        }
        let mut command = Command::new(env!("CARGO_BIN_EXE_periodflow"));
        command.args(resumable("app.log").split(' ')).current_dir(sandbox.path("")).env("PATH", "");
        let ended = command.output().unwrap();
        assert!(ended.status.success() && String::from_utf8_lossy(&ended.stderr).contains(complaint), "{ended:?}");
    }
}

#[test]
fn half_a_line_is_left_for_the_next_run_wherever_it_is_cut() {
    let row = |at: usize| format!("a,step-{}\n", if at == 150 { 99 } else { 10 + at % 4 });
    let table = "host,event\n".to_owned() + &(0..200).map(row).collect::<String>();
    let (sandbox, fault) = (Sandbox::new(), table.find("99").unwrap());
    for end in [7, 11, 14, 900, 909, fault + 1, table.len() - 1, table.len()] {
        let ended = sandbox.save("a.csv", &table[..end]).run(&resumable("a.csv"));
        let is_half = !table[..end].ends_with('\n');
        assert!(ended.status == Some(0) && ended.errors.contains("not finished yet") == is_half, "{end}: {ended:?}");
    }
    assert_eq!(read(&sandbox, "out"), sandbox.run(&format!("{WATCH} a.csv")).output);
}
