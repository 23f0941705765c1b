//! A link over MPI. Only the thread that has joined calls the library.

use std::collections::VecDeque;
use std::io::Write;
use std::time::Duration;

use mpi::Threading;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, MatchedReceiveVec, Source};

use crate::Link;
use crate::link::Wait;

/// The exit code of an aborted job, which is the command's for any failure but bad input.
const FAILURE: i32 = 1;

/// This process's place in the world of `mpirun`. Dropping it leaves that world, or aborts the job.
pub struct MpiLink {
    world: SimpleCommunicator,
    /// What has arrived during a send.
    inbox: VecDeque<(usize, Vec<u8>)>,
    /// Why the link was given up.
    failure: Option<String>,
    _universe: Universe,
}

impl MpiLink {
    /// `None` if this process has joined before.
    pub fn join() -> Option<Self> {
        let (universe, _) = mpi::initialize_with_threading(Threading::Funneled)?;
        Some(Self { world: universe.world(), inbox: VecDeque::new(), failure: None, _universe: universe })
    }

    fn poll(world: &SimpleCommunicator) -> Option<(usize, Vec<u8>)> {
        let (bytes, status) = world.any_process().immediate_matched_probe()?.matched_receive_vec();
        Some((status.source_rank() as usize, bytes))
    }

    fn abort(&self, why: &str) -> ! {
        // The log of a follower is off. If this cannot be written, the job has to end all the same.
        let _ = writeln!(std::io::stderr(), "error: {why}, so the job is aborted");
        self.world.abort(FAILURE)
    }
}

impl Drop for MpiLink {
    /// Leaving in good order waits for all ranks, which after a failure may be for ever.
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.abort(&format!("rank {} has panicked", self.rank()));
        }
        if let Some(why) = &self.failure {
            self.abort(why);
        }
    }
}

impl Link for MpiLink {
    fn size(&self) -> usize {
        self.world.size() as usize
    }

    fn rank(&self) -> usize {
        self.world.rank() as usize
    }

    /// A long message waits for its receiver, which may be waiting in the same way. So both keep receiving.
    fn send(&mut self, to: usize, bytes: &[u8]) {
        if self.failure.is_some() {
            return;
        }
        // Rank 0 may be busy with a checkpoint for any time.
        let mut wait = Wait::up_to(if self.rank() == 0 { self.patience() } else { Duration::MAX });
        mpi::request::scope(|scope| {
            let mut request = self.world.process_at_rank(to as i32).immediate_send(scope, bytes);
            while let Err(pending) = request.test() {
                request = pending;
                self.inbox.extend(Self::poll(&self.world));
                if !wait.goes_on() {
                    // A send cannot be taken back.
                    self.abort(&format!("rank {to} is out of reach"));
                }
            }
        });
    }

    fn give_up(&mut self, why: &str) {
        self.failure.get_or_insert_with(|| why.into());
    }

    fn receive(&mut self) -> Option<(usize, Vec<u8>)> {
        // The first probe may only move a message into the library's queue.
        self.inbox.pop_front().or_else(|| Self::poll(&self.world)).or_else(|| Self::poll(&self.world))
    }
}
