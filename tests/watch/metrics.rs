//! The page that Prometheus reads.

use std::io::{self, Write};
use std::net::TcpListener;
use std::process::{Command, Stdio};

use crate::running::Running;
use crate::sandbox::{Sandbox, feed, wait};
use crate::stories::{WATCH, log};

fn check_with_promtool(page: String) {
    let mut command = Command::new("promtool");
    command.args(["check", "metrics"]).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let Ok(mut promtool) = command.spawn() else {
        assert!(std::env::var_os("CI").is_none(), "promtool is missing; install Debian's prometheus package");
        // Unlike `eprintln!`, this gets past the test harness.
        return io::stderr().write_all(b"\nWARNING: promtool is missing, so THE METRICS WERE NOT CHECKED\n").unwrap();
    };
    feed(&mut promtool, page.into());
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
