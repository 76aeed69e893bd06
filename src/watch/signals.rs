//! The signals that `watch` heeds. Each only sets a flag.

use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::flag;

use super::args::WatchArgs;

/// The first SIGINT or SIGTERM sets the flag. A second ends the process at once, in case the output is blocked.
pub fn stop_flag() -> io::Result<Arc<AtomicBool>> {
    let (stop, signalled) = (Arc::new(AtomicBool::new(false)), Arc::new(AtomicBool::new(false)));
    for signal in [SIGINT, SIGTERM] {
        flag::register_conditional_default(signal, signalled.clone())?;
        flag::register(signal, signalled.clone())?;
        flag::register(signal, stop.clone())?;
    }
    Ok(stop)
}

/// SIGHUP sets the flag, unless there is no file to open again and the alerts go to a terminal.
/// There it means that nobody is left to read them.
pub fn reopen_flag(args: &WatchArgs) -> io::Result<Arc<AtomicBool>> {
    let reopen = Arc::new(AtomicBool::new(false));
    if args.alerts.output.is_some() || args.incidents.expect.is_some() || !io::stdout().is_terminal() {
        flag::register(SIGHUP, reopen.clone())?;
    }
    Ok(reopen)
}
