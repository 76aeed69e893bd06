//! The stages of the edit pipeline, wired together with no dataflow.

use periodflow_detectors::edit::{Decomposer, Encoded, GrammarCounter, grammar_options, verify};
use periodflow_detectors::{Detector, Error, MismatchDetector, Options, Report, Symbol};

pub fn edit_report<S: Symbol>(options: &Options<S>, pieces: &[&[S]]) -> Result<Report<S>, Error> {
    let mut counter = GrammarCounter::new(options)?;
    pieces.iter().try_for_each(|piece| counter.push(piece))?;
    let outline = counter.finish()?;

    let detector = |&count: &u64| MismatchDetector::<Encoded>::new(&grammar_options(options)?.length(count));
    let mut detectors = outline.grammars.iter().map(detector).collect::<Result<Vec<_>, _>>()?;
    let mut decomposer = Decomposer::new(options)?;
    let mut sketch = |repetition: u32, grammar: periodflow_detectors::edit::Grammar<S::Code>| {
        detectors[repetition as usize].push(&[grammar.encode(options.seed)]).unwrap();
    };
    pieces.iter().try_for_each(|piece| decomposer.push(piece, &mut sketch))?;
    let summary = decomposer.finish(&mut sketch);
    assert_eq!(*summary.outline(), outline);

    let reports = detectors.into_iter().map(Detector::finish).collect::<Result<Vec<_>, _>>()?;
    verify(options, &summary, &reports)
}
