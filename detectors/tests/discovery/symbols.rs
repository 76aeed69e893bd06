use periodflow_detectors::{Detector, DiscoveryDetector, Metric, Options, Report};

use crate::mostly;
use crate::shapes::{BASES, Maker, listed, scan, scan_with};

fn is_within(report: &Report<u8>, period: usize, slack: usize) -> bool {
    report.period.is_some_and(|found| (found as usize).abs_diff(period) <= slack)
}

#[test]
fn short_streams_get_the_period_that_a_person_would_give() {
    let cases = [
        ("", None),
        ("A", None),
        ("AAAA", Some(1)),
        ("ABCDEFGAB", None),
        ("ABCABCABC", Some(3)),
        ("ABCDEFABCDEF", Some(6)),
        ("abcabdabcabdabcabdabcabd", Some(6)),
        ("abcdeabdeabcdeabccdeabcde", Some(5)),
    ];
    for (text, period) in cases {
        assert_eq!(scan(text.as_bytes()).period, period, "{text}");
    }
}

#[test]
fn noise_seldom_gets_a_period() {
    for letters in [&b"01"[..], BASES, b"x...", b"x...............", b"abcdefghijklmnopqrstuvwxyz"] {
        for (lengths, tries, allowed) in [((12, 40), 1000, 4), ((40, 400), 1000, 4), ((400, 5000), 50, 0)] {
            mostly(&String::from_utf8_lossy(letters), tries, allowed, |maker| {
                let length = maker.between(lengths.0, lengths.1);
                let bytes = maker.noise(length, letters);
                scan(&bytes).period.is_none() || bytes.iter().all(|&byte| byte == bytes[0])
            });
        }
    }
}

#[test]
fn structure_without_a_period_gets_none() {
    type Shape = fn(&mut Maker, usize) -> Vec<u8>;
    let shapes: [(&str, Shape); 6] = [
        ("sticky", |maker, length| maker.runs(length, b"01", |maker| 1 + (10.0 * maker.exponential()) as usize)),
        ("even runs", |maker, length| maker.runs(length, BASES, |maker| maker.between(5, 15))),
        ("prose", Maker::prose),
        ("two regimes", |maker, length| [maker.noise(length / 2, b"ab"), maker.noise(length / 2, b"cd")].concat()),
        ("no symbol twice running", |maker, length| {
            let mut bytes = maker.noise(length, b"abc");
            bytes.dedup();
            bytes
        }),
        ("one passage twice", |maker, length| {
            let mut bytes = maker.noise(length, BASES);
            bytes.copy_within(..length / 8, maker.between(length / 4, length / 2));
            bytes
        }),
    ];
    for (name, shape) in shapes {
        mostly(name, 100, 1, |maker| {
            let length = maker.between(400, 3000);
            scan(&shape(maker, length)).period.is_none()
        });
    }
}

#[test]
fn three_copies_with_a_fifth_wrong_give_their_period() {
    mostly("substitutions", 60, 0, |maker| {
        let period = maker.between(50, 3000);
        let clean = maker.unit(period, BASES).repeat(3);
        let report = scan(&maker.substitute(&clean, 0.2));
        is_within(&report, period, 0) && report.metric == Metric::Mismatches
    });
    mostly("edits", 40, 1, |maker| {
        let period = maker.between(200, 2000);
        let clean = maker.unit(period, BASES).repeat(3);
        let report = scan(&maker.edit(&clean, 0.2));
        is_within(&report, period, period / 20) && report.metric == Metric::Edits
    });
}

#[test]
fn many_damaged_copies_between_flanks_give_the_very_unit() {
    mostly("edits", 30, 1, |maker| {
        let period = maker.between(20, 300);
        let unit = maker.unit(period, BASES);
        let report = scan(
            &[maker.noise(2 * period, BASES), maker.edit(&unit.repeat(30), 0.1), maker.noise(period, BASES)].concat(),
        );
        is_within(&report, period, 0)
            && report.unit.is_some_and(|found| unit.repeat(2).windows(period).any(|turn| turn == found))
    });
}

#[test]
fn a_multiple_is_not_taken_for_the_period() {
    mostly("a few faults", 300, 0, |maker| {
        let period = maker.between(3, 60);
        let mut bytes = maker.unit(period, BASES).repeat(maker.between(15, 60));
        for _ in 0..maker.between(1, 6) {
            let at = maker.between(0, bytes.len() - 1);
            bytes[at] = b'x';
        }
        scan(&bytes).period == Some(period as u64)
    });
    mostly("one lost stretch", 60, 0, |maker| {
        let period = maker.between(30, 1500);
        let mut bytes = maker.unit(period, BASES).repeat(8);
        let at = maker.between(0, 7 * period);
        bytes.drain(at..at + maker.between(1, period / 4));
        is_within(&scan(&bytes), period, 0)
    });
}

#[test]
fn a_day_and_a_week_are_both_listed() {
    mostly("weekends differ", 30, 0, |maker| {
        let day = maker.unit(24, BASES);
        let weeks = [day.repeat(5), maker.substitute(&day, 0.6).repeat(2)].concat().repeat(12);
        listed(&scan(&maker.substitute(&weeks, 0.03))) == [24, 168]
    });
}

#[test]
fn rare_symbols_give_a_period_only_if_they_recur() {
    mostly("beacons", 50, 0, |maker| {
        let period = maker.between(40, 3000);
        is_within(&scan(&maker.unit(period, b".").repeat(3)), period, 0)
    });
    mostly("strays", 100, 0, |maker| scan(&maker.substitute(&[b'.'; 3000], 0.003)).period == Some(1));
}

#[test]
fn periods_too_long_for_the_curve_are_found_by_words() {
    let mut maker = Maker::new(1);
    let clean = maker.unit(200_003, BASES).repeat(3);
    assert_eq!(scan(&maker.substitute(&clean, 0.15)).period, Some(200_003));
    assert!(is_within(&scan(&maker.edit(&clean, 0.02)), 200_003, 200));
    assert_eq!(scan(&maker.unit(150_001, b".").repeat(4)).period, Some(150_001));
}

#[test]
fn a_counter_shows_through_a_payload_that_keeps_changing() {
    let (mut maker, mut payload) = (Maker::new(1), 0);
    let frame = |at: u32| {
        payload += u32::from(maker.between(0, 9) == 0);
        payload << 4 | (at % 16)
    };
    let mut detector = DiscoveryDetector::new(&Options::new()).unwrap();
    detector.push(&(0..5000).map(frame).collect::<Vec<u32>>()).unwrap();
    assert_eq!(detector.finish().unwrap().period, Some(16));
}

#[test]
fn the_listed_edits_turn_a_prefix_into_the_shifted_stream() {
    let mut maker = Maker::new(1);
    let clean = maker.unit(300, BASES).repeat(60);
    let bytes = maker.edit(&clean, 0.1);
    let report = scan(&bytes);
    assert_eq!(
        (report.metric, report.period, report.distance),
        (Metric::Edits, Some(300), Some(report.edits.len() as u64))
    );
    let (mut made, mut read) = (Vec::new(), 0);
    for edit in &report.edits {
        made.extend(&bytes[read..edit.position as usize]);
        assert_eq!(300 + made.len() as u64, edit.right_position);
        assert!(edit.left.is_none_or(|left| left == bytes[edit.position as usize]));
        made.extend(edit.right);
        read = edit.position as usize + usize::from(edit.left.is_some());
    }
    made.extend(&bytes[read..]);
    assert!(made.starts_with(&bytes[300..]));
}

#[test]
fn wildcards_match_anything_and_prove_nothing() {
    let options = Options::new().wildcard(b'N');
    assert_eq!(scan_with(&[b'N'; 500], &options).period, None);
    let report = scan_with(b"NNCABCABNABCABCAxCABCNBCABCABCABC", &options);
    assert_eq!((report.period, report.distance, report.unit), (Some(3), Some(2), Some(b"ABC".to_vec())));
    assert_eq!(
        Vec::from_iter(report.mismatches.iter().map(|each| (each.position, each.left, each.right))),
        [(13, b'B', b'x'), (16, b'x', b'B')]
    );
    mostly("noise with gaps", 100, 0, |maker| {
        let bytes = [maker.noise(700, b"acgtN"), vec![b'N'; 2000], maker.noise(700, BASES)].concat();
        scan_with(&bytes, &options).period.is_none()
    });
}
