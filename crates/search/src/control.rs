//! How a caller steers and watches a solve.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

/// Everything that a solve takes besides its model and settings.
#[derive(Clone)]
pub struct Control<'a> {
    /// The moment from which the time limit and all reported seconds count.
    pub start: Instant,
    /// Raising this ends the solve as interrupted.
    pub interrupt: Arc<AtomicBool>,
    /// Told of every new incumbent, of the root's rounds, and of the tree ten times a second at most.
    /// Calls come from the thread that called the solve, and the search does not wait for them.
    pub observer: Option<&'a (dyn Fn(&Progress<'_>) + Sync)>,
    /// Full or partial solutions to start from.
    pub starts: Vec<crate::Start>,
    /// An optimal solution. The first step that loses it ends the solve with an error.
    pub debug_solution: Option<Vec<f64>>,
    /// An earlier solve to go on with.
    pub resume: Option<crate::Snapshot>,
    /// Whether other solves wait to take part in this one's tree.
    pub leads: bool,
    /// Whether the resumed tree is part of another solve's. It then proves no bound, and waits for regions until it is ended.
    pub follows: bool,
    /// A fault for the tests.
    pub injection: Option<crate::faults::Injection>,
}

impl Default for Control<'_> {
    fn default() -> Self {
        Self {
            start: Instant::now(),
            interrupt: Arc::default(),
            observer: None,
            starts: Vec::new(),
            debug_solution: None,
            resume: None,
            leads: false,
            follows: false,
            injection: None,
        }
    }
}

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
