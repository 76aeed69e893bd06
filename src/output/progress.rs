//! A progress bar on standard error, for long work on a terminal.

use std::io::{self, IsTerminal};
use std::sync::OnceLock;
use std::thread;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

/// Shorter work shows nothing.
const SHOWN_AFTER: Duration = Duration::from_millis(500);
/// Often enough for the spinner to look alive.
const REDRAW_EVERY: Duration = Duration::from_millis(100);

/// The bar once it is on the screen, which the whole process shares.
static VISIBLE: OnceLock<ProgressBar> = OnceLock::new();

/// Shows how much of the input has been read. It does nothing unless standard error is a terminal.
#[derive(Clone)]
pub struct Progress(Option<ProgressBar>);

impl Progress {
    /// `total_bytes` is `None` if some input is a pipe.
    pub fn new(total_bytes: Option<u64>) -> Self {
        if !io::stderr().is_terminal() {
            return Progress(None);
        }
        let bar = ProgressBar::with_draw_target(total_bytes, ProgressDrawTarget::hidden()).with_message("reading");
        bar.set_style(style(match total_bytes {
            Some(_) => "{spinner} {msg} {wide_bar} {bytes} of {total_bytes}",
            None => "{spinner} {msg} {bytes}, {bytes_per_sec}",
        }));
        let waiting = bar.clone();
        thread::spawn(move || {
            thread::sleep(SHOWN_AFTER);
            // With nothing read yet, somebody may be typing the input.
            while waiting.position() == 0 && total_bytes.is_none() && !waiting.is_finished() {
                thread::sleep(SHOWN_AFTER);
            }
            if !waiting.is_finished() {
                let bar = VISIBLE.get_or_init(|| waiting);
                bar.set_draw_target(ProgressDrawTarget::stderr());
                bar.enable_steady_tick(REDRAW_EVERY);
            }
        });
        Progress(Some(bar))
    }

    /// Counts more bytes as read.
    pub fn advance(&self, bytes: u64) {
        self.0.iter().for_each(|bar| bar.inc(bytes));
    }

    /// Names work that is not measured in bytes, and shows the time taken in place of the bar.
    pub fn stage(&self, name: &'static str) {
        if let Some(bar) = &self.0 {
            bar.set_style(style("{spinner} {msg}, {elapsed}"));
            bar.set_message(name);
        }
    }

    /// Clears the bar for good.
    pub fn finish(&self) {
        self.0.iter().for_each(ProgressBar::finish_and_clear);
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("the templates are constants")
}

/// Runs `write` with the bar off the screen, so that the two do not mix.
pub fn hidden<T>(write: impl FnOnce() -> T) -> T {
    match VISIBLE.get() {
        Some(bar) if !bar.is_finished() => bar.suspend(write),
        _ => write(),
    }
}
