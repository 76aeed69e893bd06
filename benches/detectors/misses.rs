//! How often the edit pipeline, and one repetition of it, gives an answer other than the exact engine's.

use periodflow_detectors::{Detector, Engine, ExactEditDetector, Options, Report};

use crate::chosen_shapes;
use crate::shapes::Maker;
use crate::two_pass::edit_report;

const TRIALS: u64 = 400;
/// Shapes that have periods at the edge of the budget, or many of them.
const HARD: [&str; 7] = [
    "short cycle",
    "cycle of a root of the length",
    "cycle of a fortieth",
    "three copies",
    "two copies",
    "nested long periods",
    "Fibonacci",
];

fn listed(report: &Report<u8>) -> Vec<(u64, u64)> {
    let mut shifts: Vec<_> = report.periods.iter().flat_map(|p| p.shifts().map(|shift| (shift, p.distance))).collect();
    shifts.sort_unstable();
    shifts
}

pub fn rates() {
    const BUDGETS: [usize; 3] = [1, 4, 12];
    println!(
        "wrong answers in {TRIALS} seeds, of one repetition and of all, on 64 KiB for each changed grammar, at budgets {BUDGETS:?}"
    );
    for (name, shape) in chosen_shapes(&HARD) {
        let misses = |budget: usize| {
            let text = shape(&mut Maker::new(1, true), (budget + 2) << 16, budget);
            let options = Options::new().budget(budget as u32).engine(Engine::Sketch);
            let mut exact = ExactEditDetector::new(&options).unwrap();
            let truth = listed(&exact.push(&text).and_then(|()| exact.finish()).unwrap());
            let [one, all] = [Some(1), None].map(|repetitions| {
                let is_wrong = |&seed: &u64| {
                    let mut options = options.clone().seed(seed);
                    options.tuning.repetitions = repetitions;
                    listed(&edit_report(&options, &[&text]).unwrap()) != truth
                };
                (0..TRIALS).filter(is_wrong).count()
            });
            format!("{one:>8}{all:>4}")
        };
        println!("{name:>32}{}", BUDGETS.map(misses).concat());
    }
}
