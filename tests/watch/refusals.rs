//! Checkpoints that are torn, or that cannot be resumed. None of it may cost a file.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use crate::running::{Running, append, read};
use crate::sandbox::Sandbox;
use crate::stories::{WATCH, log};

fn words() -> String {
    format!("{WATCH} a.jsonl --checkpoint state --output out")
}

/// A folder with checkpoints after 250 and 450 rounds.
fn saved() -> Sandbox {
    let sandbox = Sandbox::new();
    for rounds in [0..250, 250..450] {
        append(&sandbox, "a.jsonl", &log(0..20, rounds));
        assert_eq!(sandbox.run(&words()).status, Some(0));
    }
    sandbox
}

fn checkpoints(sandbox: &Sandbox) -> Vec<PathBuf> {
    files(sandbox).into_keys().filter(|path| path.extension().is_some_and(|end| end == "checkpoint")).collect()
}

fn files(sandbox: &Sandbox) -> BTreeMap<PathBuf, Vec<u8>> {
    let paths = fs::read_dir(sandbox.path("state")).unwrap().map(|entry| entry.unwrap().path());
    paths.chain([sandbox.path("out")]).map(|path| (path.clone(), fs::read(path).unwrap())).collect()
}

fn edit(path: &PathBuf, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = fs::read(path).unwrap();
    change(&mut bytes);
    fs::write(path, bytes).unwrap();
}

#[track_caller]
fn refused(sandbox: &Sandbox, words: &str, complaint: &str) {
    let before = files(sandbox);
    let ended = sandbox.run(words);
    assert!(ended.status == Some(1) && ended.errors.contains(complaint), "{ended:?}");
    assert!(files(sandbox) == before, "a file was changed");
}

/// Reads more input, and requires the output of an unbroken run. Returns the warnings.
#[track_caller]
fn resumes(sandbox: &Sandbox) -> String {
    append(sandbox, "a.jsonl", &log(0..20, 450..700));
    let errors = sandbox.run(&words()).errors;
    assert!(read(sandbox, "out") == sandbox.run(&format!("{WATCH} a.jsonl")).output, "{errors}");
    errors
}

#[test]
fn a_torn_checkpoint_falls_back_to_the_one_before() {
    let damages: [fn(&mut Vec<u8>); 4] =
        [Vec::clear, |bytes| bytes.truncate(bytes.len() / 2), |bytes| bytes[900] ^= 1, |bytes| bytes.fill(0)];
    for damage in damages {
        let sandbox = saved();
        edit(checkpoints(&sandbox).last().unwrap(), damage);
        assert!(resumes(&sandbox).contains("is torn"));
    }
}

#[test]
fn with_every_checkpoint_torn_nothing_starts_afresh() {
    let sandbox = saved();
    assert_eq!(checkpoints(&sandbox).len(), 2);
    checkpoints(&sandbox).iter().for_each(|path| edit(path, |bytes| bytes.truncate(100)));
    refused(&sandbox, &words(), "no sound checkpoint");
}

#[test]
fn other_options_are_refused_by_name() {
    let sandbox = saved();
    refused(&sandbox, &format!("{} --max-period 64", words()), "--max-period was 2048 and is now 64");
    refused(&sandbox, &words().replace("--json", ""), "--json was set and is now not set");
    refused(&sandbox, &format!("{} a.jsonl", words()), "the list of files");
    assert_eq!(resumes(&sandbox), "");
}

#[test]
fn a_misspelt_first_run_binds_nobody() {
    let sandbox = Sandbox::new();
    assert_ne!(sandbox.save("a.jsonl", log(0..20, 0..450)).run(&words().replace("host", "hots")).status, Some(0));
    assert_eq!(resumes(&sandbox), "");
}

#[test]
fn a_replaced_input_or_output_is_refused_unless_accepted() {
    let sandbox = saved();
    for input in [log(1..21, 0..900), log(0..20, 0..449), log(0..20, 0..449) + &log(0..20, 500..600)] {
        refused(sandbox.save("a.jsonl", input), &words(), "a.jsonl is not the file");
    }
    refused(sandbox.save("a.jsonl", log(0..20, 0..450)).save("out", ""), &words(), "out does not hold the alerts");
    sandbox.save("a.jsonl", log(0..20, 450..700));
    assert_eq!(sandbox.run(&format!("{} --accept-new-files", words())).status, Some(0));
    assert_eq!(read(&sandbox, "out").matches("locked").count(), 20);
}

#[test]
fn a_newer_format_is_refused() {
    let sandbox = saved();
    edit(checkpoints(&sandbox).last().unwrap(), |bytes| bytes[8] = 99);
    refused(&sandbox, &words(), "has format 99");
}

#[test]
fn a_second_process_is_refused() {
    let sandbox = saved();
    let first = Running::start(&sandbox, &format!("{} --follow --checkpoint-every 1h", words()));
    first.wait_for("streams", 20);
    refused(&sandbox, &words(), "another process is using the checkpoints");
    refused(&sandbox, &format!("{WATCH} a.jsonl --output out"), "another process is writing out");
    assert_eq!(first.signal("TERM").status, Some(0));
}

/// A limit on the size of files fails writes as a full disk does.
#[test]
fn a_full_disk_is_a_clear_error_and_the_run_resumes_afterwards() {
    for (blocks, complaint) in [(2, "cannot write out"), (100, "cannot write a checkpoint")] {
        let sandbox = Sandbox::new();
        sandbox.save("a.jsonl", log(0..20, 0..1));
        assert_eq!(sandbox.run(&words()).status, Some(0));
        let before = checkpoints(&sandbox);
        append(&sandbox, "a.jsonl", &(log(0..20, 1..450) + &log(100..2000, 0..1)));
        let script = format!("ulimit -f {blocks}; exec \"$0\" {}", words());
        let mut shell = Command::new("sh");
        let ended = shell
            .args(["-c", &script, env!("CARGO_BIN_EXE_periodflow")])
            .current_dir(sandbox.path(""))
            .output()
            .unwrap();
        assert!(
            ended.status.code() == Some(1) && String::from_utf8_lossy(&ended.stderr).contains(complaint),
            "{ended:?}"
        );
        assert_eq!(checkpoints(&sandbox), before);
        resumes(&sandbox);
    }
}
