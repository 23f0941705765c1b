//! The way between the processes of one solve.

use std::time::{Duration, Instant};

/// The time between two looks for messages.
pub(crate) const POLL: Duration = Duration::from_millis(2);
/// The same while one rank waits for another, or for a send, which MPI moves on only when it is called.
const SHORT_POLL: Duration = Duration::from_micros(50);
/// A rank is silent for about a second while it orders a million nodes, and has memory for a few hundred million at most.
const PATIENCE: Duration = Duration::from_secs(300);
/// A longer time between two looks means that the job was suspended, which is no reason to take a rank for lost.
const LONGEST_STEP: Duration = Duration::from_secs(1);

/// Carries bytes between ranks, in order for each pair of them. Rank 0 leads.
pub trait Link {
    /// The number of ranks.
    fn size(&self) -> usize;
    /// This process's rank.
    fn rank(&self) -> usize;
    /// Sends, without waiting for anything that the receiver may be sending.
    fn send(&mut self, to: usize, bytes: &[u8]);
    /// The next message with its sender, if one has arrived.
    fn receive(&mut self) -> Option<(usize, Vec<u8>)>;
    /// Notes why the ranks cannot end in good order, so that the job is aborted once the link is dropped.
    fn give_up(&mut self, _why: &str) {}
    /// How long rank 0 waits for a silent rank.
    fn patience(&self) -> Duration {
        PATIENCE
    }
}

/// The link of a solve that has one process.
pub struct Alone;

impl Link for Alone {
    fn size(&self) -> usize {
        1
    }

    fn rank(&self) -> usize {
        0
    }

    fn send(&mut self, to: usize, _: &[u8]) {
        unreachable!("there is no rank {to}");
    }

    fn receive(&mut self) -> Option<(usize, Vec<u8>)> {
        None
    }
}

/// A wait with an end.
pub(crate) struct Wait {
    left: Duration,
    last_look: Instant,
}

impl Wait {
    pub fn up_to(patience: Duration) -> Self {
        Self { left: patience, last_look: Instant::now() }
    }

    /// Sleeps a little, unless the wait is over.
    pub fn goes_on(&mut self) -> bool {
        let step = std::mem::replace(&mut self.last_look, Instant::now()).elapsed();
        self.left = self.left.saturating_sub(step.min(LONGEST_STEP));
        if !self.left.is_zero() {
            std::thread::sleep(SHORT_POLL);
        }
        !self.left.is_zero()
    }
}
