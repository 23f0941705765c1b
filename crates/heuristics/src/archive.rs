//! The best few solutions that one worker has seen.

use fastrand::Rng;

const CAPACITY: usize = 8;

/// Solutions with distinct objectives, the best first.
#[derive(Default)]
pub(crate) struct Archive(Vec<(f64, Vec<f64>)>);

impl Archive {
    pub fn insert(&mut self, objective: f64, point: &[f64]) {
        if self.0.iter().all(|entry| (entry.0 - objective).abs() > 1e-5 * objective.abs()) {
            self.0.insert(self.0.partition_point(|entry| entry.0 < objective), (objective, point.to_vec()));
            self.0.truncate(CAPACITY);
        }
    }

    /// Any one but the best.
    pub fn runner_up(&self, rng: &mut Rng) -> Option<&[f64]> {
        rng.choice(self.0.get(1..)?).map(|entry| &entry.1[..])
    }
}
