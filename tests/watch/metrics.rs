//! The page that Prometheus reads.

use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpListener;
use std::process::{Command, Stdio};

use crate::running::Running;
use crate::sandbox::{Sandbox, feed, wait};
use crate::stories::{WATCH, log};

fn check_with_promtool(page: String) {
    promtool(&["check", "metrics"], page);
}

fn promtool(words: &[&str], input: String) {
    let mut command = Command::new("promtool");
    command.args(words).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let Ok(mut promtool) = command.spawn() else {
        assert!(std::env::var_os("CI").is_none(), "promtool is missing; install Debian's prometheus package");
        // Unlike `eprintln!`, this gets past the test harness.
        return io::stderr().write_all(b"\nWARNING: promtool is missing, so THE METRICS WERE NOT CHECKED\n").unwrap();
    };
    feed(&mut promtool, input.into());
    let ended = wait(promtool);
    assert_eq!(ended.status, Some(0), "{ended:?}");
}

#[test]
fn the_metrics_count_rows_streams_alerts_and_roll_ups() {
    let mut watch = Running::start(&Sandbox::new(), &format!("{WATCH} --time ts --tenant tenant --max-streams 2 -w 2"));
    check_with_promtool(watch.metrics());
    watch.send(
        &[log(0..5, 0..150), "{\n".to_owned(), log(0..1, 3..4), log(0..3, 150..480), log(3..4, 150..151)].concat(),
    );
    let wanted = [
        (r#"broken_streams{tenant="even"}"#, 2),
        ("rows_total", 1742),
        ("bad_rows_total", 1),
        ("late_rows_total", 2),
        ("streams", 4),
        (r#"refused_rows_total{tenant="even"}"#, 150),
        (r#"alerts_total{event="locked"}"#, 4),
        (r#"alerts_total{event="silent"}"#, 1),
        (r#"locked_streams{tenant="odd"}"#, 1),
        (r#"period_streams{tenant="odd",period="6"}"#, 1),
    ];
    wanted.into_iter().for_each(|(name, value)| watch.wait_for(name, value));
    assert!(watch.metric("state_bytes") > Some(400.0));
    assert!(watch.get("/other").contains(" 404 "));
    check_with_promtool(watch.metrics());
}

#[test]
fn labels_are_escaped_and_bounded() {
    let mut watch = Running::start(&Sandbox::new(), &format!("{WATCH} --tenant tenant"));
    let tenants = (0..150).map(|number| format!(r#"a\"b\\c\nd}}{}{number}"#, "é".repeat(number % 2 * 100)));
    tenants.for_each(|tenant| watch.send(&log(0..1, 0..100).replace(r#""even""#, &format!("\"{tenant}\""))));
    watch.wait_for(r#"locked_streams{overflow="true"}"#, 50);
    let page = watch.metrics();
    assert_eq!(page.lines().filter(|line| line.starts_with("periodflow_locked_streams{")).count(), 101);
    assert!(page.contains(r#"{tenant="a\"b\\c\nd}0"} 1"#) && page.lines().all(|line| line.len() < 230));
    check_with_promtool(page);
}

#[test]
fn a_port_in_use_is_a_clear_error() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    Sandbox::new().run(&format!("watch --metrics {}", taken.local_addr().unwrap())).failed(1, "cannot serve metrics");
}

#[test]
fn clients_that_stall_keep_no_scraper_out_and_the_oldest_are_dropped() {
    let mut watch = Running::start(&Sandbox::new(), WATCH);
    let mut stalled: Vec<_> = (0..400).map(|_| watch.connect()).collect();
    stalled[399].write_all(b"GET /metrics HTTP/1.1\r\nHo").unwrap();
    watch.send(&log(0..1, 0..10));
    watch.wait_for("rows_total", 10);
    stalled.iter().for_each(|connection| connection.set_nonblocking(true).unwrap());
    let is_open = |index: usize| (&stalled[index]).read(&mut [0]).is_err_and(|why| why.kind() == ErrorKind::WouldBlock);
    assert!(!(0..200).any(is_open) && (350..400).all(is_open));
    assert_eq!(watch.signal("TERM").status, Some(0));
}

#[test]
fn the_documented_rules_are_valid_and_name_metrics_that_exist() {
    let rules = include_str!("../../docs/deploy.md").split_once("```yaml\n").unwrap().1.split_once("```").unwrap().0;
    promtool(&["check", "rules", "/dev/stdin"], rules.to_owned());
    let page = Running::start(&Sandbox::new(), &format!("{WATCH} --time ts --incidents")).metrics();
    let words = rules.split(|character: char| !character.is_alphanumeric() && character != '_');
    for name in words.filter(|word| word.starts_with("periodflow_") && !word.contains("_kafka_")) {
        assert!(page.contains(&format!("# TYPE {name} ")), "{name}");
    }
    check_with_promtool(page);
}
