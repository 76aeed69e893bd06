use serde_json::json;

use crate::browser::Browser;
use crate::{Folder, lines, pump};

/// Finds a pixel of the fold that has the colour of a break, as a place in the window.
const FIND_BREAK: &str = "
    const canvas = document.querySelector('#fold');
    canvas.scrollIntoView();
    const pixels = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data;
    const isRed = (at) => pixels[at] > 200 && pixels[at + 1] < 70 && pixels[at + 3] === 255;
    const at = pixels.findIndex((_, at) => at % 4 === 0 && isRed(at)) / 4;
    const box = canvas.getBoundingClientRect();
    return [Math.ceil(box.left + at % canvas.width) + 2, Math.ceil(box.top + at / canvas.width) + 1];";

fn open(rows: String, options: &str) -> Option<(Folder, Browser)> {
    let folder = Folder::with("a.jsonl", rows);
    folder.reports(&format!("a.jsonl --key host --symbol event --report out.html {options}"));
    let browser = Browser::open(&folder.path("out.html"))?;
    Some((folder, browser))
}

#[test]
fn a_break_is_drawn_and_explained_and_markup_stays_text() {
    let host = "</script><!--<img src=x onerror=\"document.title='run'\">&amp;@@script@@";
    for options in ["", "--mismatches 2 --engine sketch"] {
        let Some((_folder, browser)) = open(pump(host).replace("fault", "<b>x</b>"), options) else { return };
        browser.expect_text("h2", host);
        browser.expect_text("#rows .row span", host);
        browser.expect_text("dd", "5");
        browser.expect_text("#curve text.named:last-of-type", "period 5");

        let place = browser.run(FIND_BREAK);
        browser.point_at(&place[0], &place[1]);
        browser.expect_text("#tip", "Break at 152: “<b>x</b>” in place of “shut”");
        let intruders = "return [document.title, document.querySelectorAll('img, b, [src], [href]').length]";
        assert_eq!(browser.run(intruders), json!(["periodflow report", 0]));
        assert_eq!(browser.complaints(), json!([]));
    }
}

#[test]
fn thousands_of_streams_sort_and_filter_with_few_elements() {
    let period = |host: usize| if host == 1234 { 7 } else { 2 + host % 4 };
    let row = |index: usize| format!(r#"{{"host":"h{}","event":{}}}"#, index / 40, index % period(index / 40));
    let Some((_folder, browser)) = open(lines(2000 * 40, row), "--mismatches 0") else { return };
    browser.expect_text("#count", "2,000 streams, most convincing first");
    assert!(browser.run("return document.querySelectorAll('.row').length").as_u64() < Some(50));

    browser.click("#titles button:nth-child(3)");
    browser.expect_text("#rows .row span:nth-child(3)", "2");
    browser.click("#titles button:nth-child(3)");
    browser.click("#rows .row");
    browser.expect_text("h2", "h1234");

    browser.click("#titles button");
    browser.run("document.querySelector('#list').scrollTop = 1e9");
    browser.expect_text("#rows .row:last-child span", "h1999");
    browser.type_into("#filter", "H77");
    browser.expect_text("#count", "11 of 2,000 streams");
    browser.expect_text("h2", "h77");
    browser.type_into("#filter", "\u{e015}"); // WebDriver's code for the down arrow.
    browser.expect_text("h2", "h770");
    assert_eq!(browser.complaints(), json!([]));
}

#[test]
fn values_are_drawn_over_time_with_their_season_and_breaks() {
    let load = |hour: usize| if (300..304).contains(&hour) { 0 } else { 100 + 10 * (hour % 24) + hour * hour % 7 };
    let rows = lines(960, |hour| format!(r#"{{"ts":{},"load":{}}}"#, 1_767_225_600 + 3600 * hour, load(hour)));
    let folder = Folder::with("a.jsonl", rows);
    let report = &folder.reports("a.jsonl --time ts --value load --report out.html")[0];
    let only = &report["breaks"].as_array().unwrap()[..];
    assert_eq!((only.len(), &only[0]["start"], &only[0]["time"]), (1, &json!(300), &json!("2026-01-13T12:00:00Z")));

    let Some(browser) = Browser::open(&folder.path("out.html")) else { return };
    browser.expect_text("dd", "24 h");
    browser.expect_text("#breaks .link", "2026-01-13 12:00:00");
    let width =
        || browser.run("return document.querySelector('#timeline .incident').getBBox().width").as_f64().unwrap();
    let whole = width();
    browser.click("#breaks .link");
    assert!(width() > 2.0 * whole);
    assert!(browser.run("return document.querySelector('#season .expected').getBBox().height").as_f64() > Some(80.0));
    assert_eq!(browser.complaints(), json!([]));
}

#[test]
fn regions_are_drawn_along_their_stream_and_can_be_zoomed_into() {
    let event = |row: usize| if (400..500).contains(&row) { row % 4 } else { row + 4 };
    let rows = lines(1000, |row| format!(r#"{{"host":"<b>h</b>","event":"<b>{}"}}"#, event(row)));
    let Some((_folder, browser)) = open(rows, "--regions") else { return };
    browser.expect_text("h2", "<b>h</b>");
    browser.expect_text("td code", "<b>0 <b>1 <b>2 <b>3");
    let width = || browser.run("return document.querySelector('#regions rect').getBBox().width").as_f64().unwrap();
    let whole = width();
    browser.click("td .link");
    assert!((width() / whole - 1000.0 / 300.0).abs() < 0.1);
    assert_eq!(browser.complaints(), json!([]));
}
