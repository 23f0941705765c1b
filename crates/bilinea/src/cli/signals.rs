//! Ctrl-C, SIGTERM, and the signals that schedulers and resource limits send.

use std::ffi::c_int;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::cli::failure::Failure;

/// Wrappers such as `timeout` deliver a signal twice in a row, which must not count as impatience.
const GRACE: Duration = Duration::from_secs(1);

/// A flag that Ctrl-C, SIGTERM and a scheduler's warning raise, however often they come. Only another Ctrl-C, two seconds
/// later or more, kills the process.
pub fn catch() -> Result<Arc<AtomicBool>, Failure> {
    let (raised, overdue) = (Arc::<AtomicBool>::default(), Arc::<AtomicBool>::default());
    let mut stops = [SIGINT, SIGTERM].into_iter().chain(warnings());
    flag::register_conditional_default(SIGINT, overdue.clone())
        .and_then(|_| stops.try_for_each(|signal| flag::register(signal, raised.clone()).map(drop)))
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

/// Makes a write beyond `ulimit -f` fail as on a full disk. By default it kills the process.
pub fn survive_file_size_limit() {
    #[cfg(unix)]
    let _ = flag::register(libc::SIGXFSZ, Arc::default());
}

/// The signals that announce the end of a job, less those that the caller has turned off, as `nohup` does.
#[cfg(unix)]
fn warnings() -> impl Iterator<Item = c_int> {
    [libc::SIGUSR1, libc::SIGUSR2, libc::SIGHUP, libc::SIGXCPU].into_iter().filter(|&signal| !is_ignored(signal))
}

#[cfg(not(unix))]
fn warnings() -> impl Iterator<Item = c_int> {
    std::iter::empty()
}

#[cfg(unix)]
#[expect(unsafe_code, reason = "signal-hook cannot tell how a signal is handled")]
fn is_ignored(signal: c_int) -> bool {
    // SAFETY: All zeros are a valid `sigaction`, and without a new action the call only writes the present one to it.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
    }
}
