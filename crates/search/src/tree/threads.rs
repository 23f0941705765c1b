//! The search of a tree by free-running threads: each plunges from the best open node.

use bilinea_convex::faults::{self, Site};
use bilinea_nodes::{Node, Plunge};

use super::{Footprint, Forkable, Searcher, Tree};
use crate::job::Job;
use crate::outcome::Status;

/// One plunge in this many goes on whatever its bound, since solutions lie deep.
const PLUNGES_BETWEEN_DIVES: u64 = 8;
/// The most nodes between two visits to the tree, which is when the bound rises.
const LONGEST_PLUNGE: u64 = 4000;
/// The plunges after which a supervisor is given the latest bounds and cuts.
const PLUNGES_BETWEEN_PUBLISHING: u64 = 1000;

/// Where a plunge has to stop: at this total work of its searcher, or after this many nodes.
#[derive(Clone, Copy)]
pub(super) struct Quota {
    pub work: u64,
    pub nodes: u64,
}

impl Quota {
    const UNLIMITED: Self = Self { work: u64::MAX, nodes: u64::MAX };
}

impl<'p, S: Footprint> Tree<'p, S> {
    /// Searches until the tree is exhausted or the solve ends. `first` has processed the root.
    pub fn search(&self, job: &Job<'p>, first: &mut impl Forkable<'p, S>) {
        self.publish(|| first.globals());
        if self.limits.may_go_on(first.work()) {
            if job.settings.deterministic && self.team.threads > 1 {
                self.search_in_rounds(job, first);
            } else {
                self.search_freely(job, first);
            }
        }
        first.retire();
        self.finish();
    }

    fn search_freely(&self, job: &Job<'p>, first: &mut impl Forkable<'p, S>) {
        let others: Vec<_> = (1..self.team.threads).map(|index| (index, first.fork(job, self, index))).collect();
        rayon::in_place_scope(|scope| {
            for (index, fork) in others {
                scope.spawn(move |_| {
                    self.limits.guard(|| {
                        let mut searcher = fork();
                        self.work(index, &mut *searcher);
                        searcher.retire();
                    });
                });
            }
            self.limits.guard(|| self.work(0, first));
        });
        self.publish(|| first.globals());
    }

    fn work(&self, worker: usize, searcher: &mut dyn Searcher<S>) {
        let mut plunges = 0;
        while let Some(node) = self.take(worker) {
            self.plunge(worker, searcher, node, plunges, Quota::UNLIMITED);
            let received = self.trade_cuts(worker, &searcher.take_cuts());
            searcher.adopt_cuts(&received);
            plunges += 1;
            if worker == 0 && plunges % PLUNGES_BETWEEN_PUBLISHING == 0 {
                self.publish(|| searcher.globals());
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
        node: Node<S>,
        earlier_plunges: u64,
        quota: Quota,
    ) -> u64 {
        let mut plunge = Plunge::new(node, earlier_plunges.is_multiple_of(PLUNGES_BETWEEN_DIVES));
        let mut count = 0;
        while self.limits.may_go_on(searcher.work())
            && count < quota.nodes
            && searcher.work() < quota.work
            && let Some(node) = plunge.next(self.stage.cutoff())
        {
            assert!(faults::strike(Site::Worker).is_none(), "an injected fault");
            let goes_deep = self.limits.is_short_of_memory();
            for child in searcher.process(node).into_open() {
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
        if self.limits.is_out_of_patience() && self.is_hopeless() {
            self.limits.end(Ok(Status::Undecided));
        }
    }
}
