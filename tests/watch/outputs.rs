//! What has been written stays written: across rotations of the output, restarts and a full disk.

use std::fs;
use std::process::Command;

use crate::running::{Running, append, hostfile, read, wait_until};
use crate::sandbox::{Sandbox, wait};
use crate::stories::{WATCH, log};

#[test]
fn sighup_opens_a_rotated_output_again_and_the_next_run_goes_on_in_it() {
    let (sandbox, words) = (Sandbox::new(), format!("{WATCH} app.log --checkpoint state --output out"));
    sandbox.save("app.log", log(0..1, 0..150));
    let mut watch = Running::start(&sandbox, &format!("{words} --follow"));
    wait_until(|| read(&sandbox, "out").contains("locked"));
    fs::rename(sandbox.path("out"), sandbox.path("out.1")).unwrap();
    watch.send_signal("HUP");
    wait_until(|| sandbox.path("out").exists());
    append(&sandbox, "app.log", &log(0..1, 150..250));
    wait_until(|| read(&sandbox, "out").contains("deviation"));
    watch.signal("KILL");

    append(&sandbox, "app.log", &log(0..1, 250..650));
    assert_eq!(sandbox.run(&words).status, Some(0));
    assert_eq!(read(&sandbox, "out.1").lines().count(), 1);
    assert_eq!(read(&sandbox, "out.1") + &read(&sandbox, "out"), sandbox.run(&format!("{WATCH} app.log")).output);
}

#[test]
fn a_resumed_cluster_only_adds_to_its_outputs_in_whatever_order_they_are() {
    let sandbox = Sandbox::new();
    let run_until = |end: u64| {
        sandbox.save("0.jsonl", log(0..10, 0..end)).save("1.jsonl", log(10..20, 0..end)).save("hosts", hostfile());
        let words = |p| format!("{WATCH} {p}.jsonl --checkpoint state --hostfile hosts -n 2 -p {p} --output out{p}");
        let peers = [0, 1].map(|p| sandbox.start(&words(p)));
        peers.map(wait).iter().for_each(|ended| assert_eq!(ended.status, Some(0), "{}", ended.errors));
    };
    run_until(20);
    let early: Vec<_> = fs::read_dir(sandbox.path("state")).unwrap().map(|entry| entry.unwrap().path()).collect();
    let early: Vec<_> = early.into_iter().map(|path| (fs::read(&path).unwrap(), path)).collect();
    run_until(350);

    // As after a kill: the outputs are ahead of the checkpoints, and the streams took turns in another way.
    fs::remove_dir_all(sandbox.path("state")).and_then(|()| fs::create_dir(sandbox.path("state"))).unwrap();
    early.iter().for_each(|(bytes, path)| fs::write(path, bytes).unwrap());
    let before = ["out0", "out1"].map(|name| {
        let mut lines: Vec<_> = read(&sandbox, name).split_inclusive('\n').map(str::to_owned).collect();
        lines.sort_by_key(|line| std::cmp::Reverse(line.split(',').next().map(str::to_owned)));
        sandbox.save(name, lines.concat());
        lines.concat()
    });
    run_until(650);

    let after = ["out0", "out1"].map(|name| read(&sandbox, name));
    assert!(before.iter().zip(&after).all(|(before, after)| !before.is_empty() && after.starts_with(before)));
    let sorted = |text: &str| {
        let mut lines: Vec<_> = text.lines().map(str::to_owned).collect();
        lines.sort_unstable();
        lines
    };
    assert_eq!(sorted(&after.concat()), sorted(&sandbox.run(&format!("{WATCH} 0.jsonl 1.jsonl")).output));
}

/// A limit on the size of files fails writes as a full disk does.
#[test]
fn a_full_disk_leaves_the_earlier_report_and_no_draft() {
    let (sandbox, words) = (Sandbox::new(), "scan a.jsonl --key host --symbol event --report a.html");
    assert_eq!(sandbox.save("a.jsonl", log(0..2, 0..100)).run(words).status, Some(0));
    let earlier = read(&sandbox, "a.html");
    sandbox.save("a.jsonl", log(0..5, 0..100));
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("ulimit -f 2; exec \"$0\" {words}"), env!("CARGO_BIN_EXE_periodflow")]);
    let ended = shell.current_dir(sandbox.path("")).output().unwrap();
    let complaint = String::from_utf8_lossy(&ended.stderr);
    assert!(ended.status.code() == Some(1) && complaint.contains("cannot write the report a.html"), "{ended:?}");
    assert!(read(&sandbox, "a.html") == earlier);
    assert_eq!(fs::read_dir(sandbox.path("")).unwrap().count(), 2);
}
