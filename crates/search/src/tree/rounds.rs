//! The search of a tree by several threads, with a result that does not depend on their timing.
//!
//! The best nodes are dealt to replicas of the search. Each does a fixed amount of work with an incumbent, pseudocosts
//! and cuts of its own. Then all that is merged in the order of the replicas, and the next round begins.

use bilinea_model::Threads;
use bilinea_nodes::Node;
use rayon::prelude::*;

use super::inboxes::Inboxes;
use super::threads::Quota;
use super::{Footprint, Forkable, Load, Searcher, SharedTree, Team, Tree};
use crate::job::Job;

/// The work of one replica in a round. Short rounds spread a young tree, and long ones even out the replicas' times.
const SHORTEST_ROUND: u64 = 200;
const LONGEST_ROUND: u64 = 30_000;
/// Between those, a round is this fraction of the search so far.
const ROUNDS_PER_SEARCH: u64 = 20;
/// Short of memory, rounds are this much longer, so that replicas finish their subtrees.
const DEEP_STRETCH: u64 = 30;
/// A replica is dealt this many nodes more than the busiest one has used in the last round.
const SPARE_NODES: usize = 2;
/// The rounds after which a supervisor is given the latest bounds and cuts.
const ROUNDS_BETWEEN_PUBLISHING: u64 = 100;

struct Replica<'q, S: Footprint> {
    job: &'q Job<'q>,
    tree: &'q Tree<'q, S>,
    searcher: Box<dyn Searcher<S> + 'q>,
    plunges: u64,
}

/// What a replica has done in a round.
#[derive(Clone, Copy, Default)]
struct Effort {
    work: u64,
    plunges: u64,
}

impl Effort {
    fn most(self, other: Self) -> Self {
        Self { work: self.work.max(other.work), plunges: self.plunges.max(other.plunges) }
    }
}

impl<S: Footprint> Replica<'_, S> {
    fn run(&mut self, quota: Quota) -> Effort {
        let before = Effort { work: self.searcher.work(), plunges: self.plunges };
        let mut left = Quota { work: before.work + quota.work, ..quota };
        self.job.limits.guard(|| {
            while left.nodes > 0
                && self.searcher.work() < left.work
                && self.job.limits.may_go_on(self.searcher.work())
                && let Some(node) = self.tree.try_take(0)
            {
                let mut open = Vec::new();
                left.nodes -= self.tree.plunge(0, &mut *self.searcher, (node, self.plunges), left, &mut open);
                self.tree.give_back(0, open);
                self.plunges += 1;
            }
        });
        Effort { work: self.searcher.work() - before.work, plunges: self.plunges - before.plunges }
    }
}

impl<'p, S: Footprint> Tree<'p, S> {
    pub(super) fn search_in_rounds(&self, job: &Job<'p>, first: &impl Forkable<'p, S>) {
        let jobs: Vec<Job<'_>> = (0..self.team.threads).map(|_| job.replica()).collect();
        jobs.iter().for_each(|replica| inform(replica, job));
        let stages: Vec<_> = jobs.iter().map(|job| self.stage.for_job(job)).collect();
        let trees: Vec<_> =
            jobs.iter().zip(&stages).map(|(job, stage)| Tree::new(job, stage, &Team::ONE_THREAD)).collect();
        let pseudocosts = self.pseudocosts().save();
        let mut forks = Vec::new();
        for (index, (job, tree)) in jobs.iter().zip(&trees).enumerate() {
            tree.frontier.set_elsewhere(Load::UNKNOWN);
            tree.pseudocosts().load(&pseudocosts);
            forks.push((job, tree, first.fork(job, tree, index)));
        }
        let mut replicas: Vec<_> = forks
            .into_par_iter()
            .map(|(job, tree, fork)| Replica { job, tree, searcher: fork(), plunges: 0 })
            .collect();

        self.run_rounds(job, &mut replicas, first.work());
        for replica in &mut replicas {
            replica.searcher.retire();
            job.limits.add_work(replica.job.limits.work());
            job.reporter.add_statistics(&replica.job.reporter.statistics());
        }
    }

    /// `elapsed` is the work on the critical path, which is what the search would take with a core for each replica.
    fn run_rounds(&self, job: &Job<'_>, replicas: &mut [Replica<'_, S>], mut elapsed: u64) {
        let mut last = Effort::default();
        let mut rounds = 0;
        while job.limits.may_go_on(elapsed)
            && let Some(best) = self.take(0, Threads::ONE)
        {
            let busy = self.deal(best, replicas, SPARE_NODES + last.plunges as usize);
            let work = if busy < replicas.len() { SHORTEST_ROUND } else { elapsed / ROUNDS_PER_SEARCH };
            let stretch = if job.limits.is_short_of_memory() { DEEP_STRETCH } else { 1 };
            let quota = Quota {
                work: stretch * work.clamp(SHORTEST_ROUND, LONGEST_ROUND),
                nodes: job.limits.nodes_left().div_ceil(busy as u64),
            };
            let efforts = replicas.par_iter_mut().with_max_len(1).map(|replica| replica.run(quota));
            last = efforts.reduce(Effort::default, Effort::most);
            elapsed += last.work;
            self.merge(job, replicas);
            rounds += 1;
            if rounds % ROUNDS_BETWEEN_PUBLISHING == 0 {
                self.publish(|| replicas[0].searcher.globals());
            }
            self.give_up_if_hopeless();
        }
        job.reporter.count("threads.rounds", rounds);
        job.reporter.count("threads.critical_work", job.limits.work() + elapsed);
    }

    /// Gives each replica up to `each` of the best nodes, and returns how many have got one.
    fn deal(&self, best: Node<S>, replicas: &[Replica<'_, S>], each: usize) -> usize {
        let nodes = std::iter::once(best).chain(std::iter::from_fn(|| self.try_take(0))).take(each * replicas.len());
        let dealt = nodes.zip(replicas.iter().cycle()).map(|(node, replica)| replica.tree.share([node])).count();
        dealt.min(replicas.len())
    }

    fn merge(&self, job: &Job<'_>, replicas: &mut [Replica<'_, S>]) {
        let mut open: Vec<Node<S>> = Vec::new();
        for replica in replicas.iter() {
            job.limits.add_nodes(replica.job.limits.take_nodes());
            job.incumbent.learn_from(&replica.job.incumbent);
            job.note_unboundedness(replica.job.unboundedness());
            replica.job.limits.ending().into_iter().for_each(|reason| job.limits.end(reason));
            let undecided = replica.tree.with_state(|state| {
                open.extend(std::iter::from_fn(|| state.queue.pop()));
                // These are left only by a replica that has panicked.
                open.append(&mut state.held[0]);
                state.undecided
            });
            self.leave_undecided(undecided);
        }
        self.give_back(0, open);
        self.pseudocosts().merge(&Vec::from_iter(replicas.iter().map(|replica| replica.tree.pseudocosts())));
        let inboxes = Inboxes::new(replicas.len());
        replicas.iter_mut().enumerate().for_each(|(index, it)| inboxes.post(index, &it.searcher.take_rows()));
        for (index, replica) in replicas.iter_mut().enumerate() {
            inform(replica.job, job);
            replica.searcher.adopt_rows(&inboxes.collect(index));
        }
    }
}

fn inform(replica: &Job<'_>, job: &Job<'_>) {
    replica.incumbent.learn_from(&job.incumbent);
    replica.limits.reserve_memory(job.limits.is_short_of_memory());
}
