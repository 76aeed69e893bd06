//! The operator that answers the question, for each type of symbol.

use periodflow::timely::container::CapacityContainerBuilder;
use periodflow::timely::dataflow::channels::pact::Pipeline;
use periodflow::timely::dataflow::operators::{Operator, Probe};
use periodflow::timely::dataflow::{ProbeHandle, StreamVec};
use periodflow::{Answers, Chunk, Data, EditPeriods, Engine, Options, Periods, Sample, Symbol, Token};

use super::args::ScanArgs;
use super::from_row::FromRow;
use super::pass::Pass;
use super::replay;
use super::stream_id::StreamId;
use crate::failure::Failure;
use crate::input::{Shape, Wildcard};
use crate::output::Shown;

/// The input of the dataflow. Each batch has an epoch of its own.
pub type StreamChunks<'scope, S> = StreamVec<'scope, u64, (StreamId, Chunk<S>)>;
type StreamAnswers<'scope, S> = Answers<'scope, u64, StreamId, S>;

/// A type of symbol that can be scanned.
pub trait Scanned: FromRow + Data {
    /// The symbols in its reports.
    type Reported: PlainSymbol;

    /// Adds the operator that answers the question.
    fn periods<'scope>(
        chunks: StreamChunks<'scope, Self>,
        options: &Options<Self::Reported>,
        pass: &Pass,
    ) -> StreamAnswers<'scope, Self::Reported>;
}

/// A type of symbol that the detectors compare as it is.
pub trait PlainSymbol: FromRow + Symbol + Into<Shown> {
    /// `None` if the wildcard was parsed for input of another type.
    fn from_wildcard(wildcard: Wildcard) -> Option<Self>;

    fn show(self, _shape: Shape) -> Shown {
        self.into()
    }
}

/// The detectors' options, for input of this shape.
pub fn options<S: PlainSymbol>(args: &ScanArgs, shape: Shape, seed: u64) -> Result<Options<S>, Failure> {
    let unknown_base = (shape == Shape::Bases && args.question.edits.is_none()).then_some("N");
    let wildcard = args.question.wildcard.as_deref().or(unknown_base).map(|text| Wildcard::parse(text, shape));
    let mut options = args.options(wildcard.transpose()?.and_then(S::from_wildcard), seed);
    match (&options.wildcard, options.max_wildcards) {
        (None, Some(_)) => return Err(Failure::Usage("--max-wildcards needs a wildcard; add --wildcard".to_owned())),
        // Most sequences have no N. One that has is told to raise the bound.
        (Some(_), None) if options.engine == Engine::Sketch => options.max_wildcards = Some(0),
        _ => {}
    }
    Ok(options)
}

/// Hands the answers to the process's output. The probe passes an epoch once they are all there.
pub fn deliver<S: PlainSymbol>(answers: StreamAnswers<S>, pass: &Pass, probe: &ProbeHandle<u64>) {
    let (output, shape) = (pass.output.clone(), pass.shape);
    let delivered = answers.unary::<CapacityContainerBuilder<Vec<()>>, _, _, _>(Pipeline, "Deliver", move |_, _| {
        move |input, _| {
            input.for_each(|stamp, answers| {
                let show = |symbol: S| symbol.show(shape);
                let shown = answers.drain(..).map(|(id, answer)| (id, answer.map(|report| report.map(show))));
                output.deliver(stamp.least().copied().unwrap_or(u64::MAX), shown.collect());
            });
        }
    });
    delivered.probe_with(probe);
}

impl<S: PlainSymbol> Scanned for S {
    type Reported = S;

    fn periods<'scope>(chunks: StreamChunks<'scope, S>, options: &Options<S>, pass: &Pass) -> StreamAnswers<'scope, S> {
        match (pass.args.question.mismatches, pass.args.question.edits) {
            (Some(_), _) => chunks.mismatch_periods(options),
            (_, Some(_)) => {
                let earliest = if replay::is_deferred(&pass.args, pass.shape) { u64::MAX } else { 0 };
                chunks.edit_periods_with(options, replay::sources(pass), move |&ended| ended.max(earliest))
            }
            (None, None) => chunks.discover_periods(options),
        }
    }
}

impl Scanned for Sample {
    type Reported = Token;

    fn periods<'scope>(
        chunks: StreamChunks<'scope, Sample>,
        options: &Options<Token>,
        pass: &Pass,
    ) -> StreamAnswers<'scope, Token> {
        chunks.series_periods(options, &pass.args.question.series())
    }
}

impl PlainSymbol for u8 {
    fn from_wildcard(wildcard: Wildcard) -> Option<u8> {
        if let Wildcard::Byte(byte) = wildcard { Some(byte) } else { None }
    }

    fn show(self, shape: Shape) -> Shown {
        if shape == Shape::Bases { Shown::base(self) } else { self.into() }
    }
}

impl PlainSymbol for char {
    fn from_wildcard(wildcard: Wildcard) -> Option<char> {
        if let Wildcard::Character(character) = wildcard { Some(character) } else { None }
    }
}

impl PlainSymbol for Token {
    fn from_wildcard(wildcard: Wildcard) -> Option<Token> {
        if let Wildcard::Token(token) = wildcard { Some(token) } else { None }
    }
}
