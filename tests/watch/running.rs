//! A `watch` that is still running.

use std::fs::OpenOptions;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::sandbox::{Ended, Sandbox, spawn, wait};

/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(60);

#[track_caller]
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < PATIENCE, "it never happened");
        std::thread::sleep(Duration::from_millis(1));
    }
}

pub fn append(sandbox: &Sandbox, name: &str, text: &str) {
    let mut file = OpenOptions::new().append(true).create(true).open(sandbox.path(name)).unwrap();
    file.write_all(text.as_bytes()).unwrap();
}

pub fn read(sandbox: &Sandbox, name: &str) -> String {
    std::fs::read_to_string(sandbox.path(name)).unwrap_or_default()
}

/// Two loopback addresses that are free now, as a host file.
pub fn hostfile() -> String {
    let listeners = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    listeners.iter().map(|listener| format!("{}\n", listener.local_addr().unwrap())).collect()
}

fn lines_of(pipe: impl Read + Send + 'static) -> Receiver<String> {
    let (sender, lines) = channel();
    std::thread::spawn(move || {
        BufReader::new(pipe).lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
    });
    lines
}

pub struct Running {
    child: Option<Child>,
    output: Option<Receiver<String>>,
    /// The lines of standard error that came before the address.
    first_errors: String,
    errors: Receiver<String>,
    pub address: String,
}

impl Running {
    /// Starts the command with metrics on a port of the system's choosing. Nothing reads its output until
    /// an alert is asked for.
    pub fn start(sandbox: &Sandbox, words: &str) -> Self {
        let mut child = sandbox.start(&format!("{words} -v --metrics 0"));
        let errors = lines_of(child.stderr.take().unwrap());
        let mut first_errors = String::new();
        let address = loop {
            let line = errors.recv().unwrap_or_else(|_| panic!("it serves nothing, and said:\n{first_errors}"));
            match line.split_once("http://").and_then(|(_, rest)| rest.strip_suffix("/metrics")) {
                Some(address) => break address.to_owned(),
                None => first_errors += &(line + "\n"),
            }
        };
        Running { child: Some(child), output: None, first_errors, errors, address }
    }

    pub fn child(&mut self) -> &mut Child {
        self.child.as_mut().unwrap()
    }

    pub fn send(&mut self, text: &str) {
        self.child().stdin.as_mut().unwrap().write_all(text.as_bytes()).unwrap();
    }

    fn output(&mut self) -> &Receiver<String> {
        self.output.get_or_insert_with(|| lines_of(self.child.as_mut().unwrap().stdout.take().unwrap()))
    }

    /// Waits for the next alert, and gives its stream, event and position.
    #[track_caller]
    pub fn alert(&mut self) -> String {
        let Ok(line) = self.output().recv_timeout(PATIENCE) else {
            panic!("no alert came, and it said:\n{}", self.errors.try_iter().collect::<Vec<_>>().join("\n"));
        };
        let alert: Value = serde_json::from_str(&line).unwrap();
        format!("{} {} {}", alert["stream"], alert["event"], alert["position"]).replace('"', "")
    }

    /// A connection to its metrics.
    pub fn connect(&self) -> TcpStream {
        let connection = TcpStream::connect(&self.address).unwrap();
        connection.set_read_timeout(Some(PATIENCE)).unwrap();
        connection
    }

    /// The whole HTTP response.
    pub fn get(&self, path: &str) -> String {
        let mut connection = self.connect();
        write!(connection, "GET {path} HTTP/1.0\r\n\r\n").unwrap();
        std::io::read_to_string(connection).unwrap()
    }

    pub fn api(&self, route: &str) -> Value {
        serde_json::from_str(self.get(&format!("/api/{route}")).split_once("\r\n\r\n").unwrap().1).unwrap()
    }

    pub fn metrics(&self) -> String {
        self.get("/metrics").split_once("\r\n\r\n").unwrap().1.to_owned()
    }

    pub fn metric(&self, name: &str) -> Option<f64> {
        self.metrics()
            .lines()
            .find_map(|line| line.strip_prefix("periodflow_")?.strip_prefix(name)?.strip_prefix(' ')?.parse().ok())
    }

    #[track_caller]
    pub fn wait_for(&self, name: &str, value: usize) {
        wait_until(|| self.metric(name) == Some(value as f64));
    }

    pub fn send_signal(&mut self, name: &str) {
        let kill = format!("kill -{name} {}", self.child().id());
        assert!(spawn(Command::new("sh").args(["-c", &kill])).unwrap().wait().unwrap().success());
    }

    /// Sends the signal, and waits for the end with the input still open.
    pub fn signal(mut self, name: &str) -> Ended {
        self.send_signal(name);
        self.end()
    }

    /// Waits for the end. The output is what has not been asked for.
    pub fn end(mut self) -> Ended {
        self.output();
        let status = wait(self.child.take().unwrap()).status;
        let text = |lines: &Receiver<String>| lines.iter().map(|line| line + "\n").collect::<String>();
        Ended { status, output: text(self.output()), errors: self.first_errors.clone() + &text(&self.errors) }
    }
}

/// A test that fails must not leave its process following a file for ever.
impl Drop for Running {
    fn drop(&mut self) {
        if let Some(mut child) = self.child.take() {
            let _ = child.kill().and_then(|()| child.wait());
        }
    }
}
