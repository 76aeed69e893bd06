//! The detectors alone, each beside MD5 of the same bytes in the same process.
//!
//! `cargo bench --bench detectors [-- SECTION... [SHAPE]]`, with the sections `kernel`,
//! `mismatches`, `budgets`, `lengths`, `stages`, `edits`, `edit-lengths` and `misses`. A further
//! word keeps only the shapes whose names contain it.

mod edits;
mod mismatches;
mod misses;
#[allow(dead_code, reason = "shared with the tests")]
#[path = "../../detectors/tests/periods/shapes.rs"]
mod shapes;
#[path = "../../detectors/tests/periods/two_pass.rs"]
mod two_pass;

use std::hint::black_box;
use std::time::Instant;

use md5::{Digest, Md5};
use shapes::{SHAPES, Shape};

const MIB: usize = 1 << 20;
/// The size of the pieces in which a stream is pushed.
const PIECE: usize = 1 << 16;

const SECTIONS: [(&str, fn()); 8] = [
    ("kernel", mismatches::kernel),
    ("mismatches", mismatches::shapes),
    ("budgets", mismatches::budgets),
    ("lengths", mismatches::lengths),
    ("stages", edits::stages),
    ("edits", edits::shapes),
    ("edit-lengths", edits::lengths),
    ("misses", misses::rates),
];

fn words() -> impl Iterator<Item = String> {
    std::env::args().skip(1).filter(|word| !word.starts_with('-'))
}

/// The shapes that the command line asks for, or else those among `usual`, or else all.
fn chosen_shapes(usual: &[&str]) -> Vec<(&'static str, Shape)> {
    let wanted: Vec<String> = words().filter(|word| SECTIONS.iter().all(|(name, _)| name != word)).collect();
    let is_chosen = |name: &str| match wanted.is_empty() {
        true => usual.is_empty() || usual.contains(&name),
        false => wanted.iter().any(|word| name.contains(word)),
    };
    SHAPES.iter().copied().filter(|(name, _)| is_chosen(name)).collect()
}

/// The least time of `runs` runs over that of MD5, which takes turns with it, and the last result.
fn over_md5<R>(text: &[u8], runs: usize, mut work: impl FnMut() -> R) -> (f64, R) {
    let sample = &text[..text.len().min(16 * MIB)];
    let (mut ours, mut baseline) = (f64::INFINITY, f64::INFINITY);
    let mut once = || {
        let start = Instant::now();
        black_box(Md5::digest(sample));
        baseline = baseline.min(start.elapsed().as_secs_f64() / sample.len() as f64);
        let (start, result) = (Instant::now(), black_box(work()));
        ours = ours.min(start.elapsed().as_secs_f64() / text.len() as f64);
        result
    };
    (1..runs).for_each(|_| drop(once()));
    let result = once();
    (ours / baseline, result)
}

fn summarise(mut ratios: Vec<f64>) {
    ratios.sort_by(f64::total_cmp);
    println!("{:>32}{:>8.2}\n{:>32}{:>8.2}", "median", ratios[ratios.len() / 2], "worst", ratios[ratios.len() - 1]);
}

fn main() {
    let is_named = |name: &str| words().any(|word| word == name);
    let runs_all = SECTIONS.iter().all(|(name, _)| !is_named(name));
    println!("vector instructions: {}", periodflow_detectors::simd_path());
    for (_, section) in SECTIONS.iter().filter(|(name, _)| runs_all || is_named(name)) {
        println!();
        section();
    }
}
