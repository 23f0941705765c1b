//! The branch-and-cut search: root processing, workers, the incumbent, limits and events.
//!
//! Internal to bilinea: use the `bilinea` crate, whose interface is stable.

mod control;
mod outcome;
mod ray;
mod session;
mod settings;
mod solve;
mod stage;
mod tree;
mod worker;

pub use control::{Control, Found, Progress};
pub use outcome::{Outcome, SolveError, Status, relative_gap};
pub use settings::Settings;
pub use solve::solve;

pub(crate) fn knob(name: &str, default: f64) -> f64 {
    static KNOBS: std::sync::OnceLock<Vec<(String, f64)>> = std::sync::OnceLock::new();
    let knobs = KNOBS.get_or_init(|| {
        std::env::vars().filter_map(|(k, v)| Some((k.strip_prefix("K_")?.to_string(), v.parse().ok()?))).collect()
    });
    knobs.iter().find(|it| it.0 == name).map_or(default, |it| it.1)
}
