//! The root of the QP search. Some models fall to a few strong shifts and others to many cheap nodes, so rounds of
//! inequalities take turns with a trial search that has none.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use bilinea_domain::Domain;
use bilinea_relaxation::Relaxation;

use super::Usage;
use super::node::Strength;
use super::worker::{Node, Worker};
use crate::snapshot::{Relaxations, Search};
use crate::tree::Searcher;
use crate::worker::Halt;

const MOST_ROUNDS: usize = 25;
/// A round has stalled if it gains less than this share of the gap.
const STALL: f64 = 0.05;
/// The QP takes over from the LP if it closes this share of the LP's gap.
const CLEARLY_BETTER: f64 = 0.3;
/// Enough for the first LP of a small model.
const LEAST_LP_WORK: u64 = 2_000;
/// The tree has inequalities if they close this share of the root's gap.
const PAYING_SHARE: f64 = 0.3;

/// A depth-first search from the root's first shift, which can be resumed.
struct Trial {
    open: Vec<Node>,
    strength: Strength,
    work: u64,
}

impl Trial {
    /// The share of its tree that it has closed, if all branchings are even.
    fn closed(&self) -> f64 {
        1.0 - self.open.iter().map(|node| 0.5f64.powf(node.depth.into())).sum::<f64>()
    }
}

/// How the rounds end.
enum Verdict {
    LeaveToLp,
    Branch,
    /// The trial has won, and leaves these nodes.
    Trial(Vec<Node>),
}

impl Worker<'_> {
    /// Returns false if the LP, whose root has given a bound for some work, should search instead.
    /// Otherwise the tree has all that stays open.
    pub(super) fn process_root(&mut self, lp_root: Option<(f64, u64)>) -> bool {
        let (start, session, mut root) = (Instant::now(), self.stage.session, Node::root(f64::NEG_INFINITY));
        let verdict = self.strengthen_root(&mut root, lp_root.filter(|_| session.settings.qp.usage == Usage::Auto));
        self.statistics.of("root.qp").record(start, 0);
        let open = match verdict {
            Ok(Verdict::LeaveToLp) | Err(Halt::Undecided) => return false,
            Ok(Verdict::Trial(open)) => {
                self.statistics.count("qp.trial_nodes_shared", open.len() as u64);
                session.note_end_of_root();
                self.tree.plant_all(open.into_iter(), root.start);
                return true;
            }
            Ok(Verdict::Branch) => self.process(root),
            Err(halt) => {
                session.nodes.fetch_add(1, Relaxed);
                [self.settle(root, halt), None]
            }
        };
        self.tree.plant(open);
        session.note_end_of_root();
        true
    }

    /// Takes the place of the root for a tree that another solve has begun.
    pub(super) fn resume(&mut self, search: &Search) {
        let mut root = Node::root(f64::NEG_INFINITY);
        self.strength.has_inequalities = search.knowledge.relaxations == Relaxations::QpWithInequalities;
        if self.propagate("propagation").is_ok() && self.domain.bounds().iter().any(|range| !range.is_point()) {
            self.domain.commit();
            self.shift(&mut root, self.strength.has_inequalities);
        }
        self.tree.replant(search, root.start);
    }

    fn strengthen_root(&mut self, root: &mut Node, rival: Option<(f64, u64)>) -> Result<Verdict, Halt> {
        let settings = self.stage.session.settings;
        if self.has_ended() {
            return Err(Halt::Stopped);
        }
        self.propagate("propagation")?;
        self.domain.commit();
        let middle: Vec<f64> = self.domain.bounds().iter().map(|range| range.midpoint()).collect();
        self.primal.search(&middle, &mut self.statistics);
        self.refresh(root, settings.qp.inequalities)?;
        self.primal.search(&self.relaxation.solution().point, &mut self.statistics);
        let first_lp = (rival.is_none() && settings.qp.usage == Usage::Auto).then(|| self.first_lp_bound());
        let loses_to_first_lp = |worker: &Self, bound: f64| {
            first_lp.is_some_and(|lp_bound| lp_bound > bound + CLEARLY_BETTER * worker.gap(bound))
        };
        let (plain, plain_bound) = (root.start.clone(), root.bound);
        let open = vec![Node { start: plain.clone(), ..Node::root(plain_bound) }];
        let (mut trial, mut gain) = (Trial { open, strength: self.strength, work: 0 }, f64::INFINITY);
        for round in 0..MOST_ROUNDS {
            self.stage.raise_bound(root.bound);
            log::debug!("shift {round}: bound {}, work {}, in the trial {}", root.bound, self.work(), trial.work);
            self.tighten()?;
            self.domain.commit();
            let is_hopeless = rival.is_some_and(|(bound, work)| {
                root.bound < bound && (self.work() > work || root.bound + 3.0 * gain < bound)
            });
            let is_hopeless = is_hopeless || (round > 0 && loses_to_first_lp(self, root.bound + 3.0 * gain));
            let has_stalled = round > 1 && gain < STALL * self.gap(root.bound);
            if is_hopeless || has_stalled || !root.start.as_ref().is_some_and(|start| start.shift.can_improve()) {
                break;
            }
            let is_about_to_close = gain > 2.0 * self.gap(root.bound);
            if round > 0 && !is_about_to_close && settings.node_limit == 0 && self.continue_trial(&mut trial) {
                (root.start, self.strength) = (plain, trial.strength);
                trial.open.iter_mut().for_each(|node| node.bound = node.bound.max(root.bound));
                return Ok(Verdict::Trial(trial.open));
            }
            let before = root.bound;
            self.refresh(root, settings.qp.inequalities)?;
            self.primal.follow(self.relaxation.solution(), self.work(), &mut self.statistics);
            gain = root.bound - before;
        }
        self.stage.raise_bound(root.bound);
        if rival.is_some_and(|(bound, _)| root.bound <= bound + CLEARLY_BETTER * self.gap(bound))
            || loses_to_first_lp(self, root.bound)
        {
            return Ok(Verdict::LeaveToLp);
        }
        let have_paid = root.bound - plain_bound > PAYING_SHARE * self.gap(plain_bound);
        if have_paid && settings.qp.refresh && settings.qp.inequalities {
            self.strength.has_inequalities = true;
        } else {
            (root.start, self.strength) = (plain, trial.strength);
        }
        Ok(Verdict::Branch)
    }

    /// What the LP proves of the root, without cuts and for less work than the QP has had.
    fn first_lp_bound(&mut self) -> f64 {
        let (stage, start) = (self.stage, Instant::now());
        let mut domain = Domain::new(stage.problem);
        if domain.propagate().is_err() {
            return f64::NEG_INFINITY;
        }
        let mut relaxation = Relaxation::new(&domain, &stage.session.deadline, stage.session.settings.seed);
        let iterations = (LEAST_LP_WORK + self.work() / 2) / relaxation.lp().iteration_work();
        let bound = relaxation.estimate(domain.bounds(), f64::INFINITY, iterations as usize);
        let bound = bound.max(stage.problem.box_bound(domain.bounds()));
        stage.session.work.fetch_add(relaxation.work(), Relaxed);
        self.statistics.of("root.lp_beside_qp").record(start, 0);
        bound
    }

    /// Gives the trial a share of the work that grows with the share of its tree that it has closed.
    /// Says whether it has closed all, or so much that the other threads or ranks should join it.
    fn continue_trial(&mut self, trial: &mut Trial) -> bool {
        let other_work = self.work() - trial.work;
        let is_shared = self.tree.has_helpers();
        let has_won =
            |trial: &Trial| trial.open.is_empty() || (is_shared && trial.closed() > 0.7 && 2 * trial.work > other_work);
        std::mem::swap(&mut self.strength, &mut trial.strength);
        while !has_won(trial) {
            let is_affordable = (trial.work as f64) < (0.15 + 2.0 * trial.closed()) * other_work as f64;
            let Some(node) = trial.open.pop_if(|_| is_affordable && self.stage.session.may_go_on(self.work())) else {
                break;
            };
            trial.open.extend(self.process(node).into_iter().flatten());
            trial.work = self.work() - other_work;
        }
        std::mem::swap(&mut self.strength, &mut trial.strength);
        self.return_to_root();
        has_won(trial)
    }
}
