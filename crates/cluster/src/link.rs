//! The way between the processes of one solve.

use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;

/// The time between two looks for messages.
pub(crate) const POLL: Duration = Duration::from_millis(2);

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

pub(crate) fn encode(message: &impl Serialize) -> Vec<u8> {
    let mut bytes = Vec::new();
    ciborium::into_writer(message, &mut bytes).expect("a message can be written to memory");
    bytes
}

pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> T {
    ciborium::from_reader(bytes).expect("all ranks have to run the same release of bilinea")
}
