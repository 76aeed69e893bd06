//! The start of the second pass: once the frontier reaches a stream's next epoch, read it again.
//!
//! A worker plays one stream at a time, a slice for each turn that the operator gets. The stages
//! downstream take each slice at once, because all earlier epochs are complete, so memory stays flat.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use hashbrown::HashMap;
use periodflow_detectors::edit::Outline;
use periodflow_detectors::{Error, Symbol};
use serde::{Deserialize, Serialize};
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::generic::builder_rc::OperatorBuilder;
use timely::dataflow::operators::{Capability, Probe};
use timely::dataflow::{ProbeHandle, StreamVec};

use super::Recorded;
use crate::{Chunk, Key, Time};

/// The symbols played in one turn. More would save turns, but the stages downstream hold a whole slice.
const SLICE: usize = 1 << 17;
/// A chunk counts as at least this many symbols, so that one turn does not open thousands of short streams.
const LEAST_CHUNK: usize = SLICE / 64;
/// How soon to look again whether the other workers have left the earlier epochs. Sooner would burn a core.
const RECHECK: Duration = Duration::from_micros(200);

/// Announces a second pass before its first chunk, and again if it fails.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Replayed {
    /// Where the window starts in its stream. `None` without windows.
    pub start: Option<u64>,
    /// What the first pass found.
    pub outline: Outline,
    /// Why the stream could not be read to its end.
    pub fault: Option<Error>,
}

/// The announcements of the second passes.
pub type Outlines<'scope, T, K> = StreamVec<'scope, T, (K, Replayed)>;

type Chunks<'scope, T, K, S> = StreamVec<'scope, T, (K, Chunk<S>)>;

/// The stage between the two passes.
pub trait Revisit<'scope, T: Time, K: Key, S: Symbol> {
    /// Plays each recorded stream in the epoch that `next` gives for the one in which it ended.
    /// `next` must give a later epoch. Further windows of one key take the epochs after that.
    ///
    /// ```
    /// # use periodflow_operators::timely::dataflow::operators::capture::{Capture, Extract};
    /// # use periodflow_operators::timely::dataflow::operators::{ToStream, vec::Map};
    /// # use periodflow_operators::timely;
    /// # use periodflow_detectors::{Engine, Options};
    /// use periodflow_operators::edit::{CountGrammars, InMemory, Revisit};
    ///
    /// let played = timely::example(|scope| {
    /// #   let events = [('a', b"GATTACA".repeat(900))].to_stream(scope).container::<Vec<_>>();
    /// #   let options = Options::new().budget(1).engine(Engine::Sketch);
    ///     let (_, recorded) = events.count_grammars(&options, |_| Box::new(InMemory::default()));
    ///     let (chunks, _outlines) = recorded.replay(|epoch| epoch + 1);
    ///     chunks.flat_map(|(_, chunk)| chunk.place.last.then(|| chunk.end())).capture()
    /// });
    /// assert_eq!(played.extract(), [(1, vec![6300])]);
    /// ```
    fn replay(self, next: impl Fn(&T) -> T + 'static) -> (Chunks<'scope, T, K, S>, Outlines<'scope, T, K>);
}

struct SecondPass<K, S> {
    key: K,
    recorded: Recorded<S>,
    /// `None` until the pass has been announced.
    played: Option<u64>,
}

/// The second passes of one epoch, and a capability for each output.
struct Epoch<T: Time, K, S> {
    passes: VecDeque<SecondPass<K, S>>,
    capabilities: [Capability<T>; 2],
}

impl<'scope, T: Time, K: Key, S: Symbol> Revisit<'scope, T, K, S> for StreamVec<'scope, T, (K, Recorded<S>)> {
    fn replay(self, next: impl Fn(&T) -> T + 'static) -> (Chunks<'scope, T, K, S>, Outlines<'scope, T, K>) {
        let mut builder = OperatorBuilder::new("Replay".to_owned(), self.scope());
        let again = self.scope().activator_for(builder.operator_info().address);
        let mut input = builder.new_input(self, Pipeline);
        let ((mut to_chunks, chunks), (mut to_outlines, outlines)) = (builder.new_output(), builder.new_output());
        let probe = ProbeHandle::new();
        let frontier = probe.clone();

        builder.build(|_| {
            let mut epochs = BTreeMap::<T, Epoch<T, K, S>>::new();
            // The epoch of each key's latest waiting pass.
            let mut latest = HashMap::<K, T>::new();
            move |frontiers| {
                input.for_each(|stamp, records: &mut Vec<(K, Recorded<S>)>| {
                    let Some(ended) = stamp.least() else { return };
                    for (key, recorded) in records.drain(..) {
                        let after = latest.get(&key).filter(|&latest| latest > ended).unwrap_or(ended);
                        let time = next(after).max(after.clone());
                        latest.insert(key.clone(), time.clone());
                        let new = |time: &T| Epoch {
                            passes: VecDeque::new(),
                            capabilities: [0, 1].map(|port| stamp.delayed(time, port)),
                        };
                        let pass = SecondPass { key, recorded, played: None };
                        epochs.entry(time).or_insert_with_key(new).passes.push_back(pass);
                    }
                });

                let Some(mut first) = epochs.first_entry().filter(|first| !frontiers[0].less_than(first.key())) else {
                    return;
                };
                if frontier.less_than(first.key()) {
                    return again.activate_after(RECHECK);
                }
                let (time, Epoch { passes, capabilities }) = (first.key().clone(), first.get_mut());
                let (mut chunks, mut outlines, mut sent) = (Vec::new(), Vec::new(), 0);
                while let Some(pass) = passes.front_mut().filter(|_| sent < SLICE) {
                    let chunk = pass.next_chunk(&mut outlines);
                    sent += chunk.symbols.len().max(LEAST_CHUNK);
                    let is_last = chunk.place.last;
                    chunks.push((pass.key.clone(), chunk));
                    if is_last && latest.get(&pass.key) == Some(&time) {
                        latest.remove(&pass.key);
                    }
                    passes.pop_front_if(|_| is_last);
                }
                to_outlines.activate().give(&capabilities[1], &mut outlines);
                to_chunks.activate().give(&capabilities[0], &mut chunks);
                if passes.is_empty() {
                    first.remove();
                }
                again.activate();
            }
        });
        (chunks.probe_with(&probe), outlines)
    }
}

impl<K: Clone, S> SecondPass<K, S> {
    fn next_chunk(&mut self, outlines: &mut Vec<(K, Replayed)>) -> Chunk<S> {
        let Recorded { start, outline, source } = &mut self.recorded;
        let mut announce =
            |fault| outlines.push((self.key.clone(), Replayed { start: *start, outline: outline.clone(), fault }));
        if self.played.is_none() {
            announce(None);
        }
        let offset = self.played.unwrap_or(0);
        let mut symbols = source.play(start.unwrap_or(0) + offset).unwrap_or_else(|why| {
            announce(Some(Error::Replay(why.to_string())));
            Vec::new()
        });
        // A source may go on past a window. One symbol too many shows that a whole stream has grown.
        let most = outline.length + u64::from(start.is_none());
        symbols.truncate(usize::try_from(most - offset).unwrap_or(usize::MAX));
        let chunk = Chunk::new(offset, symbols);
        self.played = Some(chunk.end());
        if chunk.symbols.is_empty() || chunk.end() == most { chunk.last() } else { chunk }
    }
}
