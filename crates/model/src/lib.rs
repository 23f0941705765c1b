//! The user's problem and the vocabulary that all of bilinea's crates share.
//!
//! Internal to bilinea: use the `bilinea` crate, whose interface is stable.

mod backoff;
mod check;
mod deadline;
mod ids;
mod interval;
mod linear;
mod model;
mod quadratic;
pub mod settings;
mod statistics;
pub mod testing;
pub mod tolerance;

pub use backoff::Backoff;
pub use check::Violation;
pub use deadline::Deadline;
pub use ids::{ColId, Id, IdVec, VarId};
pub use interval::{Interval, Side};
pub use linear::{LinearRow, dot};
pub use model::{Indicator, Model, ModelError, Row, Sense, Sos, SosKind, Variable};
pub use quadratic::{Quadratic, merge_terms};
pub use statistics::{Statistics, Tally};

/// Locks `mutex` even if a thread panicked while holding it. That panic is reported where it is caught.
pub fn locked<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
