//! Holds one input's rows until they are in order of time.
//!
//! The input's [`InputClock`] rules on each row, but looks only at its time and its tenant. The rows
//! themselves stay in the sorted runs that the workers made of them, unless a ruling moves or drops them.

use std::collections::BTreeMap;

use periodflow::{Reading, Sample};

use super::clock::{Arrival, InputClock, Ruling, Rulings};
use crate::stored::v1::{HeldContent, HeldReading, HeldRow};
use crate::stored::v2::HeldInput;
use crate::watch::record::{KeyedRow, Rank, RowPayload, SortedRun, WatchedRow};

/// Is told of each row that is passed over or is worth a warning, with its line.
pub type Report<'a> = dyn FnMut(u64, Ruling) + 'a;

pub struct Reorder {
    pub clock: InputClock,
    has_tenants: bool,
    /// The rows of earlier blocks that the clock has not ruled on, by sequence.
    doubted: BTreeMap<u64, KeyedRow>,
    /// All other rows, by the first rank of their run.
    runs: BTreeMap<Rank, SortedRun>,
}

impl Reorder {
    pub fn new(lateness: Option<i64>, has_tenants: bool) -> Self {
        Reorder { clock: InputClock::new(lateness), has_tenants, doubted: BTreeMap::new(), runs: BTreeMap::new() }
    }

    /// Takes a block, whose `times` are the time and the line of each row in the input's order.
    pub fn push(&mut self, run: SortedRun, times: &[(i64, u64)], report: &mut Report) {
        let (first, mut rulings) = (run.first_sequence, Rulings::new());
        let mut rows = Vec::from(run.rows);
        let indices = if self.has_tenants { indices_in_input_order(&rows) } else { Vec::new() };
        for (index, &(time, line)) in times.iter().enumerate() {
            let tenant = indices.get(index).map(|&index| &rows[index].0.0);
            self.clock.push(tenant, Arrival { sequence: first.wrapping_add(index as u64), line, time }, &mut rulings);
        }
        self.apply(rulings, &mut rows, first, report);
        self.hold(SortedRun { rows: rows.into(), first_sequence: first });
    }

    /// Does something else to the clock, and then what it rules.
    pub fn with_clock(&mut self, report: &mut Report, change: impl FnOnce(&mut InputClock, &mut Rulings)) {
        let mut rulings = Rulings::new();
        change(&mut self.clock, &mut rulings);
        self.apply(rulings, &mut Vec::new(), 0, report);
    }

    /// Applies rulings to the doubted rows and to those of a new block, whose sequences count from `first`.
    fn apply(&mut self, rulings: Rulings, rows: &mut Vec<KeyedRow>, first: u64, report: &mut Report) {
        let count = rows.len() as u64;
        let within = |sequence: u64| Some(sequence.wrapping_sub(first)).filter(|&index| index < count);
        let (mut settled, mut places, mut removed) = (Vec::new(), Vec::new(), Vec::new());
        for (Arrival { sequence, line, time }, ruling) in rulings {
            let place = match ruling {
                Ruling::Placed(place) => Some(place),
                Ruling::Kept => Some(time),
                Ruling::Late(_) | Ruling::Ahead(_) => {
                    report(line, ruling);
                    None
                }
                notice => {
                    report(line, notice);
                    continue;
                }
            };
            match (within(sequence), place) {
                (Some(index), Some(place)) => places.extend((place != time).then_some((index, place))),
                (Some(index), None) => removed.push(index),
                (None, _) => settled.extend(self.doubted.remove(&sequence).zip(place).map(placed)),
            }
        }
        self.hold(SortedRun::of(settled));
        let doubted: Vec<u64> = self.clock.doubted().filter_map(within).collect();
        if places.is_empty() && removed.is_empty() && doubted.is_empty() {
            return;
        }
        let (indices, mut is_kept) = (indices_in_input_order(rows), vec![true; rows.len()]);
        for &index in &doubted {
            let (key, row) = rows[indices[index as usize]].clone();
            let sequence = first.wrapping_add(index);
            self.doubted.insert(sequence, (key, WatchedRow { sequence, ..row }));
        }
        places.iter().for_each(|&(index, place)| rows[indices[index as usize]].1.place_at(place));
        removed.iter().chain(&doubted).for_each(|&index| is_kept[index as usize] = false);
        rows.retain(|(_, row)| is_kept[row.sequence as usize]);
        if !places.is_empty() {
            rows.sort_unstable_by_key(|(_, row)| row.rank());
        }
        if rows.len() < rows.capacity() / 2 {
            rows.shrink_to_fit();
        }
    }

    fn hold(&mut self, run: SortedRun) {
        self.runs.extend(run.rows.front().map(|first| run.rank_of(first)).map(|rank| (rank, run)));
    }

    /// No row before this time will be accepted.
    pub fn watermark(&self) -> i64 {
        self.clock.watermark.level
    }

    /// The time of the first row that is held.
    pub fn earliest(&self) -> Option<i64> {
        self.runs.keys().next().map(|rank| rank.0)
    }

    pub fn ready_rows(&self) -> usize {
        self.clock.watermark.ready_rows
    }

    /// Moves the rows up to the rank `bound` to `released`. The run's clock is moving there.
    pub fn release(&mut self, bound: Rank, released: &mut Vec<SortedRun>, report: &mut Report) {
        if bound.0 > self.watermark() {
            self.with_clock(report, |clock, rulings| clock.catch_up(bound.0, rulings));
        }
        while let Some(first) = self.runs.first_entry().filter(|first| *first.key() <= bound) {
            let mut run = first.remove();
            let ready = run.split_up_to(bound);
            self.clock.watermark.ready_rows -= ready.rows.len();
            released.push(ready);
            self.hold(run);
        }
    }

    pub fn to_stored(&self) -> HeldInput {
        let rows = self.runs.values().flat_map(|run| run.rows.iter().map(|row| (run.rank_of(row), row)));
        HeldInput {
            clock: self.clock.to_stored(),
            rows: rows.map(|((place, sequence), row)| (held(row, sequence), place)).collect(),
            doubted: self.doubted.iter().map(|(&sequence, row)| held(row, sequence)).collect(),
        }
    }

    pub fn resume(&mut self, HeldInput { clock, rows, doubted }: HeldInput) {
        self.clock.resume(clock, rows.iter().map(|(_, place)| *place));
        self.hold(SortedRun::of(rows.into_iter().map(|(row, place)| placed((keyed(row), place))).collect()));
        self.doubted = doubted.into_iter().map(|row| (row.sequence, keyed(row))).collect();
    }
}

/// Where each row of a block is, now that they are sorted.
fn indices_in_input_order(rows: &[KeyedRow]) -> Vec<usize> {
    let mut indices = vec![0; rows.len()];
    rows.iter().enumerate().for_each(|(index, (_, row))| indices[row.sequence as usize] = index);
    indices
}

fn placed((mut row, place): (KeyedRow, i64)) -> KeyedRow {
    row.1.place_at(place);
    row
}

fn held(((tenant, stream), row): &KeyedRow, sequence: u64) -> HeldRow {
    let sample = row.sample();
    let reading = match sample.map(|sample| &sample.reading) {
        Some(Reading::Symbol(token)) => HeldReading::Symbol(token.clone()),
        Some(Reading::Value(value)) => HeldReading::Value(*value),
        Some(Reading::Event) => HeldReading::Event,
        _ => HeldReading::Missing,
    };
    let content = HeldContent::Sample { time: sample.and_then(|sample| sample.time), reading };
    HeldRow { tenant: tenant.clone(), stream: stream.clone(), sequence, content }
}

fn keyed(HeldRow { tenant, stream, sequence, content: HeldContent::Sample { time, reading } }: HeldRow) -> KeyedRow {
    let reading = match reading {
        HeldReading::Symbol(token) => Reading::Symbol(token),
        HeldReading::Value(value) => Reading::Value(value),
        HeldReading::Missing => Reading::Missing,
        HeldReading::Event => Reading::Event,
    };
    ((tenant, stream), WatchedRow { sequence, payload: RowPayload::Sample(Sample { time, reading }) })
}
