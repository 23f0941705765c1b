//! Messages of any length, carried in parts of a bounded one.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Link;

/// No link has to carry more at once. MPI counts bytes in 31 bits, and a part of this length costs little more than its bytes.
pub const LONGEST_PART: usize = 1 << 20;

/// A part of the full length is continued by the next. So a short message travels as it did in the first release.
pub(crate) struct Channel<'a> {
    pub link: &'a mut dyn Link,
    /// By sender, the parts that have arrived of an unfinished message.
    unfinished: Vec<Vec<u8>>,
}

impl<'a> Channel<'a> {
    pub fn new(link: &'a mut dyn Link) -> Self {
        Self { unfinished: vec![Vec::new(); link.size()], link }
    }

    pub fn send(&mut self, to: usize, bytes: &[u8]) {
        let parts = bytes.chunks_exact(LONGEST_PART);
        let last = parts.remainder();
        parts.chain([last]).for_each(|part| self.link.send(to, part));
    }

    /// The next message with its sender, if all of one has arrived.
    pub fn receive(&mut self) -> Option<(usize, Vec<u8>)> {
        loop {
            let (from, part) = self.link.receive()?;
            self.unfinished[from].extend_from_slice(&part);
            if part.len() != LONGEST_PART {
                return Some((from, std::mem::take(&mut self.unfinished[from])));
            }
        }
    }
}

pub(crate) fn encode(message: &impl Serialize) -> Vec<u8> {
    let mut bytes = Vec::new();
    ciborium::into_writer(message, &mut bytes).expect("a message can be written to memory");
    bytes
}

pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    ciborium::from_reader(bytes).map_err(|why| format!("a message between ranks is malformed: {why}"))
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use super::*;

    /// What is sent to a rank comes back from it.
    #[derive(Default)]
    struct Echo(VecDeque<(usize, Vec<u8>)>);

    impl Link for Echo {
        fn size(&self) -> usize {
            3
        }

        fn rank(&self) -> usize {
            0
        }

        fn send(&mut self, to: usize, bytes: &[u8]) {
            assert!(bytes.len() <= LONGEST_PART);
            self.0.push_back((to, bytes.to_vec()));
        }

        fn receive(&mut self) -> Option<(usize, Vec<u8>)> {
            self.0.pop_front()
        }
    }

    #[test]
    fn messages_of_any_length_arrive_whole_though_their_parts_mingle() {
        for length in [0, 1, LONGEST_PART - 1, LONGEST_PART, LONGEST_PART + 1, 3 * LONGEST_PART] {
            let (mut echo, long) = (Echo::default(), Vec::from_iter((0..length).map(|at| (at % 251) as u8)));
            Channel::new(&mut echo).send(1, &long);
            echo.0.insert(echo.0.len() - 1, (2, vec![7]));
            let mut channel = Channel::new(&mut echo);
            assert!(Vec::from_iter(std::iter::from_fn(|| channel.receive())) == [(2, vec![7]), (1, long)]);
        }
    }
}
