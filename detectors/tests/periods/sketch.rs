use periodflow_detectors::{Detector, Engine, Error, MismatchDetector, Options, Report, Symbol, Token};
use rand::prelude::*;

use crate::plain::{self, listed, run, seeds};
use crate::shapes::{Maker, SHAPES};

fn sketching<S>(budget: usize, seed: u64) -> Options<S> {
    Options::new().budget(budget as u32).engine(Engine::Sketch).seed(seed)
}

fn scan<S: Symbol>(options: &Options<S>, text: &[S], rng: &mut StdRng) -> Result<Report<S>, Error> {
    run(MismatchDetector::new(options)?, text, rng)
}

/// Holds the periods and the headline's mismatches to the definition.
fn check<S: Symbol>(options: &Options<S>, text: &[S], rng: &mut StdRng, label: &str) -> Report<S> {
    let report = scan(options, text, rng).unwrap();
    let last_shift = (text.len() / 2 + options.extra_range as usize).min(text.len().saturating_sub(1));
    let last_shift = last_shift.min(options.max_period.map_or(usize::MAX, |most| most as usize));
    let wildcard = options.wildcard.as_ref();
    let truth = plain::mismatch_periods(text, options.budget.unwrap() as usize, wildcard, last_shift);
    assert_eq!(listed(&report), truth, "{label}: {options:?}");
    assert_eq!((report.engine, report.length), (Engine::Sketch, text.len() as u64));
    if let Some(period) = report.period {
        let found: Vec<_> = report.mismatches.iter().map(|m| (m.position, m.left.clone(), m.right.clone())).collect();
        assert_eq!(found, plain::mismatches(text, period as usize, wildcard).collect::<Vec<_>>(), "{label}");
    }
    report
}

/// Runs a property on every shape, with a head so short that every level and case is reached.
fn each_case(rounds: u64, mut property: impl FnMut(Options<u8>, Vec<u8>, &mut StdRng, &str)) {
    for seed in seeds(rounds) {
        let mut maker = Maker::new(seed, false);
        for (name, shape) in SHAPES {
            let budget = maker.rng.random_range(0..5);
            let length = 1 + (maker.rng.random_range(0..4000) >> maker.rng.random_range(0..3u32).pow(2));
            let mut options = sketching(budget, seed);
            options.tuning.head =
                *[Some(1), Some(4), Some(9), Some(24), Some(70), Some(200), None].choose(&mut maker.rng).unwrap();
            let text = shape(&mut maker, length, budget);
            property(options, text, &mut maker.rng, &format!("{name}, seed {seed}"));
        }
    }
}

#[test]
fn periods_equal_the_definition() {
    each_case(80, |options, text, rng, label| drop(check(&options.length(text.len() as u64), &text, rng, label)));
}

#[test]
fn large_budgets_lose_no_period_to_the_class_filter() {
    for seed in seeds(3) {
        let mut maker = Maker::new(seed, false);
        for (name, shape) in SHAPES {
            let (budget, length) = (maker.rng.random_range(16..24), maker.rng.random_range(3000..6000));
            let text = shape(&mut maker, length, budget);
            let mut options = sketching(budget, seed).length(text.len() as u64);
            options.tuning.head = Some(maker.rng.random_range(60..200));
            check(&options, &text, &mut maker.rng, &format!("{name}, seed {seed}"));
        }
    }
}

#[test]
fn wildcards_may_stand_anywhere() {
    let wild = sketching(0, 1).wildcard(b'?').max_wildcards(1);
    assert_eq!(check(&wild, b"abab?babab", &mut StdRng::seed_from_u64(0), "two pairs").distance_at(2), Some(0));
    each_case(25, |options, mut text, rng, label| {
        let wildcards = rng.random_range(1..4);
        (1..wildcards).for_each(|_| text.choose_mut(rng).into_iter().for_each(|symbol| *symbol = 99));
        text.iter_mut().filter(|symbol| **symbol == 99).skip(wildcards - 1).for_each(|symbol| *symbol = 98);
        text.last_mut().into_iter().for_each(|symbol| *symbol = 99);
        check(&options.length(text.len() as u64).wildcard(99).max_wildcards(wildcards as u32), &text, rng, label);
    });
}

#[test]
fn a_largest_period_stands_in_for_the_length() {
    each_case(20, |options, text, rng, label| {
        drop(check(&options.max_period(rng.random_range(1..900)), &text, rng, label))
    });
}

#[test]
fn witnesses_cover_every_period_of_the_extra_range() {
    each_case(12, |options, text, rng, label| {
        let options = options.length(text.len() as u64).extra_range(rng.random_range(0..30)).witnesses(true);
        let report = check(&options, &text, rng, label);
        let mut witnessed = Vec::new();
        for witness in &report.witnesses {
            for (index, shift) in (0..).zip(witness.shifts.shifts()) {
                let found: Vec<_> =
                    witness.mismatches_at(index).iter().map(|m| (m.position, *m.left, *m.right)).collect();
                assert_eq!(found, plain::mismatches(&text, shift as usize, None).collect::<Vec<_>>(), "{label}");
                assert_eq!(witness.weight + index * witness.weight_step, shift, "{label}");
                witnessed.push((shift, witness.shifts.distance));
            }
        }
        witnessed.sort_unstable();
        assert_eq!(witnessed, listed(&report), "{label}");
    });
}

#[test]
fn a_short_window_gets_the_true_answer_or_an_error() {
    let mut answered = 0;
    each_case(15, |options, text, rng, label| {
        let options = options.window(text.len() as u64 + rng.random_range(0..2) * rng.random_range(0..3000));
        match scan(&options, &text, rng) {
            Ok(_) => answered += usize::from(check(&options, &text, rng, label).length < options.window.unwrap()),
            Err(error) => {
                assert_eq!(error, Error::ShortWindow { found: text.len() as u64 });
                assert_ne!(options.window, Some(text.len() as u64));
            }
        }
    });
    assert!(answered > 50);
}

#[test]
fn tokens_of_any_length_come_back_as_text() {
    each_case(8, |options, text, rng, label| {
        let tokens: Vec<Token> =
            text.iter().map(|&byte| Token::from(format!("{byte}").repeat(1 + usize::from(byte % 5)))).collect();
        check(&options.with_wildcard(None).length(text.len() as u64), &tokens, rng, label);
    });
}

#[test]
fn neither_the_pieces_nor_a_restore_change_the_report() {
    each_case(6, |options, text, rng, label| {
        let options = options.length(text.len() as u64);
        let (before, after) = text.split_at(rng.random_range(0..=text.len()));
        let mut detector = MismatchDetector::new(&options).unwrap();
        detector.push(before).unwrap();
        let restored: MismatchDetector<u8> = postcard::from_bytes(&postcard::to_stdvec(&detector).unwrap()).unwrap();
        let (whole, mut resumed) = (run(detector, after, rng).unwrap(), run(restored, after, rng).unwrap());
        assert_eq!(whole, scan(&options, &text, rng).unwrap(), "{label}");
        resumed.state_bytes = whole.state_bytes;
        assert_eq!(whole, resumed, "{label}");
    });
}

#[test]
fn long_streams_agree_with_the_exact_engine_in_little_state() {
    for seed in seeds(1) {
        let mut maker = Maker::new(seed, false);
        for (name, shape) in SHAPES {
            let text = shape(&mut maker, 1_500_000, 4);
            let exact = scan(&sketching(4, seed).engine(Engine::Exact), &text, &mut maker.rng).unwrap();
            // The shorter head leaves most units too long to be held raw.
            for head in [None, Some(256)] {
                let mut options = sketching(4, seed).length(text.len() as u64);
                options.tuning.head = head;
                let report = scan(&options, &text, &mut maker.rng).unwrap();
                assert!(listed(&report) == listed(&exact), "{name}, head {head:?}");
                assert_eq!((report.period, &report.mismatches), (exact.period, &exact.mismatches), "{name}");
                assert!(report.state_bytes < 150_000, "{name}, head {head:?}: {}", report.state_bytes);
            }
        }
    }
}

#[test]
fn auto_switches_once_the_sketches_are_smaller() {
    let mut maker = Maker::new(5, false);
    let text = maker.cycle(13, 400_000, 4);
    let auto = Options::new().budget(2);
    let mut engine = |options: &Options<u8>, length: usize| {
        let report = scan(options, &text[..length], &mut maker.rng).unwrap();
        assert_eq!(report.period, Some(13));
        report.engine
    };
    assert_eq!(engine(&auto.clone().length(1000), 1000), Engine::Exact);
    assert_eq!(engine(&auto.clone().length(400_000), 400_000), Engine::Sketch);
    assert_eq!(engine(&auto.clone().max_period(50), 1000), Engine::Exact);
    assert_eq!(engine(&auto.clone().max_period(50), 400_000), Engine::Sketch);
    assert_eq!(engine(&auto, 400_000), Engine::Exact);
}

#[test]
fn each_fault_has_its_error() {
    let mut rng = StdRng::seed_from_u64(0);
    let (text, sketch) = (vec![1u8; 100_000], sketching(1, 0));
    for options in [sketch.clone(), sketch.clone().engine(Engine::Exact)] {
        let mut error = |options: Options<u8>| scan(&options, &text, &mut rng).unwrap_err();
        assert_eq!(error(options.clone().length(5)), Error::TooLong { declared: 5 });
        assert_eq!(error(options.clone().length(u64::MAX)), Error::TooShort { declared: u64::MAX, found: 100_000 });
        assert_eq!(error(options.clone().wildcard(1).max_wildcards(3)), Error::TooManyWildcards { limit: 3 });
        assert_eq!(error(options.clone().max_period(u64::MAX).max_kept(50_000)), Error::TooManyKept { limit: 50_000 });
        assert!(matches!(error(options.budget(u32::MAX)), Error::InvalidOptions(_)));
    }
    assert!(matches!(scan(&sketch, &text, &mut rng), Err(Error::LengthNeeded { .. })));
    for length in 0..3 {
        check(&sketch, &text[..length], &mut rng, "tiny");
    }
}
