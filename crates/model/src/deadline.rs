//! The moment at which all work has to stop.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::Threads;

/// How long work that gives way sleeps before it looks for a free thread again.
const PAUSE: Duration = Duration::from_micros(500);

/// A time limit together with a flag that another thread may raise. The default never passes.
#[derive(Clone, Debug, Default)]
pub struct Deadline {
    end: Option<Instant>,
    interrupt: Arc<AtomicBool>,
    halts: Vec<Arc<AtomicBool>>,
    /// The threads to give way to, and how many of them have to be free.
    gives_way: Option<(Threads, usize)>,
}

impl Deadline {
    /// Passes `seconds` after `start`, or as soon as `interrupt` is true.
    pub fn new(start: Instant, seconds: f64, interrupt: Arc<AtomicBool>) -> Self {
        let end = Duration::try_from_secs_f64(seconds.max(0.0)).ok().and_then(|limit| start.checked_add(limit));
        Self { end, interrupt, halts: Vec::new(), gives_way: None }
    }

    /// Also passes once `halt` is true, which does not count as an interruption.
    pub fn or_when(&self, halt: Arc<AtomicBool>) -> Self {
        let mut earlier = self.clone();
        earlier.halts.push(halt);
        earlier
    }

    /// For work in the background: whoever looks at this deadline waits until `free` of `threads` have no task.
    pub fn giving_way(&self, threads: &Threads, free: usize) -> Self {
        Self { gives_way: Some((threads.clone(), free)), ..self.clone() }
    }

    /// Whether work has to stop now.
    pub fn has_passed(&self) -> bool {
        while !self.is_over() {
            if self.gives_way.as_ref().is_none_or(|(threads, free)| threads.free() >= *free) {
                return false;
            }
            std::thread::sleep(PAUSE);
        }
        true
    }

    fn is_over(&self) -> bool {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_in_the_background_waits_for_a_free_thread_or_the_end() {
        let (threads, halt) = (Threads::new(2), Arc::<AtomicBool>::default());
        let deadline = Deadline::default().or_when(halt.clone()).giving_way(&threads, 1);
        assert!(!deadline.has_passed());
        let _busy = threads.occupy_all();
        std::thread::scope(|scope| {
            let waiting = scope.spawn(|| deadline.has_passed());
            std::thread::sleep(10 * PAUSE);
            halt.store(true, Ordering::Relaxed);
            assert!(waiting.join().unwrap());
        });
    }
}
