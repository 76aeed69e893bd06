//! The keyed operator that cuts each stream into grammars.

use std::marker::PhantomData;

use periodflow_detectors::edit::{Decomposer, Grammar, Summary};
use periodflow_detectors::{Error, Options, Symbol};
use timely::dataflow::StreamVec;
use timely::dataflow::operators::OkErr;

use crate::keyed::{Emitter, Flow, Keyed, Logic};
use crate::{Chunk, Key, Piece, Time};

/// For each key and repetition, the stream of grammars. Their terminals are codes of type `C`.
pub type Grammars<'scope, T, K, C> = StreamVec<'scope, T, ((K, u32), Chunk<Grammar<C>>)>;

/// For each key, what is left when its stream has been decomposed.
pub type Summaries<'scope, T, K, S> = StreamVec<'scope, T, (K, Result<Summary<S>, Error>)>;

type Decomposed<'scope, T, K, S> = (Grammars<'scope, T, K, <S as Symbol>::Code>, Summaries<'scope, T, K, S>);

/// Bhattacharya and Koucký's decomposition, as an operator.
pub trait Decompose<'scope, T: Time, K: Key, S: Symbol> {
    /// Cuts each stream into grammars, once for each repetition, and sends each as it becomes
    /// definite. The options' budget sets their size. Windows are not cut here.
    ///
    /// ```
    /// use periodflow_detectors::Options;
    /// use periodflow_operators::edit::Decompose;
    /// use periodflow_operators::timely::dataflow::operators::{Inspect, ToStream};
    ///
    /// periodflow_operators::timely::example(|scope| {
    ///     let events = [('a', vec![b'x'; 1_000_000])].to_stream(scope).container::<Vec<_>>();
    ///     let (grammars, _) = events.decompose(&Options::new().budget(4));
    ///     grammars.inspect(|(_, chunk)| assert!(chunk.symbols[0].length() == 1_000_000 && chunk.symbols[0].size() < 9));
    /// });
    /// ```
    fn decompose(self, options: &Options<S>) -> Decomposed<'scope, T, K, S>;
}

impl<'scope, T: Time, K: Key, S: Symbol, P: Piece<Symbol = S>> Decompose<'scope, T, K, S>
    for StreamVec<'scope, T, (K, P)>
{
    fn decompose(self, options: &Options<S>) -> Decomposed<'scope, T, K, S> {
        let logic = DecomposeLogic { options: options.clone(), key: PhantomData };
        self.keyed("Decompose", logic).ok_err(std::convert::identity)
    }
}

struct DecomposeLogic<K, S> {
    options: Options<S>,
    key: PhantomData<fn(K)>,
}

/// `Ok` goes to the first output, and `Err` to the second.
type GrammarsOrSummary<K, S> = Result<((K, u32), Chunk<Grammar<<S as Symbol>::Code>>), (K, Result<Summary<S>, Error>)>;
type GrammarOut<T, K, S> = Emitter<T, GrammarsOrSummary<K, S>>;

struct CutStream<S: Symbol> {
    decomposer: Decomposer<S>,
    /// The chunk being filled, for each repetition.
    chunks: Vec<Chunk<Grammar<S::Code>>>,
}

fn emit_end<T: Time, K: Key, S: Symbol>(
    key: &K,
    chunks: Vec<Chunk<Grammar<S::Code>>>,
    summary: Result<Summary<S>, Error>,
    out: &mut GrammarOut<T, K, S>,
) {
    for (repetition, chunk) in (0..).zip(chunks) {
        out.emit(Ok(((key.clone(), repetition), chunk.last())));
    }
    out.emit(Err((key.clone(), summary)));
}

impl<T: Time, K: Key, S: Symbol> Logic<T> for DecomposeLogic<K, S> {
    type Key = K;
    type Symbol = S;
    type State = Box<CutStream<S>>;
    type Output = GrammarsOrSummary<K, S>;
    type Deadline = ();

    fn open(&mut self, _: &K, _: &mut GrammarOut<T, K, S>) -> Result<Option<Self::State>, Error> {
        let decomposer = Decomposer::new(&self.options)?;
        let chunks = vec![Chunk::new(0, Vec::new()); decomposer.repetitions()];
        Ok(Some(Box::new(CutStream { decomposer, chunks })))
    }

    fn push(
        &mut self,
        key: &K,
        stream: &mut Self::State,
        symbols: &[S],
        out: &mut GrammarOut<T, K, S>,
    ) -> Result<Flow, Error> {
        let CutStream { decomposer, chunks } = &mut **stream;
        decomposer.push(symbols, |repetition, grammar| chunks[repetition as usize].symbols.push(grammar))?;
        for (repetition, chunk) in (0..).zip(chunks).filter(|(_, chunk)| !chunk.symbols.is_empty()) {
            let next = Chunk::new(chunk.end(), Vec::new());
            out.emit(Ok(((key.clone(), repetition), std::mem::replace(chunk, next))));
        }
        Ok(Flow::Continue)
    }

    fn finish(&mut self, key: &K, stream: Self::State, out: &mut GrammarOut<T, K, S>) {
        let CutStream { decomposer, mut chunks } = *stream;
        let summary = decomposer.finish(|repetition, grammar| chunks[repetition as usize].symbols.push(grammar));
        emit_end(key, chunks, Ok(summary), out);
    }

    fn fail(&mut self, key: &K, stream: Option<Self::State>, error: Error, out: &mut GrammarOut<T, K, S>) {
        emit_end(key, stream.map(|stream| stream.chunks).unwrap_or_default(), Err(error), out);
    }
}
