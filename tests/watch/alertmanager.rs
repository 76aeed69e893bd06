//! `--alertmanager`, against the real server where it is installed.

use std::io::{self, BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};

use serde_json::Value;

use crate::running::{Running, append, wait_until};
use crate::sandbox::Sandbox;
use crate::stories::jobs;

const JOBS: &str = "watch --json --incidents --key job --time ts --clock rows --lateness 0s";

struct Server(Child, SocketAddr);

impl Server {
    /// With no server installed it says so and gives `None`, but fails under CI.
    fn start(sandbox: &Sandbox, address: SocketAddr) -> Option<Self> {
        sandbox.save("server.yml", "route: {receiver: none}\nreceivers: [{name: none}]\n");
        let mut command = Command::new("prometheus-alertmanager");
        command.args(["--config.file=server.yml", "--storage.path=.", "--cluster.listen-address="]);
        command.arg(format!("--web.listen-address={address}")).current_dir(sandbox.path("")).stderr(Stdio::null());
        let Ok(child) = command.spawn() else {
            assert!(std::env::var_os("CI").is_none(), "install Debian's prometheus-alertmanager");
            io::stderr().write_all(b"NOT TESTED: prometheus-alertmanager is not on PATH\n").unwrap();
            return None;
        };
        Some(Server(child, address))
    }

    fn firing(&self) -> Option<Vec<Value>> {
        let mut connection = TcpStream::connect(self.1).ok()?;
        write!(connection, "GET /api/v2/alerts HTTP/1.0\r\n\r\n").ok()?;
        serde_json::from_str(io::read_to_string(connection).ok()?.split_once("\r\n\r\n")?.1).ok()
    }

    #[track_caller]
    fn wait_for(&self, streams: &[&str]) {
        wait_until(|| {
            self.firing().is_some_and(|mut alerts| {
                alerts.sort_by_key(|alert| alert["labels"]["stream"].to_string());
                alerts.iter().map(|alert| &alert["labels"]["stream"]).eq(streams)
            })
        });
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

fn free_address() -> SocketAddr {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap()
}

#[test]
fn a_server_that_comes_late_or_again_gets_what_is_then_open() {
    let (sandbox, address) = (Sandbox::new(), free_address());
    let words = format!("{JOBS} a.jsonl --follow --checkpoint state --output out --alertmanager http://{address}");
    // By then j0 has stopped and come back, and j1 and j2 have yet to be resolved.
    let watch = Running::start(sandbox.save("a.jsonl", jobs(3, 0..345)), &words);
    wait_until(|| watch.metric("clock_timestamp_seconds") > Some(1_700_020_600.0));
    let Some(server) = Server::start(&sandbox, address) else { return };
    server.wait_for(&["j1", "j2"]);
    let alert = &server.firing().unwrap()[0];
    let link = format!("http://{}/?stream={}", watch.address, alert["labels"]["stream"].as_str().unwrap());
    assert!(
        alert["labels"]["alertname"] == "periodflow"
            && alert["labels"]["kind"] == "missing"
            && alert["generatorURL"] == link
    );
    assert!(alert["annotations"]["summary"].as_str().unwrap().ends_with("it comes every 60 s"));
    watch.wait_for(&format!("alertmanager_up{{url=\"http://{address}\"}}"), 1);

    drop(server);
    assert_eq!(watch.signal("TERM").status, Some(0));
    let (server, _watch) = (Server::start(&sandbox, address).unwrap(), Running::start(&sandbox, &words));
    server.wait_for(&["j1", "j2"]);
    append(&sandbox, "a.jsonl", &jobs(3, 345..352));
    server.wait_for(&["j2"]);
}

#[test]
fn a_receiver_that_never_answers_holds_back_nothing_and_its_password_is_not_shown() {
    let (sandbox, stalled) = (Sandbox::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let alone = sandbox.save("a.jsonl", jobs(40, 0..1400)).run(&format!("{JOBS} a.jsonl"));
    let ended = sandbox
        .run(&format!("{JOBS} a.jsonl -vvv --alertmanager http://me:secret@{}/am", stalled.local_addr().unwrap()));
    assert_eq!(ended.reports(), alone.reports());
    assert!(
        ended.errors.contains("has not got 40 changes")
            && !["secret", "bWU6"].iter().any(|password| ended.errors.contains(password)),
        "{}",
        ended.errors
    );
    let head: Vec<_> = BufReader::new(stalled.accept().unwrap().0).lines().map_while(Result::ok).collect();
    assert!(
        head[0].starts_with("POST /am/api/v2/alerts ")
            && head.contains(&"authorization: Basic bWU6c2VjcmV0".to_owned()),
        "{head:?}"
    );

    let refused = sandbox.run(&format!("{JOBS} a.jsonl --alertmanager me:secret@pager"));
    refused.failed(2, "--alertmanager is no address");
    assert!(!refused.errors.contains("secret"));
}
