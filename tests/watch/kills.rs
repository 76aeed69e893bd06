//! Runs that are killed or stopped, and then resumed.

use std::fs;
use std::process::Child;
use std::time::Duration;

use rand::prelude::*;

use crate::running::{Running, append, hostfile, read, wait_until};
use crate::sandbox::{Sandbox, fields, wait};
use crate::stories::{WATCH, log};

const TIMED: &str = "--time ts --tenant tenant --max-streams 25 --idle 50s";

/// Waits until the run has written `bytes` of `output`. Then, if `draft` is given, until it is in the middle
/// of writing that file. Says whether the run is still going.
fn reach(sandbox: &Sandbox, child: &mut Child, output: &str, bytes: u64, draft: Option<&str>) -> bool {
    wait_until(|| {
        fs::metadata(sandbox.path(output)).is_ok_and(|file| file.len() >= bytes) || child.try_wait().unwrap().is_some()
    });
    while draft.is_some_and(|draft| !sandbox.path(draft).exists()) && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_micros(50));
    }
    child.try_wait().unwrap().is_none()
}

#[test]
fn a_run_killed_again_and_again_writes_the_bytes_of_an_unbroken_one() {
    let mut torn_drafts = 0;
    for (seed, options) in [(1, ""), (2, TIMED)] {
        let (sandbox, mut rng) = (Sandbox::new(), StdRng::seed_from_u64(seed));
        let unbroken = sandbox.save("a.jsonl", log(0..60, 0..1700)).run(&format!("{WATCH} a.jsonl {options}"));
        let words = format!("{WATCH} a.jsonl {options} --checkpoint state --checkpoint-every 1ms --output out");
        let mut points: Vec<u64> = (0..12).map(|_| rng.random_range(0..unbroken.output.len() as u64 * 4 / 5)).collect();
        points.sort_unstable();
        let mut kills = 0;
        for (attempt, bytes) in points.into_iter().enumerate() {
            let mut child = sandbox.start(&format!("{words} -w {}", rng.random_range(1..=3)));
            std::thread::sleep(Duration::from_millis(rng.random_range(0..30)));
            kills +=
                u32::from(reach(&sandbox, &mut child, "out", bytes, (attempt % 2 == 1).then_some("state/p0.draft")));
            child.kill().unwrap();
            assert_ne!(wait(child).status, Some(1));
            torn_drafts += u32::from(sandbox.path("state/p0.draft").exists());
        }
        // The second run has nothing left to do.
        for _ in 0..2 {
            let last = sandbox.run(&words);
            assert_eq!(last.status, Some(0), "{}", last.errors);
            assert!(read(&sandbox, "out") == unbroken.output, "the alerts differ after {kills} kills");
            let roll_ups = |errors: &str| errors.lines().filter(|line| line.starts_with("tenant ")).collect::<String>();
            assert_eq!(roll_ups(&last.errors), roll_ups(&unbroken.errors));
        }
        assert!(kills >= 3);
    }
    assert!(torn_drafts > 0, "no kill came in the middle of a checkpoint");
}

#[test]
fn a_cluster_resumes_as_a_whole() {
    let (sandbox, mut rng) = (Sandbox::new(), StdRng::seed_from_u64(3));
    sandbox.save("0.jsonl", log(0..20, 0..1700)).save("1.jsonl", log(20..60, 0..1700));
    let unbroken = sandbox.run(&format!("{WATCH} {TIMED} 0.jsonl 1.jsonl")).output;
    let start = |workers: usize| {
        sandbox.save("hosts", hostfile());
        let saving = "--checkpoint state --checkpoint-every 1ms --hostfile hosts -n 2";
        [0, 1]
            .map(|p| sandbox.start(&format!("{WATCH} {TIMED} {p}.jsonl {saving} --output out{p} -p {p} -w {workers}")))
    };
    for attempt in 0..5 {
        let (mut peers, victim) = (start(1 + attempt % 2), rng.random_range(0..2));
        let bytes = (unbroken.len() * attempt / 16 + rng.random_range(0..2000)) as u64;
        reach(&sandbox, &mut peers[victim], "out0", bytes, Some(&format!("state/p{victim}.draft")));
        peers[victim].kill().unwrap();
        // The other may not have met the victim yet, so it is not left to notice.
        std::thread::sleep(Duration::from_millis(rng.random_range(0..20)));
        peers[1 - victim].kill().unwrap();
        let _ = peers.map(wait);
    }
    start(2).map(wait).iter().for_each(|ended| assert_eq!(ended.status, Some(0), "{}", ended.errors));
    let shared = read(&sandbox, "out0") + &read(&sandbox, "out1");
    let (mut shared, mut alone): (Vec<_>, Vec<_>) = (shared.lines().collect(), unbroken.lines().collect());
    shared.sort_unstable();
    alone.sort_unstable();
    assert!(shared == alone, "{} alerts, not {}", shared.len(), alone.len());
}

#[test]
fn a_signal_saves_the_rows_that_wait_and_a_rotation_in_the_pause_loses_none() {
    let sandbox = Sandbox::new();
    let unbroken = sandbox.pipe(&format!("{WATCH} --time ts"), log(0..3, 0..650)).output;
    let words = format!("{WATCH} --time ts app.log --follow --checkpoint state --output out");
    sandbox.save("app.log", log(0..3, 0..202));
    let watch = Running::start(&sandbox, &words);
    watch.wait_for("rows_total", 3 * 202);
    assert_eq!(watch.signal("TERM").status, Some(0));

    append(&sandbox, "app.log", &log(0..3, 202..305));
    fs::rename(sandbox.path("app.log"), sandbox.path("app.log.1")).unwrap();
    sandbox.save("app.log", log(0..3, 305..650));
    let watch = Running::start(&sandbox, &format!("{words} -w 2"));
    watch.wait_for("rows_total", 3 * (650 - 202));
    assert!(watch.signal("INT").errors.contains("was rotated since the checkpoint"));
    assert_eq!(read(&sandbox, "out"), unbroken);
}

#[test]
fn a_pipe_goes_on_where_the_last_one_ended_and_keeps_the_alerts_told_since() {
    let (sandbox, words) = (Sandbox::new(), format!("{WATCH} --checkpoint state --output out"));
    assert_eq!(sandbox.pipe(&words, log(0..1, 0..201)).status, Some(0));
    append(&sandbox, "out", "{\"event\":\"told before a kill\"}\n{\"eve");
    assert_eq!(sandbox.pipe(&words, log(0..1, 201..350)).status, Some(0));
    let output = read(&sandbox, "out").replace("\n{\"eve\n", "\n");
    let alerts: Vec<_> = output.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(fields(&alerts[1..], "event position"), ["told before a kill null", "deviation 200", "slip 300"]);
}
