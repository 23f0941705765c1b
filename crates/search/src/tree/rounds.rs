//! The search of a tree by several threads, with a result that does not depend on their timing.
//!
//! The best nodes are dealt to lanes. Each lane does a fixed amount of work with an incumbent, pseudocosts and cuts of
//! its own. Then all that is merged in the order of the lanes, and the next round begins.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use bilinea_model::Statistics;
use bilinea_relaxation::Cut;
use rayon::prelude::*;

use super::threads::{PLUNGES_BETWEEN_PUBLISHING, Quota};
use super::{Footprint, Load, Node, Searcher, SharedTree, Tree};
use crate::session::Session;
use crate::solve::guarded;
use crate::stage::Stage;

/// The work of one lane in a round. Short rounds spread a young tree, and long ones even out the lanes' times.
const ROUND_WORK: std::ops::RangeInclusive<u64> = 200..=30_000;
/// Short of memory, rounds are this much longer, so that lanes finish their subtrees.
const DEEP_STRETCH: u64 = 30;

struct Lane<'q, S: Footprint> {
    tree: &'q Tree<'q, S>,
    searcher: Box<dyn Searcher<S> + 'q>,
    plunges: u64,
}

impl<S: Footprint> Lane<'_, S> {
    /// Returns the work that it did.
    fn run(&mut self, quota: Quota) -> u64 {
        let (session, before) = (self.tree.stage.session, self.searcher.work());
        let mut left = Quota { work: before + quota.work, ..quota };
        guarded(session, || {
            while left.nodes > 0
                && self.searcher.work() < left.work
                && session.may_go_on(self.searcher.work())
                && let Some(node) = self.tree.try_take(0)
            {
                left.nodes -= self.tree.plunge(0, &mut *self.searcher, (node, self.plunges), left);
                self.plunges += 1;
            }
        });
        self.searcher.work() - before
    }
}

impl<S: Footprint> Tree<'_, S> {
    pub(super) fn search_in_rounds(&self, first: &impl Searcher<S>) {
        let (Stage { session, reduction, problem, .. }, count) = (self.stage, self.workers);
        let sessions: Vec<Session<'_>> = (0..count).map(|_| session.lane()).collect();
        let stages: Vec<Stage<'_>> = sessions.iter().map(|session| Stage::new(session, reduction, problem)).collect();
        let trees: Vec<Tree<'_, S>> = stages.iter().map(|stage| Tree::new(stage, 1)).collect();
        let pseudocosts = self.pseudocosts().save();
        for tree in &trees {
            tree.frontier.set_elsewhere(Load::UNKNOWN);
            tree.pseudocosts().load(&pseudocosts);
        }
        let forks: Vec<_> =
            trees.iter().enumerate().map(|(at, tree)| (tree, first.fork(tree.stage, tree, at))).collect();
        let mut lanes: Vec<_> =
            forks.into_par_iter().map(|(tree, fork)| Lane { tree, searcher: fork(), plunges: 0 }).collect();

        // The work on the critical path, which is what the search would take with a core for each lane.
        let (mut elapsed, mut hand, mut rounds) = (first.work(), 2, 0);
        while session.may_go_on(elapsed)
            && let Some(best) = self.take(0)
        {
            let dealt = std::iter::once(best).chain(std::iter::from_fn(|| self.try_take(0))).take(hand * count);
            let (mut busy, plunges) = (0, lanes.iter().map(|lane| lane.plunges).collect::<Vec<_>>());
            for (index, node) in dealt.enumerate() {
                trees[index % count].share(std::iter::once(node));
                busy = count.min(index + 1);
            }
            let work = if busy < count { *ROUND_WORK.start() } else { elapsed / 20 };
            let stretch = if session.is_short_of_memory() { DEEP_STRETCH } else { 1 };
            let quota = Quota {
                work: stretch * work.clamp(*ROUND_WORK.start(), *ROUND_WORK.end()),
                nodes: session.nodes_left().div_ceil(busy as u64),
            };
            elapsed += lanes.par_iter_mut().with_max_len(1).map(|lane| lane.run(quota)).max().unwrap_or(0);
            hand =
                2 + lanes.iter().zip(plunges).map(|(lane, before)| lane.plunges - before).max().unwrap_or(0) as usize;
            self.merge(&mut lanes);
            rounds += 1;
            if rounds % (PLUNGES_BETWEEN_PUBLISHING / 10) == 0 {
                self.publish(|| lanes[0].searcher.knowledge());
            }
            self.give_up_if_hopeless();
        }
        let earlier_work = session.work.load(Relaxed);
        lanes.iter_mut().for_each(|lane| lane.searcher.retire());
        sessions.iter().for_each(|lane| session.absorb_accounts(lane));
        let mut statistics = Statistics::default();
        statistics.count("threads.rounds", rounds);
        statistics.count("threads.critical_work", earlier_work + elapsed);
        session.add_statistics(&statistics);
    }

    fn merge(&self, lanes: &mut [Lane<'_, S>]) {
        let (session, mut open) = (self.stage.session, Vec::<Node<S>>::new());
        for Lane { tree, .. } in lanes.iter() {
            session.absorb_findings(tree.stage.session);
            let undecided = tree.with_state(|state| {
                open.extend(std::iter::from_fn(|| state.queue.pop()));
                // These are left only by a lane that has panicked.
                open.append(&mut state.held[0]);
                state.undecided
            });
            self.leave_undecided(undecided);
        }
        self.give_back(0, open.into_iter());
        self.pseudocosts().merge(&lanes.iter().map(|lane| lane.tree.pseudocosts()).collect::<Vec<_>>());
        let cuts: Vec<Arc<Cut>> = lanes.iter_mut().flat_map(|lane| lane.searcher.take_cuts()).collect();
        for lane in lanes {
            session.inform(lane.tree.stage.session);
            lane.searcher.adopt_cuts(&cuts);
        }
    }
}
