use periodflow_detectors::edit::{Decomposer, Grammar};
use periodflow_detectors::{Engine, ExactEditDetector, Options, Symbol, Token};
use rand::prelude::*;

use crate::plain::{self, listed, pieces, run, seeds};
use crate::shapes::{Maker, SHAPES};
use crate::two_pass::edit_report;

fn options<S>(budget: usize, seed: u64, split: Option<u64>, repetitions: Option<u32>) -> Options<S> {
    let mut options = Options::new().budget(budget as u32).engine(Engine::Sketch).seed(seed);
    (options.tuning.split, options.tuning.repetitions) = (split, repetitions);
    options
}

fn decompose<S: Symbol>(text: &[S], seed: u64, split: u64, rng: &mut StdRng) -> Vec<Grammar<S::Code>> {
    let (mut decomposer, mut grammars) =
        (Decomposer::new(&options(1, seed, Some(split), Some(1))).unwrap(), Vec::new());
    pieces(text, rng).iter().for_each(|piece| decomposer.push(piece, |_, grammar| grammars.push(grammar)).unwrap());
    decomposer.finish(|_, grammar| grammars.push(grammar));
    grammars
}

#[test]
fn grammars_expand_to_the_input_and_survive_their_encoding() {
    for seed in seeds(6) {
        let mut maker = Maker::new(seed, true);
        for (name, shape) in SHAPES {
            let length = 1 + (maker.rng.random_range(0..60_000) >> (seed % 3 * 6));
            let (text, split) = (shape(&mut maker, length, 4), *[2, 30, 2000].choose(&mut maker.rng).unwrap());
            let grammars = decompose(&text, seed, split, &mut maker.rng);
            assert!(grammars.iter().flat_map(Grammar::expand).eq(text.iter().copied()), "{name}, seed {seed}");
            for grammar in &grammars {
                let encoded = grammar.encode(seed);
                assert_eq!(encoded.length(), grammar.expand().len() as u64);
                assert!(encoded.decode().as_ref() == Some(grammar), "{name}, seed {seed}");
            }
        }
    }
}

#[test]
fn a_periodic_stream_is_one_small_grammar() {
    let mut maker = Maker::new(0, true);
    let text = maker.cycle(7, 3_000_000, 4);
    let text = maker.damage_within(text, 3, 0.0, 1.0);
    let sizes: Vec<usize> = decompose(&text, 0, 1 << 40, &mut maker.rng).iter().map(Grammar::size).collect();
    assert!(matches!(sizes[..], [..400]), "{sizes:?}");
}

#[test]
fn few_edits_change_few_grammars_wherever_the_text_stands() {
    let (mut maker, mut local) = (Maker::new(1, true), 0);
    for seed in 0..100 {
        let text = maker.noise(50_000, [2, 4, 256][seed as usize % 3]);
        let edited = [maker.noise(seed as usize * 97, 4), maker.damage_within(text.clone(), 3, 0.0, 1.0)].concat();
        let (plain, changed) =
            (decompose(&text, seed, 500, &mut maker.rng), decompose(&edited, seed, 500, &mut maker.rng));
        let differing = plain.iter().rev().zip(changed.iter().rev()).filter(|(a, b)| a != b).count();
        local += usize::from(differing <= 4 && plain.len() > 4);
    }
    assert!(local >= 70, "{local} of 100");
}

#[test]
fn with_no_room_for_lengths_the_periods_stay_and_the_edits_are_placed_on_request() {
    let mut maker = Maker::new(3, true);
    let text = maker.cycle(70_000, 210_000, 256);
    let text = maker.damage_within(text, 1, 0.4, 0.6);
    let mut options = options(2, 1, None, None);
    let placed = edit_report(&options, &[&text]).unwrap();
    assert_eq!(placed.edits.len(), 2);
    options.tuning.lengths = Some(0);
    let bare = edit_report(&options, &[&text]).unwrap();
    assert_eq!((&bare.periods, bare.distance, bare.edits.len()), (&placed.periods, Some(2), 0));
    assert!(bare.notes[0].contains("the edits are not listed"), "{:?}", bare.notes);
    assert_eq!(edit_report(&options.at(bare.period.unwrap()), &[&text]).unwrap().edits, placed.edits);
}

#[test]
fn many_small_grammars_give_the_answers_of_the_dynamic_program() {
    let (mut answers, mut wrong) = (0, 0);
    for seed in seeds(10) {
        let mut maker = Maker::new(seed, true);
        for (name, shape) in SHAPES {
            let (budget, length) = (maker.rng.random_range(0..4), maker.rng.random_range(1..1500));
            let text = shape(&mut maker, length, budget);
            let truth = plain::edit_periods(&text, budget);
            let mut options = options(budget, seed, Some(60), Some(16));
            options.tuning.head = *[None, Some(2), Some(12)].choose(&mut maker.rng).unwrap();
            let report = edit_report(&options, &pieces(&text, &mut maker.rng)).unwrap();
            plain::assert_edits_apply(&text, &report, name);
            (answers, wrong) = (answers + 1, wrong + usize::from(listed(&report) != truth));

            // One repetition with tiny blocks misses often, but never understates a distance.
            (options.tuning.split, options.tuning.repetitions) = (Some(maker.rng.random_range(2..20)), Some(1));
            let report = edit_report(&options, &[&text]).unwrap();
            plain::assert_edits_apply(&text, &report, name);
            for (shift, distance) in listed(&report) {
                assert!(truth.iter().any(|&(s, d)| s == shift && d <= distance), "{name}, seed {seed}: {shift}");
            }
        }
    }
    assert!(wrong * 200 <= answers, "{wrong} of {answers}");
}

#[test]
fn one_grammar_gives_the_exact_answer() {
    for seed in seeds(10) {
        let mut maker = Maker::new(seed, true);
        for (name, shape) in SHAPES {
            let (budget, length) = (maker.rng.random_range(0..6), maker.rng.random_range(1..20_000));
            let text = shape(&mut maker, length, budget);
            let options = options(budget, seed, Some(u64::MAX), Some(1));
            let exact = run(ExactEditDetector::new(&options).unwrap(), &text, &mut maker.rng).unwrap();
            let report = edit_report(&options, &[&text]).unwrap();
            assert!(listed(&report) == listed(&exact), "{name}, seed {seed}");
            plain::assert_edits_apply(&text, &report, name);
        }
    }
}

#[test]
fn long_streams_agree_with_the_exact_engine() {
    for seed in seeds(1) {
        let mut maker = Maker::new(seed, true);
        for (name, shape) in SHAPES {
            let (text, options) = (shape(&mut maker, 300_000, 4), options(4, seed, None, None));
            let exact = run(ExactEditDetector::new(&options).unwrap(), &text, &mut maker.rng).unwrap();
            let report = edit_report(&options, &pieces(&text, &mut maker.rng)).unwrap();
            assert!(listed(&report) == listed(&exact), "{name}, seed {seed}");
            assert_eq!((report.period, report.distance), (exact.period, exact.distance), "{name}, seed {seed}");
            assert!(report.periods.len() < 400, "{name}: {} progressions", report.periods.len());
            plain::assert_edits_apply(&text, &report, name);
        }
    }
}

#[test]
fn edits_of_tokens_show_their_text() {
    let mut maker = Maker::new(3, true);
    let text = maker.cycle(900, 30_000, 256);
    let text: Vec<Token> =
        maker.damage_within(text, 2, 0.2, 0.8).iter().map(|byte| format!("event number {byte}").into()).collect();
    let report = edit_report(&options(4, 3, None, None), &[&text]).unwrap();
    assert_eq!((report.period, report.distance), (Some(900), Some(4)));
    plain::assert_edits_apply(&text, &report, "tokens");
    assert_eq!(edit_report::<Token>(&options(4, 3, None, None), &[]).unwrap().periods, []);
}
