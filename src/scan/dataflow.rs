//! The operator that answers the question, for each type of symbol.

use periodflow::edit::Spool;
use periodflow::timely::container::CapacityContainerBuilder;
use periodflow::timely::dataflow::channels::pact::Pipeline;
use periodflow::timely::dataflow::operators::{Operator, Probe};
use periodflow::timely::dataflow::{ProbeHandle, StreamVec};
use periodflow::{
    Chunk, Data, DiscoveryDetector, EditPeriods, Engine, Error, Options, Periods, RegionDetector, RegionReport,
    Regions, Report, Sample, Symbol, Token,
};

use super::args::ScanArgs;
use super::found::Found;
use super::from_row::FromRow;
use super::pass::Pass;
use super::replay;
use super::short_window::WindowDetector;
use super::stream_id::StreamId;
use crate::failure::Failure;
use crate::input::{Shape, Wildcard};
use crate::output::Shown;

/// The input of the dataflow. Each batch has an epoch of its own.
pub type StreamChunks<'scope, S> = StreamVec<'scope, u64, (StreamId, Chunk<S>)>;

/// A type of symbol that can be scanned.
pub trait Scanned: FromRow + Data {
    /// The symbols in its reports.
    type Reported: PlainSymbol;

    /// Adds the operator that answers the question, and delivers its answers.
    fn answer(chunks: StreamChunks<Self>, options: &Options<Self::Reported>, pass: &Pass, probe: &ProbeHandle<u64>);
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
    let has_unknown_bases = shape == Shape::Bases && args.question.edits.is_none();
    let wildcard = args.question.wildcard.as_deref().map(|text| Wildcard::parse(text, shape)).transpose()?;
    let wildcard = wildcard.or(has_unknown_bases.then(|| Wildcard::Byte(Wildcard::unknown_letter(false))));
    let mut options = args.options(wildcard.and_then(S::from_wildcard), seed);
    match (&options.wildcard, options.max_wildcards) {
        (None, Some(_)) => return Err(Failure::Usage("--max-wildcards needs a wildcard; add --wildcard".to_owned())),
        // Most sequences have no N. One that has is told to raise the bound.
        (Some(_), None) if options.engine == Engine::Sketch => options.max_wildcards = Some(0),
        _ => {}
    }
    Ok(options)
}

/// Hands the answers to the process's output. The probe passes an epoch once they are all there.
fn deliver<R: Clone + 'static>(
    answers: StreamVec<u64, (StreamId, Result<R, Error>)>,
    show: fn(R, Shape) -> Found,
    pass: &Pass,
    probe: &ProbeHandle<u64>,
) {
    let (output, shape) = (pass.output.clone(), pass.shape);
    let delivered = answers.unary::<CapacityContainerBuilder<Vec<()>>, _, _, _>(Pipeline, "Deliver", move |_, _| {
        move |input, _| {
            input.for_each(|stamp, answers| {
                let shown = answers.drain(..).map(|(id, answer)| (id, answer.map(|report| show(report, shape))));
                output.deliver(stamp.least().copied().unwrap_or(u64::MAX), shown.collect());
            });
        }
    });
    delivered.probe_with(probe);
}

fn show_report<S: PlainSymbol>(report: Report<S>, shape: Shape) -> Found {
    Found::Report(Box::new(report.map(|symbol| symbol.show(shape))))
}

fn show_regions<S: PlainSymbol>(report: RegionReport<S>, shape: Shape) -> Found {
    Found::Regions(report.map(|symbol| symbol.show(shape)))
}

impl<S: PlainSymbol> Scanned for S {
    type Reported = S;

    fn answer(chunks: StreamChunks<S>, options: &Options<S>, pass: &Pass, probe: &ProbeHandle<u64>) {
        let has_default_wildcard = pass.args.question.wildcard.is_none();
        let of_protein = move |id: &StreamId, options: &Options<S>| {
            let unknown = || S::from_wildcard(Wildcard::Byte(Wildcard::unknown_letter(true)));
            (has_default_wildcard && id.is_protein()).then(|| options.with_wildcard(unknown()))
        };
        if pass.args.wants_regions() {
            let options = options.clone();
            let open = move |id: &StreamId| RegionDetector::new(of_protein(id, &options).as_ref().unwrap_or(&options));
            return deliver(chunks.regions_with(open), show_regions, pass, probe);
        }
        let answers = match (pass.args.question.mismatches, pass.args.question.edits) {
            (Some(_), _) => {
                let spool = Spool::new();
                chunks.periods_with("MismatchPeriods", options, move |id, options| {
                    WindowDetector::new(of_protein(id, options).as_ref().unwrap_or(options), &spool)
                })
            }
            (_, Some(_)) => {
                let earliest = if replay::is_deferred(&pass.args, pass.shape) { u64::MAX } else { 0 };
                chunks.edit_periods_with(options, replay::sources(pass), move |&ended| ended.max(earliest))
            }
            (None, None) => chunks.periods_with("DiscoverPeriods", options, move |id, options| {
                DiscoveryDetector::new(of_protein(id, options).as_ref().unwrap_or(options))
            }),
        };
        deliver(answers, show_report, pass, probe);
    }
}

impl Scanned for Sample {
    type Reported = Token;

    fn answer(chunks: StreamChunks<Sample>, options: &Options<Token>, pass: &Pass, probe: &ProbeHandle<u64>) {
        deliver(chunks.series_periods(options, &pass.args.question.series()), show_report, pass, probe);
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
