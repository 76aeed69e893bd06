//! Measures periodflow beside its peers: time, peak memory and rightness, at three sizes.
//!
//! ```text
//! cargo bench -p periodflow-peers            # every job
//! cargo bench -p periodflow-peers -- seasons # the jobs whose name has this word
//! ```
//!
//! `sassy` picks its vector instructions when it is compiled, so set `RUSTFLAGS="-C target-cpu=native"`.

mod budgeted;
mod edits;
mod harness;
mod mismatches;
mod regions;
mod repeats;
mod seasons;
#[allow(dead_code, reason = "shared with the tests")]
#[path = "../../../detectors/tests/periods/shapes.rs"]
mod shapes;
mod trf;
#[path = "../../../detectors/tests/periods/two_pass.rs"]
mod two_pass;

fn main() -> std::process::ExitCode {
    harness::main(&[mismatches::JOB, edits::JOB, seasons::JOB, repeats::JOB, regions::JOB])
}
