//! Checkpoints that earlier releases wrote must resume for ever. Never change the stored files: a new
//! format gets a folder of its own, from `cargo test --test watch -- --ignored`.

use std::fs;
use std::ops::Range;
use std::path::PathBuf;

use crate::running::Running;
use crate::sandbox::{Sandbox, fields};
use crate::stories;

const CURRENT: u32 = 2;
const FILE: &str = "p0-0000000001.checkpoint";

struct Fixture {
    name: &'static str,
    /// The first format that has it.
    since: u32,
    options: &'static str,
    input: fn(Range<u64>) -> String,
    /// Where the checkpoint was taken, and how many records that made.
    cut: (u64, usize),
    /// The lines from there to 1000, as event and position, or as stream, status and position.
    wanted: &'static [&'static str],
}

/// At round 207, with 5 rounds still waiting, one host is in suspense, one in a trial and one in noise.
fn hosts(rounds: Range<u64>) -> String {
    let round = |round: u64| {
        let young = if (170..215).contains(&round) { stories::log(1..2, round..round + 1) } else { String::new() };
        let noise =
            stories::log(2..3, round..round + 1).replace("step-", &format!("{}-", stories::hash(2, round) % 99));
        let refused = stories::log(6..7, round..round + 1);
        if round < 350 { [stories::log(0..1, round..round + 1), young, noise, refused].concat() } else { String::new() }
    };
    rounds.map(round).collect()
}

const FIXTURES: [Fixture; 7] = [
    Fixture {
        name: "symbols",
        since: 1,
        options: "--key host --symbol event --time ts --tenant tenant --max-streams 2 --idle 1h",
        input: hosts,
        cut: (207, 3 * 207 + 37),
        wanted: &["deviation 200", "silent 45", "slip 300"],
    },
    Fixture {
        name: "values",
        since: 1,
        options: "--value load",
        input: stories::wave,
        cut: (902, 902),
        wanted: &["deviation 900"],
    },
    Fixture {
        name: "beats",
        since: 1,
        options: "--time ts",
        input: stories::beats,
        cut: (500, 500),
        wanted: &["silent 900"],
    },
    Fixture {
        name: "bytes",
        since: 1,
        options: "--format bytes",
        input: stories::bytes,
        cut: (902, 1),
        wanted: &["deviation 900"],
    },
    Fixture {
        name: "skewed",
        since: 2,
        options: "--key host --symbol event --time ts --tenant tenant",
        input: stories::schedules,
        cut: (500, 2264),
        wanted: &["silent 700"],
    },
    Fixture {
        name: "incidents",
        since: 2,
        options: "--key host --symbol event --time ts --tenant tenant --incidents",
        input: stories::schedules,
        cut: (500, 2264),
        wanted: &["late resolved 490", "ahead open 700", "visits open 1202"],
    },
    Fixture {
        name: "value-incidents",
        since: 2,
        options: "--value load --time ts --incidents",
        input: stories::wave,
        cut: (903, 903),
        wanted: &["input resolved 900"],
    },
];

impl Fixture {
    fn words(&self) -> String {
        format!("watch --json input {} --checkpoint state", self.options)
    }

    fn stored(&self, version: u32) -> PathBuf {
        [
            env!("CARGO_MANIFEST_DIR"),
            "tests/watch/checkpoints",
            &format!("v{version}"),
            &format!("{}.checkpoint", self.name),
        ]
        .iter()
        .collect()
    }
}

#[test]
fn checkpoints_of_every_version_resume() {
    for (fixture, version) in
        FIXTURES.iter().flat_map(|fixture| (fixture.since..=CURRENT).map(move |version| (fixture, version)))
    {
        let sandbox = Sandbox::new();
        fs::create_dir(sandbox.path("state")).unwrap();
        fs::copy(fixture.stored(version), sandbox.path("state").join(FILE)).unwrap();
        let alerts =
            sandbox.save("input", (fixture.input)(0..1000)).run(&format!("{} -w 3", fixture.words())).reports();
        let names = if fixture.options.contains("--incidents") { "stream status position" } else { "event position" };
        assert_eq!(fields(&alerts, names), fixture.wanted, "{} of format {version}", fixture.name);
    }
}

#[test]
#[ignore = "writes the fixtures of a new format"]
fn write_missing_fixtures() {
    for fixture in FIXTURES.iter().filter(|fixture| !fixture.stored(CURRENT).exists()) {
        let sandbox = Sandbox::new();
        sandbox.save("input", (fixture.input)(0..fixture.cut.0));
        let watch = Running::start(&sandbox, &format!("{} --follow --checkpoint-every 1h -w 2", fixture.words()));
        watch.wait_for("rows_total", fixture.cut.1);
        assert_eq!(watch.signal("TERM").status, Some(0));
        fs::create_dir_all(fixture.stored(CURRENT).parent().unwrap()).unwrap();
        fs::write(fixture.stored(CURRENT), fs::read(sandbox.path("state").join(FILE)).unwrap()).unwrap();
    }
}
