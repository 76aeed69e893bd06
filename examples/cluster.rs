//! A job for several processes. Each worker makes a share of every sensor's chunks, and each
//! process prints the sensors that it owns.
//!
//! `cargo run --release --example cluster -- --local 3 -w 2` starts three processes on this machine.
//! On real hosts, run it on each with `-n N -p I --hostfile FILE --secret-file FILE`.

use std::error::Error;
use std::io::Write;
use std::net::TcpListener;
use std::process::{Command, ExitCode};

use clap::Parser;
use periodflow::cluster::{Cluster, ClusterError, Terms};
use periodflow::prelude::*;
use timely::dataflow::operators::{Input, Inspect, Probe};

const CHUNK: u64 = 1 << 14;
const CHUNKS: u64 = 64;

/// Finds the periods of made-up sensors on a cluster
#[derive(Parser)]
struct Args {
    /// Start this many processes on this machine, and wait for them
    #[arg(long, value_name = "N", conflicts_with_all = ["processes", "process", "hostfile"])]
    local: Option<usize>,
    /// How many streams there are
    #[arg(long, value_name = "N", default_value_t = 12)]
    sensors: u64,
    #[command(flatten)]
    cluster: Cluster,
}

/// A sawtooth of period `sensor + 10`. Every third sensor has one glitch.
fn reading(sensor: u64, position: u64) -> u8 {
    let is_glitch = sensor.is_multiple_of(3) && position == 500_000 + sensor;
    if is_glitch { u8::MAX } else { (position % (sensor + 10) % 250) as u8 }
}

fn run(args: &Args) -> Result<(), ClusterError> {
    let (sensors, process) = (args.sensors, args.cluster.process);
    let session = args.cluster.connect(&Terms::new().with("the example", "cluster").with("--sensors", sensors))?;
    let options = Options::new().budget(4).length(CHUNK * CHUNKS).seed(session.seed());
    let results = session.execute(move |worker| {
        let (mut input, probe) = worker.dataflow::<u64, _, _>(|scope| {
            let (input, chunks) = scope.new_input::<Vec<(u64, Chunk<u8>)>>();
            let printed = chunks.mismatch_periods(&options).inspect(move |(sensor, answer)| match answer {
                Ok(report) => {
                    let breaks: Vec<_> = report.mismatches.iter().map(|mismatch| mismatch.position).collect();
                    println!("process {process}: sensor {sensor} has period {:?}, breaks at {breaks:?}", report.period);
                }
                Err(error) => eprintln!("process {process}: sensor {sensor}: {error}"),
            });
            (input, printed.probe().0)
        });
        let (index, peers) = (worker.index() as u64, worker.peers() as u64);
        for round in 0..CHUNKS {
            for sensor in (0..sensors).filter(|sensor| (sensor + round) % peers == index) {
                let positions = round * CHUNK..(round + 1) * CHUNK;
                input.send((sensor, Chunk::new(positions.start, positions.map(|at| reading(sensor, at)).collect())));
            }
            input.advance_to(round + 1);
            // Channels have no bound, so the source waits for the dataflow.
            worker.step_or_park_while(None, || probe.less_than(&round));
        }
        Ok(())
    });
    results.map(drop)
}

/// Starts copies of this program on free ports, with a fresh secret.
fn run_locally(processes: usize, args: &Args) -> Result<(), Box<dyn Error>> {
    let (mut hosts, mut secret) = (tempfile::NamedTempFile::new()?, tempfile::NamedTempFile::new()?);
    for listener in (0..processes).map(|_| TcpListener::bind("127.0.0.1:0")).collect::<Result<Vec<_>, _>>()? {
        writeln!(hosts, "{}", listener.local_addr()?)?;
    }
    writeln!(secret, "{:032x}", rand::random::<u128>())?;
    let start = |process: usize| {
        let mut command = Command::new(std::env::current_exe()?);
        command.args([format!("-n{processes}"), format!("-p{process}"), format!("-w{}", args.cluster.workers)]);
        command.arg(format!("--sensors={}", args.sensors));
        command.arg("--hostfile").arg(hosts.path()).arg("--secret-file").arg(secret.path()).spawn()
    };
    let children = (0..processes).map(start).collect::<Result<Vec<_>, _>>()?;
    let statuses = children.into_iter().map(|mut child| child.wait()).collect::<Result<Vec<_>, _>>()?;
    if statuses.iter().all(|status| status.success()) { Ok(()) } else { Err("a process failed".into()) }
}

fn main() -> ExitCode {
    let args = Args::parse();
    let outcome = match args.local {
        Some(processes) => run_locally(processes, &args),
        None => run(&args).map_err(Into::into),
    };
    outcome.inspect_err(|error| eprintln!("cluster: {error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
