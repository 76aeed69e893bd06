//! All edit periods, beside the bit-parallel aligner `sassy`.
//!
//! A pattern of half the stream would cost the aligner time quadratic in the length. So it gets the
//! job that it is best at, finding where a short prefix occurs, and furthest-reaching diagonals
//! check each of those shifts.

use periodflow_detectors::{Engine, ExactEditDetector};
use sassy::Searcher;
use sassy::profiles::Ascii;

use crate::budgeted::{self, CASES, Periods, SIZES, input, listed, options, read};
use crate::harness::{Contender, Job, Run};
use crate::two_pass::edit_report;

const BUDGET: usize = 4;
const PREFIX: usize = 128;

pub const JOB: Job = Job {
    name: "edit periods",
    about: "All shifts within 4 edits, on noise, two copies, a Fibonacci word and two cycles. Right is the exact \
            engine's list.",
    sizes: SIZES,
    cases: CASES.len(),
    contenders: &[
        Contender { name: "periodflow, auto (exact at these sizes)", run: exact },
        Contender { name: "periodflow, sketch", run: sketch },
        Contender { name: "sassy, then diagonals", run: peer },
    ],
};

fn truth(text: &[u8]) -> Result<Periods, String> {
    listed(read(ExactEditDetector::new(&options(text, BUDGET, Engine::Exact)), text))
}

fn exact(size: usize, case: usize) -> Result<Run, String> {
    let text = input(size, case, BUDGET, true);
    budgeted::ours(|| read(ExactEditDetector::new(&options(&text, BUDGET, Engine::Auto)), &text), || truth(&text))
}

fn sketch(size: usize, case: usize) -> Result<Run, String> {
    let text = input(size, case, BUDGET, true);
    budgeted::ours(|| edit_report(&options(&text, BUDGET, Engine::Sketch), &[&text]), || truth(&text))
}

fn peer(size: usize, case: usize) -> Result<Run, String> {
    let text = input(size, case, BUDGET, true);
    let solve = || -> Periods {
        // The aligner lists every place where a match ends, so both strings are reversed.
        let reversed = |length: usize| text[..length].iter().rev().copied().collect::<Vec<u8>>();
        let searched = text.len() / 2 + PREFIX + BUDGET;
        let mut searcher = Searcher::<Ascii<true>>::new_fwd().without_trace();
        let matches = searcher.search_all(&reversed(PREFIX), &reversed(searched), BUDGET);
        let mut shifts: Vec<usize> = matches.iter().map(|found| searched - found.text_end).collect();
        shifts.retain(|shift| (1..=text.len() / 2).contains(shift));
        shifts.sort_unstable();
        shifts.into_iter().filter_map(|shift| Some((shift as u64, distance(&text, shift)?))).collect()
    };
    Run::timed(solve, |periods| Ok(periods == truth(&text)?))
}

/// The least edit distance from `text[shift..]` to a prefix, if it is within the budget.
fn distance(text: &[u8], shift: usize) -> Option<u64> {
    let slide = |mut column: usize, diagonal: usize| {
        let mut row = (column + diagonal).checked_sub(shift + BUDGET + 1)?;
        for block in [256, 1] {
            while text.get(row..row + block).is_some_and(|left| Some(left) == text.get(column..column + block)) {
                (row, column) = (row + block, column + block);
            }
        }
        Some(column)
    };
    let mut reach = [None; 2 * BUDGET + 3];
    reach[BUDGET + 1] = slide(shift, BUDGET + 1);
    for errors in 0..=BUDGET as u64 {
        if reach.iter().flatten().any(|&column| column >= text.len()) {
            return Some(errors);
        }
        let before = reach;
        for diagonal in (1..=2 * BUDGET + 1).filter(|_| errors < BUDGET as u64) {
            let step = before[diagonal].max(before[diagonal + 1]).map(|column| column + 1);
            reach[diagonal] = step.max(before[diagonal - 1]).and_then(|column| slide(column, diagonal));
        }
    }
    None
}
