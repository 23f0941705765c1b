//! The root of the settings tree.

bilinea_model::settings! {
    /// All settings of a solve.
    pub struct Settings {
        /// Stop after this many seconds.
        time_limit: f64 = f64::INFINITY; 0.0..,
        /// Stop after this many nodes; 0 means no limit.
        node_limit: u64 = 0,
        /// Stop when objective and bound differ by at most this share of the objective.
        gap: f64 = 1e-4; 0.0..,
        /// Stop when objective and bound differ by at most this.
        abs_gap: f64 = 1e-6; 0.0..,
        /// The number of threads; 0 means one for each core.
        threads: usize = 0; 0..=1024,
        /// The seed of all random choices.
        seed: u64 = 0,
    }
}
