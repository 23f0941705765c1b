//! The way between the processes of one solve.

use std::time::Duration;

/// The time between two looks for messages.
pub(crate) const POLL: Duration = Duration::from_millis(2);
/// The same while one rank waits for another.
pub(crate) const SHORT_POLL: Duration = Duration::from_micros(500);
/// A rank is silent for about a second while it orders a million nodes, and has memory for a few hundred million at most.
const PATIENCE: Duration = Duration::from_secs(300);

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

/// A wait with an end. It counts its own sleep, so a job that was suspended does not take its ranks for lost.
pub(crate) struct Wait(Duration);

impl Wait {
    pub fn up_to(patience: Duration) -> Self {
        Self(patience)
    }

    /// Sleeps a little, unless the wait is over.
    pub fn goes_on(&mut self) -> bool {
        let Some(left) = self.0.checked_sub(SHORT_POLL) else { return false };
        self.0 = left;
        std::thread::sleep(SHORT_POLL);
        true
    }
}
