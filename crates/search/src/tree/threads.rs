//! The search of a tree by free-running threads: each plunges from the best open node.

use std::sync::Arc;

use bilinea_convex::faults::{self, Site};
use bilinea_nodes::Plunge;
use bilinea_relaxation::Cut;

use super::{Footprint, Node, Tree};
use crate::Status;
use crate::snapshot::Knowledge;
use crate::solve::guarded;
use crate::stage::Stage;

/// The most nodes between two visits to the tree, which is when the bound rises.
const LONGEST_PLUNGE: u64 = 4000;
/// The plunges after which a supervisor is given the latest bounds and cuts.
pub(super) const PLUNGES_BETWEEN_PUBLISHING: u64 = 1000;

/// Builds a searcher, on the thread that is going to use it.
pub(crate) type Fork<'q, S> = Box<dyn FnOnce() -> Box<dyn Searcher<S> + 'q> + Send + 'q>;

/// What one thread needs to close or split nodes whose warm starts are `S`.
pub(crate) trait Searcher<S: Footprint>: Send {
    /// Returns what stays open of `node`, the more promising part last.
    fn process(&mut self, node: Node<S>) -> [Option<Node<S>>; 2];
    /// All its effort so far.
    fn work(&self) -> u64;
    /// Whether coming back to the subtree of `node` would cost more than finishing it.
    fn is_small(&self, _node: &Node<S>) -> bool {
        false
    }
    /// The global cuts that it has found since the last call.
    fn take_cuts(&mut self) -> Vec<Arc<Cut>> {
        Vec::new()
    }
    /// Takes global cuts from other searchers.
    fn adopt_cuts(&mut self, _cuts: &[Arc<Cut>]) {}
    /// What it knows to hold in the whole tree.
    fn knowledge(&self) -> Knowledge;
    /// Another searcher of the same problem, which starts with what this one has learned at the root.
    fn fork<'q>(&self, stage: &'q Stage<'q>, tree: &'q Tree<'q, S>, index: usize) -> Fork<'q, S>
    where
        Self: 'q;
    /// Hands in the statistics.
    fn retire(&mut self);
}

/// Where a plunge has to stop: at this total work of its searcher, or after this many nodes.
#[derive(Clone, Copy)]
pub(super) struct Quota {
    pub work: u64,
    pub nodes: u64,
}

impl<S: Footprint> Tree<'_, S> {
    /// Searches until the tree is exhausted or the solve ends. `first` has processed the root.
    pub fn search(&self, first: &mut impl Searcher<S>) {
        let session = self.stage.session;
        self.publish(|| first.knowledge());
        if session.settings.deterministic && self.workers > 1 && session.may_go_on(first.work()) {
            self.search_in_rounds(first);
        } else if session.may_go_on(first.work()) {
            let others: Vec<_> = (1..self.workers).map(|index| (index, first.fork(self.stage, self, index))).collect();
            rayon::in_place_scope(|scope| {
                for (index, fork) in others {
                    scope.spawn(move |_| {
                        guarded(session, || {
                            let mut searcher = fork();
                            self.work(index, &mut *searcher);
                            searcher.retire();
                        });
                    });
                }
                guarded(session, || self.work(0, first));
            });
            self.publish(|| first.knowledge());
        }
        first.retire();
        self.finish();
    }

    fn work(&self, worker: usize, searcher: &mut dyn Searcher<S>) {
        let mut plunges = 0;
        while let Some(node) = self.take(worker) {
            self.plunge(worker, searcher, (node, plunges), Quota { work: u64::MAX, nodes: u64::MAX });
            let received = self.trade_cuts(worker, &searcher.take_cuts());
            searcher.adopt_cuts(&received);
            plunges += 1;
            if worker == 0 && plunges % PLUNGES_BETWEEN_PUBLISHING == 0 {
                self.publish(|| searcher.knowledge());
            }
            self.give_up_if_hopeless();
        }
    }

    /// Searches below `node` while that is promising, hands back the rest, and returns the number of nodes.
    /// Short of memory, it finishes the whole subtree, so that the tree stops growing.
    pub(super) fn plunge(
        &self,
        worker: usize,
        searcher: &mut dyn Searcher<S>,
        (node, earlier_plunges): (Node<S>, u64),
        quota: Quota,
    ) -> u64 {
        let session = self.stage.session;
        let (mut plunge, mut count) = (Plunge::new(node, earlier_plunges % 8 == 0), 0);
        while session.may_go_on(searcher.work())
            && count < quota.nodes
            && searcher.work() < quota.work
            && let Some(node) = plunge.next(self.stage.cutoff())
        {
            assert!(faults::strike(Site::Worker).is_none(), "an injected fault");
            let goes_deep = session.is_short_of_memory();
            for child in searcher.process(node).into_iter().flatten() {
                if goes_deep || searcher.is_small(&child) { plunge.commit_to(child) } else { plunge.push(child) }
            }
            if self.has_idle_worker() {
                self.share(plunge.release_older());
            }
            count += 1;
            match count % LONGEST_PLUNGE {
                0 if goes_deep => self.hold(worker, plunge.nodes()),
                0 => break,
                _ => {}
            }
        }
        self.give_back(worker, plunge.release());
        count
    }

    /// An unbounded region that was given up can have endless others beside it.
    pub(super) fn give_up_if_hopeless(&self) {
        if self.stage.session.is_out_of_patience() && self.is_hopeless() {
            self.stage.session.end(Ok(Status::Undecided));
        }
    }
}
