//! The sketch engine for mismatches.

use periodflow_detectors::{Detector, Engine, MismatchDetector, Options, sketch_for_benchmark};

use crate::shapes::Maker;
use crate::{MIB, PIECE, chosen_shapes, over_md5, summarise};

/// The time over MD5's, and the state in KiB.
fn measure(text: &[u8], budget: usize, runs: usize) -> (f64, u64) {
    let options = Options::new().budget(budget as u32).engine(Engine::Sketch).length(text.len() as u64).seed(1);
    over_md5(text, runs, || {
        let mut detector = MismatchDetector::new(&options).unwrap();
        text.chunks(PIECE).for_each(|piece| detector.push(piece).unwrap());
        detector.finish().unwrap().state_bytes >> 10
    })
}

pub fn kernel() {
    println!("the sketch kernel: budget, time over MD5's");
    let text = Maker::new(1, false).noise(8 * MIB, 256);
    for budget in [1, 4, 8, 32, 256] {
        let (ratio, _) =
            over_md5(&text, 3, || text.chunks(PIECE / 2).map(|piece| sketch_for_benchmark(piece, budget)).max());
        println!("{budget:>32}{ratio:>8.2}");
    }
}

pub fn shapes() {
    println!("8 mismatches on 64 MiB: time over MD5's, KiB of state");
    let row = |(name, shape): (&str, crate::Shape)| {
        let (ratio, state) = measure(&shape(&mut Maker::new(1, false), 64 * MIB, 8), 8, 2);
        println!("{name:>32}{ratio:>8.2}{state:>8}");
        ratio
    };
    summarise(chosen_shapes(&[]).into_iter().map(row).collect());
}

const SAMPLE: [&str; 4] = ["binary noise", "short cycle", "three copies", "Fibonacci"];

pub fn budgets() {
    const BUDGETS: [usize; 5] = [1, 4, 16, 64, 256];
    println!("32 MiB at budgets {BUDGETS:?}: time over MD5's (KiB of state)");
    for (name, shape) in chosen_shapes(&SAMPLE) {
        let cell = |budget| measure(&shape(&mut Maker::new(1, false), 32 * MIB, budget), budget, 1);
        println!("{name:>32}{}", BUDGETS.map(cell).map(|(ratio, state)| format!("{ratio:>8.2} ({state:>5})")).concat());
    }
}

pub fn lengths() {
    const LENGTHS: [usize; 4] = [640 << 10, 6400 << 10, 64 * MIB, 640 * MIB];
    println!("8 mismatches at lengths {LENGTHS:?}: time over MD5's (KiB of state)");
    for (name, shape) in chosen_shapes(&SAMPLE) {
        let cell = |length| measure(&shape(&mut Maker::new(1, false), length, 8), 8, 2);
        println!("{name:>32}{}", LENGTHS.map(cell).map(|(ratio, state)| format!("{ratio:>8.2} ({state:>5})")).concat());
    }
}
