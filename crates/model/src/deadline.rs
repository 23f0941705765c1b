//! The moment at which all work has to stop.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// A time limit together with a flag that another thread may raise. The default never passes.
#[derive(Clone, Debug, Default)]
pub struct Deadline {
    end: Option<Instant>,
    interrupt: Arc<AtomicBool>,
    halts: Vec<Arc<AtomicBool>>,
}

impl Deadline {
    /// Passes `seconds` after `start`, or as soon as `interrupt` is true.
    pub fn new(start: Instant, seconds: f64, interrupt: Arc<AtomicBool>) -> Self {
        let end = Duration::try_from_secs_f64(seconds.max(0.0)).ok().and_then(|limit| start.checked_add(limit));
        Self { end, interrupt, halts: Vec::new() }
    }

    /// Also passes once `halt` is true, which does not count as an interruption.
    pub fn or_when(&self, halt: Arc<AtomicBool>) -> Self {
        let mut earlier = self.clone();
        earlier.halts.push(halt);
        earlier
    }

    /// Whether work has to stop now.
    pub fn has_passed(&self) -> bool {
        self.is_interrupted()
            || self.halts.iter().any(|halt| halt.load(Ordering::Relaxed))
            || self.end.is_some_and(|end| Instant::now() >= end)
    }

    /// Whether the flag was raised.
    pub fn is_interrupted(&self) -> bool {
        self.interrupt.load(Ordering::Relaxed)
    }

    /// The seconds left: infinite without a limit, zero once it has passed.
    pub fn seconds_left(&self) -> f64 {
        match self.end {
            _ if self.has_passed() => 0.0,
            Some(end) => end.saturating_duration_since(Instant::now()).as_secs_f64(),
            None => f64::INFINITY,
        }
    }
}
