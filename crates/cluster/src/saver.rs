//! When checkpoints are due.

use std::time::Instant;

use bilinea_model::Statistics;
use bilinea_search::{Running, Snapshot};

/// The time between two checkpoints is at least this many times what the last one took.
const PATIENCE: f64 = 60.0;

/// Passes snapshots to a function that stores them: at the start, at an interval and at the end.
pub struct Saver<'a> {
    store: &'a mut dyn FnMut(&Snapshot),
    interval: f64,
    /// When the last one ended, and the seconds that it took.
    last: Option<(Instant, f64)>,
}

impl<'a> Saver<'a> {
    /// Saves every `interval` seconds.
    pub fn new(interval: f64, store: &'a mut dyn FnMut(&Snapshot)) -> Self {
        Self { store, interval, last: None }
    }

    pub(crate) fn is_due(&self) -> bool {
        self.last.is_none_or(|(end, took)| end.elapsed().as_secs_f64() >= self.interval.max(PATIENCE * took))
    }

    pub(crate) fn save(&mut self, solve: &Running<'_>, snapshot: impl FnOnce() -> Snapshot) {
        let (start, snapshot, mut statistics) = (Instant::now(), snapshot(), Statistics::default());
        (self.store)(&snapshot);
        self.last = Some((Instant::now(), start.elapsed().as_secs_f64()));
        statistics.of("checkpoints").record(start, snapshot.tree.map_or(0, |tree| tree.regions.len()));
        solve.add_statistics(&statistics);
    }
}
