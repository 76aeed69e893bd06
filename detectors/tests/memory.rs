//! `state_bytes`, held to an allocator that counts. These tests have a process of their own, where
//! no other test's shared tables come and go.

#[path = "periods/shapes.rs"]
mod shapes;
#[path = "periods/two_pass.rs"]
mod two_pass;

use allocation_counter::measure;
use periodflow_detectors::{
    Detector, Engine, ExactEditDetector, MismatchDetector, Options, RegionDetector, Report, Token,
};

use crate::shapes::{Maker, SHAPES};
use crate::two_pass::edit_report;

/// What is wrong with the scan's claim, if anything.
fn audit<S>(label: String, scan: impl Fn() -> Report<S>) -> Option<String> {
    // These hold the tables that all streams share, and the first run sizes the thread's buffer.
    let sketching = Options::<u8>::new().engine(Engine::Sketch).seed(1);
    let _tables = [1, 4, 6].map(|budget| MismatchDetector::new(&sketching.clone().budget(budget)).unwrap());
    let claimed = scan().state_bytes;
    let peak = measure(|| drop(scan())).bytes_max;
    let is_honest = peak <= claimed + claimed / 10 + 4096 && claimed <= 3 * peak + 8192;
    (!is_honest).then(|| format!("{label}: claims {claimed} bytes, and took {peak}"))
}

fn read<D: Detector>(mut detector: D, text: &[D::Input]) -> D::Output {
    text.chunks(5000).for_each(|piece| detector.push(piece).unwrap());
    detector.finish().unwrap()
}

#[test]
fn state_bytes_is_what_the_allocator_sees() {
    let mut complaints = Vec::new();
    for (name, shape) in SHAPES {
        let text = shape(&mut Maker::new(1, false), 200_000, 4);
        let options = Options::new().budget(4).length(text.len() as u64).seed(1);
        for engine in [Engine::Exact, Engine::Sketch] {
            let options = options.clone().engine(engine);
            complaints
                .extend(audit(format!("{name}, {engine:?}"), || read(MismatchDetector::new(&options).unwrap(), &text)));
        }
        complaints
            .extend(audit(format!("{name}, exact edits"), || read(ExactEditDetector::new(&options).unwrap(), &text)));
        complaints.extend(audit(format!("{name}, grammars"), || edit_report(&options, &[&text]).unwrap()));
    }
    assert!(complaints.is_empty(), "{complaints:#?}");
}

#[test]
fn state_bytes_counts_the_text_of_tokens() {
    let text: Vec<Token> =
        (0..30_000).map(|at| format!("a line that is too long to lie inline: {}", at % 2500).into()).collect();
    let mut complaints = Vec::new();
    for engine in [Engine::Exact, Engine::Sketch, Engine::Auto] {
        let options = Options::new().budget(1).max_period(3000).engine(engine).seed(1);
        complaints.extend(audit(format!("{engine:?}"), || read(MismatchDetector::new(&options).unwrap(), &text)));
    }
    assert!(complaints.is_empty(), "{complaints:#?}");
}

#[test]
fn state_bytes_counts_the_window_and_the_work_of_a_search_for_regions() {
    let mut complaints = Vec::new();
    for (name, shape) in SHAPES.iter().step_by(3) {
        let text = shape(&mut Maker::new(1, false), 100_000, 4);
        let scan = || read(RegionDetector::new(&Options::new().max_period(2000)).unwrap(), &text);
        let (claimed, peak) = (scan().state_bytes, measure(|| drop(scan())).bytes_max);
        let is_honest = peak <= claimed + claimed / 10 && claimed <= 3 * peak;
        complaints.extend((!is_honest).then(|| format!("{name}: claims {claimed} bytes, and took {peak}")));
    }
    assert!(complaints.is_empty(), "{complaints:#?}");
}
