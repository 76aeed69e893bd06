//! The cost of the dataflow: the operator beside a bare keyed count, two workers beside one, two
//! processes beside one, and the command on each.
//!
//! `cargo bench --bench dataflow [-- SECTION...]`, with the sections `keys`, `workers`, `processes`,
//! `wire` and `command`. Add `--features abomonation` to compare the wire formats.

mod command;
mod job;
mod operator;
mod processes;

use std::time::Duration;

const RUNS: usize = 5;

/// Runs the contenders in turn, several times over, and returns the best time of each in seconds.
fn race<const N: usize>(contenders: [&dyn Fn() -> Duration; N]) -> [f64; N] {
    let mut best = [f64::INFINITY; N];
    for _ in 0..RUNS {
        for (best, contender) in best.iter_mut().zip(contenders) {
            *best = best.min(contender().as_secs_f64());
        }
    }
    best
}

fn main() {
    if processes::serve() {
        return;
    }
    let chosen: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let sections: [(_, fn()); 5] = [
        ("keys", operator::keys),
        ("workers", operator::workers),
        ("processes", processes::processes),
        ("wire", processes::wire),
        ("command", command::command),
    ];
    for (name, section) in sections {
        if chosen.is_empty() || chosen.iter().any(|word| word == name) {
            section();
            println!();
        }
    }
}
