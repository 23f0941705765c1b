//! The work on one node: relaxation, cuts, bound tightening, heuristics and the choice of a branching.

use std::sync::Arc;
use std::time::Instant;

use bilinea_convex::LpStatus;
use bilinea_domain::Infeasible;
use bilinea_heuristics::Occasion;
use bilinea_model::Side;
use bilinea_nodes::Choice;
use bilinea_relaxation::WarmStart;

use super::host::LP_TOLERANCE;
use super::{Halt, Worker};
use crate::tree::{Node, Searcher};

/// A round of cuts in the tree has to close this share of the node's gap to earn another.
const PROGRESS: f64 = 0.08;
/// The most that OBBT may take of all work for the tree to go on with it.
const OBBT_SHARE: f64 = 0.3;
const OBBT_SHARE_WITH_INTEGERS: f64 = 0.06;
/// It runs down to this share of the usual depth.
const OBBT_DEPTH: f64 = 0.4;
/// How often a node is solved again for a tighter box before it has to branch.
const MOST_PASSES: usize = 12;

impl Worker<'_> {
    /// Closes `node` with a proof or says how to split it. A failed LP proves nothing.
    pub(super) fn bound_and_choose(&mut self, node: &mut Node) -> Result<(Choice, Arc<WarmStart>), Halt> {
        self.separators.begin_node(node.depth, node.bound);
        let solved = self.solve(node, LP_TOLERANCE);
        self.learn_from_branch(node, if solved.is_ok() { self.value } else { f64::INFINITY });
        let mut has_point = solved?;
        if has_point && node.depth > 0 {
            has_point = self.cut_rounds(node)? && self.tighten_by_lp_if_due(node)?;
        }
        for pass in 0.. {
            if has_point && self.tighten_by_reduced_costs()? && pass < MOST_PASSES {
                has_point = self.solve(node, LP_TOLERANCE)?;
                continue;
            }
            let mut candidates = if has_point { self.candidates(node)? } else { Vec::new() };
            if candidates.is_empty() {
                candidates = self.resolve_leaf(node, has_point)?;
            }
            self.separators.end_node(self.stage.cutoff());
            self.node.relaxation.shed_idle_rows();
            let start = Arc::new(self.node.relaxation.warm_start());
            self.basis = Some(start.clone());
            if has_point && pass == 0 {
                self.run_heuristics(node, Occasion::Node)?;
            }
            let choice = self.choose(&candidates, &start, has_point && pass < MOST_PASSES).ok_or(Halt::Undecided)?;
            let Some(empty) = Side::BOTH.into_iter().find(|&side| choice.bounds[side as usize] == f64::INFINITY) else {
                return Ok((choice, start));
            };
            let kept = choice.candidate.branch(empty.opposite(), self.value);
            self.keep_only(kept, choice.bounds[empty.opposite() as usize])?;
            self.node.relaxation.restore(&start, self.node.domain.bounds());
            has_point = self.solve(node, LP_TOLERANCE)?;
        }
        unreachable!("the loop only ends by returning")
    }

    /// Solves the relaxation on the current box and says whether that gave a point.
    pub(super) fn solve(&mut self, node: &mut Node, tolerance: f64) -> Result<bool, Halt> {
        let (relaxation, cutoff) = (&mut self.node.relaxation, self.stage.cutoff());
        let status = relaxation.solve(self.node.domain.bounds(), cutoff, tolerance);
        self.basis = None;
        self.value = relaxation.bound();
        self.point.clone_from(relaxation.point());
        if let Some(origin) = self.witness().and_then(|witness| self.node.relaxation.row_violated_by(witness)) {
            return Err(Halt::Closed(origin));
        }
        if matches!(status, LpStatus::Infeasible | LpStatus::Cutoff) || self.value.max(node.bound) >= cutoff {
            self.learn_from_relaxation();
            return Err(Halt::Closed("the relaxation's bound"));
        }
        node.bound = node.bound.max(self.value).max(self.stage.problem.box_bound(self.node.domain.bounds()));
        self.close_if_beaten(node)?;
        if self.has_ended() {
            return Err(Halt::Stopped);
        }
        if self.value == f64::NEG_INFINITY {
            self.look_for_unbounded_curve()?;
        }
        Ok(matches!(status, LpStatus::Optimal | LpStatus::Unbounded))
    }

    pub(super) fn learn_from_branch(&self, node: &Node, value: f64) {
        if let Some(branch) = node.branch.filter(|branch| branch.parent_value.is_finite() && value > f64::NEG_INFINITY)
        {
            let gain = value.min(self.stage.cutoff()) - branch.parent_value;
            self.tree.pseudocosts().observe(
                branch.change.col,
                branch.kind,
                branch.change.side,
                branch.distance.into(),
                gain,
            );
        }
    }

    /// What is left to gain at the current node; without a cutoff, a guess.
    pub(super) fn gap(&self) -> f64 {
        let cutoff = self.stage.cutoff();
        if cutoff.is_finite() { cutoff - self.value } else { 0.1 * self.value.abs().max(1e-3) }
    }

    /// Separates once and solves again. Returns the bound's gain, or `None` if there was no cut or is no point.
    pub(super) fn cut_round(&mut self, node: &mut Node) -> Result<Option<f64>, Halt> {
        let before = self.value;
        if !self.separators.separate(&mut self.node.relaxation, &self.node.domain, &mut self.statistics) {
            return Ok(None);
        }
        let solved = self.solve(node, LP_TOLERANCE);
        let gain = if solved.is_ok() { self.value - before } else { self.stage.cutoff() - before };
        self.separators.credit(&self.node.relaxation, gain);
        Ok(solved?.then_some(gain))
    }

    /// Returns whether there still is a point.
    fn cut_rounds(&mut self, node: &mut Node) -> Result<bool, Halt> {
        for _ in 0..self.stage.session.settings.cuts.node_rounds {
            let gap = self.gap();
            if !self.cut_round(node)?.is_some_and(|gain| gain > PROGRESS * gap) {
                break;
            }
        }
        Ok(self.node.relaxation.has_point())
    }

    /// OBBT costs as much as a dozen nodes, which only a large subtree pays back.
    fn tighten_by_lp_if_due(&mut self, node: &mut Node) -> Result<bool, Halt> {
        let settings = &self.stage.session.settings.obbt;
        self.usual_depth += 0.01 * (f64::from(node.depth) - self.usual_depth);
        let share = if self.stage.problem.integer.contains(&true) { OBBT_SHARE_WITH_INTEGERS } else { OBBT_SHARE };
        let is_worthwhile = f64::from(node.depth) < 3.0 + OBBT_DEPTH * self.usual_depth
            && (self.obbt_work as f64) < share * self.work() as f64
            && self.stage.cutoff().is_finite();
        if !(settings.enabled && settings.in_tree && is_worthwhile && self.is_integral() && self.obbt_backoff.is_due())
        {
            return Ok(true);
        }
        let (before, gap, work) = (self.value, self.gap(), self.work());
        let (columns, solves) = (self.violated_factors(), self.node.relaxation.lp().counters().solves);
        let shrinkage = self.tighten_by_lp(&columns, 40 * self.node.relaxation.work() / solves.max(1), false);
        let has_shrunk = shrinkage.is_ok_and(|shrinkage| shrinkage > 0.05 * columns.len() as f64);
        let result = shrinkage.and_then(|_| self.solve(node, LP_TOLERANCE));
        self.obbt_backoff.record(has_shrunk || result.is_err() || self.value - before > 0.3 * gap);
        self.obbt_work += self.work() - work;
        result
    }

    /// Returns the shares of the columns' ranges that were cut off, summed. The relaxation has to be solved afterwards.
    pub(super) fn tighten_by_lp(
        &mut self,
        columns: &[bilinea_model::ColId],
        budget: u64,
        keep_proofs: bool,
    ) -> Result<f64, Halt> {
        let (start, mark, deadline) = (Instant::now(), self.node.domain.mark(), &self.stage.session.deadline);
        let result =
            self.node.relaxation.tighten_by_lp(&mut self.node.domain, columns, (budget, keep_proofs), deadline);
        self.statistics.of("obbt").record(start, self.node.domain.mark() - mark);
        let shrinkage = result.map_err(|Infeasible| Halt::Closed("obbt"))?;
        self.propagate("obbt").map(|()| shrinkage)
    }

    /// Returns whether propagating the new bounds has cut off the point.
    pub(super) fn tighten_by_reduced_costs(&mut self) -> Result<bool, Halt> {
        let (mark, domain) = (self.node.domain.mark(), &mut self.node.domain);
        if domain.cutoff() > self.stage.cutoff() {
            domain.set_cutoff(self.stage.cutoff());
        }
        if self.stage.session.settings.reduced_costs && domain.cutoff().is_finite() {
            self.node
                .relaxation
                .tighten_by_reduced_costs(domain)
                .map_err(|Infeasible| Halt::Closed("reduced costs"))?;
            self.statistics.count("reduced_cost_tightenings", (domain.mark() - mark) as u64);
        }
        self.propagate("reduced costs")?;
        let (domain, point) = (&self.node.domain, &self.point);
        Ok(domain.trail()[mark..].iter().any(|it| domain.bounds()[it.col].relative_excess(point[it.col]) > 1e-6))
    }

    pub(super) fn run_heuristics(&mut self, node: &Node, occasion: Occasion) -> Result<(), Halt> {
        let solves = self.node.relaxation.lp().counters().solves;
        self.heuristics.run(&mut self.node, &self.point, occasion, &mut self.statistics);
        if self.node.relaxation.lp().counters().solves > solves {
            self.basis = None;
        }
        self.close_if_beaten(node)
    }

    pub(super) fn close_if_beaten(&self, node: &Node) -> Result<(), Halt> {
        if node.bound >= self.stage.cutoff() { Err(Halt::Closed("the relaxation's bound")) } else { Ok(()) }
    }
}
