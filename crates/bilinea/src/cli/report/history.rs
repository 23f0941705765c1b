//! A solve's objective and bound over time.

use serde::{Deserialize, Serialize};

/// Samples lie this factor apart in time, which looks continuous on a logarithmic axis.
const SPACING: f64 = 1.05;

/// Seconds, objective and bound.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sample(pub f64, pub Option<f64>, pub Option<f64>);

impl Sample {
    /// Replaces the last sample if that is close to the one before, so that a history stays short.
    pub fn append_to(self, history: &mut Vec<Self>) {
        match history.as_mut_slice() {
            [.., before, last] if last.0 < SPACING * before.0 => *last = self,
            _ => history.push(self),
        }
    }
}
