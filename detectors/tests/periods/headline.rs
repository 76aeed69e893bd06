use periodflow_detectors::{Engine, ExactEditDetector, MismatchDetector, Options};
use rand::prelude::*;

use crate::plain::run;
use crate::shapes::{Maker, tile};

/// The headline at 8 mismatches on each engine, and at 4 edits.
fn headlines(text: &[u8]) -> [Option<u64>; 3] {
    let rng = &mut StdRng::seed_from_u64(0);
    let options = Options::new().budget(8).length(text.len() as u64).seed(1);
    let [exact, sketch] = [Engine::Exact, Engine::Sketch]
        .map(|engine| run(MismatchDetector::new(&options.clone().engine(engine)).unwrap(), text, rng));
    [exact, sketch, run(ExactEditDetector::new(&options.budget(4)).unwrap(), text, rng)]
        .map(|report| report.unwrap().period)
}

#[test]
fn the_headline_is_the_fundamental() {
    let mut maker = Maker::new(1, false);
    let square_wave = tile(&[[0; 50], [1; 50]].concat(), 400);
    let known = [(vec![3; 40], 1), (b"abc".repeat(6), 3), (maker.cycle(700, 3000, 1), 700), (square_wave, 100)];
    for (text, period) in known {
        assert_eq!(headlines(&text), [Some(period); 3]);
    }
    for (period, (low, high)) in
        [1, 2, 5, 24, 171].into_iter().flat_map(|p| [(0.0, 1.0), (0.0, 0.01), (0.99, 1.0)].map(|at| (p, at)))
    {
        let text = maker.cycle(period, 6000, 4);
        assert_eq!(headlines(&maker.damage_within(text, 2, low, high)), [Some(period as u64); 3], "{low}..{high}");
    }
}

#[test]
fn a_lost_symbol_does_not_move_the_headline_to_a_neighbour() {
    for (period, lost) in [(24, 3), (24, 400), (171, 100), (3, 400), (6, 2)] {
        let mut text = Maker::new(2, true).cycle(period, 200 * period, 4);
        text.remove(lost);
        assert_eq!(headlines(&text)[2], Some(period as u64), "lost at {lost}");
    }
}

#[test]
fn short_and_lopsided_noise_rarely_gets_a_period() {
    let (rng, mut alarms) = (&mut StdRng::seed_from_u64(3), [0; 3]);
    for trial in 0..600 {
        let (length, rarity) = (rng.random_range(12..400), [2, 3, 8, 16][trial % 4]);
        let text: Vec<u8> = (0..length).map(|_| rng.random_ratio(1, rarity).into()).collect();
        // Noise that happens to be constant does have period 1.
        if text.contains(&1) {
            alarms
                .iter_mut()
                .zip(headlines(&text))
                .for_each(|(alarms, period)| *alarms += usize::from(period.is_some()));
        }
    }
    assert!(alarms.iter().all(|&alarms| alarms <= 6), "{alarms:?}");
}

#[test]
fn under_many_edits_the_headline_is_the_bottom_of_its_dip_and_the_unit_is_the_consensus() {
    for seed in 0..10 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let unit: Vec<u8> = (0..200).map(|_| rng.random_range(0..4)).collect();
        let mut text = unit.repeat(9);
        for _ in 0..40 {
            text.remove(rng.random_range(0..text.len()));
            text.insert(rng.random_range(0..text.len()), rng.random_range(0..4));
        }
        let report = run(ExactEditDetector::new(&Options::new().budget(190)).unwrap(), &text, rng).unwrap();
        let least = (150..250).filter_map(|shift| report.distance_at(shift).filter(|&distance| distance < shift)).min();
        assert!(report.period.unwrap().abs_diff(200) <= 10 && report.distance == least, "seed {seed}");
        let found = report.unit.unwrap();
        assert!(unit.repeat(2).windows(200).any(|window| window == found), "seed {seed}");
    }
}
