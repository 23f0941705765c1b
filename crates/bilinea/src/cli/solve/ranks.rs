//! The processes that `mpirun` or `srun` has started.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use bilinea_cluster::{Alone, Link};

use crate::cli::failure::Failure;

/// Each launcher sets one of these. Without one, starting MPI would only cost time.
const RANK_VARIABLES: [&str; 3] = ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"];

fn launched_rank() -> Option<String> {
    RANK_VARIABLES.into_iter().find_map(|name| std::env::var(name).ok())
}

/// Runs `command` on the first rank, while the others serve it. The `interrupt` of any of them stops all.
#[cfg(feature = "mpi")]
pub fn on_first(
    interrupt: &Arc<AtomicBool>,
    command: impl FnOnce(&mut dyn Link) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let Some(mut link) = launched_rank().and_then(|_| bilinea_cluster::MpiLink::join()) else {
        return command(&mut Alone);
    };
    if link.rank() > 0 {
        log::set_max_level(log::LevelFilter::Off);
        bilinea_cluster::follow(&mut link, interrupt);
        return Ok(());
    }
    let result = command(&mut link);
    bilinea_cluster::dismiss(&mut link);
    result
}

#[cfg(not(feature = "mpi"))]
pub fn on_first(
    _: &Arc<AtomicBool>,
    command: impl FnOnce(&mut dyn Link) -> Result<(), Failure>,
) -> Result<(), Failure> {
    if launched_rank().is_some_and(|rank| rank == "1") {
        log::warn!("this bilinea was built without `--features mpi`, so every rank solves on its own");
    }
    command(&mut Alone)
}
