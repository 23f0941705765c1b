//! Rounds of cuts and OBBT, and when the tree can afford them.

use std::time::Instant;

use bilinea_domain::Infeasible;
use bilinea_model::{Backoff, ColId};
use bilinea_relaxation::ObbtPass;

use super::{LpBounding, Node};
use crate::bounding::{Bounding, Precision, Relaxed};
use crate::region::{Halt, Region};

/// A round of cuts in the tree has to close this share of the node's gap to earn another.
const PROGRESS: f64 = 0.08;
/// The most that OBBT may take of all work for the tree to go on with it.
const OBBT_SHARE: f64 = 0.3;
const OBBT_SHARE_WITH_INTEGERS: f64 = 0.06;
/// It runs in the top levels of the tree, and down to a share of the usual depth.
const OBBT_LEVELS: f64 = 3.0;
const OBBT_DEPTH: f64 = 0.4;
/// The weight of one node in the usual depth.
const DEPTH_WEIGHT: f64 = 0.01;
/// At one node it may cost as much as this many average solves.
const OBBT_SOLVES: u64 = 40;
/// It also keeps within this share of the time limit, since early on the average is that of the root's long solves.
const OBBT_NODE_SHARE: f64 = 0.03;
/// It has paid if it cuts off this share of an average range, or closes the second share of the node's gap.
const PAYING_SHRINKAGE: f64 = 0.05;
const PAYING_GAIN: f64 = 0.3;

/// What OBBT has cost and earned.
#[derive(Default)]
pub(crate) struct ObbtAccount {
    pub work: u64,
    /// The moving mean of the nodes' depths.
    usual_depth: f64,
    backoff: Backoff,
}

impl LpBounding<'_> {
    /// Separates once and solves again. Returns the bound's gain, or `None` if there was no cut or is no point.
    pub fn cut_round(&mut self, node: &mut Node) -> Result<Option<f64>, Halt> {
        let before = self.value;
        let Region { domain, threads, statistics, .. } = &mut self.region;
        if !self.separators.separate(&mut self.relaxation, domain, threads, statistics) {
            return Ok(None);
        }
        let solved = self.solve(node, Precision::Usual);
        let reached = if solved.is_ok() { self.value } else { self.region.stage.cutoff() };
        self.separators.credit(&self.relaxation, reached - before);
        Ok((solved? == Relaxed::Point).then_some(reached - before))
    }

    pub(super) fn cut_rounds(&mut self, node: &mut Node) -> Result<Relaxed, Halt> {
        for _ in 0..self.settings.cuts.node_rounds {
            let gap = self.gap();
            if !self.cut_round(node)?.is_some_and(|gain| gain > PROGRESS * gap) {
                break;
            }
        }
        Ok(if self.relaxation.has_point() { Relaxed::Point } else { Relaxed::NoPoint })
    }

    pub(super) fn tighten_by_lp_if_due(&mut self, node: &mut Node) -> Result<Relaxed, Halt> {
        if !self.is_obbt_due(node.depth) {
            return Ok(Relaxed::Point);
        }
        let before = self.value;
        let gap = self.gap();
        let work = self.work();
        let columns = self.violated_factors();
        let budget = OBBT_SOLVES * self.relaxation.work() / self.solves().max(1);
        let budget = budget.min(self.settings.work_in(OBBT_NODE_SHARE));
        let shrinkage = self.tighten_by_lp(&columns, budget, false);
        let has_shrunk = shrinkage.is_ok_and(|shrinkage| shrinkage > PAYING_SHRINKAGE * columns.len() as f64);
        let result = shrinkage.and_then(|_| self.solve(node, Precision::Usual));
        self.obbt.backoff.record(has_shrunk || result.is_err() || self.value - before > PAYING_GAIN * gap);
        self.obbt.work += self.work() - work;
        result
    }

    /// OBBT costs as much as a dozen nodes, which only a large subtree pays back.
    fn is_obbt_due(&mut self, depth: u32) -> bool {
        let stage = self.region.stage;
        self.obbt.usual_depth += DEPTH_WEIGHT * (f64::from(depth) - self.obbt.usual_depth);
        let share = if stage.problem.integer.contains(&true) { OBBT_SHARE_WITH_INTEGERS } else { OBBT_SHARE };
        self.settings.obbt.enabled
            && self.settings.obbt.in_tree
            && f64::from(depth) < OBBT_LEVELS + OBBT_DEPTH * self.obbt.usual_depth
            && (self.obbt.work as f64) < share * self.work() as f64
            && stage.cutoff().is_finite()
            && self.is_integral()
            && self.obbt.backoff.is_due()
    }

    /// Returns the shares of the columns' ranges that were cut off, summed. The relaxation has to be solved afterwards.
    pub fn tighten_by_lp(&mut self, columns: &[ColId], budget: u64, keeps_proofs: bool) -> Result<f64, Halt> {
        let start = Instant::now();
        let pass = ObbtPass { budget, keeps_proofs, deadline: &self.limits.deadline, threads: self.region.threads };
        if self.relaxation.obbt_parts(columns.len(), pass) > 1 {
            self.region.statistics.count("threads.shared_obbt_passes", 1);
        }
        let domain = &mut self.region.domain;
        let mark = domain.mark();
        let result = self.relaxation.tighten_by_lp(domain, columns, pass);
        self.region.statistics.of("obbt").record(start, domain.mark() - mark);
        let shrinkage = result.map_err(|Infeasible| Halt::Pruned("obbt"))?;
        self.region.propagate("obbt").map(|()| shrinkage)
    }
}
