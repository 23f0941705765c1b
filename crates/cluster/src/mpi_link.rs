//! A link over MPI. Only the thread that has joined calls the library.

use std::collections::VecDeque;

use mpi::Threading;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, MatchedReceiveVec, Source};

use crate::Link;

/// This process's place in the world of `mpirun`. Dropping it leaves that world.
pub struct MpiLink {
    world: SimpleCommunicator,
    /// What has arrived during a send.
    inbox: VecDeque<(usize, Vec<u8>)>,
    _universe: Universe,
}

impl MpiLink {
    /// `None` if this process has joined before.
    pub fn join() -> Option<Self> {
        let (universe, _) = mpi::initialize_with_threading(Threading::Funneled)?;
        Some(Self { world: universe.world(), inbox: VecDeque::new(), _universe: universe })
    }

    fn poll(world: &SimpleCommunicator) -> Option<(usize, Vec<u8>)> {
        let (bytes, status) = world.any_process().immediate_matched_probe()?.matched_receive_vec();
        Some((status.source_rank() as usize, bytes))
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
        mpi::request::scope(|scope| {
            let mut request = self.world.process_at_rank(to as i32).immediate_send(scope, bytes);
            while let Err(pending) = request.test() {
                request = pending;
                self.inbox.extend(Self::poll(&self.world));
                std::thread::sleep(std::time::Duration::from_micros(50));
            }
        });
    }

    fn receive(&mut self) -> Option<(usize, Vec<u8>)> {
        // The first probe may only move a message into the library's queue.
        self.inbox.pop_front().or_else(|| Self::poll(&self.world)).or_else(|| Self::poll(&self.world))
    }
}
