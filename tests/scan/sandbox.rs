//! Runs the command in a folder of its own, on generated input.

use std::fmt::Write as _;
use std::io::Write;
use std::process::{Child, Command, Stdio};
use std::sync::RwLock;
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(120);

/// While a test holds this for writing, no other test starts a process.
pub static SPAWNING: RwLock<()> = RwLock::new(());

pub fn spawn(command: &mut Command) -> std::io::Result<Child> {
    let _spawning = SPAWNING.read();
    command.spawn()
}

pub struct Sandbox(TempDir);

/// How a run ended.
#[derive(Debug)]
pub struct Ended {
    pub status: Option<i32>,
    pub output: String,
    pub errors: String,
}

impl Sandbox {
    pub fn new() -> Self {
        Sandbox(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> std::path::PathBuf {
        self.0.path().join(name)
    }

    pub fn save(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    /// Starts `periodflow` with these words, and with pipes for all three streams.
    pub fn start(&self, words: &str) -> Child {
        let mut command = Command::new(env!("CARGO_BIN_EXE_periodflow"));
        command.args(words.split_whitespace()).current_dir(self.0.path()).env_remove("RUST_LOG");
        spawn(command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped())).unwrap()
    }

    pub fn pipe(&self, words: &str, input: impl Into<Vec<u8>>) -> Ended {
        let mut child = self.start(words);
        feed(&mut child, input.into());
        wait(child)
    }

    pub fn run(&self, words: &str) -> Ended {
        self.pipe(words, "")
    }

    /// The reports of a scan that succeeds.
    pub fn scan(&self, words: &str) -> Vec<Value> {
        self.run(&format!("scan --json {words}")).reports()
    }
}

/// Writes the child's whole input from a thread. The child need not read it all.
pub fn feed(child: &mut Child, input: Vec<u8>) {
    let mut pipe = child.stdin.take().unwrap();
    std::thread::spawn(move || pipe.write_all(&input));
}

/// Waits for the child, leaving its input as it is, and collects whatever output nobody has taken.
pub fn wait(mut child: Child) -> Ended {
    let (output, errors) = (child.stdout.take(), child.stderr.take());
    let output = std::thread::spawn(|| output.map(|pipe| std::io::read_to_string(pipe).unwrap()));
    let errors = std::thread::spawn(|| errors.map(|pipe| std::io::read_to_string(pipe).unwrap()));
    let start = Instant::now();
    while child.try_wait().unwrap().is_none() {
        if start.elapsed() > PATIENCE {
            child.kill().unwrap();
        }
        std::thread::sleep(Duration::from_millis(2));
    }
    let [output, errors] = [output, errors].map(|text| text.join().unwrap().unwrap_or_default());
    Ended { status: child.wait().unwrap().code(), output, errors }
}

impl Ended {
    pub fn lines(&self) -> Vec<Value> {
        self.output.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    #[track_caller]
    pub fn reports(&self) -> Vec<Value> {
        assert_eq!(self.status, Some(0), "{}", self.errors);
        self.lines()
    }

    /// Requires this status, no output, and one line that has `words` in it.
    #[track_caller]
    pub fn failed(&self, status: i32, words: &str) {
        let is_one_line = self.errors.lines().count() == 1;
        assert!(
            self.status == Some(status) && self.output.is_empty() && is_one_line && self.errors.contains(words),
            "{self:?}"
        );
    }
}

/// These fields of each report, joined by spaces.
pub fn fields(reports: &[Value], names: &str) -> Vec<String> {
    let line = |report: &Value| {
        names.split(' ').map(|name| report[name].to_string().replace('"', "")).collect::<Vec<_>>().join(" ")
    };
    reports.iter().map(line).collect()
}

/// A table in which the hosts take turns. Host `h` has period `h % 9 + 3`, and each odd host has
/// one wrong event, in round 50.
pub fn log(hosts: std::ops::Range<usize>, rounds: std::ops::Range<usize>) -> String {
    let mut text = "host,event\n".to_owned();
    for (round, host) in rounds.flat_map(|round| hosts.clone().map(move |host| (round, host))) {
        let event = if round == 50 && host % 2 == 1 { 99 } else { round % (host % 9 + 3) };
        writeln!(text, "host-{host:03},event-{event}").unwrap();
    }
    text
}

pub const COLUMNS: &str = "--key host --symbol event";
/// All that a report says, less the size of its detector.
pub const ANSWER: &str = "stream start length period distance mismatches edits periods";
