//! The job that the benchmarks time: generated streams, interleaved, into one operator.

use std::collections::HashMap;
use std::hint::black_box;
use std::marker::PhantomData;
use std::time::{Duration, Instant};

use periodflow::cluster::{Cluster, ClusterError, Terms, gather};
use periodflow::keyed::{Emitter, Flow, Keyed, Logic};
use periodflow::prelude::*;
use periodflow::{Error, Piece, stable_hash};
use serde::{Deserialize, Serialize};
use timely::container::CapacityContainerBuilder;
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::{Input, Inspect, Operator, Probe};
use timely::dataflow::{InputHandleVec, ProbeHandle, StreamVec};
use timely::worker::Worker;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Work {
    /// Timely alone: a hash map of each key's number of symbols.
    BareCount,
    /// The same count, on the keyed operator.
    KeyedCount,
    /// `mismatch_periods`, with a budget of 4.
    Periods,
    /// One worker sends 64 KiB pieces to another, which counts them.
    Transfer { is_wide: bool, is_chunked: bool },
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Job {
    pub work: Work,
    pub keys: usize,
    /// The symbols in a record.
    pub chunk: usize,
    /// Each key gets one record in each round.
    pub rounds: usize,
    /// Key 0 gets this many more in each round.
    pub hot: usize,
}

impl Job {
    pub fn records(&self) -> f64 {
        ((self.keys + self.hot) * self.rounds) as f64
    }

    pub fn on_workers(self, workers: usize) -> Duration {
        let mut cluster = Cluster::default();
        cluster.workers = workers;
        self.on(&cluster)
    }

    /// The time from when all workers are ready until the last answer.
    pub fn on(self, cluster: &Cluster) -> Duration {
        let times = cluster.connect(&Terms::new()).unwrap().execute(move |worker| {
            let text = Text::new(self.chunk);
            gather(worker, ());
            let start = Instant::now();
            match self.work {
                Work::Transfer { is_wide: false, is_chunked: true } => self.transfer::<u8, _>(worker, Chunk::new),
                Work::Transfer { is_wide: true, is_chunked: true } => self.transfer::<u64, _>(worker, Chunk::new),
                Work::Transfer { is_wide: false, .. } => self.transfer::<u8, _>(worker, |_, symbols| symbols),
                Work::Transfer { is_wide: true, .. } => self.transfer::<u64, _>(worker, |_, symbols| symbols),
                _ => self.interleave(worker, &text),
            }
            Ok::<_, ClusterError>(start.elapsed())
        });
        times.unwrap().into_iter().max().unwrap()
    }

    fn interleave(self, worker: &mut Worker, text: &Text) {
        let (mut input, probe) = worker.dataflow(|scope| {
            let (input, records) = scope.new_input::<Vec<(u64, Chunk<u8>)>>();
            let probe = match self.work {
                Work::Periods => {
                    let answers = records.mismatch_periods(&Options::new().budget(4));
                    answers.inspect(|(_, answer)| assert!(answer.as_ref().unwrap().period.is_some())).probe().0
                }
                Work::BareCount => bare_count(records).probe().0,
                _ => records.keyed("Count", Count(PhantomData)).probe().0,
            };
            (input, probe)
        });
        let (index, peers) = (worker.index(), worker.peers());
        for round in 0..self.rounds {
            for key in (index..self.keys + self.hot).step_by(peers) {
                let (key, place) = match key.checked_sub(self.keys) {
                    Some(extra) => (0, round * (self.hot + 1) + extra + 1),
                    None if key == 0 => (0, round * (self.hot + 1)),
                    None => (key, round),
                };
                input.send((key as u64, text.chunk(key, place * self.chunk, self.chunk)));
            }
            // A lone worker has nobody to keep busy, and does best with each round still in its cache.
            end_round(worker, &mut input, &probe, if peers == 1 { 0 } else { 4 });
        }
        input.close();
        worker.step_or_park_while(None, || !probe.done());
    }

    fn transfer<S: From<u8> + Clone + 'static, P: Piece<Symbol = S>>(
        self,
        worker: &mut Worker,
        piece: fn(u64, Vec<S>) -> P,
    ) {
        let (mut input, probe) = worker.dataflow(|scope| {
            let (input, records) = scope.new_input::<Vec<(u64, P)>>();
            (input, records.keyed("Count", Count(PhantomData)).probe().0)
        });
        let symbols = vec![S::from(7); self.chunk / size_of::<S>()];
        let remote = (0..).filter(|key: &u64| periodflow::owner(stable_hash(key), 2) == 1);
        let keys: Vec<_> = remote.take(self.keys).collect();
        for round in (0..self.rounds).take(if worker.index() == 0 { usize::MAX } else { 0 }) {
            keys.iter().for_each(|&key| input.send((key, piece((round * symbols.len()) as u64, symbols.clone()))));
            end_round(worker, &mut input, &probe, 4);
        }
        input.close();
        worker.step_or_park_while(None, || !probe.done());
    }
}

/// Starts the next epoch, and waits until no more than `lag` earlier ones are open.
fn end_round<D: Clone + 'static>(
    worker: &mut Worker,
    input: &mut InputHandleVec<u64, D>,
    probe: &ProbeHandle<u64>,
    lag: u64,
) {
    let next = input.time() + 1;
    input.advance_to(next);
    worker.step_or_park_while(None, || probe.less_than(&next.saturating_sub(lag)));
}

/// A cycle of each period from 5 to 44.
struct Text(Vec<Vec<u8>>);

impl Text {
    fn new(chunk: usize) -> Self {
        Text((5..45).map(|period| (0..chunk + period).map(|at| b'0' + (at % period) as u8).collect()).collect())
    }

    /// A part of a key's stream. Every other key has one wrong symbol.
    fn chunk(&self, key: usize, offset: usize, count: usize) -> Chunk<u8> {
        let cycle = &self.0[key % self.0.len()];
        let mut symbols = cycle[offset % (cycle.len() - count)..][..count].to_vec();
        if let (1, Some(symbol)) = (key % 2, symbols.get_mut(200usize.wrapping_sub(offset))) {
            *symbol = b'!';
        }
        Chunk::new(offset as u64, symbols)
    }
}

fn bare_count(records: StreamVec<u64, (u64, Chunk<u8>)>) -> StreamVec<u64, ()> {
    let mut counts = HashMap::<u64, usize, foldhash::fast::RandomState>::default();
    records.unary::<CapacityContainerBuilder<_>, _, _, _>(
        Exchange::new(|(key, _): &(u64, _)| *key),
        "BareCount",
        |_, _| {
            move |input, _| {
                input.for_each(|_, records: &mut Vec<(u64, Chunk<u8>)>| {
                    records.drain(..).for_each(|(key, chunk)| *counts.entry(key).or_default() += chunk.symbols.len());
                });
                black_box(&counts);
            }
        },
    )
}

struct Count<S>(PhantomData<S>);
type Out = Emitter<u64, (u64, usize)>;

impl<S: 'static> Logic<u64> for Count<S> {
    type Key = u64;
    type Symbol = S;
    type State = usize;
    type Output = (u64, usize);
    type Deadline = ();

    fn open(&mut self, _: &u64, _: &mut Out) -> Result<Option<usize>, Error> {
        Ok(Some(0))
    }

    fn push(&mut self, _: &u64, count: &mut usize, symbols: &[S], _: &mut Out) -> Result<Flow, Error> {
        *count += symbols.len();
        Ok(Flow::Continue)
    }

    fn finish(&mut self, key: &u64, count: usize, out: &mut Out) {
        out.emit((*key, count));
    }

    fn fail(&mut self, key: &u64, _: Option<usize>, error: Error, _: &mut Out) {
        panic!("key {key}: {error}");
    }
}
