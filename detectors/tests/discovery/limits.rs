//! Options, refusals and odd input.

use std::time::Duration;

use periodflow_detectors::{
    Detector, DiscoveryDetector, Engine, Error, Metric, Options, Reading, Sample, SeriesDetector, SeriesOptions,
};

use crate::shapes::{BASES, Maker, event_rows, scan, scan_rows, scan_with, value_rows};

fn damaged() -> Vec<u8> {
    let mut maker = Maker::new(1);
    let clean = maker.unit(40, BASES).repeat(50);
    maker.substitute(&clean, 0.1)
}

#[test]
fn options_narrow_or_replace_the_search() {
    let period = |options: Options<u8>| scan_with(&damaged(), &options).period;
    assert_eq!(period(Options::new().max_period(40)), Some(40));
    assert_eq!(period(Options::new().max_period(39)), None);
    assert_eq!(period(Options::new().max_error(0.25)), Some(40));
    assert_eq!(period(Options::new().max_error(0.1)), None);
    let report = scan_with(&damaged(), &Options::new().at(80));
    let differing = damaged().iter().zip(&damaged()[80..]).filter(|(a, b)| a != b).count();
    assert_eq!(
        (report.period, report.distance, report.mismatches.len()),
        (Some(80), Some(differing as u64), differing)
    );
}

#[test]
fn pieces_and_snapshots_do_not_change_the_answer() {
    fn in_pieces<D>(mut detector: D, input: &[D::Input]) -> D::Output
    where
        D: Detector + serde::Serialize + serde::de::DeserializeOwned,
    {
        for piece in input.chunks(77) {
            detector = postcard::from_bytes(&postcard::to_stdvec(&detector).unwrap()).unwrap();
            detector.push(piece).unwrap();
        }
        detector.finish().unwrap()
    }
    assert_eq!(in_pieces(DiscoveryDetector::new(&Options::new()).unwrap(), &damaged()), scan(&damaged()));
    let (options, series) = (Options::new(), SeriesOptions::new());
    let rows = value_rows(&Maker::new(1).wave(500, 24.0, 0.2));
    let (cut, whole) =
        (in_pieces(SeriesDetector::new(&options, &series).unwrap(), &rows), scan_rows(&rows, &options, &series));
    assert_eq!((cut.periods, cut.mismatches), (whole.periods, whole.mismatches));
}

#[test]
fn a_wrong_length_and_too_many_symbols_are_refused() {
    let run = |options: Options<u8>| {
        let mut detector = DiscoveryDetector::new(&options)?;
        detector.push(b"abcabc")?;
        detector.finish().map(drop)
    };
    assert_eq!(run(Options::new().length(5)), Err(Error::TooLong { declared: 5 }));
    assert_eq!(run(Options::new().length(7)), Err(Error::TooShort { declared: 7, found: 6 }));
    assert_eq!(run(Options::new().max_kept(5)), Err(Error::TooManyKept { limit: 5 }));
}

#[test]
fn a_series_says_what_it_cannot_take() {
    let refusal = |options: Options<_>, series: SeriesOptions, rows: &[Sample]| {
        let run = || {
            let mut detector = SeriesDetector::new(&options, &series)?;
            detector.push(rows)?;
            detector.finish()
        };
        run().unwrap_err().to_string()
    };
    let (events, values) = (event_rows(&[0.0, 60.0, 120.0, 180.0, 240.0]), value_rows(&[1.0]));
    assert!(
        refusal(Options::new().budget(1).engine(Engine::Sketch), SeriesOptions::new(), &[]).contains("`Engine::Auto`")
    );
    assert!(
        refusal(Options::new(), SeriesOptions::new().tick(Duration::from_nanos(1)), &events).contains("raise `tick`")
    );
    assert!(refusal(Options::new().max_kept(3), SeriesOptions::new(), &events).contains("`max_kept`"));
    assert!(
        refusal(Options::new(), SeriesOptions::new(), &[events, values].concat())
            .contains("row 6 of the stream has no time")
    );
}

fn odd_options<S>(maker: &mut Maker) -> Options<S> {
    let mut options = Options::new().picture(true);
    let mut sometimes = |choices: [u64; 4]| choices.get(maker.between(0, 15)).copied();
    options.at = sometimes([1, 2, 9, u64::MAX]);
    options.max_period = sometimes([1, 2, 5, 40]).filter(|_| options.at.is_none());
    options
}

#[test]
fn odd_streams_get_a_consistent_report() {
    for seed in 0..3000 {
        let mut maker = Maker::new(seed);
        let (period, copies) = (maker.between(1, 40), maker.between(0, 12));
        let letters = [&b"a"[..], b"aaab", b"ac?", b"???a", BASES][maker.between(0, 4)];
        let (clean, rate) = (maker.noise(period, letters).repeat(copies), maker.uniform().powi(3));
        let bytes = maker.edit(&clean, rate);
        let options = odd_options(&mut maker).wildcard(b'?');
        let report = scan_with(&bytes, &options);
        assert_eq!(report.distance.unwrap_or(0), (report.mismatches.len() + report.edits.len()) as u64, "seed {seed}");
        let in_range = |period| period <= options.max_period.unwrap_or(u64::MAX).min(report.length / 2);
        assert!(options.at.is_some() || report.period.is_none_or(in_range), "seed {seed}");
    }
}

#[test]
fn odd_rows_get_a_report_or_a_refusal() {
    const VALUES: [f64; 8] = [0.0, 1.0, f64::NAN, f64::INFINITY, f64::MAX, f64::MIN, 1e-310, 1e18];
    for seed in 0..3000 {
        let mut maker = Maker::new(seed);
        let (kind, oddness, period) = (maker.between(0, 3), maker.uniform().powi(4), maker.between(1, 9));
        let step = [0, 1, 1_000_000_000, 1 << 55][maker.between(0, 3)];
        let row = |at: usize, maker: &mut Maker| {
            let odd = maker.uniform() < oddness;
            let time = if odd { [i64::MIN, i64::MAX, 7][maker.between(0, 2)] } else { at as i64 * step };
            let reading = match kind {
                0 => Reading::Event,
                1 if odd => Reading::Missing,
                1 => Reading::Symbol((at % period).to_string().into()),
                _ => Reading::Value(if odd {
                    VALUES[maker.between(0, 7)]
                } else {
                    (at % period) as f64 + maker.uniform()
                }),
            };
            Sample { time: (kind < 3).then_some(time), reading }
        };
        let rows: Vec<Sample> = (0..(200.0 * maker.uniform().powi(2)) as usize).map(|at| row(at, &mut maker)).collect();
        let mut series = SeriesOptions::new().metric([Metric::Mismatches, Metric::Edits][maker.between(0, 1)]);
        series.tick =
            [Duration::from_nanos(3), Duration::from_secs(2), Duration::MAX].get(maker.between(0, 11)).copied();
        let mut options = odd_options(&mut maker);
        options.budget = (maker.between(0, 9) == 0).then_some(2);
        let mut detector = SeriesDetector::new(&options, &series).unwrap();
        detector.push(&rows).unwrap();
        match detector.finish() {
            Ok(report) => {
                assert!(
                    report.period_seconds.is_none_or(|seconds| seconds.is_finite() && seconds > 0.0),
                    "seed {seed}"
                );
                assert!(
                    report.period.is_none_or(|period| period <= options.max_period.unwrap_or(u64::MAX)),
                    "seed {seed}"
                );
            }
            Err(error) => assert!(error.to_string().contains("`tick`"), "seed {seed}: {error}"),
        }
    }
}
