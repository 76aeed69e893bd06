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
