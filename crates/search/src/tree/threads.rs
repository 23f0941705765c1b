//! The search of a tree by free-running threads: each plunges from the best open node.

use bilinea_convex::faults::{self, Site};
use bilinea_nodes::{Node, Plunge};

use super::inboxes::Inboxes;
use super::{Footprint, Forkable, Searcher, Tree};
use crate::job::Job;
use crate::outcome::Status;

/// One plunge in this many goes on whatever its bound, since solutions lie deep.
const PLUNGES_BETWEEN_DIVES: u64 = 8;
/// The most nodes between two visits to the tree, which is when the bound rises.
const LONGEST_PLUNGE: u64 = 4000;
/// The plunges after which a supervisor is given the latest bounds and cuts.
const PLUNGES_BETWEEN_PUBLISHING: u64 = 1000;
/// For each other thread, a worker goes on with its own nodes for this much work before it visits the tree again.
/// So the visits of all threads together do not grow with their number.
const WORK_AWAY_PER_THREAD: u64 = 500;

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
        let inboxes = &Inboxes::new(self.team.threads);
        let _busy = self.stage.threads.occupy_all();
        rayon::in_place_scope(|scope| {
            for (index, fork) in others {
                scope.spawn(move |_| {
                    self.limits.guard(|| {
                        let mut searcher = fork();
                        self.work(index, &mut *searcher, inboxes);
                        searcher.retire();
                    });
                });
            }
            self.limits.guard(|| self.work(0, first, inboxes));
        });
        self.publish(|| first.globals());
    }

    fn work(&self, worker: usize, searcher: &mut dyn Searcher<S>, inboxes: &Inboxes) {
        let (mut plunges, mut open) = (0, Vec::new());
        let mut next = None;
        while let Some(node) = next.or_else(|| self.take(worker, self.stage.threads)) {
            let due_back = searcher.work() + WORK_AWAY_PER_THREAD * (self.team.threads as u64 - 1);
            let mut own_best = Some(node);
            while let Some(node) = own_best {
                self.plunge(worker, searcher, (node, plunges), Quota::UNLIMITED, &mut open);
                plunges += 1;
                let stays_away = searcher.work() < due_back && !self.has_idle_worker() && !self.limits.has_ended();
                own_best = if stays_away { take_best(&mut open) } else { None };
                if worker == 0 && plunges % PLUNGES_BETWEEN_PUBLISHING == 0 {
                    self.publish(|| searcher.globals());
                }
            }
            next = self.exchange(worker, &mut open);
            inboxes.post(worker, &searcher.take_rows());
            searcher.adopt_rows(&inboxes.collect(worker));
            self.give_up_if_hopeless();
        }
    }

    /// Searches below `node` while that is promising, adds the rest to the worker's `open` nodes, and returns the number
    /// of nodes. Short of memory, it finishes the whole subtree, so that the tree stops growing.
    pub(super) fn plunge(
        &self,
        worker: usize,
        searcher: &mut dyn Searcher<S>,
        (node, earlier_plunges): (Node<S>, u64),
        quota: Quota,
        open: &mut Vec<Node<S>>,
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
                let spare: Vec<_> = open.drain(..).chain(plunge.release_older()).collect();
                if !spare.is_empty() {
                    self.share(spare);
                }
            }
            count += 1;
            match count % LONGEST_PLUNGE {
                0 if goes_deep => self.hold(worker, plunge.nodes().chain(&*open)),
                0 => break,
                _ => {}
            }
        }
        open.extend(plunge.release());
        count
    }

    /// An unbounded region that was given up can have endless others beside it.
    pub(super) fn give_up_if_hopeless(&self) {
        if self.limits.is_out_of_patience() && self.is_hopeless() {
            self.limits.end(Ok(Status::Undecided));
        }
    }
}

fn take_best<S>(nodes: &mut Vec<Node<S>>) -> Option<Node<S>> {
    let best = (0..nodes.len()).rev().min_by(|&a, &b| nodes[a].bound.total_cmp(&nodes[b].bound))?;
    Some(nodes.remove(best))
}
