//! Where values leave their season, and events their beat.

use periodflow_detectors::{Break, BreakKind, Options, Reading, Report, Sample, SeriesOptions, Token};

use crate::mostly;
use crate::shapes::{Maker, event_rows, row_at, scan_events, scan_rows, scan_values, value_rows};

const DAY: f64 = 86_400.0;

fn breaks(report: &Report<Token>) -> Vec<(BreakKind, u64, u64)> {
    report.breaks.iter().flatten().map(|each| (each.kind, each.start, each.end)).collect()
}

fn counts(report: &Report<Token>) -> Option<(u64, u64)> {
    report.timing.map(|timing| (timing.missed, timing.extra))
}

#[test]
fn a_healthy_season_has_no_breaks() {
    type Shape = fn(&mut Maker, usize, f64) -> Vec<f64>;
    let shapes: [(&str, Shape); 6] = [
        ("white noise", |maker, length, period| maker.wave(length, period, 0.2)),
        ("no noise", |maker, length, period| maker.wave(length, period + 0.3, 0.0)),
        ("red noise", |maker, length, period| {
            let noise = maker.red_noise(length, 0.9);
            maker.wave(length, period, 0.0).iter().zip(noise).map(|(wave, noise)| wave + 0.05 * noise).collect()
        }),
        ("growth", |maker, length, period| {
            let grown = |(wave, at): (&f64, usize)| (3.0 * at as f64 / length as f64).exp() * (4.0 + wave);
            maker.wave(length, period, 0.1).iter().zip(0..).map(grown).collect()
        }),
        ("spikes of any height", |maker, length, period| {
            (0..length).map(|at| if at % period as usize == 2 { 5.0 + 95.0 * maker.uniform() } else { 0.0 }).collect()
        }),
        ("holes", |maker, length, period| {
            let hole = length / 3..length / 2;
            let kept = |(wave, at): (&f64, usize)| if hole.contains(&at) { f64::NAN } else { *wave };
            maker.wave(length, period, 0.1).iter().zip(0..).map(kept).collect()
        }),
    ];
    for (name, shape) in shapes {
        mostly(name, 40, 2, |maker| {
            let period = maker.between(7, 100);
            let length = period * maker.between(10, 60);
            let report = scan_values(&shape(maker, length, period as f64));
            report.period.is_some() && report.breaks == Some(Vec::new())
        });
    }
}

#[test]
fn each_trouble_in_a_season_is_one_break_at_its_rows() {
    type Trouble = fn(f64) -> f64;
    let troubles: [(&str, usize, Trouble, &[BreakKind]); 5] = [
        ("spike", 1, |value| value + 3.0, &[BreakKind::High]),
        ("dip", 15, |value| value - 1.0, &[BreakKind::Low]),
        ("outage", 100, |_| -50.0, &[BreakKind::Low]),
        ("stuck", 48, |_| 0.0, &[BreakKind::Shape]),
        ("long surge", 300, |value| value + 100.0, &[BreakKind::High]),
    ];
    for (name, rows, trouble, kinds) in troubles {
        mostly(name, 30, 1, |maker| {
            let (mut values, start) = (maker.wave(4000, 24.0, 0.1), maker.between(10, 3600));
            values[start..start + rows].iter_mut().for_each(|value| *value = trouble(*value));
            let near = |row: u64, wanted: usize| row.abs_diff(wanted as u64) <= 4;
            matches!(breaks(&scan_values(&values))[..], [(kind, from, to)]
                if kinds.contains(&kind) && near(from, start) && near(to, start + rows))
        });
    }
}

#[test]
fn a_long_break_does_not_hide_a_spike() {
    mostly("spike", 20, 0, |maker| {
        let mut values = maker.wave(4000, 24.0, 0.1);
        for start in [500, 1500, 2500] {
            values[start..start + 60].iter_mut().for_each(|value| *value *= -1.0);
        }
        values[3500] += 2.0;
        breaks(&scan_values(&values)).contains(&(BreakKind::High, 3500, 3501))
    });
}

#[test]
fn a_break_counts_rows_and_has_its_time_across_a_gap() {
    let mut values = Maker::new(1).wave(1000, 24.0, 0.05);
    values[700] += 10.0;
    let row = |(hour, &value): (usize, &f64)| row_at(3600.0 * hour as f64, Reading::Value(value));
    let rows: Vec<Sample> = values.iter().enumerate().filter(|each| !(100..130).contains(&each.0)).map(row).collect();
    let report = scan_rows(&rows, &Options::new(), &SeriesOptions::new());
    let [Break { start, end, time, end_time, expected, found, .. }] = report.breaks.unwrap()[..] else { panic!() };
    assert_eq!((start, end, time, end_time, found), (670, 671, rows[670].time, rows[671].time, values[700]));
    assert!((found - expected - 10.0).abs() < 0.3);
}

#[test]
fn a_reset_and_a_wrong_code_are_breaks() {
    let rises = Maker::new(1).wave(2000, 24.0, 0.1);
    let next = |total: &mut f64, (at, rise): (usize, &f64)| {
        *total = if [613, 1460].contains(&at) { 0.0 } else { *total + 3.0 + rise };
        Some(*total)
    };
    let counter: Vec<f64> = rises.iter().enumerate().scan(0.0, next).collect();
    assert_eq!(breaks(&scan_values(&counter)), [(BreakKind::Step, 613, 614), (BreakKind::Step, 1460, 1461)]);

    let mut codes = [200.0, 200.0, 404.0, 200.0, 200.0, 500.0].repeat(50);
    codes[101] = 503.0;
    assert_eq!(breaks(&scan_values(&codes)), [(BreakKind::High, 101, 102)]);
}

#[test]
fn missed_and_extra_events_are_counted_and_jitter_is_no_break() {
    for jitter in [0.0, 0.01, 0.05, 0.12] {
        mostly(&format!("jitter {jitter}"), 20, 0, |maker| {
            let mut times = maker.beats(3000, 60.0, jitter, 0.0);
            times.drain(2000..2040);
            times.remove(1000);
            times.extend([times[500] + 27.0, times[1500]]);
            let report = scan_events(&times);
            let wanted = [
                (BreakKind::Extra, 501, 502),
                (BreakKind::Missed, 1001, 1001),
                (BreakKind::Extra, 1502, 1503),
                (BreakKind::Missed, 2001, 2001),
            ];
            let deviation = 60.0 * jitter / 3_f64.sqrt();
            let is_near =
                report.timing.is_some_and(|timing| (timing.jitter_seconds - deviation).abs() <= 0.1 * deviation);
            is_near && counts(&report) == Some((41, 2)) && breaks(&report) == wanted
        });
    }
}

#[test]
fn the_largest_jitter_of_a_million_beats_is_no_break() {
    let jitter = Maker::new(1).red_noise(1_000_000, 0.0);
    let times: Vec<f64> = jitter.iter().zip(1..).map(|(jitter, beat)| 10.0 * f64::from(beat) + 0.3 * jitter).collect();
    let report = scan_events(&times);
    assert_eq!((counts(&report), breaks(&report)), (Some((0, 0)), Vec::new()));
}

#[test]
fn a_late_event_and_a_new_start_are_one_break_each_and_lose_nothing() {
    let mut times = Maker::new(1).beats(600, 60.0, 0.01, 0.0);
    times[100] += 15.0;
    times[400..].iter_mut().for_each(|time| *time -= 12.0);
    let report = scan_events(&times);
    assert_eq!(breaks(&report), [(BreakKind::Late, 100, 101), (BreakKind::Early, 400, 401)]);
    assert_eq!(counts(&report), Some((0, 0)));

    let drifting = Maker::new(1).arrivals(2000, |maker| 57.0 + 6.0 * maker.uniform());
    assert_eq!(scan_events(&drifting).breaks, Some(Vec::new()));
}

#[test]
fn weekends_are_not_missed_but_a_monday_is() {
    let mut maker = Maker::new(1);
    let days = (0..90).filter(|day| day % 7 < 5 && *day != 42);
    let times: Vec<f64> = days.map(|day| f64::from(day) * DAY + 5.0 * maker.uniform()).collect();
    let report = scan_events(&times);
    assert_eq!((counts(&report), breaks(&report)), (Some((1, 0)), vec![(BreakKind::Missed, 30, 30)]));
    let due = report.breaks.unwrap()[0].time.unwrap() - row_at(42.0 * DAY, Reading::Event).time.unwrap();
    assert!(due.abs() < 60_000_000_000, "{due}");
}

#[test]
fn a_beat_is_found_among_five_times_as_many_strays() {
    for (beats, jitter) in [(60, 0.01), (100, 0.05), (400, 0.08), (5000, 0.03)] {
        mostly(&format!("{beats} beats"), 20, 1, |maker| {
            let mut times = maker.beats(beats, 60.0, jitter, 0.0);
            times.extend((0..5 * beats).map(|_| 60.0 * beats as f64 * maker.uniform()));
            let report = scan_events(&times);
            report.period_seconds.is_some_and(|seconds| (seconds - 60.0).abs() < 0.1)
                && counts(&report)
                    .is_some_and(|(missed, extra)| missed <= 2 && extra.abs_diff(5 * beats as u64) <= beats as u64 / 20)
                && breaks(&report).len() <= 2 + beats / 200
        });
    }
}

#[test]
fn a_plot_holds_the_values_their_band_and_the_shape_of_the_season() {
    let values: Vec<f64> = (0..10_000).map(|at| f64::from(at % 20) + 0.01 * f64::from(at)).collect();
    let report = scan_rows(&value_rows(&values), &Options::new().picture(true), &SeriesOptions::new());
    let plot = report.picture.unwrap().plot.unwrap();
    assert!(plot.points.len() <= 4096 && plot.points.last().unwrap().rows.1 == 9999);
    assert!(
        plot.points
            .iter()
            .all(|point| point.band.is_some_and(|band| band.0 <= point.found.0 && point.found.1 <= band.1))
    );
    assert!(
        plot.season.iter().zip(0..).all(|(value, slot)| (value - f64::from(slot) + 9.5).abs() < 0.1),
        "{:?}",
        plot.season
    );

    let report = scan_rows(&event_rows(&[0.0, 5.0, 11.0]), &Options::new().picture(true), &SeriesOptions::new());
    assert_eq!(
        report.picture.unwrap().plot.unwrap().points.iter().map(|point| point.found.0).collect::<Vec<_>>(),
        [5.0, 6.0]
    );
}

#[test]
fn no_series_causes_a_panic() {
    let odd = [0.0, -0.0, 1.0, -1.0, 1e-300, 1e300, -1e308, f64::MAX, f64::NAN, f64::INFINITY];
    mostly("odd values", 400, 0, |maker| {
        let (length, period) = (maker.between(0, 200), maker.between(1, 12));
        let unit: Vec<f64> = (0..period).map(|_| odd[maker.between(0, 9)] * maker.between(1, 3) as f64).collect();
        let value = |at: usize| {
            if maker.between(0, 9) == 0 { odd[maker.between(0, 9)] * maker.uniform() } else { unit[at % period] }
        };
        let values: Vec<f64> = (0..length).map(value).collect();
        let options = Options::new().picture(true);
        let options = if length % 3 == 0 && length > 30 { options.at(period as u64) } else { options };
        let mut times = maker.beats(length, 10_f64.powi(period as i32 - 5), 0.1 * (length % 4) as f64, 0.2);
        times.extend((length % 5 == 0).then_some(-1.7e9));
        let within =
            |report: Report<Token>| report.breaks.iter().flatten().all(|each| each.end <= report.rows.unwrap());
        within(scan_rows(&value_rows(&values), &options, &SeriesOptions::new()))
            && within(scan_rows(&event_rows(&times), &Options::new().picture(true), &SeriesOptions::new()))
    });
}
