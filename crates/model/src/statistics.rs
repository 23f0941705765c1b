//! What each technique cost and earned.

use std::collections::BTreeMap;
use std::time::Instant;

use serde::Serialize;

/// One technique's account.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, serde::Deserialize)]
pub struct Tally {
    /// How often it ran.
    pub calls: u64,
    /// The cuts, reductions or solutions that it produced.
    pub found: u64,
    /// Those that were used: cuts that entered the relaxation, solutions that became the incumbent.
    pub used: u64,
    /// The time that it took, summed over threads.
    pub seconds: f64,
}

impl Tally {
    /// Books one call that began at `start` and produced `found` results.
    pub fn record(&mut self, start: Instant, found: usize) {
        self.calls += 1;
        self.found += found as u64;
        self.seconds += start.elapsed().as_secs_f64();
    }
}

/// The accounts of all techniques, and plain counters.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Statistics {
    /// By names such as `cuts.rlt` and `heuristics.diving`.
    pub techniques: BTreeMap<&'static str, Tally>,
    /// By names such as `lp.iterations`.
    pub counters: BTreeMap<&'static str, u64>,
}

impl Statistics {
    /// The account of `technique`, opened on first use.
    pub fn of(&mut self, technique: &'static str) -> &mut Tally {
        self.techniques.entry(technique).or_default()
    }

    /// Adds `amount` to `counter`.
    pub fn count(&mut self, counter: &'static str, amount: u64) {
        *self.counters.entry(counter).or_default() += amount;
    }

    /// Adds everything in `other`.
    pub fn merge(&mut self, other: &Statistics) {
        for (&name, tally) in &other.techniques {
            let total = self.of(name);
            total.calls += tally.calls;
            total.found += tally.found;
            total.used += tally.used;
            total.seconds += tally.seconds;
        }
        for (&name, &amount) in &other.counters {
            self.count(name, amount);
        }
    }
}
