//! Metrics in which nothing is wrong.

use std::f64::consts::TAU;

use crate::metric::{DAY, HOUR, MINUTE, Metric, WEEK, is_within, load};
use crate::verdict::check;

#[test]
fn quiet_weekends_are_no_trouble_at_any_scrape_rate() {
    for step in [15.0, MINUTE, 5.0 * MINUTE, HOUR, DAY / 4.0] {
        check(|noise| Metric::new(step, 5.0 * WEEK, |time| load(time) * noise.factor(0.05)).learnt());
    }
}

#[test]
fn growth_and_decline_are_no_trouble() {
    for daily in [1.01_f64, 1.02, 0.99] {
        check(|noise| Metric::traffic(noise).map(|time, value| value * daily.powf(time / DAY)).learnt());
    }
}

#[test]
fn growth_with_no_season_is_no_trouble() {
    check(|noise| Metric::of(|time| 100.0 + time / DAY + noise.normal()).learnt_by(DAY));
    check(|noise| Metric::of(|time| 100.0 * 1.02_f64.powf(time / DAY) * noise.factor(0.02)).learnt_by(DAY));
}

#[test]
fn days_that_differ_a_little_are_no_trouble() {
    check(|noise| {
        let mut drift = 0.0;
        let metric = Metric::of(|time| {
            drift = 0.995 * drift + 0.008 * noise.normal();
            load(time) * (1.0 + drift) * noise.factor(0.03)
        });
        metric.learnt().spare(3)
    });
}

#[test]
fn a_change_of_clocks_is_at_most_two_incidents() {
    for shift in [HOUR, -HOUR] {
        let local = |time: f64| if time < 4.0 * WEEK - DAY + 2.0 * HOUR { time } else { time + shift };
        check(|noise| Metric::of(|time| load(local(time)) * noise.factor(0.05)).learnt().spare(2));
        check(|noise| Metric::batch(noise, |day| Some(3.0 * HOUR + local(day) - day)).learnt().spare(2));
        let office = |time: f64| if is_within(time % DAY, 9.0 * HOUR, 8.0 * HOUR) { 500.0 } else { 50.0 };
        check(|noise| Metric::of(|time| office(local(time)) * noise.factor(0.05)).learnt().spare(2));
    }
}

#[test]
fn plain_noise_is_no_trouble() {
    check(|noise| Metric::of(|_| 50.0 + noise.normal()).learnt_by(DAY));
    check(|noise| Metric::new(10.0, WEEK, |_| noise.normal()).learnt_by(HOUR));
    check(|noise| Metric::of(|_| noise.uniform()).untimed().learnt_by(DAY));
}

#[test]
fn a_wandering_metric_is_rarely_told() {
    for memory in [0.9, 0.99, 1.0] {
        check(|noise| {
            let mut level = 0.0;
            let metric = Metric::of(|_| {
                level = memory * level + noise.normal();
                500.0 + level
            });
            metric.learnt_by(WEEK).spare(5)
        });
    }
}

#[test]
fn small_counts_are_no_trouble() {
    for peak in [0.5, 3.0, 20.0] {
        check(|noise| Metric::of(|time| noise.poisson(peak * load(time) / 1000.0)).learnt().spare(2));
    }
    for mean in [0.01, 0.2, 2.0] {
        check(|noise| Metric::of(|_| noise.poisson(mean)).learnt_by(WEEK).spare(2));
    }
}

#[test]
fn skewed_metrics_are_rarely_told() {
    check(|noise| Metric::of(|_| 20.0 * (0.6 * noise.normal()).exp()).learnt_by(WEEK).spare(4));
    check(|noise| Metric::of(|_| -(1.0 - noise.uniform()).ln()).learnt_by(WEEK).spare(4));
    check(|noise| Metric::of(|time| load(time) * (0.4 * noise.normal()).exp()).learnt().spare(4));
}

#[test]
fn spiky_metrics_are_rarely_told() {
    check(|noise| {
        let spiky =
            |_| 10.0 + noise.normal() + if noise.uniform() < 0.01 { 30.0 + 60.0 * noise.uniform() } else { 0.0 };
        Metric::of(spiky).learnt_by(WEEK).spare(1)
    });
    check(|noise| {
        let spiky = |time| load(time % DAY) * noise.factor(0.05) * if noise.uniform() < 0.01 { 3.0 } else { 1.0 };
        Metric::of(spiky).learnt().spare(4)
    });
}

#[test]
fn a_nightly_batch_is_no_trouble() {
    check(|noise| Metric::batch(noise, |_| Some(2.0 * HOUR)).learnt_by(WEEK));
}

#[test]
fn a_batch_on_some_days_is_no_trouble() {
    check(|noise| Metric::batch(noise, |day| (day % WEEK < 5.0 * DAY).then_some(2.0 * HOUR)).learnt());
    check(|noise| Metric::batch(noise, |day| (day % WEEK == 6.0 * DAY).then_some(2.0 * HOUR)).learnt());
}

#[test]
fn an_hourly_job_on_top_of_the_day_is_no_trouble() {
    for step in [30.0, 5.0 * MINUTE] {
        let job = |time: f64| if time % HOUR < 5.0 * MINUTE { 400.0 } else { 0.0 };
        check(|noise| Metric::new(step, 5.0 * WEEK, |time| (load(time) + job(time)) * noise.factor(0.05)).learnt());
    }
}

#[test]
fn periods_that_are_not_of_the_calendar_are_no_trouble() {
    for period in [37.0 * MINUTE, 7.3 * HOUR, 3.0 * DAY] {
        check(|noise| Metric::of(|time| 100.0 + 40.0 * (TAU * time / period).sin() + noise.normal()).learnt());
    }
}

#[test]
fn a_heap_that_fills_and_is_collected_is_no_trouble() {
    for rise in [2.0, 20.0] {
        check(|noise| {
            let mut used = 300.0;
            let metric = Metric::new(MINUTE, 2.0 * WEEK, |_| {
                used = if used > 900.0 { 300.0 * noise.factor(0.05) } else { used + rise * 2.0 * noise.uniform() };
                used
            });
            metric.learnt_by(3.0 * DAY).spare(1)
        });
    }
}

#[test]
fn exact_metrics_are_no_trouble() {
    check(|_| Metric::of(|_| 1.0).learnt_by(0.0));
    check(|_| Metric::of(|time| 1e9 + time).learnt_by(0.0));
    check(|_| Metric::of(|time| 1e9 - time).learnt_by(DAY));
    check(|_| Metric::of(load).learnt());
}

#[test]
fn resets_of_a_counter_are_no_trouble() {
    check(|noise| Metric::traffic(noise).counted(2.3 * DAY).learnt());
    check(|noise| Metric::of(|_| noise.poisson(0.3)).counted(5.0 * DAY).learnt_by(WEEK).spare(1));
}
