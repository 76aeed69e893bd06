use periodflow_detectors::Event::{Deviation, Locked, Lost, Slip};
use periodflow_detectors::{DEFAULT_TRACKED_PERIOD, Token, Tracker};
use rand::prelude::*;

use crate::{Story, events, last_lock, positions, story};

/// `?` is the wildcard.
fn watch(stream: &[u8]) -> Story {
    let (mut tracker, mut alerts) = (Tracker::new(DEFAULT_TRACKED_PERIOD), Vec::new());
    tracker.push_with_wildcard(stream, Some(&b'?'), &mut alerts);
    tracker.flush(&mut alerts);
    story(&alerts)
}

fn noise(rng: &mut StdRng, length: usize, letters: &[u8]) -> Vec<u8> {
    (0..length).map(|_| *letters.choose(rng).unwrap()).collect()
}

/// A random unit whose least period is its length.
fn unit(rng: &mut StdRng, period: usize, letters: &[u8]) -> Vec<u8> {
    loop {
        let unit = noise(rng, period, letters);
        if (1..period).all(|shift| unit[shift..] != unit[..period - shift] || !period.is_multiple_of(shift)) {
            return unit;
        }
    }
}

fn cycle(unit: &[u8], length: usize) -> Vec<u8> {
    unit.iter().copied().cycle().take(length).collect()
}

fn runs(lengths: &[usize]) -> Vec<u8> {
    lengths.iter().zip(b"ab".iter().cycle()).flat_map(|(&length, &letter)| vec![letter; length]).collect()
}

/// Each seed with each of a range of periods and alphabets.
fn units() -> impl Iterator<Item = (StdRng, Vec<u8>)> {
    let shapes = [2, 3, 5, 12, 18, 61, 256, 1440]
        .into_iter()
        .flat_map(|period| [&b"ab"[..], b"acgt", b"abcdefghijklmnop"].map(|letters| (period, letters)));
    shapes.flat_map(|(period, letters)| {
        (0..8).map(move |seed| {
            let mut rng = StdRng::seed_from_u64(seed * 10_000 + period as u64);
            let unit = unit(&mut rng, period, letters);
            (rng, unit)
        })
    })
}

#[test]
fn a_clean_cycle_locks_once_and_soon() {
    for (_, unit) in units() {
        let told = watch(&cycle(&unit, 6 * unit.len() + 500));
        assert_eq!(events(&told), [Locked], "{}: {told:?}", unit.len());
        assert_eq!(told[0].2, unit.len() as u64);
        assert!(told[0].1 < 3 * unit.len() as u64 + 160, "{told:?}");
    }
}

#[test]
fn each_wrong_symbol_is_told_once_under_a_few_percent_of_errors() {
    for (mut rng, unit) in units() {
        let mut stream = cycle(&unit, 12 * unit.len() + 3000);
        let wrong: Vec<u64> = (0..stream.len() as u64).filter(|_| rng.random_bool(0.03)).collect();
        wrong.iter().for_each(|&at| stream[at as usize] = *b"xy".choose(&mut rng).unwrap());
        let told = watch(&stream);
        assert_eq!((told[0].0, told[0].2), (Locked, unit.len() as u64), "{told:?}");
        assert!(told[0].1 < 5 * unit.len() as u64 + 400, "{:?}", told[0]);
        assert!(told[1..].iter().all(|told| told.0 == Deviation), "{told:?}");
        let deviations = positions(&told, Deviation);
        assert!(deviations.iter().all(|at| wrong.contains(at)), "a false deviation at period {}", unit.len());
        // A slot that errors hit again and again while it is learnt takes a few more laps to be sure.
        let settled = told[0].1 + 3 * unit.len() as u64 + 50;
        let missed = wrong.iter().filter(|at| **at > settled && !deviations.contains(at)).count();
        assert!(missed <= wrong.len() / 100, "{missed} missed at period {}", unit.len());
    }
}

#[test]
fn a_slip_is_one_alert() {
    let sparse = [runs(&[50, 50]), runs(&[99, 1]), runs(&[20, 5, 7, 30])].map(|unit| (StdRng::seed_from_u64(1), unit));
    for (mut rng, unit) in units().filter(|(_, unit)| unit.len() > 3).chain(sparse) {
        for kind in 0..4 {
            let mut stream = cycle(&unit, 16 * unit.len() + 600);
            let at = 12 * unit.len() + 300 + rng.random_range(0..unit.len());
            match kind {
                0 => drop(stream.drain(at..=at)),
                1 => drop(stream.drain(at..at + 3)),
                2 => stream.insert(at, stream[at]),
                _ => stream.insert(at, b'x'),
            }
            let told = watch(&stream);
            // A stranger amid a run is a deviation until the next edge shows the slip.
            let strangers = positions(&told, Deviation);
            assert!(strangers.is_empty() || (kind == 3 && strangers == [at as u64]), "{kind} at {at}: {told:?}");
            assert_eq!(told.len() - strangers.len(), 2, "{kind} at {at}: {told:?}");
            assert!((at as u64..=(at + unit.len()) as u64).contains(&positions(&told, Slip)[0]));
        }
    }
}

#[test]
fn a_slip_says_how_many_symbols_were_lost_or_added() {
    let mut stream = cycle(b"abcdefghij", 900);
    stream.drain(600..602);
    stream.insert(300, b'x');
    let mut alerts = Vec::new();
    Tracker::new(100).push(&stream, &mut alerts);
    assert_eq!(alerts.iter().map(|alert| alert.slipped).collect::<Vec<_>>(), [None, Some(1), Some(-2)]);
}

#[test]
fn a_lost_period_is_told_and_the_next_one_found() {
    for (mut rng, first) in units() {
        let (second, end) = (unit(&mut rng, 23, b"acgt"), 4 * first.len() + 400);
        for between in [noise(&mut rng, 600, b"abcg"), Vec::new()] {
            let start = (end + between.len()) as u64;
            let mut told = watch(&[cycle(&first, end), between, cycle(&second, 1000)].concat());
            assert!(told.len() < 12, "{told:?}");
            told.retain(|told| !matches!(told.0, Deviation | Slip));
            assert_eq!(events(&told), [Locked, Lost, Locked], "{told:?}");
            assert!((end as u64..end as u64 + 100).contains(&told[1].1), "{told:?}");
            assert!(told[2].2 == 23 && (start..start + 250).contains(&told[2].1), "{told:?}");
        }
    }
}

#[test]
fn a_period_is_found_after_long_noise() {
    let sparse = [runs(&[99, 1]), runs(&[1439, 1]), runs(&[480, 960])].map(|unit| (StdRng::seed_from_u64(1), unit));
    for (mut rng, unit) in units().step_by(4).chain(sparse) {
        let told = watch(&[noise(&mut rng, 17_000, b"acgt"), cycle(&unit, 12 * unit.len() + 500)].concat());
        assert_eq!(last_lock(&told).map(|lock| lock.1), Some(unit.len() as u64), "{told:?}");
    }
}

#[test]
fn a_constant_stream_has_the_period_one_and_tells_a_fault_at_once() {
    let (mut tracker, mut alerts) = (Tracker::new(100), Vec::new());
    tracker.push(&vec![Token::from("all is well"); 300], &mut alerts);
    tracker.push(&[Token::from("fault")], &mut alerts);
    assert_eq!(story(&alerts), [(Locked, 159, 1), (Deviation, 300, 1)]);
    assert_eq!(
        (alerts[1].expected.clone(), alerts[1].found.clone()),
        (Some("all is well".into()), Some("fault".into()))
    );
}

#[test]
fn beacons_long_runs_and_nested_cycles_end_on_the_whole_unit() {
    let nested = [[cycle(b"ab", 60), b"c".to_vec()].concat(), [cycle(b"abc", 150), cycle(b"de", 100)].concat()];
    let odd_one = [cycle(b"abcadbeafcbg", 1199), b"x".to_vec()].concat();
    let sparse =
        [&[3, 1][..], &[23, 1], &[99, 1], &[1439, 1], &[29, 1, 69, 1], &[50, 50], &[480, 960], &[7, 300, 40, 9]];
    for unit in sparse.map(runs).into_iter().chain(nested).chain([odd_one]) {
        for skipped in [0, 1, unit.len() / 3] {
            let told = watch(&cycle(&unit, 30 * unit.len() + 500)[skipped..]);
            let (at, period) = last_lock(&told).unwrap_or_else(|| panic!("{}: {told:?}", unit.len()));
            assert_eq!(period, unit.len() as u64, "{told:?}");
            assert!(at < 10 * period + 200, "{told:?}");
            assert_eq!(told.last().unwrap().0, Locked, "{told:?}");
        }
    }
}

#[test]
fn long_runs_lock_despite_errors() {
    for seed in 0..20 {
        let mut rng = StdRng::seed_from_u64(seed);
        for unit in [runs(&[50, 50]), runs(&[8, 16]), runs(&[200, 88])] {
            let mut stream = cycle(&unit, 40 * unit.len());
            stream.iter_mut().filter(|_| rng.random_bool(0.02)).for_each(|symbol| *symbol = b'x');
            let told = watch(&stream);
            assert_eq!(last_lock(&told).map(|lock| lock.1), Some(unit.len() as u64), "seed {seed}");
        }
    }
}

#[test]
fn a_lasting_change_is_taken_into_the_unit() {
    let told = watch(&[cycle(b"abcdefghijkl", 600), cycle(b"abcdeXghijkl", 1200)].concat());
    assert!(told[1..].iter().all(|told| told.0 == Deviation && told.1 < 700) && told.len() > 3, "{told:?}");
    let stopped = watch(&[cycle(&runs(&[99, 1]), 2000), vec![b'a'; 2000]].concat());
    assert_eq!(last_lock(&stopped).map(|lock| lock.1), Some(1), "{stopped:?}");
}

#[test]
fn noise_of_every_kind_is_met_with_silence() {
    let mut rng = StdRng::seed_from_u64(7);
    let lopsided = |one_in: usize| [vec![b'a'; one_in - 1], vec![b'b']].concat();
    let all: Vec<u8> = (64..=255).collect();
    for letters in [b"ab".to_vec(), b"acgt".to_vec(), all, lopsided(3), lopsided(5), lopsided(10), lopsided(15)] {
        assert_eq!(watch(&noise(&mut rng, 1_000_000, &letters)), [], "{} letters", letters.len());
        (0..200).for_each(|_| assert_eq!(watch(&noise(&mut rng, 500, &letters)), []));
    }
    for longest in [3, 10, 60] {
        let lengths: Vec<usize> = (0..1_000_000 / longest).map(|_| rng.random_range(1..=longest)).collect();
        assert_eq!(watch(&runs(&lengths)), [], "runs up to {longest}");
    }
}

#[test]
fn wildcards_match_anything() {
    for (mut rng, unit) in units() {
        let mut stream = cycle(&unit, 10 * unit.len() + 1000);
        stream.iter_mut().filter(|_| rng.random_bool(0.1)).for_each(|symbol| *symbol = b'?');
        let told = watch(&stream);
        assert_eq!((events(&told), told[0].2), (vec![Locked], unit.len() as u64), "{told:?}");
    }
    assert_eq!(watch(&[b'?'; 5000]), []);
}

#[test]
fn neither_pieces_nor_snapshots_change_the_alerts() {
    for (mut rng, unit) in units().step_by(5) {
        let mut stream = [cycle(&unit, 6000), noise(&mut rng, 500, b"ab"), cycle(&runs(&[30, 3]), 1500)].concat();
        for _ in 0..20 {
            let at = rng.random_range(0..stream.len());
            stream.splice(at..=at, rng.random::<bool>().then_some(b'x'));
        }
        let (mut tracker, mut alerts, mut rest) = (Tracker::new(DEFAULT_TRACKED_PERIOD), Vec::new(), &stream[..]);
        while let Some(piece) = rest.split_off(..rng.random_range(1..40).min(rest.len().max(1))) {
            tracker.push(piece, &mut alerts);
            tracker = postcard::from_bytes(&postcard::to_stdvec(&tracker).unwrap()).unwrap();
        }
        tracker.flush(&mut alerts);
        assert_eq!(story(&alerts), watch(&stream));
    }
}

#[test]
fn state_is_bounded_and_shrinks_once_locked() {
    let (mut tracker, mut alerts) = (Tracker::new(DEFAULT_TRACKED_PERIOD), Vec::new());
    tracker.push(&noise(&mut StdRng::seed_from_u64(1), 100_000, b"acgt"), &mut alerts);
    assert!(tracker.state_bytes() < 11_000);
    tracker.push(&cycle(b"abcadbeafcbg", 3000), &mut alerts);
    assert!(tracker.state_bytes() < 200);
}

/// A cycle in which each symbol is, at this rate, another of the `letters`.
fn noisy_cycle(rng: &mut StdRng, unit: &[u8], length: usize, letters: &[u8], rate: f64) -> Vec<u8> {
    let mut stream = cycle(unit, length);
    for symbol in &mut stream {
        if rng.random_bool(rate) {
            *symbol = *letters.iter().filter(|letter| *letter != symbol).choose(rng).unwrap();
        }
    }
    stream
}

#[test]
fn a_long_unit_with_up_to_a_fifth_wrong_locks_once_and_soon() {
    let all: Vec<u8> = (64..=255).collect();
    for (period, seeds) in [(256, 3), (700, 3), (1440, 3), (2048, 2), (10_080, 1)] {
        for letters in [&b"ab"[..], b"acgt", b"abcdefghijklmnop", &all] {
            for (rate, seed) in [0.05, 0.1, 0.2].into_iter().flat_map(|rate| (0..seeds).map(move |seed| (rate, seed))) {
                let mut rng = StdRng::seed_from_u64(seed);
                let (unit, laps) =
                    (unit(&mut rng, period, letters), if letters.len() == 2 && rate > 0.1 { 16 } else { 5 });
                let (mut tracker, mut alerts) = (Tracker::new(DEFAULT_TRACKED_PERIOD.max(period as u64)), Vec::new());
                tracker.push(&noisy_cycle(&mut rng, &unit, (laps + 2) * period, letters, rate), &mut alerts);
                let mut told = story(&alerts);
                told.retain(|told| told.0 != Deviation);
                let is_right =
                    matches!(told[..], [(Locked, at, found)] if at < laps as u64 * found && found == period as u64);
                assert!(is_right, "{period}, {} letters, {rate}, seed {seed}: {told:?}", letters.len());
            }
        }
    }
}

#[test]
fn a_noisy_lock_holds_across_snapshots_and_ends_with_its_period() {
    for (period, letters) in [(12, &b"acgt"[..]), (61, b"abcdefghijklmnop"), (300, b"ab")] {
        let mut rng = StdRng::seed_from_u64(3);
        let unit = unit(&mut rng, period, letters);
        let stream = [noisy_cycle(&mut rng, &unit, 30_000, letters, 0.2), noise(&mut rng, 1000, letters)].concat();
        let (mut tracker, mut alerts) = (Tracker::new(DEFAULT_TRACKED_PERIOD), Vec::new());
        for piece in stream.chunks(97) {
            tracker.push(piece, &mut alerts);
            tracker = postcard::from_bytes(&postcard::to_stdvec(&tracker).unwrap()).unwrap();
        }
        let mut told = story(&alerts);
        assert_eq!(told, watch(&stream));
        told.retain(|told| told.0 != Deviation);
        assert_eq!((events(&told), told[0].2), (vec![Locked, Lost], period as u64), "{told:?}");
        assert!((29_950..30_300).contains(&told[1].1), "{told:?}");
    }
}

#[test]
fn noise_that_is_as_regular_as_a_noisy_period_is_met_with_silence() {
    let mut rng = StdRng::seed_from_u64(11);
    for letters in [&b"aaabb"[..], b"aaaaaaabbb", b"aaabbbbbbbb", b"aaaaaabc", b"aaaaaaaaaaaabcde"] {
        assert_eq!(watch(&noise(&mut rng, 1_000_000, letters)), [], "{letters:?}");
    }
    let half_random: Vec<u8> =
        noise(&mut rng, 100_000, b"acgt").into_iter().flat_map(|letter| [b';', letter]).collect();
    assert_eq!(watch(&half_random), []);
}
