//! Measures periodflow beside its peers: time, peak memory and rightness, at three sizes.
//!
//! ```text
//! cargo bench -p periodflow-peers            # every job
//! cargo bench -p periodflow-peers -- seasons # the jobs whose name has this word
//! ```

mod harness;
mod repeats;
mod seasons;

fn main() -> std::process::ExitCode {
    harness::main(&[seasons::JOB, repeats::JOB])
}
