//! All mismatch periods, beside an FFT match count and a vector comparison of each shift.

use periodflow_detectors::{Engine, MismatchDetector};
use realfft::RealFftPlanner;
use realfft::num_complex::Complex;

use crate::budgeted::{self, CASES, Periods, SIZES, input, listed, options, read};
use crate::harness::{Contender, Job, Run};

const BUDGET: usize = 8;

pub const JOB: Job = Job {
    name: "mismatch periods",
    about: "All shifts within 8 mismatches, on noise, two copies, a Fibonacci word and two cycles. Right is the exact \
            engine's list.",
    sizes: SIZES,
    cases: CASES.len(),
    contenders: &[
        Contender { name: "periodflow, auto", run: |size, case| ours(size, case, Engine::Auto) },
        Contender { name: "FFT match count", run: |size, case| peer(size, case, by_fft) },
        Contender { name: "SIMD with early exit", run: |size, case| peer(size, case, by_comparing) },
    ],
};

fn truth(text: &[u8]) -> Result<Periods, String> {
    listed(read(MismatchDetector::new(&options(text, BUDGET, Engine::Exact)), text))
}

fn ours(size: usize, case: usize, engine: Engine) -> Result<Run, String> {
    let text = input(size, case, BUDGET, false);
    budgeted::ours(|| read(MismatchDetector::new(&options(&text, BUDGET, engine)), &text), || truth(&text))
}

fn peer(size: usize, case: usize, solve: fn(&[u8]) -> Periods) -> Result<Run, String> {
    let text = input(size, case, BUDGET, false);
    Run::timed(|| solve(&text), |periods| Ok(periods == truth(&text)?))
}

/// One transform for each common letter and one back. Rare letters are paired directly.
fn by_fft(text: &[u8]) -> Periods {
    let (mut planner, size) = (RealFftPlanner::<f64>::new(), (text.len() * 3 / 2 + 1).next_power_of_two());
    let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
    let (mut signal, mut spectrum, mut power) = (vec![0.0; size], forward.make_output_vec(), forward.make_output_vec());
    let (mut places, mut matches) = (vec![Vec::new(); 256], vec![0; text.len()]);
    text.iter().enumerate().for_each(|(at, &letter)| places[usize::from(letter)].push(at));
    for places in &places {
        if places.len().pow(2) < 8 * size {
            (0..places.len()).for_each(|i| places[..i].iter().for_each(|earlier| matches[places[i] - earlier] += 1));
        } else {
            signal.fill(0.0);
            places.iter().for_each(|&at| signal[at] = 1.0);
            forward.process(&mut signal, &mut spectrum).expect("the buffers come from the plan");
            power.iter_mut().zip(&spectrum).for_each(|(sum, term)| *sum += Complex::from(term.norm_sqr()));
        }
    }
    inverse.process(&mut power, &mut signal).expect("a power spectrum is real");
    let distance = |shift: usize| text.len() - shift - matches[shift] - (signal[shift] / size as f64).round() as usize;
    (1..=text.len() / 2)
        .filter(|&shift| distance(shift) <= BUDGET)
        .map(|shift| (shift as u64, distance(shift) as u64))
        .collect()
}

/// Blocks of a fixed size compile to vector comparisons.
fn by_comparing(text: &[u8]) -> Periods {
    let differing = |a: &[u8], b: &[u8]| usize::from(a.iter().zip(b).fold(0u8, |sum, (a, b)| sum + u8::from(a != b)));
    let distance = |shift: usize| {
        let ((left, left_rest), (right, right_rest)) =
            (text[..text.len() - shift].as_chunks::<64>(), text[shift..].as_chunks::<64>());
        let mut blocks = left.iter().zip(right).map(|(a, b)| if a == b { 0 } else { differing(a, b) });
        let sum = blocks.try_fold(0, |sum, more| Some(sum + more).filter(|&sum| sum <= BUDGET))?;
        Some(sum + differing(left_rest, right_rest)).filter(|&sum| sum <= BUDGET)
    };
    (1..=text.len() / 2).filter_map(|shift| Some((shift as u64, distance(shift)? as u64))).collect()
}
