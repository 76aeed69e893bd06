//! Two processes on loopback. The second is a copy of this benchmark.

use std::io::Write;
use std::net::TcpListener;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use periodflow::cluster::Cluster;
use tempfile::NamedTempFile;

use crate::job::{Job, Work};
use crate::operator::MANY_KEYS;
use crate::race;

/// Holds the job and the host file, in the second process.
const ORDERS: &str = "PERIODFLOW_BENCH_PEER";

/// A host file of two free ports.
pub fn hostfile() -> NamedTempFile {
    let mut hosts = NamedTempFile::new().unwrap();
    for listener in [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap()) {
        writeln!(hosts, "{}", listener.local_addr().unwrap()).unwrap();
    }
    hosts
}

fn run_as(process: usize, job: Job, hostfile: PathBuf) -> Duration {
    let mut cluster = Cluster::default();
    (cluster.processes, cluster.process, cluster.hostfile) = (2, process, Some(hostfile));
    job.on(&cluster)
}

/// Does the second process's part, if this is that process.
pub fn serve() -> bool {
    let orders = std::env::var(ORDERS).map(|orders| serde_json::from_str(&orders).unwrap());
    orders.map(|(job, hostfile)| run_as(1, job, hostfile)).is_ok()
}

fn on_two_processes(job: Job) -> Duration {
    let hosts = hostfile();
    let orders = serde_json::to_string(&(job, hosts.path())).unwrap();
    let mut peer = Command::new(std::env::current_exe().unwrap()).env(ORDERS, orders).spawn().unwrap();
    let time = run_as(0, job, hosts.path().to_owned());
    assert!(peer.wait().unwrap().success());
    time
}

pub fn processes() {
    println!("mismatch_periods on two processes of one worker; throughput over one process of two");
    for (keys, chunk, rounds) in [(10_000, 4, 512), (10_000, 64, 64), (1000, 1024, 64)] {
        let job = Job { keys, chunk, rounds, ..MANY_KEYS };
        let [threads, processes] = race([&|| job.on_workers(2), &|| on_two_processes(job)]);
        println!("{keys:>8} keys, {chunk:>4} symbols a record{:>8.2}", threads / processes);
    }
}

/// Plain vectors always cross through serde, and chunks through `abomonation` when it is on.
pub fn wire() {
    let format = if cfg!(feature = "abomonation") { "abomonation" } else { "serde" };
    println!("64 KiB pieces from one process to another, in GB/s");
    println!("{:>8}{:>16}{:>24}{:>8}", "symbol", "vectors, serde", format!("chunks, {format}"), "ratio");
    for (name, is_wide) in [("u8", false), ("u64", true)] {
        let job = |is_chunked| Job {
            work: Work::Transfer { is_wide, is_chunked },
            keys: 8,
            chunk: 1 << 16,
            rounds: 1024,
            hot: 0,
        };
        let [plain, chunked] = race([&|| on_two_processes(job(false)), &|| on_two_processes(job(true))]);
        let gigabytes = job(true).records() * job(true).chunk as f64 / 1e9;
        println!("{name:>8}{:>16.2}{:>24.2}{:>8.2}", gigabytes / plain, gigabytes / chunked, plain / chunked);
    }
}
