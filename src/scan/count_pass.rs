//! The counting pass, and when it is worth its cost.
//!
//! A sketch needs its stream's length beforehand. And in a cluster, a key's rows in one process
//! follow those in all earlier processes, so their offset is a sum of counts.

use std::cell::RefCell;
use std::rc::Rc;

use hashbrown::HashMap;
use periodflow::cluster::gather;
use periodflow::stable_hash;
use periodflow::timely::dataflow::channels::pact::Exchange as ByKey;
use periodflow::timely::dataflow::operators::{Exchange, Inspect, Operator, Probe, ToStream};
use periodflow::timely::worker::Worker;

use super::args::{EngineName, Question};
use super::offsets::{Counts, StreamLimit, StreamPart};
use super::pass::Pass;
use super::stream_id::StreamId;
use crate::failure::Failure;
use crate::input::{ParsePool, Polled, Shape};

/// Up to about this many symbols, keeping a stream costs no more than sketching it.
const SHORT: u64 = 1 << 16;
/// The bytes of input that are enough to guess the longest stream, and too few to be worth counting.
const SAMPLE_BYTES: u64 = 1 << 20;

/// Whether the detectors can keep less if they are told the streams' lengths.
fn lengths_help(question: &Question, shape: Shape) -> bool {
    question.mismatches.is_some()
        && question.engine != EngineName::Exact
        && question.length.is_none()
        && shape != Shape::Series
}

/// Counts the streams of files, if that is likely to save memory.
pub fn count_if_useful(worker: &mut Worker, pass: &Pass) -> Result<Option<Counts>, Failure> {
    let question = &pass.args.question;
    let is_short = |limit: Option<u64>| limit.is_some_and(|limit| limit <= SHORT);
    let Some(size) =
        pass.inputs.size().filter(|_| lengths_help(question, pass.shape) && !is_short(question.max_period))
    else {
        return Ok(None);
    };
    match question.engine {
        EngineName::Sketch => count(worker, pass, None),
        _ if size.min(question.window.unwrap_or(u64::MAX)) > question.max_kept => count(worker, pass, None),
        _ if size <= SAMPLE_BYTES || is_short(question.window) => Ok(None),
        _ => count(worker, pass, Some(size)),
    }
}

/// Counts each stream's symbols. Given the inputs' `size`, it gives up if all streams look short.
pub fn count(worker: &mut Worker, pass: &Pass, size: Option<u64>) -> Result<Option<Counts>, Failure> {
    let mut counts = Counts { keyed: HashMap::new(), local: vec![Vec::new(); pass.inputs.list.len()] };
    let (limit, progress) =
        (StreamLimit::new(&pass.args), pass.output.progress(pass.inputs.size().map(|size| 2 * size)));
    let (mut longest, mut bytes_read, mut gave_up) = (0, 0, false);
    let mut batches = pass.start::<()>(true)?;
    while !gave_up {
        let batch = match batches.poll() {
            Polled::Ready(batch) => batch?,
            Polled::Ended => break,
            Polled::Parsing | Polled::Reading => {
                pass.pool.step(worker, None);
                continue;
            }
        };
        for group in batch.groups {
            let count = match group.id.origin() {
                None => counts.keyed.entry(group.id).or_default().end.get_or_insert(0),
                Some(origin) => {
                    let lengths = &mut counts.local[origin.input];
                    lengths.resize(origin.record + 1, 0);
                    &mut lengths[origin.record]
                }
            };
            *count += group.symbols.len() as u64;
            longest = longest.max(*count);
        }
        limit.check(counts.keyed.len())?;
        progress.advance(batch.bytes_read);
        bytes_read += batch.bytes_read;
        gave_up = size.is_some_and(|size| {
            let projected = longest as f64 * size as f64 / bytes_read as f64;
            (SAMPLE_BYTES..size).contains(&bytes_read) && projected <= SHORT as f64
        });
    }
    progress.advance(size.map_or(0, |size| size.saturating_sub(bytes_read)));
    tracing::info!(bytes_read, longest, gave_up, "counted the input");
    counts.keyed.values_mut().for_each(|part| part.length = part.end);
    Ok((!gave_up).then_some(counts))
}

/// Places each process's part of each key after the parts of earlier processes, and tells whether
/// any key has more than one part. Every worker calls it, and those that read pass their counts.
pub fn share(worker: &mut Worker, pool: &ParsePool, counts: Option<&mut Counts>) -> bool {
    let reader = worker.index();
    let mut unused = HashMap::new();
    let keyed = counts.map_or(&mut unused, |counts| &mut counts.keyed);
    let parts: Vec<_> = keyed.drain().map(|(id, part)| (id, reader, part.end.unwrap_or(0))).collect();
    let placed = Rc::new(RefCell::new(HashMap::new()));

    let probe = worker.dataflow::<u64, _, _>(|scope| {
        let by_key = ByKey::new(|(id, _, _): &(StreamId, usize, u64)| stable_hash(id));
        let spans =
            parts.to_stream(scope).container::<Vec<_>>().unary_frontier(by_key, "PlaceParts", |capability, _| {
                let (mut capability, mut parts) = (Some(capability), Vec::new());
                move |(input, frontier), output| {
                    input.for_each(|_, more| parts.append(more));
                    let Some(capability) = capability.take_if(|_| frontier.is_empty()) else { return };
                    parts.sort_unstable();
                    let mut session = output.session(&capability);
                    for key_parts in parts.chunk_by(|left, right| left.0 == right.0) {
                        let (length, mut start) = (key_parts.iter().map(|part| part.2).sum::<u64>(), 0);
                        for (id, reader, count) in key_parts {
                            session.give((*reader, id.clone(), [start, start + count, length]));
                            start += count;
                        }
                    }
                }
            });
        let placed = placed.clone();
        let returned = spans.container::<Vec<_>>().exchange(|(reader, _, _)| *reader as u64);
        let noted = returned.inspect(move |(_, id, [next, end, length])| {
            placed.borrow_mut().insert(id.clone(), StreamPart { next: *next, end: Some(*end), length: Some(*length) });
        });
        noted.probe().0
    });
    pool.step_while(worker, || !probe.done());
    *keyed = placed.take();
    gather(worker, keyed.values().any(|part| part.next > 0)).contains(&true)
}
