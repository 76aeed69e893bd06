//! Wrong and incomplete times, none of which may cost another row its alerts.

use std::ops::Range;

use jiff::Timestamp;

use crate::running::{append, read};
use crate::sandbox::{Sandbox, fields};
use crate::stories::{START, WATCH, event};

const HEADER: &str = "ts,tenant,host,event\n";
const ISO: &str = "%Y-%m-%dT%H:%M:%SZ";

/// A row of `host`, which is its own tenant.
fn row(host: &str, round: u64, second: i64, pattern: &str) -> String {
    format!("{},{host},{host},{}\n", Timestamp::from_second(second).unwrap().strftime(pattern), event(0, round))
}

/// One row a minute.
fn rows(rounds: Range<u64>, start: i64, pattern: &str) -> String {
    rounds.map(|round| row("a", round, start + 60 * round as i64, pattern)).collect()
}

/// Adds each part to a table, and resumes after each. Gives the alerts and the warnings.
fn watch_in_parts(options: &str, parts: &[String]) -> (Vec<String>, String) {
    let (sandbox, mut errors) = (Sandbox::new(), String::new());
    sandbox.save("a.csv", HEADER);
    for part in parts {
        append(&sandbox, "a.csv", part);
        let ended = sandbox.run(&format!("{WATCH} a.csv --time ts {options} --checkpoint state --output out"));
        assert_eq!(ended.status, Some(0), "{}", ended.errors);
        errors += &ended.errors;
    }
    let alerts: Vec<_> = read(&sandbox, "out").lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    (fields(&alerts, "stream event position"), errors)
}

fn usual_alerts() -> Vec<String> {
    let (alerts, _) = watch_in_parts("", &[rows(0..350, START as i64, ISO)]);
    assert_eq!(alerts[1..], ["a deviation 200", "a slip 300"]);
    alerts
}

#[test]
fn one_row_with_a_wrong_or_doubtful_date_changes_nothing_even_at_a_checkpoint() {
    let usual = usual_alerts();
    for date in ["2200-01-01T00:00:00Z", "1970-01-01T00:00:00Z", "01/02/2024 10:00:00"] {
        for at in [0, 150, 350] {
            let parts = [rows(0..at, START as i64, ISO) + date + ",odd,odd,x\n", rows(at..350, START as i64, ISO)];
            let (alerts, errors) = watch_in_parts("", &parts);
            assert_eq!(alerts, usual, "{date} at {at}");
            // A first row from the past is in order, and only followed by a long gap.
            let is_in_order = date.starts_with("1970") && at == 0;
            assert_eq!(errors.contains(&format!("a.csv:{}: ", at + 2)), !is_in_order, "{date} at {at}: {errors}");
        }
    }
}

#[test]
fn a_tenant_with_a_wrong_clock_is_judged_by_it_and_makes_no_other_late() {
    let usual = usual_alerts();
    for skew in [3600, 400 * 86_400, -3600, -(START as i64)] {
        let both = |round: u64| {
            let second = (START + 60 * round) as i64;
            row("b", round, second + skew, ISO) + &row("a", round, second, ISO)
        };
        let parts = [0..150, 150..350].map(|rounds| rounds.map(both).collect());
        let (alerts, errors) = watch_in_parts("--tenant tenant", &parts);
        for host in ["a", "b"] {
            let own: Vec<_> =
                alerts.iter().filter_map(|alert| Some(format!("a{}", alert.strip_prefix(host)?))).collect();
            assert_eq!(own, usual, "{host} with a skew of {skew}");
        }
        assert!(errors.contains("is judged by its own clock") && !errors.contains("late"), "{errors}");
    }
}

#[test]
fn times_with_no_year_or_no_date_go_on_across_a_restart_at_midnight() {
    let usual = usual_alerts();
    let midnights =
        [("2026-01-01", "%b %e %T"), ("2025-03-01", "%b %e %T"), ("2024-02-29", "%b %e %T"), ("2026-01-01", "%T")];
    for (day, pattern) in midnights {
        let start = format!("{day}T00:00Z").parse::<Timestamp>().unwrap().as_second() - 60 * 150;
        let parts = [rows(0..150, start, pattern), rows(150..350, start, pattern)];
        assert_eq!(watch_in_parts("", &parts), (usual.clone(), String::new()), "{day} {pattern}");
    }
}
