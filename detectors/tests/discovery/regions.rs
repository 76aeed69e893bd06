//! Regions: what is planted is found, what is reported is so by the definition, and the windows do not show.

use periodflow_detectors::{Detector, Error, Metric, Options, Region, RegionDetector, Symbol, Token};

use crate::mostly;
use crate::shapes::{BASES, Maker, scan};

fn regions_with<S: Symbol>(symbols: &[S], options: &Options<S>, piece: usize) -> Vec<Region<S>> {
    let (mut detector, mut regions) = (RegionDetector::new(options).unwrap(), Vec::new());
    for piece in symbols.chunks(piece) {
        detector.push(piece).unwrap();
        regions.extend(detector.take_report().into_iter().flat_map(|report| report.regions));
    }
    regions.extend(detector.finish().unwrap().regions);
    regions
}

fn regions(bytes: &[u8]) -> Vec<Region<u8>> {
    regions_with(bytes, &Options::new(), usize::MAX)
}

fn flanked(maker: &mut Maker, middle: &[u8], flank: usize) -> Vec<u8> {
    [&maker.noise(flank, BASES), middle, &maker.noise(flank, BASES)].concat()
}

/// Whether a region has about this span and period.
fn is_about<S>(region: &Region<S>, start: usize, length: usize, period: usize) -> bool {
    let off = region.start.abs_diff(start as u64) + region.end.abs_diff((start + length) as u64);
    off <= length as u64 / 5 && region.period.abs_diff(period as u64) <= period as u64 / 33
}

fn is_rotation(unit: &[u8], wanted: &[u8]) -> bool {
    unit.len() == wanted.len() && wanted.repeat(2).windows(unit.len()).any(|window| window == unit)
}

fn edit_distance(a: &[u8], b: &[u8]) -> u64 {
    let mut row: Vec<u64> = (0..=a.len() as u64).collect();
    for right in b {
        let above = row.clone();
        row[0] += 1;
        for (at, left) in a.iter().enumerate() {
            row[at + 1] = (above[at] + u64::from(left != right)).min(above[at + 1].min(row[at]) + 1);
        }
    }
    row[a.len()]
}

#[test]
fn a_planted_repeat_is_one_region_with_up_to_15_percent_of_errors() {
    for (period, copies) in [(1, 300), (7, 60), (23, 20), (171, 8), (2600, 4), (12_000, 3)] {
        for rate in [0.0, 0.05, 0.15] {
            mostly(&format!("{period} at {rate}"), 6, usize::from(rate > 0.1), |maker| {
                let unit = maker.noise(period, BASES);
                let array = maker.edit(&unit.repeat(copies), rate);
                let found = regions(&flanked(maker, &array, 1000));
                matches!(&found[..], [region] if is_about(region, 1000, array.len(), period))
            });
        }
    }
}

#[test]
fn the_distance_is_that_from_the_unit_repeated_and_the_unit_is_the_consensus() {
    mostly("consensus", 40, 2, |maker| {
        let period = maker.between(5, 60);
        let unit = maker.noise(period, BASES);
        let array = maker.edit(&unit.repeat(15), 0.08);
        let bytes = flanked(maker, &array, 300);
        let found = regions(&bytes);
        for Region { start, end, period, copies, distance, unit, error_rate, .. } in &found {
            let ideal: Vec<u8> =
                unit.iter().copied().cycle().take((copies * *period as f64).round() as usize).collect();
            let least = edit_distance(&bytes[*start as usize..*end as usize], &ideal);
            assert!((least..=least + least / 10 + 1).contains(distance), "{distance} edits, where {least} suffice");
            assert_eq!((*period, *error_rate), (unit.len() as u64, *distance as f64 / (end - start) as f64));
        }
        found.iter().any(|region| is_rotation(&region.unit, &unit))
    });
}

#[test]
fn noise_and_a_distant_duplicate_have_none() {
    let mut maker = Maker::new(1);
    for letters in [&b"01"[..], b"0001", BASES, b"abcdefghijkl"] {
        assert_eq!(regions(&maker.noise(200_000, letters)), [], "{letters:?}");
    }
    let copy = maker.noise(3000, BASES);
    assert_eq!(regions(&[flanked(&mut maker, &copy, 2000), flanked(&mut maker, &copy, 2000)].concat()), []);
}

#[test]
fn a_repeat_within_a_unit_is_told_in_each_copy() {
    let mut maker = Maker::new(2);
    let unit = flanked(&mut maker, &b"ca".repeat(30), 200);
    let found = regions(&flanked(&mut maker, &unit.repeat(3), 500));
    assert_eq!(found.iter().map(|region| region.period).collect::<Vec<_>>(), [460, 2, 2, 2]);
}

#[test]
fn a_higher_order_repeat_comes_with_its_monomer() {
    for divergence in [0.08, 0.2] {
        mostly(&format!("monomers {divergence} apart"), 6, 0, |maker| {
            let monomer = maker.noise(171, BASES);
            let unit = maker.substitute(&monomer.repeat(6), divergence);
            let array = maker.edit(&unit.repeat(8), 0.03);
            let found = regions(&flanked(maker, &array, 500));
            let has = |period| found.iter().any(|region| is_about(region, 500, array.len(), period));
            found.len() == 2 && has(171) && has(6 * 171)
        });
    }
}

#[test]
fn neither_windows_nor_pieces_cut_a_region() {
    let (mut maker, mut bytes, mut planted) = (Maker::new(3), Vec::new(), Vec::new());
    for copies in [10, 2000, 30, 8, 700, 15].repeat(3) {
        let (gap, unit) = (maker.between(500, 9000), maker.noise(40, BASES));
        bytes.extend(maker.noise(gap, BASES));
        let array = maker.edit(&unit.repeat(copies), 0.05);
        planted.push((bytes.len(), array.len()));
        bytes.extend(array);
    }
    let options = Options::new().max_period(100);
    let found = regions_with(&bytes, &options, 777);
    assert_eq!(found, regions_with(&bytes, &options, usize::MAX));
    assert_eq!(found.len(), planted.len());
    assert!(found.iter().zip(planted).all(|(region, (start, length))| is_about(region, start, length, 40)));
}

#[test]
fn an_endless_loop_among_ever_new_lines_takes_bounded_memory() {
    let scan = |length: usize| {
        let line = |at: usize| if at < length / 2 || at % 50 == 7 { at + 5 } else { at % 5 };
        let mut detector = RegionDetector::<Token>::new(&Options::new().max_period(100)).unwrap();
        (0..length).for_each(|at| detector.push(&[format!("line {}", line(at)).into()]).unwrap());
        let report = detector.finish().unwrap();
        let found: Vec<_> = report.regions.iter().map(|r| (r.start, r.end, r.period, r.metric)).collect();
        assert_eq!(found, [(length as u64 / 2, length as u64, 5, Metric::Mismatches)]);
        report.state_bytes
    };
    assert!(scan(300_000) <= scan(60_000) * 11 / 10);
}

#[test]
fn wildcards_make_no_region_and_the_options_narrow_the_search() {
    let mut maker = Maker::new(4);
    let unit = maker.noise(50, BASES);
    let array = maker.substitute(&unit.repeat(20), 0.1);
    let bytes = [flanked(&mut maker, &[b'n'; 500], 500), array].concat();
    let periods =
        |options: Options<u8>| regions_with(&bytes, &options, 99).iter().map(|r| r.period).collect::<Vec<_>>();
    assert_eq!(periods(Options::new()), [1, 50]);
    assert_eq!(periods(Options::new().wildcard(b'n')), [50]);
    assert_eq!(periods(Options::new().max_period(49)), [1]);
    assert_eq!(periods(Options::new().max_error(0.05)), [1]);
    assert!(matches!(RegionDetector::<u8>::new(&Options::new().budget(1)), Err(Error::InvalidOptions(_))));
}

#[test]
fn any_mixture_of_short_repeats_gives_sound_regions() {
    for seed in 0..400 {
        let (mut maker, mut bytes) = (Maker::new(seed), Vec::new());
        let letters = &b"acngt"[..maker.between(1, 5)];
        for _ in 0..maker.between(0, 6) {
            let (period, copies, rate) = (maker.between(1, 90), maker.between(1, 9), maker.uniform() * 0.3);
            let unit = maker.noise(period, letters);
            bytes.extend(maker.edit(&unit.repeat(copies), rate));
        }
        let last = maker.between(1, 200) as u64;
        for region in regions_with(&bytes, &Options::new().wildcard(b'n').max_period(last), 50) {
            assert!(region.start < region.end && region.end <= bytes.len() as u64, "seed {seed}");
            assert!(region.period <= last && region.copies > 1.8 && !region.unit.contains(&b'n'), "seed {seed}");
        }
    }
}

#[test]
fn discovery_takes_the_unit_from_the_part_that_repeats_and_says_so() {
    for rate in [0.002, 0.01, 0.04] {
        mostly(&format!("a telomere at {rate}"), 10, 0, |maker| {
            let report = scan(&[maker.noise(5000, BASES), maker.edit(&b"ttaggg".repeat(800), rate)].concat());
            report.unit.is_some_and(|unit| is_rotation(&unit, b"ttaggg"))
                && report.notes.concat().contains("only a part")
        });
    }
}

#[test]
fn discovery_gives_no_period_to_a_duplicate_or_to_a_small_repeat() {
    mostly("a duplicate", 10, 0, |maker| {
        let copy = maker.noise(3000, BASES);
        let parts =
            [maker.noise(6000, BASES), copy.clone(), maker.noise(4000, BASES), copy, maker.noise(12_000, BASES)];
        let report = scan(&parts.concat());
        report.period.is_none() && report.notes.is_empty()
    });
    let report = scan(&flanked(&mut Maker::new(1), &b"gattaca".repeat(50), 10_000));
    assert!(report.period.is_none() && report.notes.concat().contains("only a part"), "{report:?}");
}
