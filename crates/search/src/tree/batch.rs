//! Open nodes on their way to another process.

use std::sync::Arc;

use bilinea_nodes::{Node, Observed, Pseudocosts, Regions};
use serde::{Deserialize, Serialize};

use super::Footprint;

/// Regions, with what lets their receiver go on as cheaply as their sender would have.
#[derive(Clone, Debug, Default)]
pub struct Batch {
    /// All that a proof needs.
    pub regions: Regions,
    /// An encoded `Extras`, so that a batch has one type for every kind of warm start.
    pub extras: Vec<u8>,
}

#[derive(Serialize, Deserialize)]
struct Extras<S> {
    /// For each region. Without its own, a deep node starts from the root's.
    starts: Vec<Option<Arc<S>>>,
    pseudocosts: Observed,
}

impl From<Regions> for Batch {
    fn from(regions: Regions) -> Self {
        Self { regions, extras: Vec::new() }
    }
}

impl Batch {
    pub(super) fn pack<S: Footprint>(nodes: &[Node<S>], pseudocosts: &Pseudocosts) -> Self {
        let starts = nodes.iter().map(|node| node.start.clone()).collect();
        let mut extras = Vec::new();
        ciborium::into_writer(&Extras { starts, pseudocosts: pseudocosts.observed() }, &mut extras)
            .expect("extras can be written to memory");
        Self { regions: Regions::of(nodes), extras }
    }

    /// A node without a warm start of its own gets `fallback`.
    pub(super) fn unpack<S: Footprint>(&self, fallback: Option<Arc<S>>, pseudocosts: &Pseudocosts) -> Vec<Node<S>> {
        let mut nodes: Vec<Node<S>> = self.regions.nodes(fallback).collect();
        if let Ok(extras) = ciborium::from_reader::<Extras<S>, _>(&self.extras[..]) {
            pseudocosts.adopt(&extras.pseudocosts);
            nodes.iter_mut().zip(extras.starts).for_each(|(node, own)| node.start = own.or(node.start.take()));
        }
        nodes
    }
}

#[cfg(test)]
mod tests {
    use bilinea_model::{ColId, Id, Side};
    use bilinea_nodes::Kind;

    use super::*;

    impl Footprint for u32 {
        fn bytes(&self) -> usize {
            4
        }
    }

    #[test]
    fn nodes_arrive_with_their_own_starts_and_the_senders_pseudocosts() {
        let node = |bound, start: Option<u32>| Node { start: start.map(Arc::new), ..Node::root(bound) };
        let (sender, receiver, col) = (Pseudocosts::new(3), Pseudocosts::new(3), ColId::new(2));
        Side::BOTH.into_iter().for_each(|side| sender.observe(col, Kind::Integer, side, 0.5, 3.0));
        let batch = Batch::pack(&[node(1.0, Some(7)), node(2.0, None)], &sender);
        let unpacked = |batch: &Batch| -> Vec<(f64, u32)> {
            let nodes = batch.unpack(Some(Arc::new(0)), &receiver);
            nodes.into_iter().map(|node| (node.bound, *node.start.unwrap())).collect()
        };
        assert_eq!(unpacked(&batch.regions.clone().into()), [(1.0, 0), (2.0, 0)]);
        assert_eq!(unpacked(&batch), [(1.0, 7), (2.0, 0)]);
        assert_eq!(
            (receiver.observations(col, Kind::Integer), receiver.rate(col, Kind::Integer, Side::Upper)),
            (1, 6.0)
        );
    }
}
