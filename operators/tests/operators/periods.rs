//! The operators that find periods, held to the detector alone.

use periodflow_detectors::{Detector, Engine, Error, MismatchDetector, Options, Report};
use periodflow_operators::{Answer, Chunk, Periods};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::order::scatter;
use crate::recorder::{Line, run};

fn answers(workers: usize, lines: Vec<Line<Chunk<u8>>>, options: Options<u8>) -> Vec<(u32, Answer<u8>)> {
    let output = run(workers, lines, move |chunks| chunks.mismatch_periods(&options));
    output.into_iter().map(|(_, (key, answer))| (key, answer.map(without_size))).collect()
}

/// The peak size depends on when the length becomes known.
fn without_size(mut report: Report<u8>) -> Report<u8> {
    report.state_bytes = 0;
    report
}

fn alone(text: &[u8], options: &Options<u8>) -> Report<u8> {
    let mut detector = MismatchDetector::new(&options.clone().length(text.len() as u64)).unwrap();
    detector.push(text).unwrap();
    without_size(detector.finish().unwrap())
}

/// Cycles with up to two wrong symbols.
fn texts(rng: &mut StdRng) -> Vec<Vec<u8>> {
    let text = |key: usize| {
        let mut text: Vec<_> = (0..100 + 50 * key).map(|at| (at % (key + 2)) as u8).collect();
        (0..key % 3).for_each(|_| text[rng.random_range(0..100)] = rng.random());
        text
    };
    (0..16).map(text).collect()
}

#[test]
fn answers_do_not_depend_on_workers_chunk_sizes_or_arrival() {
    let rng = &mut StdRng::seed_from_u64(3);
    let texts = texts(rng);
    for engine in [Engine::Exact, Engine::Sketch] {
        let options = Options::new().budget(4).engine(engine).seed(1);
        let wanted: Vec<_> = (0..).zip(texts.iter().map(|text| Ok(alone(text, &options)))).collect();
        for (workers, largest) in [(1, 1), (2, 17), (5, 1000)] {
            assert_eq!(answers(workers, scatter(&texts, largest, true, rng), options.clone()), wanted);
        }
    }
}

#[test]
fn each_window_is_answered_as_a_stream_of_its_own() {
    let rng = &mut StdRng::seed_from_u64(4);
    let texts = texts(rng);
    for (engine, declares) in [(Engine::Exact, false), (Engine::Exact, true), (Engine::Sketch, true)] {
        let options = Options::new().budget(2).engine(engine).seed(1);
        let mut wanted = Vec::new();
        for (key, text) in (0..).zip(&texts) {
            for (start, window) in (0..).step_by(200).zip(text.chunks(200)) {
                let mut report = alone(window, &options);
                report.start = Some(start);
                wanted.push((key, Ok(report)));
            }
        }
        assert_eq!(answers(3, scatter(&texts, 450, declares, rng), options.window(200)), wanted);
    }
}

#[test]
fn an_empty_stream_has_a_report_with_or_without_windows() {
    for options in [Options::new(), Options::new().window(8)] {
        let found = answers(1, vec![(0, 0, (0, Chunk::new(0, Vec::new())))], options);
        assert!(matches!(&found[..], [(0, Ok(Report { length: 0, period: None, .. }))]));
    }
}

#[test]
fn a_detectors_fault_is_one_error_for_its_key() {
    let texts = [b"ababababab".repeat(2).to_vec(), b"ababababab".to_vec(), b"abab".to_vec()];
    let lines = || scatter(&texts, 2, false, &mut StdRng::seed_from_u64(5));
    let options = Options::new().budget(0).engine(Engine::Exact).max_kept(12);
    let found = answers(2, lines(), options.clone());
    let errors = [Some(Error::TooManyKept { limit: 12 }), None, None];
    assert_eq!(found.into_iter().map(|(_, answer)| answer.err()).collect::<Vec<_>>(), errors);

    let found = answers(2, lines(), Options::new().length(10));
    let errors = [Some(Error::TooLong { declared: 10 }), None, Some(Error::TooShort { declared: 10, found: 4 })];
    assert_eq!(found.into_iter().map(|(_, answer)| answer.err()).collect::<Vec<_>>(), errors);

    let found = answers(2, lines(), options.window(0));
    assert!(found.len() == 3 && found.iter().all(|(_, answer)| matches!(answer, Err(Error::InvalidOptions(_)))));
}
