//! How far the search is from a proof. Where none is in sight, better solutions are all that it can deliver.

/// What remains of the widest gap after each node. The search returns to its best bound long before this has faded.
const FADING: f64 = 0.98;
/// With nodes of this much work, a tree that closes a wide gap takes hours.
const SLOW_NODE: f64 = 5_000.0;
/// The work after which a gap that is still wide says something about the model.
const LONG_SEARCH: f64 = 1_000_000.0;

#[derive(Default)]
pub(crate) struct Outlook {
    /// The widest relative gap of the latest nodes.
    gap: f64,
    nodes: u64,
}

impl Outlook {
    /// Takes note of a node whose relaxation has this `value`.
    pub fn record(&mut self, value: f64, cutoff: f64) {
        let gap = (cutoff - value) / cutoff.abs().max(value.abs());
        self.gap = (FADING * self.gap).max(if gap.is_finite() { gap.min(1.0) } else { 0.0 });
        self.nodes += 1;
    }

    /// From zero to one, which stands for a long search of slow nodes whose bound says nothing.
    pub fn hopelessness(&self, search_work: u64) -> f64 {
        let slowness = search_work as f64 / self.nodes.max(1) as f64 / SLOW_NODE;
        self.gap * slowness.min(1.0) * (search_work as f64 / LONG_SEARCH).min(1.0).powi(2)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_long_search_of_slow_nodes_with_a_wide_gap_is_hopeless() {
        let hopelessness = |nodes: u64, value: f64, work: u64| {
            let mut outlook = Outlook::default();
            (0..nodes).for_each(|_| outlook.record(value, 1.0));
            outlook.hopelessness(work)
        };
        assert_eq!(hopelessness(100, 0.0, 2_000_000), 1.0);
        assert!(hopelessness(100, 0.95, 2_000_000) < 0.1);
        assert!(hopelessness(10_000, 0.0, 2_000_000) < 0.1);
        assert!(hopelessness(1, 0.0, 200_000) < 0.1);
    }
}
