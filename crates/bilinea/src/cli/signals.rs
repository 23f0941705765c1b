//! Ctrl-C and SIGTERM.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::cli::failure::Failure;

/// Wrappers such as `timeout` deliver a signal twice in a row, which must not count as impatience.
const GRACE: Duration = Duration::from_secs(1);

/// A flag that Ctrl-C and SIGTERM raise. Another Ctrl-C, two seconds later or more, kills the process.
pub fn catch() -> Result<Arc<AtomicBool>, Failure> {
    let (raised, overdue) = (Arc::<AtomicBool>::default(), Arc::<AtomicBool>::default());
    flag::register_conditional_default(SIGINT, overdue.clone())
        .and_then(|_| flag::register(SIGINT, raised.clone()))
        .and_then(|_| flag::register(SIGTERM, raised.clone()))
        .map_err(|why| Failure::other(format!("cannot catch signals: {why}")))?;
    let watched = raised.clone();
    // Without this thread only the second Ctrl-C is lost, which is no reason to stop.
    let _ = thread::Builder::new().spawn(move || {
        while !watched.load(Ordering::Relaxed) {
            thread::sleep(GRACE);
        }
        thread::sleep(GRACE);
        overdue.store(true, Ordering::Relaxed);
    });
    Ok(raised)
}
