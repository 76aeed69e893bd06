//! The two-pass algorithm for edits, whole and stage by stage.

use periodflow_detectors::edit::{Decomposer, Encoded, GrammarCounter, grammar_options, verify};
use periodflow_detectors::{Detector, Engine, ExactEditDetector, MismatchDetector, Options};

use crate::shapes::Maker;
use crate::two_pass::edit_report;
use crate::{MIB, PIECE, chosen_shapes, over_md5, summarise};

const BUDGET: usize = 4;
const SAMPLE: [&str; 4] = ["noise", "short cycle", "cycle of a thousandth", "Fibonacci"];

fn options() -> Options<u8> {
    Options::new().budget(BUDGET as u32).engine(Engine::Sketch).seed(1)
}

/// The time over MD5's, and the state in MiB.
fn measure(text: &[u8]) -> (f64, f64) {
    let pieces: Vec<_> = text.chunks(PIECE).collect();
    over_md5(text, 1, || edit_report(&options(), &pieces).unwrap().state_bytes as f64 / MIB as f64)
}

pub fn stages() {
    println!("4 edits on 32 MiB, time over MD5's: count, decompose, encode, sketch, verify; the exact engine");
    for (name, shape) in chosen_shapes(&SAMPLE) {
        let (text, options) = (shape(&mut Maker::new(1, true), 32 * MIB, BUDGET), options());
        let (count, outline) = over_md5(&text, 1, || {
            let mut counter = GrammarCounter::new(&options).unwrap();
            counter.push(&text).and_then(|()| counter.finish()).unwrap()
        });
        let (decompose, (summary, grammars)) = over_md5(&text, 1, || {
            let (mut decomposer, mut grammars) =
                (Decomposer::new(&options).unwrap(), vec![Vec::new(); outline.grammars.len()]);
            let mut keep = |repetition: u32, grammar| grammars[repetition as usize].push(grammar);
            decomposer.push(&text, &mut keep).unwrap();
            (decomposer.finish(&mut keep), grammars)
        });
        let (encode, encoded) = over_md5(&text, 1, || -> Vec<Vec<Encoded>> {
            grammars.iter().map(|each| each.iter().map(|grammar| grammar.encode(options.seed)).collect()).collect()
        });
        let report = |symbols: &Vec<Encoded>| {
            let mut detector = MismatchDetector::new(&grammar_options(&options)?.length(symbols.len() as u64))?;
            detector.push(symbols).and_then(|()| detector.finish())
        };
        let (sketch, reports) =
            over_md5(&text, 1, || encoded.iter().map(report).collect::<Result<Vec<_>, _>>().unwrap());
        let (verified, _) = over_md5(&text, 1, || verify(&options, &summary, &reports).unwrap());
        let (exact, _) = over_md5(&text, 1, || {
            let mut detector = ExactEditDetector::new(&options).unwrap();
            detector.push(&text).and_then(|()| detector.finish()).unwrap()
        });
        let widest = encoded.iter().flatten().map(Encoded::width).max().unwrap_or(0);
        let cells = [count, decompose, encode, sketch, verified, exact].map(|ratio| format!("{ratio:>8.2}")).concat();
        println!("{name:>32}{cells}   {:?} grammars of up to {widest} words", outline.grammars);
    }
}

pub fn shapes() {
    println!("4 edits on 128 MiB: time over MD5's, MiB of state");
    let row = |(name, shape): (&str, crate::Shape)| {
        let (ratio, state) = measure(&shape(&mut Maker::new(1, true), 128 * MIB, BUDGET));
        println!("{name:>32}{ratio:>8.2}{state:>8.1}");
        ratio
    };
    summarise(chosen_shapes(&[]).into_iter().map(row).collect());
}

pub fn lengths() {
    const LENGTHS: [usize; 4] = [16, 64, 256, 1024];
    println!("4 edits on {LENGTHS:?} MiB: time over MD5's (MiB of state)");
    for (name, shape) in chosen_shapes(&["short cycle", "three copies"]) {
        let cell = |length| measure(&shape(&mut Maker::new(1, true), length * MIB, BUDGET));
        println!(
            "{name:>32}{}",
            LENGTHS.map(cell).map(|(ratio, state)| format!("{ratio:>8.2} ({state:>5.1})")).concat()
        );
    }
}
