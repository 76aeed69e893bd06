use periodflow_detectors::{Engine, ExactEditDetector, MismatchDetector, Options};
use rand::prelude::*;

use crate::plain::{self, listed, run, seeds};
use crate::shapes::{Maker, SHAPES};

#[test]
fn exact_mismatch_periods_equal_the_definition() {
    for seed in seeds(40) {
        let mut maker = Maker::new(seed, false);
        for (name, shape) in SHAPES {
            let (budget, length) = (maker.rng.random_range(0..6), maker.rng.random_range(1..2500));
            let mut text = shape(&mut maker, length, budget);
            let mut options = Options::new().budget(budget as u32).engine(Engine::Exact);
            if seed % 3 == 0 {
                options = options.wildcard(99);
                (0..seed % 4).for_each(|_| *text.choose_mut(&mut maker.rng).unwrap() = 99);
            }
            let report = run(MismatchDetector::new(&options).unwrap(), &text, &mut maker.rng).unwrap();
            let truth = plain::mismatch_periods(&text, budget, options.wildcard.as_ref(), text.len() / 2);
            assert_eq!(listed(&report), truth, "{name}, seed {seed}");
        }
    }
}

#[test]
fn gaps_and_scattered_wildcards_leave_the_periods_of_the_definition() {
    for seed in seeds(3) {
        let mut maker = Maker::new(seed, false);
        for (name, shape) in SHAPES {
            let (budget, length) = (maker.rng.random_range(0..6), maker.rng.random_range(3000..7000));
            let (mut text, rng) = (shape(&mut maker, length, budget), &mut maker.rng);
            for _ in 0..rng.random_range(0..4) {
                let (gap, anywhere) = (rng.random_range(0..text.len() / 4), rng.random_range(0..text.len() / 2));
                let from = *[0, anywhere, text.len() - gap].choose(rng).unwrap();
                text[from..from + gap].fill(99);
            }
            (0..*[0, 5, 400].choose(rng).unwrap()).for_each(|_| *text.choose_mut(rng).unwrap() = 99);
            let options = Options::new().budget(budget as u32).wildcard(99).extra_range(seed * 1000);
            let report = run(MismatchDetector::new(&options).unwrap(), &text, rng).unwrap();
            let last_shift = (text.len() / 2 + seed as usize * 1000).min(text.len() - 1);
            assert_eq!(
                listed(&report),
                plain::mismatch_periods(&text, budget, Some(&99), last_shift),
                "{name}, {seed}"
            );
        }
    }
}

#[test]
fn a_shift_that_breaks_everywhere_has_its_distance_and_only_its_first_breaks() {
    let mut maker = Maker::new(1, false);
    let (text, options) = (maker.noise(150_000, 4), Options::new().budget(4).at(7).wildcard(200));
    let report = run(MismatchDetector::new(&options).unwrap(), &text, &mut maker.rng).unwrap();
    let truth: Vec<_> = plain::mismatches(&text, 7, None).collect();
    assert_eq!(report.distance, Some(truth.len() as u64));
    assert!(report.mismatches.iter().map(|m| (m.position, m.left, m.right)).eq(truth[..100_000].iter().copied()));
    assert_eq!(
        report.notes,
        [format!("Only the first 100000 of the {} differences between copies are listed.", truth.len())]
    );
}

#[test]
fn exact_edit_periods_equal_the_dynamic_program() {
    for seed in seeds(40) {
        let mut maker = Maker::new(seed, true);
        for (name, shape) in SHAPES {
            let (budget, length) = (maker.rng.random_range(0..7), maker.rng.random_range(1..900));
            let text = shape(&mut maker, length, budget);
            let detector = ExactEditDetector::new(&Options::new().budget(budget as u32)).unwrap();
            let report = run(detector, &text, &mut maker.rng).unwrap();
            assert_eq!(listed(&report), plain::edit_periods(&text, budget), "{name}, seed {seed}");
            plain::assert_edits_apply(&text, &report, name);
        }
    }
}

#[test]
fn large_budgets_on_cycles_equal_the_dynamic_program() {
    for seed in seeds(24) {
        let mut maker = Maker::new(seed, true);
        let (budget, period) = (maker.rng.random_range(8..30), maker.rng.random_range(1..70));
        let (text, faults) = (maker.cycle(period, 1800, 4), maker.rng.random_range(0..budget));
        let text = maker.damage_within(text, faults, 0.0, 1.0);
        let detector = ExactEditDetector::new(&Options::new().budget(budget as u32)).unwrap();
        let report = run(detector, &text, &mut maker.rng).unwrap();
        assert_eq!(listed(&report), plain::edit_periods(&text, budget), "seed {seed}");
    }
}

#[test]
fn a_shift_asked_for_gets_its_distance_beyond_the_budget() {
    let mut maker = Maker::new(1, true);
    let text = maker.cycle(30, 600, 4);
    let text = maker.damage_within(text, 9, 0.0, 1.0);
    let options = Options::new().budget(1).at(30);
    let report = run(ExactEditDetector::new(&options).unwrap(), &text, &mut maker.rng).unwrap();
    assert!(plain::edit_periods(&text, 600).contains(&(30, report.distance.unwrap())));
    plain::assert_edits_apply(&text, &report, "at");
    let report = run(MismatchDetector::new(&options).unwrap(), &text, &mut maker.rng).unwrap();
    assert_eq!(report.distance, Some(plain::mismatches(&text, 30, None).count() as u64));
}
