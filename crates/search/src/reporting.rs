//! What a solve says about itself: its progress while it runs, and its statistics.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use bilinea_model::{Statistics, locked};

use crate::limits::Limits;

/// Often enough to look live, and rarely enough to cost nothing.
const SECONDS_BETWEEN_REPORTS: f64 = 0.1;

/// Told of a solve's progress.
pub(crate) type Observer<'a> = &'a (dyn Fn(&Progress<'_>) + Sync);

/// The state of a running solve, in the user's own sense.
#[derive(Clone, Copy, Debug)]
pub struct Progress<'a> {
    /// The time so far.
    pub seconds: f64,
    /// The nodes processed.
    pub nodes: u64,
    /// The nodes that wait.
    pub open: usize,
    /// The incumbent's objective.
    pub objective: Option<f64>,
    /// The proved bound, if it is finite.
    pub bound: Option<f64>,
    /// The new incumbent, if that is the occasion.
    pub found: Option<Found<'a>>,
}

/// A new incumbent.
#[derive(Clone, Copy, Debug)]
pub struct Found<'a> {
    /// The technique that found it.
    pub by: &'static str,
    /// The value of every variable.
    pub solution: &'a [f64],
}

pub(crate) struct Reporter<'a> {
    observer: Option<Observer<'a>>,
    start: Instant,
    limits: Arc<Limits>,
    /// The nodes of the runs that this one has resumed.
    earlier_nodes: AtomicU64,
    open: AtomicU64,
    reported_at: Mutex<f64>,
    statistics: Mutex<Statistics>,
}

impl<'a> Reporter<'a> {
    pub fn new(observer: Option<Observer<'a>>, start: Instant, limits: Arc<Limits>) -> Self {
        Self {
            observer,
            start,
            limits,
            earlier_nodes: AtomicU64::new(0),
            open: AtomicU64::new(0),
            reported_at: Mutex::new(0.0),
            statistics: Mutex::default(),
        }
    }

    pub fn seconds(&self) -> f64 {
        self.start.elapsed().as_secs_f64()
    }

    /// The nodes processed, those of earlier runs included.
    pub fn nodes(&self) -> u64 {
        self.limits.nodes() + self.earlier_nodes.load(Relaxed)
    }

    pub fn set_earlier_nodes(&self, count: u64) {
        self.earlier_nodes.store(count, Relaxed);
    }

    pub fn open_nodes(&self) -> u64 {
        self.open.load(Relaxed)
    }

    pub fn set_open_nodes(&self, count: u64) {
        self.open.store(count, Relaxed);
    }

    /// Whether a report without a new solution should be made now.
    pub fn is_due(&self) -> bool {
        self.observer.is_some() && {
            let mut reported_at = locked(&self.reported_at);
            let now = self.seconds();
            let is_due = now >= *reported_at + SECONDS_BETWEEN_REPORTS;
            if is_due {
                *reported_at = now;
            }
            is_due
        }
    }

    /// Tells the observer of these values, which are in the user's sense.
    pub fn report(&self, objective: Option<f64>, bound: Option<f64>, found: Option<Found<'_>>) {
        if let Some(observer) = self.observer {
            let open = self.open_nodes() as usize;
            observer(&Progress { seconds: self.seconds(), nodes: self.nodes(), open, objective, bound, found });
        }
    }

    pub fn statistics(&self) -> Statistics {
        locked(&self.statistics).clone()
    }

    pub fn add_statistics(&self, statistics: &Statistics) {
        locked(&self.statistics).merge(statistics);
    }

    pub fn count(&self, counter: &'static str, amount: u64) {
        locked(&self.statistics).count(counter, amount);
    }

    /// Runs `task` as one call of `technique`. `found` counts the results in what it returns.
    pub fn timed<T>(&self, technique: &'static str, task: impl FnOnce() -> T, found: impl FnOnce(&T) -> usize) -> T {
        let start = Instant::now();
        let result = task();
        locked(&self.statistics).of(technique).record(start, found(&result));
        result
    }
}
