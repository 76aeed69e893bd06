//! `periodflow::edit`.

use std::fmt::Debug;
use std::hash::Hash;
use std::io;
use std::path::PathBuf;

use periodflow::edit::{
    CountGrammars, Decompose, Decomposer, EditPeriods, Encode, Encoded, Encodings, FileAgain, FirstPass, Grammar,
    GrammarCounter, Grammars, InMemory, Outline, Outlines, Recorded, Recordings, Replay, Replayed, Revisit, Spool,
    Summaries, Summary, Verdict, Verify, grammar_options, verify,
};
use periodflow::timely::dataflow::StreamVec;
use periodflow::{Answers, Chunk, Code, Data, Detector, Error, Key, Options, Piece, Report, Symbol, Time};

use crate::{Plain, Serde};

implements!(Outline, Replayed => Plain + Serde + Eq);
implements!(Grammar<u8>, Grammar<u64> => Plain + Serde + Eq + Default);
implements!(Encoded => Plain + Serde + Eq + Hash + Symbol<Code = u64>);
implements!(GrammarCounter<u8>, Decomposer<u8>, Summary<u8>, FirstPass<u8> => Plain + Serde);
implements!(GrammarCounter<char> => Detector<Input = char, Output = Outline>);
implements!(Verdict<u8> => Plain + Serde + PartialEq);
implements!(InMemory<char> => Plain + Default + Replay<char>);
implements!(FileAgain => Debug + Send + Sync + Replay<u8>);
implements!(Spool => Clone + Debug + Default);

fields!(Outline { length: u64, grammars: Vec<u64> });
fields!(Replayed { start: Option<u64>, outline: Outline, fault: Option<Error> });

fn grammars<C: Code, S>() {
    let _: fn(&Grammar<C>) -> u64 = Grammar::length;
    let _: [fn(&Grammar<C>) -> usize; 2] = [Grammar::rules, Grammar::size];
    let _: fn(&Grammar<C>) -> Vec<C> = Grammar::expand;
    let _: fn(&Grammar<C>, u64) -> Encoded = Grammar::encode;
    let _: fn(&Encoded) -> u64 = Encoded::length;
    let _: fn(&Encoded) -> usize = Encoded::width;
    let _: fn(&Encoded) -> Option<Grammar<C>> = Encoded::decode::<C>;
    let _: fn(&Options<S>) -> Result<Options<Encoded>, Error> = grammar_options::<S>;
}

fn pure_stages<S: Symbol>(
    options: &Options<S>,
    symbols: &[S],
    record: impl FnMut(&[S]) -> Result<(), Error>,
    mut definite: impl FnMut(u32, Grammar<S::Code>),
) -> Result<Report<S>, Error> {
    let _: fn(&Options<S>) -> Result<GrammarCounter<S>, Error> = GrammarCounter::new;
    let mut first: FirstPass<S> = FirstPass::new(options)?;
    let _: [Result<(), Error>; 2] = [first.set_length(1u64), first.push(symbols, record)];
    let _: Result<Box<Report<S>>, Outline> = match first.finish()? {
        Verdict::Answered(report) => Ok(report),
        Verdict::Outlined(outline) => Err(outline),
    };
    let mut second: Decomposer<S> = Decomposer::new(options)?;
    let _: (usize, Result<(), Error>) = (second.repetitions(), second.push(symbols, &mut definite));
    let summary: Summary<S> = second.finish(definite);
    let _: &Outline = summary.outline();
    verify::<S>(options, &summary, &[] as &[Report<Encoded>])
}

fn sources<S: Data>(path: impl Into<PathBuf> + Clone) -> [Box<dyn Replay<S>>; 2] {
    let _: FileAgain = FileAgain::new(path.clone());
    [Spool::new().tape::<S>(), Spool::in_folder(path).tape()]
}

fn pipeline<'scope, T: Time, K: Key, S: Symbol, P: Piece<Symbol = S>>(
    pieces: StreamVec<'scope, T, (K, P)>,
    options: &Options<S>,
    source: impl FnMut(&K) -> Box<dyn Replay<S>> + 'static,
    when: impl Fn(&T) -> T + 'static,
) -> [Answers<'scope, T, K, S>; 2] {
    let plain = periodflow::EditPeriods::<'scope, T, K, S>::edit_periods(pieces.clone(), options);
    [plain, EditPeriods::<'scope, T, K, S>::edit_periods_with(pieces, options, source, when)]
}

fn stages<'scope, T: Time, K: Key, S: Symbol, P: Piece<Symbol = S>>(
    pieces: StreamVec<'scope, T, (K, P)>,
    reports: Answers<'scope, T, (K, u32), Encoded>,
    options: &Options<S>,
    source: impl FnMut(&K) -> Box<dyn Replay<S>> + 'static,
    next: impl Fn(&T) -> T + 'static,
) -> Answers<'scope, T, K, S> {
    let (_, recorded): (Answers<'scope, T, K, S>, Recordings<'scope, T, K, S>) =
        CountGrammars::<'scope, T, K, S>::count_grammars(pieces.clone(), options, source);
    let recorded: StreamVec<'scope, T, (K, Recorded<S>)> = recorded;
    let (_, outlines): (StreamVec<'scope, T, (K, Chunk<S>)>, Outlines<'scope, T, K>) =
        Revisit::<'scope, T, K, S>::replay(recorded, next);
    let outlines: StreamVec<'scope, T, (K, Replayed)> = outlines;
    let (grammars, summaries): (Grammars<'scope, T, K, S::Code>, Summaries<'scope, T, K, S>) =
        Decompose::<'scope, T, K, S>::decompose(pieces, options);
    let grammars: StreamVec<'scope, T, ((K, u32), Chunk<Grammar<S::Code>>)> = grammars;
    let summaries: StreamVec<'scope, T, (K, Result<Summary<S>, Error>)> = summaries;
    let encoded: Encodings<'scope, T, K> = Encode::<'scope, T, K>::encode::<S>(grammars, options, outlines.clone());
    let _: StreamVec<'scope, T, ((K, u32), Chunk<Encoded>)> = encoded;
    Verify::<'scope, T, K>::verify::<S>(reports, options, outlines, summaries)
}

/// A user's source, which plays everything at once.
struct Whole(Vec<u8>);

impl Replay<u8> for Whole {
    fn record(&mut self, symbols: &[u8]) -> io::Result<()> {
        self.0.extend(symbols);
        Ok(())
    }

    fn play(&mut self, _offset: u64) -> io::Result<Vec<u8>> {
        Ok(std::mem::take(&mut self.0))
    }
}
