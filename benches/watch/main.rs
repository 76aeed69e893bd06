//! The cost of watching: the trackers alone, and the command's speed, latency, memory and checkpoints.
//!
//! `cargo bench --bench watch [-- SECTION...]`, with the sections `trackers`, `speed`, `latency`, `million`,
//! `soak`, `checkpoints`, `cluster`, `incidents`, `incident-million`, `fleet` and `values`.
//! It reads memory and traffic from /proc, so it needs Linux.

mod command;
mod incidents;
mod load;
mod memory;
#[allow(dead_code, reason = "some of it serves only the tests")]
#[path = "../../detectors/tests/incidents/schedules.rs"]
mod schedules;
mod speed;
mod trackers;
mod values;

use std::time::Instant;

fn seconds(work: impl FnOnce()) -> f64 {
    let started = Instant::now();
    work();
    started.elapsed().as_secs_f64()
}

fn best_of_three(work: impl Fn()) -> f64 {
    (0..3).map(|_| seconds(&work)).fold(f64::INFINITY, f64::min)
}

fn main() {
    let chosen: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let sections: [(_, fn()); _] = [
        ("trackers", trackers::trackers),
        ("speed", speed::speed),
        ("values", values::values),
        ("latency", speed::latency),
        ("million", memory::million),
        ("soak", memory::soak),
        ("checkpoints", speed::checkpoints),
        ("cluster", speed::cluster),
        ("incidents", incidents::speed),
        ("incident-million", incidents::million),
        ("fleet", incidents::fleet),
    ];
    for (name, section) in
        sections.into_iter().filter(|(name, _)| chosen.is_empty() || chosen.contains(&name.to_string()))
    {
        println!("{name}");
        section();
    }
}
