//! Each kind of trouble is one incident, told in time and resolved.

use std::f64::consts::TAU;

use crate::metric::{DAY, HOUR, MINUTE, Metric, Noise, WEEK, is_within, load};
use crate::verdict::{Story, check};

/// Six hours at zero from 11:00, in a metric that `prepare` makes of the traffic.
fn outage(noise: &mut Noise, told_within: f64, prepare: impl Fn(Metric, &mut Noise) -> Metric) -> Story {
    let start = noise.weekday() + 11.0 * HOUR;
    let metric = Metric::traffic(noise).during(start, 6.0 * HOUR, |_, _| 0.0);
    prepare(metric, noise).learnt().trouble(start, told_within, 10.0 * HOUR)
}

fn steady(noise: &mut Noise) -> Metric {
    Metric::new(5.0 * MINUTE, 2.0 * WEEK, |_| 50.0 + noise.normal())
}

#[test]
fn an_outage_is_told_at_any_scrape_rate() {
    for (step, told_within) in [(15.0, 6.0 * MINUTE), (MINUTE, 6.0 * MINUTE), (5.0 * MINUTE, 0.0), (HOUR, 0.0)] {
        check(|noise| {
            let start = noise.weekday() + 11.0 * HOUR;
            let metric = Metric::new(step, 5.0 * WEEK, |time| load(time) * noise.factor(0.05));
            metric.during(start, 6.0 * HOUR, |_, _| 0.0).learnt().trouble(start, told_within, 9.0 * HOUR + 3.0 * step)
        });
    }
}

#[test]
fn zero_at_night_is_told() {
    check(|noise| {
        let start = noise.weekday() + HOUR;
        Metric::traffic(noise).during(start, 3.0 * HOUR, |_, _| 0.0).learnt().trouble(start, 0.0, 6.0 * HOUR)
    });
}

#[test]
fn a_partial_drop_and_a_surge_are_told() {
    for factor in [0.5, 0.75, 1.3, 3.0] {
        check(|noise| {
            let start = noise.weekday() + 11.0 * HOUR;
            let metric = Metric::traffic(noise).during(start, 2.0 * HOUR, |_, value| value * factor);
            metric.learnt().trouble(start, 30.0 * MINUTE, 6.0 * HOUR)
        });
    }
}

#[test]
fn a_spike_at_night_is_told_though_it_is_below_the_peak() {
    for step in [30.0, 5.0 * MINUTE] {
        check(|noise| {
            let start = noise.weekday() + 3.0 * HOUR;
            let metric = Metric::new(step, 5.0 * WEEK, |time| load(time) * noise.factor(0.05));
            metric.during(start, step, |_, _| 500.0).learnt().trouble(start, 5.0 * MINUTE, 3.0 * HOUR)
        });
    }
}

#[test]
fn the_same_outage_is_told_each_time() {
    for (gap, times) in [(WEEK, 3), (DAY, 2), (3.0 * DAY + 2.0 * HOUR, 4)] {
        check(|noise| {
            let first = noise.weekday() + 11.0 * HOUR;
            let starts = (0..times).map(|time| first + f64::from(time) * gap);
            let down = |metric: Metric, start| metric.during(start, 3.0 * HOUR, |_, _| 0.0);
            let story = starts.clone().fold(Metric::traffic(noise), down).learnt();
            starts.fold(story, |story, start| story.trouble(start, 15.0 * MINUTE, 6.0 * HOUR))
        });
    }
}

#[test]
fn a_great_outage_does_not_hide_a_small_one() {
    check(|noise| {
        let (first, second) = (noise.weekday() + 11.0 * HOUR, noise.weekday() + WEEK + 13.0 * HOUR);
        let metric = Metric::traffic(noise).during(first, 6.0 * HOUR, |_, value| value * 50.0);
        let story = metric.during(second, 3.0 * HOUR, |_, value| value * 0.6).learnt();
        story.trouble(first, 0.0, 9.0 * HOUR).trouble(second, 30.0 * MINUTE, 6.0 * HOUR)
    });
}

#[test]
fn an_outage_while_learning_does_not_hide_the_next() {
    for day in [2.0, 9.0, 16.0] {
        check(|noise| outage(noise, 0.0, |metric, _| metric.during(day * DAY + 11.0 * HOUR, 6.0 * HOUR, |_, _| 0.0)));
    }
}

#[test]
fn an_outage_of_days_is_one_incident() {
    for days in [1.0, 2.0] {
        check(|noise| {
            let start = noise.weekday() + 11.0 * HOUR;
            let metric = Metric::traffic(noise).during(start, days * DAY, |_, _| 0.0);
            metric.learnt().trouble(start, 0.0, days * DAY + 3.0 * HOUR)
        });
    }
}

#[test]
fn a_slow_decay_is_told() {
    for (length, told_within) in [(6.0 * HOUR, 2.0 * HOUR), (DAY, 10.0 * HOUR)] {
        check(|noise| {
            let start = noise.weekday() + 11.0 * HOUR;
            let decay = |time: f64, value: f64| value * (1.0 - 0.7 * (time - start) / length);
            Metric::traffic(noise).during(start, length, decay).learnt().trouble(
                start,
                told_within,
                length + 3.0 * HOUR,
            )
        });
    }
}

#[test]
fn a_leak_with_no_season_is_told() {
    check(|noise| {
        let metric = steady(noise).during(WEEK, 12.0 * HOUR, |time, value| value + (time - WEEK) / HOUR);
        metric.learnt_by(DAY).trouble(WEEK, 6.0 * HOUR, 15.0 * HOUR)
    });
}

#[test]
fn a_weekday_as_quiet_as_a_sunday_is_told() {
    for step in [15.0, 5.0 * MINUTE, HOUR] {
        check(|noise| {
            let day = noise.weekday();
            let usual = |time: f64| load(if is_within(time, day, DAY) { time % DAY + 6.0 * DAY } else { time });
            let metric = Metric::new(step, 6.0 * WEEK, |time| usual(time) * noise.factor(0.05));
            metric.learnt().trouble(day + 6.0 * HOUR, 3.0 * HOUR, 21.0 * HOUR + 6.0 * step)
        });
    }
}

#[test]
fn a_batch_that_does_not_come_is_told() {
    check(|noise| {
        let skipped = noise.weekday();
        let metric = Metric::batch(noise, |day| (day != skipped).then_some(2.0 * HOUR));
        metric.learnt_by(WEEK).trouble(skipped + 2.0 * HOUR, 90.0 * MINUTE, 5.0 * HOUR)
    });
}

#[test]
fn a_batch_at_the_wrong_hour_is_told() {
    check(|noise| {
        let moved = noise.weekday();
        let metric = Metric::batch(noise, |day| Some(if day == moved { 14.0 * HOUR } else { 2.0 * HOUR }));
        metric.learnt_by(WEEK).trouble(moved + 14.0 * HOUR, 15.0 * MINUTE, 4.0 * HOUR).spare(1)
    });
}

#[test]
fn a_day_that_comes_hours_late_is_told() {
    check(|noise| {
        let day = noise.weekday();
        let late = |time: f64| if is_within(time, day + 4.0 * HOUR, DAY) { time - 4.0 * HOUR } else { time };
        let metric = Metric::of(|time| load(late(time)) * noise.factor(0.05));
        metric.learnt().trouble(day + 6.0 * HOUR, 2.0 * HOUR, DAY).spare(1)
    });
}

#[test]
fn a_frozen_value_is_told() {
    check(|noise| {
        steady(noise).during(WEEK, 6.0 * HOUR, |_, _| 50.2).learnt_by(DAY).trouble(WEEK, 2.0 * HOUR, 9.0 * HOUR)
    });
    check(|noise| {
        let start = noise.weekday();
        Metric::traffic(noise).during(start, 5.0 * HOUR, |_, _| 80.0).learnt().trouble(start, 2.0 * HOUR, 8.0 * HOUR)
    });
    check(|noise| {
        let metric = Metric::new(15.0, 3.0 * DAY, |_| 50.0 + noise.normal()).during(2.0 * DAY, HOUR, |_, _| 50.2);
        metric.learnt_by(HOUR).trouble(2.0 * DAY, 15.0 * MINUTE, 4.0 * HOUR)
    });
}

#[test]
fn a_lasting_step_is_one_incident_and_then_normal() {
    for factor in [0.3, 0.7, 1.25, 1.6, 5.0] {
        check(|noise| {
            let (step, down) = (noise.weekday() + 11.0 * HOUR, 6.0 * WEEK + DAY + 12.0 * HOUR);
            let metric = Metric::traffic(noise).during(step, 9.0 * WEEK, |_, value| value * factor);
            let story = metric.during(down, 2.0 * HOUR, |_, value| value / 2.0).learnt();
            story.trouble(step, HOUR, 3.0 * DAY).trouble(down, 15.0 * MINUTE, 5.0 * HOUR)
        });
    }
}

#[test]
fn spikes_that_were_usual_before_a_step_are_usual_after_it() {
    check(|noise| {
        let step = noise.weekday() + 11.0 * HOUR;
        let spiky =
            Metric::traffic(noise).map(|time, value| if noise.uniform() < 0.01 { 1.5 * load(time) } else { value });
        spiky.during(step, 9.0 * WEEK, |_, value| value * 4.0).learnt().trouble(step, HOUR, 3.0 * DAY)
    });
}

#[test]
fn a_lasting_offset_is_one_incident() {
    for step in [MINUTE, 5.0 * MINUTE, HOUR] {
        check(|noise| {
            let start = noise.weekday() + 11.0 * HOUR;
            let metric = Metric::new(step, 7.0 * WEEK, |time| load(time) * noise.factor(0.05));
            metric.during(start, 9.0 * WEEK, |_, value| value + 400.0).learnt().trouble(start, HOUR + step, 3.0 * DAY)
        });
    }
}

#[test]
fn a_lasting_step_with_no_season_is_one_incident() {
    for (step, size) in [(5.0 * MINUTE, 4.0), (5.0 * MINUTE, -30.0), (30.0, 10.0)] {
        check(|noise| {
            let metric =
                Metric::new(step, 3.0 * WEEK, |time| noise.normal() + if time < WEEK { 50.0 } else { 50.0 + size });
            metric.learnt_by(DAY).trouble(WEEK, HOUR, 2.0 * DAY)
        });
    }
}

#[test]
fn spikes_with_no_season_are_told_each_time() {
    check(|noise| {
        let starts = [3.0 * DAY, 6.3 * DAY, 10.7 * DAY];
        let metric = starts.iter().fold(steady(noise), |metric, &at| metric.during(at, 5.0 * MINUTE, |_, _| 500.0));
        starts.iter().fold(metric.learnt_by(DAY), |story, &at| story.trouble(at, 5.0 * MINUTE, 3.0 * HOUR))
    });
}

#[test]
fn a_constant_that_changes_is_told() {
    check(|_| Metric::of(|_| 1.0).during(WEEK, HOUR, |_, _| 0.0).learnt_by(0.0).trouble(WEEK, 0.0, 4.0 * HOUR));
    check(|_| Metric::of(|_| 0.0).during(WEEK, HOUR, |_, _| 7.0).learnt_by(0.0).trouble(WEEK, 0.0, 4.0 * HOUR));
}

#[test]
fn more_noise_is_told() {
    check(|noise| {
        let metric = steady(noise).during(WEEK, 6.0 * HOUR, |_, value| 50.0 + 4.0 * (value - 50.0));
        metric.learnt_by(DAY).trouble(WEEK, 2.0 * HOUR, 9.0 * HOUR).spare(1)
    });
}

#[test]
fn small_counts_that_stop_or_surge_are_told() {
    for (peak, factor, told_within) in [(20.0, 0.0, 40.0 * MINUTE), (4.0, 0.0, 3.0 * HOUR), (2.0, 6.0, HOUR)] {
        check(|noise| {
            let start = noise.weekday() + 11.0 * HOUR;
            let mean =
                |time| peak * load(time) / 1000.0 * if is_within(time, start, 6.0 * HOUR) { factor } else { 1.0 };
            Metric::of(|time| noise.poisson(mean(time))).learnt().trouble(start, told_within, 9.0 * HOUR).spare(1)
        });
    }
}

#[test]
fn a_skewed_metric_that_shifts_is_told() {
    for factor in [0.1, 4.0] {
        check(|noise| {
            let metric = Metric::of(|_| 20.0 * (0.6 * noise.normal()).exp());
            let metric = metric.during(3.0 * WEEK, 4.0 * HOUR, |_, value| value * factor);
            metric.learnt_by(WEEK).trouble(3.0 * WEEK, 3.0 * HOUR, 7.0 * HOUR).spare(4)
        });
    }
}

#[test]
fn a_spiky_metric_that_stays_high_or_spikes_far_more_often_is_told() {
    for (share, told_within) in [(1.0, HOUR), (0.3, 4.0 * HOUR)] {
        check(|noise| {
            let chance = |time| if is_within(time, 3.0 * WEEK, 6.0 * HOUR) { share } else { 0.01 };
            let metric = Metric::of(|time| noise.normal() + if noise.uniform() < chance(time) { 60.0 } else { 10.0 });
            metric.learnt_by(WEEK).trouble(3.0 * WEEK, told_within, 10.0 * HOUR).spare(1)
        });
    }
}

#[test]
fn a_cycle_of_its_own_that_stops_is_told() {
    for (step, period) in [(1.0, 47.0), (10.0, 20.0 * MINUTE), (5.0 * MINUTE, 7.3 * HOUR)] {
        check(|noise| {
            let start = 30.0 * period;
            let wave = |time| if is_within(time, start, period) { 0.0 } else { 40.0 * (TAU * time / period).sin() };
            let metric = Metric::new(step, 60.0 * period, |time| 100.0 + wave(time) + noise.normal());
            metric.learnt_by(15.0 * period).trouble(
                start,
                period / 4.0,
                3.0 * period + 2.0 * HOUR * f64::from(period > MINUTE),
            )
        });
    }
}

#[test]
fn daily_rows_get_their_week() {
    check(|noise| {
        let metric = Metric::new(DAY, 20.0 * WEEK, |time| load(time + 14.0 * HOUR) * noise.factor(0.03));
        let start = 10.0 * WEEK + 2.0 * DAY;
        metric.during(start, DAY, |_, value| value * 0.45).learnt_by(8.0 * WEEK).trouble(start, 0.0, WEEK)
    });
}

#[test]
fn a_counter_that_stalls_is_told_across_resets() {
    for uptime in [1.3 * DAY, 5.0 * DAY, 99.0 * DAY] {
        check(|noise| outage(noise, 10.0 * MINUTE, |metric, _| metric.counted(uptime)));
    }
}

#[test]
fn rows_with_no_time_are_judged() {
    check(|noise| outage(noise, 0.0, |metric, _| metric.untimed()));
    check(|noise| outage(noise, 10.0 * MINUTE, |metric, _| metric.counted(5.0 * DAY).untimed()));
}

#[test]
fn missing_cells_do_no_harm() {
    for share in [0.05, 0.4] {
        let holed = |metric: Metric, noise: &mut Noise| {
            metric.map(|_, value| if noise.uniform() < share { f64::NAN } else { value })
        };
        check(|noise| outage(noise, HOUR, holed));
        check(|noise| outage(noise, HOUR, |metric, noise| holed(metric, noise).untimed()));
    }
    check(|noise| outage(noise, 0.0, |metric, _| metric.during(3.0 * WEEK + DAY, 3.0 * DAY, |_, _| f64::NAN)));
}

#[test]
fn uneven_times_do_no_harm() {
    check(|noise| {
        let (start, mut time) = (noise.weekday() + 11.0 * HOUR, 0.0);
        let mut row = || {
            time += 5.0 * MINUTE * (0.2 + 1.6 * noise.uniform());
            (time, load(time) * noise.factor(0.05))
        };
        let metric = Metric { rows: (0..14_000).map(|_| row()).collect(), is_timed: true };
        metric.during(start, 6.0 * HOUR, |_, _| 0.0).learnt().trouble(start, 20.0 * MINUTE, 9.0 * HOUR)
    });
}

#[test]
fn repeated_times_do_no_harm() {
    let doubled = |metric: Metric| Metric { rows: metric.rows.iter().flat_map(|&row| [row; 2]).collect(), ..metric };
    check(|noise| outage(noise, 0.0, |metric, _| doubled(metric)));
    check(|noise| outage(noise, 10.0 * MINUTE, |metric, _| doubled(metric.counted(5.0 * DAY))));
}

#[test]
fn the_size_of_the_values_does_not_matter() {
    for (scale, offset) in [(1e305, 0.0), (1e-305, 0.0), (-1.0, 0.0), (1.0, 1e12), (1.0, -500.0)] {
        check(|noise| outage(noise, 0.0, |metric, _| metric.map(|_, value| value * scale + offset)));
    }
}

#[test]
fn one_absurd_value_does_no_lasting_harm() {
    for (time, absurd) in [(0.0, f64::MAX), (3.0 * HOUR, f64::MIN), (9.0 * DAY, 1e300), (9.0 * DAY, f64::INFINITY)] {
        check(|noise| outage(noise, 0.0, |metric, _| metric.during(time, 1.0, |_, _| absurd)));
    }
}

#[test]
fn a_stream_that_starts_idle_is_learnt_once_it_works() {
    for scale in [1.0, 1e-25, 1e25] {
        check(|noise| {
            outage(noise, 0.0, |metric, _| metric.map(|time, value| if time < 2.0 * DAY { 0.0 } else { value * scale }))
        });
    }
}
