//! A logic that tells what it was given, and a way to run operators on scripted input.

use std::sync::{Arc, Mutex};

use periodflow_detectors::Error;
use periodflow_operators::keyed::{Emitter, Flow, Keyed, Logic};
use periodflow_operators::timely::dataflow::StreamVec;
use periodflow_operators::timely::dataflow::operators::{Input, Inspect, Probe};
use periodflow_operators::timely::{self, Config};
use periodflow_operators::{Data, Piece, Time};

pub type Recording = (u32, Result<Vec<u8>, Error>);

/// Answers each stream with its symbols, in the order in which it got them.
pub struct Recorder;

impl<T: Time> Logic<T> for Recorder {
    type Key = u32;
    type Symbol = u8;
    type State = Vec<u8>;
    type Output = Recording;
    type Deadline = ();

    fn open(&mut self, _: &u32, _: &mut Emitter<T, Recording>) -> Result<Option<Vec<u8>>, Error> {
        Ok(Some(Vec::new()))
    }

    fn push(
        &mut self,
        _: &u32,
        seen: &mut Vec<u8>,
        symbols: &[u8],
        _: &mut Emitter<T, Recording>,
    ) -> Result<Flow, Error> {
        seen.extend(symbols);
        Ok(Flow::Continue)
    }

    fn finish(&mut self, key: &u32, seen: Vec<u8>, out: &mut Emitter<T, Recording>) {
        out.emit((*key, Ok(seen)));
    }

    fn fail(&mut self, key: &u32, _: Option<Vec<u8>>, error: Error, out: &mut Emitter<T, Recording>) {
        out.emit((*key, Err(error)));
    }
}

/// A record, with its epoch and the worker that sends it.
pub type Line<P> = (u64, usize, (u32, P));

/// Copies each record, with its epoch, into `output`.
pub fn note<O: Data>(records: StreamVec<u64, O>, output: Arc<Mutex<Vec<(u64, O)>>>) -> StreamVec<u64, O> {
    records.inspect_core(move |event| {
        if let Ok((stamp, records)) = event {
            output.lock().unwrap().extend(records.iter().map(|record| (*stamp.expect_singleton(), record.clone())));
        }
    })
}

/// Sends the lines, whose epochs must not decrease, and returns the output with its epochs, by key.
pub fn run<P: Data + Sync, O: Data>(
    workers: usize,
    lines: Vec<Line<P>>,
    operator: impl for<'scope> Fn(StreamVec<'scope, u64, (u32, P)>) -> StreamVec<'scope, u64, (u32, O)>
    + Send
    + Sync
    + 'static,
) -> Vec<(u64, (u32, O))> {
    let output = Arc::new(Mutex::new(Vec::new()));
    let shared = output.clone();
    timely::execute(Config::process(workers), move |worker| {
        let output = shared.clone();
        let (mut input, probe) = worker.dataflow(|scope| {
            let (input, records) = scope.new_input();
            let noted = note(operator(records), output);
            (input, noted.probe().0)
        });
        for (at, (epoch, sender, record)) in lines.iter().enumerate() {
            input.advance_to(*epoch);
            if sender % workers == worker.index() {
                input.send(record.clone());
            }
            // Waiting only now and then leaves several epochs open at once.
            if at % 7 == 0 {
                worker.step_or_park_while(None, || probe.less_than(epoch));
            }
        }
    })
    .unwrap();
    let mut output = std::mem::take(&mut *output.lock().unwrap());
    output.sort_by_key(|(time, (key, _))| (*key, *time));
    output
}

/// What the [`Recorder`] makes of the lines.
pub fn record<P: Piece<Symbol = u8> + Sync>(workers: usize, lines: Vec<Line<P>>) -> Vec<Recording> {
    run(workers, lines, |records| records.keyed("Recorder", Recorder)).into_iter().map(|(_, record)| record).collect()
}
