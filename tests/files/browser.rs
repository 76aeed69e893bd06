//! Headless Chromium, driven through `chromedriver` with the few WebDriver calls that the tests need.

use std::env;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tempfile::TempDir;

const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
    --disable-component-update --disable-sync --disable-dev-shm-usage --window-size=1280,860";
const PATIENCE: Duration = Duration::from_secs(60);

pub struct Browser {
    driver: Child,
    port: u16,
    /// The path under which commands go: `/session`, and then the session's own.
    session: String,
    profile: TempDir,
}

fn on_path(names: &[&str]) -> Option<PathBuf> {
    let folders = env::split_paths(&env::var_os("PATH")?).collect::<Vec<_>>();
    names.iter().flat_map(|name| folders.iter().map(move |folder| folder.join(name))).find(|path| path.is_file())
}

impl Browser {
    /// Opens a page. With no browser installed it says so and gives `None`, but fails under CI.
    pub fn open(page: &Path) -> Option<Self> {
        Self::visit(&format!("file://{}", page.display()))
    }

    pub fn visit(url: &str) -> Option<Self> {
        let chromium = on_path(&["chromium", "chromium-browser", "google-chrome"]);
        let Some((chromium, driver)) = chromium.zip(on_path(&["chromedriver"])) else {
            assert!(env::var_os("CI").is_none(), "chromium and chromedriver must be on PATH in CI");
            // The test harness would hide `eprintln!`.
            io::stderr().write_all(b"NOT TESTED: the page needs chromium and chromedriver on PATH\n").unwrap();
            return None;
        };
        let driver = Command::new(driver).arg("--port=0").stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let mut browser = Browser { driver, port: 0, session: "/session".into(), profile: TempDir::new().unwrap() };
        let mut log = BufReader::new(browser.driver.stdout.as_mut().unwrap()).lines().map_while(Result::ok);
        let port = log.find_map(|line| line.split_once("successfully on port ")?.1.trim_end_matches('.').parse().ok());
        browser.port = port.expect("chromedriver did not start");

        let mut flags: Vec<String> = FLAGS.split_whitespace().map(String::from).collect();
        flags.push(format!("--user-data-dir={}", browser.profile.path().display()));
        // Chromium refuses to start its sandbox as root.
        flags.extend((browser.profile.path().metadata().unwrap().uid() == 0).then(|| "--no-sandbox".to_owned()));
        let wanted = json!({
            "goog:chromeOptions": { "binary": chromium, "args": flags },
            "goog:loggingPrefs": { "browser": "WARNING" },
        });
        let session = browser.post("", json!({ "capabilities": { "alwaysMatch": wanted } }));
        browser.session = format!("/session/{}", session["sessionId"].as_str().unwrap());
        browser.post("/url", json!({ "url": url }));
        Some(browser)
    }

    fn request(&self, method: &str, path: &str, body: &str) -> io::Result<Value> {
        let mut socket = TcpStream::connect(("127.0.0.1", self.port))?;
        socket.set_read_timeout(Some(PATIENCE))?;
        let head =
            format!("{method} {}{path} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: {}", self.session, body.len());
        socket.write_all(format!("{head}\r\n\r\n{body}").as_bytes())?;
        let mut reply = BufReader::new(socket);
        let headers = reply.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty());
        let length =
            headers.filter_map(|line| line.to_lowercase().strip_prefix("content-length:")?.trim().parse().ok()).last();
        Ok(serde_json::from_reader::<_, Value>(reply.take(length.unwrap_or(0)))?["value"].take())
    }

    fn post(&self, path: &str, body: Value) -> Value {
        let value = self.request("POST", path, &body.to_string()).unwrap();
        assert!(value.get("error").is_none(), "{path} {body}: {}", value["message"]);
        value
    }

    fn find(&self, selector: &str) -> Value {
        self.post("/element", json!({ "using": "css selector", "value": selector }))
    }

    fn act_on(&self, selector: &str, action: &str, body: Value) {
        let element = self.find(selector);
        let id = element.as_object().unwrap().values().next().unwrap().as_str().unwrap();
        self.post(&format!("/element/{id}/{action}"), body);
    }

    pub fn click(&self, selector: &str) {
        self.act_on(selector, "click", json!({}));
    }

    pub fn type_into(&self, selector: &str, text: &str) {
        self.act_on(selector, "value", json!({ "text": text }));
    }

    /// Moves the pointer to a place in the window.
    pub fn point_at(&self, x: &Value, y: &Value) {
        let movement = json!({ "type": "pointerMove", "x": x, "y": y });
        self.post("/actions", json!({ "actions": [{ "type": "pointer", "id": "mouse", "actions": [movement] }] }));
    }

    pub fn resize(&self, width: u32, height: u32) {
        let size = json!({ "width": width, "height": height, "deviceScaleFactor": 1, "mobile": true });
        self.post("/goog/cdp/execute", json!({ "cmd": "Emulation.setDeviceMetricsOverride", "params": size }));
    }

    pub fn run(&self, script: &str) -> Value {
        self.post("/execute/sync", json!({ "script": script, "args": [] }))
    }

    /// Waits until the first element that matches has exactly this text.
    #[track_caller]
    pub fn expect_text(&self, selector: &str, expected: &str) {
        let deadline = Instant::now() + PATIENCE / 3;
        loop {
            let text = self.run(&format!("return document.querySelector({})?.textContent", json!(selector)));
            if text == expected {
                return;
            }
            assert!(Instant::now() < deadline, "{selector} has {text}, not {expected:?}");
            thread::sleep(Duration::from_millis(20));
        }
    }

    /// The warnings and errors in the console, among them any refused request.
    pub fn complaints(&self) -> Value {
        self.post("/se/log", json!({ "type": "browser" }))
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // A test that has already failed gains nothing from a second failure here.
        let _ = self.request("DELETE", "", "");
        let _ = self.driver.kill();
        let _ = self.driver.wait();
    }
}
