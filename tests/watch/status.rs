//! The status page and its API.

use std::io::Write;

use serde_json::{Value, json};

use crate::browser::Browser;
use crate::running::{Running, wait_until};
use crate::sandbox::{Sandbox, fields};
use crate::stories::{WATCH, jobs, log};

const JOBS: &str = "watch --json --incidents --key job --time ts --clock rows --lateness 0s";
const MARKUP: &str = "<img src=x onerror=alert(1)> & j1";

/// Jobs of two tenants, of which `j0` and one with markup in its name have stopped.
fn fleet(count: u64) -> String {
    let with_tenant = |row: &str| {
        let tenant = if row.ends_with("0\"}") { "tens" } else { "others" };
        row.replace('}', &format!(",\"tenant\":\"{tenant}\"}}\n")).replace("\"j1\"", &json!(MARKUP).to_string())
    };
    jobs(count, 0..314).lines().map(with_tenant).collect()
}

fn listed(answer: &Value, list: &str, names: &str) -> Vec<String> {
    fields(answer[list].as_array().unwrap(), names)
}

#[test]
fn streams_are_searched_and_paged_across_workers() {
    let mut watch = Running::start(&Sandbox::new(), &format!("{JOBS} --tenant tenant -w 3"));
    watch.send(&fleet(25));
    wait_until(|| watch.api("incidents")["total"] == 2);
    let (all, mut paged, mut after) = (watch.api("streams"), Vec::new(), String::new());
    loop {
        let page = watch.api(&format!("streams?limit=7{after}"));
        paged.extend(listed(&page, "streams", "tenant stream"));
        let Some(next) = page["next"].as_str() else { break };
        after = format!("&after={next}");
    }
    assert!(
        all["total"] == 25
            && paged.len() == 25
            && paged.is_sorted()
            && paged == listed(&all, "streams", "tenant stream")
    );
    let tens = listed(&watch.api("streams?tenant=tens"), "streams", "stream state period period_seconds");
    assert_eq!(tens, ["j0 incident 1 60.0", "j10 healthy 1 60.0", "j20 healthy 1 60.0"]);
    assert_eq!(listed(&watch.api("streams?q=J2&offset=1&limit=2"), "streams", "stream"), ["j21", "j22"]);
    assert_eq!(listed(&watch.api("streams?q=%3Cimg&state=incident"), "streams", "stream"), [MARKUP]);
    assert_eq!(listed(&watch.api("tenants"), "tenants", "tenant incident healthy"), ["others 1 21", "tens 1 2"]);
    assert_eq!(listed(&watch.api("incidents?tenant=tens&kind=missing"), "incidents", "stream position"), ["j0 300"]);

    let one = watch.api("stream?stream=j10");
    assert_eq!(
        fields(std::slice::from_ref(&one), "description due incident"),
        ["it comes every 60 s 2023-11-15T03:27:30Z null"]
    );
    assert_eq!(one["recent"].as_array().unwrap().last().unwrap()["band"], json!([60.0, 60.0, 0.0, 270.0]));
    for (route, status) in [
        ("streams?state=ill", 400),
        ("streams?after=!", 400),
        ("streams?limit=-1", 400),
        ("stream", 400),
        ("stream?stream=no", 404),
    ] {
        assert!(watch.get(&format!("/api/{route}")).contains(&format!(" {status} ")), "{route}");
    }
}

#[test]
fn open_incidents_are_served_as_printed_and_after_a_restart() {
    let sandbox = Sandbox::new();
    let words = format!("{JOBS} a.jsonl --follow --checkpoint state");
    let watch = Running::start(sandbox.save("a.jsonl", jobs(3, 0..314)), &words);
    wait_until(|| watch.api("incidents")["total"] == 2);
    let printed = watch.signal("TERM").reports();
    let watch = Running::start(&sandbox, &format!("{words} -w 2"));
    wait_until(|| watch.api("incidents")["incidents"] == json!(printed));
    assert_eq!(watch.signal("TERM").output, "");
}

#[test]
fn plain_watch_lists_its_periods() {
    let mut watch = Running::start(&Sandbox::new(), &format!("{WATCH} --time ts"));
    watch.send(&(log(0..2, 0..150) + &log(2..3, 150..160)));
    let wanted = ["h0 healthy 3 3.0", "h1 healthy 4 4.0", "h2 learning null null"];
    wait_until(|| listed(&watch.api("streams"), "streams", "stream state period period_seconds") == wanted);
}

#[test]
fn a_foreign_host_and_a_write_are_refused() {
    let watch = Running::start(&Sandbox::new(), &format!("{WATCH} --external-url https://status.example/watch"));
    for (request, host, status) in [
        ("GET /", "localhost:1", 200),
        ("GET /api/streams", "status.example", 200),
        ("GET /api/streams", "other.example", 403),
        ("GET /metrics", "other.example", 403),
        ("POST /api/incidents", "localhost", 405),
    ] {
        let mut connection = watch.connect();
        write!(connection, "{request} HTTP/1.1\r\nHost: {host}\r\n\r\n").unwrap();
        assert!(
            std::io::read_to_string(connection).unwrap().starts_with(&format!("HTTP/1.1 {status} ")),
            "{request} {host}"
        );
    }
}

#[test]
fn the_page_refreshes_itself_keeps_text_as_text_and_fits_a_phone() {
    let mut watch = Running::start(&Sandbox::new(), &format!("{JOBS} --tenant tenant"));
    let Some(browser) = Browser::visit(&format!("http://{}/", watch.address)) else { return };
    browser.expect_text("#count", "0 streams");
    watch.send(&fleet(12));
    browser.expect_text("#count", "12 streams");
    browser.expect_text("#open a", &format!("others / {MARKUP}"));
    browser.expect_text("#tenants a", "others");

    browser.resize(360, 740);
    let overflows =
        "return ['html', 'main'].some((name) => (it => it.scrollWidth > it.clientWidth)(document.querySelector(name)))";
    assert_eq!(browser.run(overflows), false);
    browser.run("document.querySelector('#open a').click()");
    browser.expect_text("h2", &format!("others / {MARKUP}"));
    browser.expect_text("main .note:not(.broken)", "It comes every 60 s.");
    let drawn = "return ['.found', '.band', '.incident', 'img'].map((name) => document.querySelectorAll(name).length)";
    assert_eq!((browser.run(drawn), browser.run(overflows)), (json!([1, 1, 1, 0]), json!(false)));
    browser.type_into("#filter", "j1");
    browser.expect_text("#count", "2 streams of others");
    assert_eq!(browser.complaints(), json!([]));

    drop(watch);
    browser.expect_text("#fault", "The watcher does not answer, so this may be out of date.");
}
