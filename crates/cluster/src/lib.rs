//! Supervisors of a solve: one that saves checkpoints and hands regions to other processes, and those that serve it.
//!
//! Internal to bilinea: use the `bilinea` crate, whose interface is stable.

mod channel;
mod follower;
mod followers;
mod gathering;
mod handshake;
mod leader;
mod ledger;
mod link;
mod message;
#[cfg(feature = "mpi")]
mod mpi_link;
mod saver;

pub use channel::LONGEST_PART;
pub use follower::follow;
pub use handshake::shake_hands;
pub use leader::{Leader, dismiss};
pub use link::{Alone, Link};
#[cfg(feature = "mpi")]
pub use mpi_link::MpiLink;
pub use saver::{Saver, Storage};
