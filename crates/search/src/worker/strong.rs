//! The choice of a branching, with as much strong branching as has paid on this model.

use std::time::Instant;

use bilinea_domain::Infeasible;
use bilinea_model::{Backoff, Side};
use bilinea_nodes::{Candidate, Choice, Kind, choose};
use bilinea_relaxation::WarmStart;

use super::{Halt, Worker};
use crate::tree::Searcher;

/// The part of its budget that strong branching keeps while it moves no bound.
const LEAST_BUDGET: f64 = 0.25;
/// Thorough looks start while strong branching is within this multiple of its budget, and end at the second.
const THOROUGH_BUDGET: (f64, f64) = (1.25, 3.0);

/// What strong branching has cost and earned.
#[derive(Default)]
pub(super) struct StrongBranching {
    work: u64,
    /// The moving share of the probes that moved no bound.
    futility: f64,
    /// The moving mean of the nodes' gaps.
    usual_gap: f64,
    thorough_backoff: Backoff,
}

impl Worker<'_> {
    /// The gain of a spatial branching depends on the box, so pseudocosts predict it poorly. Nodes with a wide gap
    /// therefore get a thorough look that ignores them, for as long as that finds better candidates.
    pub(super) fn choose(&mut self, candidates: &[Candidate], start: &WarmStart, may_probe: bool) -> Option<Choice> {
        let (mut settings, tree, gap) = (self.stage.session.settings.branching.clone(), self.tree, self.gap());
        let mut budget = settings.strong_share * (self.work() - self.strong.work + 20_000) as f64;
        self.strong.usual_gap += if gap.is_finite() { 0.02 * (gap - self.strong.usual_gap) } else { 0.0 };
        let is_thorough = settings.thorough
            && candidates.iter().all(|candidate| candidate.kind != Kind::Integer)
            && gap >= self.strong.usual_gap
            && (self.strong.work as f64) < THOROUGH_BUDGET.0 * budget
            && self.strong.thorough_backoff.is_due();
        if is_thorough {
            (settings.spatial_reliability, budget) = (usize::MAX, THOROUGH_BUDGET.1 * budget);
        } else {
            budget *= LEAST_BUDGET + (1.0 - LEAST_BUDGET) * (2.0 - 2.0 * self.strong.futility).min(1.0);
        }
        let (values, mut merits) = ((self.value, self.stage.cutoff() - self.value), Vec::new());
        let probe = |candidate: &Candidate| {
            if !may_probe || self.strong.work as f64 >= budget || self.has_ended() {
                return None;
            }
            let (begun, before) = (Instant::now(), self.work());
            let bounds = Side::BOTH.map(|side| self.probe_child(candidate, side, start));
            self.statistics.of("strong_branching").record(begun, usize::from(bounds.contains(&f64::INFINITY)));
            self.strong.work += self.work() - before;
            let gains = bounds.map(|bound| ((bound - self.value) / gap).clamp(0.0, 1.0));
            self.strong.futility += 0.1 * (f64::from(!gains.iter().any(|&gain| gain > 1e-3)) - self.strong.futility);
            merits.push((gains[0] * gains[1]).sqrt());
            Some(bounds)
        };
        let choice = choose(candidates, tree.pseudocosts(), &settings, values, probe);
        if let Some(favourite) = merits.first().filter(|_| is_thorough) {
            self.strong.thorough_backoff.record(merits.iter().any(|&merit| merit > 1.5 * favourite + 0.003));
        }
        choice
    }

    fn probe_child(&mut self, candidate: &Candidate, side: Side, start: &WarmStart) -> f64 {
        let (mark, counters) = (self.node.domain.mark(), self.node.relaxation.lp().counters());
        let mut changes = candidate.branch(side, self.value).changes();
        let mut bound = f64::INFINITY;
        let entered = changes.try_for_each(|it| self.node.domain.tighten(it.col, it.side, it.value));
        if entered.and_then(|()| self.propagate_and_learn()).is_ok() {
            let (domain, relaxation) = (&self.node.domain, &mut self.node.relaxation);
            if self.basis.take().is_none() {
                relaxation.restore(start, domain.bounds());
            }
            let iterations = (3 * counters.iterations / counters.solves.max(1)).clamp(30, 300) as usize;
            bound = relaxation.estimate(domain.bounds(), self.stage.cutoff(), iterations);
            if bound == f64::INFINITY {
                self.learn_from_relaxation();
            }
        }
        self.node.domain.backtrack(mark);
        bound
    }

    /// Strong branching has emptied one child, so the node becomes the other.
    pub(super) fn keep_only(&mut self, kept: bilinea_nodes::Branch, its_bound: f64) -> Result<(), Halt> {
        let closed = Halt::Closed("strong branching");
        if its_bound == f64::INFINITY {
            return Err(closed);
        }
        kept.changes()
            .try_for_each(|it| self.node.domain.tighten(it.col, it.side, it.value))
            .map_err(|Infeasible| closed)?;
        self.propagate("strong branching")
    }
}
