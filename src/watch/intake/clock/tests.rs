//! The clock, seen through the rows that come out of a [`Reorder`].

use periodflow::{Reading, Sample, Token};
use rand::prelude::*;

use super::watermark::MOST_WAITING;
use super::{DAY, Ruling};
use crate::watch::intake::reorder::Reorder;
use crate::watch::record::{RowPayload, SortedRun, WatchedRow};

const SECOND: i64 = 1_000_000_000;
const HOUR: i64 = 3600 * SECOND;
const YEAR: i64 = 365 * DAY;
const START: i64 = 50 * YEAR;
const NOW: i64 = 60 * YEAR;
const LATENESS: i64 = 5 * SECOND;

/// A tenant, which is empty for none, and a time.
type Timed = (&'static str, i64);

#[derive(Debug, Default, PartialEq)]
struct Outcome {
    /// The index and the place of each row, in the order of judging.
    judged: Vec<(usize, i64)>,
    late: Vec<usize>,
    bad: Vec<usize>,
    /// At the end.
    clock: i64,
}

impl Outcome {
    fn of(&self, rows: &[Timed], tenant: &str) -> Vec<i64> {
        self.judged.iter().map(|&(index, _)| rows[index]).filter(|row| row.0 == tenant).map(|row| row.1).collect()
    }
}

/// The state is stored and loaded after each block. With `ends`, each block is also the end of a run.
fn in_blocks(rows: &[Timed], lateness: i64, block: usize, ends: bool) -> Outcome {
    let new = || Reorder::new(Some(lateness), rows.iter().any(|row| !row.0.is_empty()));
    let (mut reorder, mut outcome, mut rounds) = (new(), Outcome::default(), Vec::new());
    let mut report = |line, ruling| match ruling {
        Ruling::Late(_) => outcome.late.push(line as usize),
        Ruling::Ahead(_) => outcome.bad.push(line as usize),
        _ => {}
    };
    for (first_sequence, rows) in (0..).step_by(block).zip(rows.chunks(block)) {
        let keyed = (0..).zip(rows).map(|(sequence, &(tenant, time))| {
            let payload = RowPayload::Sample(Sample { time: Some(time), reading: Reading::Event });
            ((tenant.into(), Token::default()), WatchedRow { sequence, payload })
        });
        let times: Vec<_> = rows.iter().map(|row| row.1).zip(first_sequence..).collect();
        reorder.push(SortedRun { first_sequence, ..SortedRun::of(keyed.collect()) }, &times, &mut report);
        if ends {
            reorder.with_clock(&mut report, |clock, rulings| clock.finish(false, NOW, rulings));
        }
        if first_sequence % 2 == 0 {
            reorder.release((reorder.watermark(), u64::MAX), rounds.push_mut(Vec::new()), &mut report);
        }
        let stored = postcard::to_stdvec(&reorder.to_stored()).unwrap();
        reorder = new();
        reorder.resume(postcard::from_bytes(&stored).unwrap());
    }
    reorder.with_clock(&mut report, |clock, rulings| clock.finish(true, NOW, rulings));
    outcome.clock = reorder.watermark();
    reorder.release((i64::MAX, u64::MAX), rounds.push_mut(Vec::new()), &mut report);
    for runs in rounds {
        let round = SortedRun::of(runs.into_iter().flat_map(SortedRun::into_rows).collect());
        outcome.judged.extend(round.rows.iter().map(|(_, row)| (row.sequence as usize, row.rank().0)));
    }
    let judged = outcome.judged.iter().map(|(index, _)| index);
    let mut all: Vec<_> = judged.chain(&outcome.late).chain(&outcome.bad).copied().collect();
    all.sort_unstable();
    assert!(all.into_iter().eq(0..rows.len()), "a row is lost or doubled");
    assert_eq!(outcome.judged.windows(2).find(|pair| pair[0].1 > pair[1].1), None);
    assert_eq!(reorder.ready_rows(), 0);
    outcome
}

fn judge(rows: &[Timed], lateness: i64) -> Outcome {
    let whole = in_blocks(rows, lateness, rows.len(), false);
    [1, 3, 17].into_iter().for_each(|block| assert_eq!(in_blocks(rows, lateness, block, false), whole));
    whole
}

fn beats(tenant: &'static str, first: i64, count: i64) -> Vec<Timed> {
    (0..count).map(|beat| (tenant, first + beat * 10 * SECOND)).collect()
}

fn times(rows: &[Timed]) -> Vec<i64> {
    rows.iter().map(|row| row.1).collect()
}

#[test]
fn rows_within_the_allowance_are_sorted_and_later_ones_are_late() {
    let rows = [0, 6, 10, 7, 12, 7, 6, 11].map(|time| ("", time));
    let outcome = judge(&rows, 5);
    assert_eq!((outcome.of(&rows, ""), outcome.late), (vec![0, 6, 7, 7, 10, 11, 12], vec![6]));
}

#[test]
fn no_row_is_late_unless_it_is_behind_the_allowance_or_behind_too_many_rows() {
    let mut random = StdRng::seed_from_u64(7);
    for _ in 0..40 {
        let (lateness, spread) = (random.random_range(0..400), random.random_range(1..450));
        let rows: Vec<Timed> = (0..600).map(|time| ("", time + random.random_range(0..spread))).collect();
        for index in judge(&rows, lateness).late {
            let later = |by: i64| rows[..index].iter().filter(|row| row.1 > rows[index].1 + by).count();
            assert!(later(lateness) > 0 || later(0) >= MOST_WAITING);
        }
    }
}

#[test]
fn no_single_row_moves_the_clock_or_costs_another_row() {
    for tenant in ["", "a"] {
        let sound = beats(tenant, START, 40);
        for (at, off) in
            [0, 1, 2, 20, 39].into_iter().flat_map(|at| [HOUR, 2 * DAY, 170 * YEAR, -HOUR, -START].map(|off| (at, off)))
        {
            let mut rows = sound.clone();
            rows.insert(at, (tenant, sound[at].1 + off));
            for outcome in [judge(&rows, LATENESS), in_blocks(&rows, LATENESS, at + 1, true)] {
                assert!(outcome.late.iter().chain(&outcome.bad).all(|&index| index == at), "{at} {off} {outcome:?}");
                assert_eq!((outcome.bad.len(), outcome.clock), (usize::from(off > DAY), sound[39].1), "{at} {off}");
            }
        }
    }
}

#[test]
fn a_last_row_after_a_long_gap_moves_no_clock_and_is_bad_only_if_it_is_from_the_future() {
    for (time, bad) in [(START + 400 * DAY, vec![]), (NOW + YEAR, vec![30])] {
        let outcome = judge(&[beats("", START, 30), vec![("", time)]].concat(), LATENESS);
        assert_eq!((outcome.bad, outcome.clock), (bad, START + 290 * SECOND));
    }
}

#[test]
fn real_gaps_and_slow_rows_keep_their_times() {
    let gap = [beats("", START, 20), beats("", START + 400 * DAY, 3)].concat();
    let monthly = (0..30).map(|month| ("", month * 30 * DAY)).collect();
    let night =
        [beats("a", START, 20), beats("b", START + 200 * SECOND, 20), beats("b", START + DAY / 2, 400)].concat();
    for rows in [gap, monthly, night, [i64::MIN + 1, 0, 1].map(|time| ("", time)).to_vec()] {
        let outcome = judge(&rows, LATENESS);
        assert!(outcome.judged.iter().map(|&(_, place)| place).eq(times(&rows)));
        assert_eq!(outcome.clock, rows.last().unwrap().1);
    }
}

#[test]
fn a_tenant_with_a_wrong_clock_costs_no_row() {
    for off in [-START, -HOUR, -30 * SECOND, 30 * SECOND, HOUR, 170 * YEAR] {
        for (burst, is_first) in [(1, false), (1, true), (3, true), (40, false), (40, true)] {
            let (right, wrong) = (beats("right", START, 400), beats("wrong", START + off, 400));
            let turns = right.chunks(burst).zip(wrong.chunks(burst));
            let rows: Vec<_> =
                turns.flat_map(|(a, b)| if is_first { [b, a] } else { [a, b] }).flatten().copied().collect();
            let outcome = judge(&rows, LATENESS);
            assert!(outcome.of(&rows, "right") == times(&right), "{off} {burst} {is_first}");
            assert!(outcome.of(&rows, "wrong") == times(&wrong), "{off} {burst} {is_first}");
        }
    }
}

#[test]
fn neither_a_burst_from_a_wrong_clock_nor_a_backlog_moves_the_clock() {
    let right = beats("right", START, 400);
    for first in [START + YEAR, START + HOUR, START] {
        let rows = [&right[..300], &beats("other", first, 100), &right[300..]].concat();
        let outcome = judge(&rows, LATENESS);
        let kept = outcome.judged.iter().filter(|&&(index, place)| rows[index] == ("right", place));
        assert_eq!((kept.count(), outcome.judged.len(), outcome.clock), (400, 500, right[399].1));
    }
}

#[test]
fn one_tenant_with_uneven_gaps_keeps_the_clock_going_while_the_others_are_silent_or_skewed() {
    for other in [("quiet", START), ("fast", START + DAY)] {
        let round = |round: i64| {
            let time = START + 600 * SECOND * round;
            let others = (other.0 == "fast" || round < 3).then_some((other.0, other.1 + time - START + 2 * SECOND));
            [("own", time), ("own", time + SECOND)].into_iter().chain(others)
        };
        let rows: Vec<Timed> = (0..60).flat_map(round).collect();
        let outcome = in_blocks(&rows, LATENESS, 50, true);
        let is_moved = |&(index, place): &(usize, i64)| rows[index].0 == "own" && rows[index].1 != place;
        assert!(outcome.late.is_empty() && !outcome.judged.iter().any(is_moved), "{other:?}: {outcome:?}");
        assert!(outcome.clock >= START + 58 * 600 * SECOND && outcome.judged.len() == rows.len());
    }
}

#[test]
fn most_rows_outvote_a_wrong_clock() {
    let booted = [beats("", NOW, 20), beats("", START, 200)].concat();
    let outcome = judge(&booted, LATENESS);
    assert!(outcome.late.len() < 30 && outcome.judged.last() == Some(&(219, outcome.clock)));

    let turn = |beat: i64| [0, START, START].map(|first| ("", first + beat * 10 * SECOND));
    let rows: Vec<_> = (0..100).flat_map(turn).collect();
    let outcome = judge(&rows, LATENESS);
    assert!(outcome.bad.len() < 30 && outcome.clock == rows[299].1, "{outcome:?}");
}

#[test]
fn any_times_are_each_ruled_on_once_whatever_the_blocks() {
    let mut random = StdRng::seed_from_u64(11);
    for round in 0..60 {
        let tenants: &[&str] = if round % 3 == 0 { &[""] } else { &["a", "b", "c"] };
        let steps = [0, 1, SECOND, -SECOND, 20 * SECOND, HOUR, -HOUR, 3 * DAY, -3 * DAY, i64::MAX, i64::MIN];
        let (mut clocks, mut tenant, calm) = ([START; 3], 0, random.random_range(0.5..1.0));
        let row = |_| {
            tenant = if random.random_bool(calm) { tenant } else { random.random_range(0..tenants.len()) };
            let step = if random.random_bool(calm) {
                SECOND
            } else {
                *steps[..9 + round % 2 * 2].choose(&mut random).unwrap()
            };
            clocks[tenant] = clocks[tenant].saturating_add(step);
            (tenants[tenant], clocks[tenant])
        };
        let rows: Vec<_> = (0..400).map(row).collect();
        judge(&rows, [0, LATENESS][round / 2 % 2]);
        in_blocks(&rows, LATENESS, 23, true);
    }
}
