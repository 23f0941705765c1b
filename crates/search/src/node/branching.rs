//! The choice of a branching, with as much strong branching as has paid on this model.

use std::collections::VecDeque;
use std::time::Instant;

use bilinea_domain::Infeasible;
use bilinea_model::{Backoff, Side};
use bilinea_nodes::{Candidate, Choice, Kind, Node, choose};

use super::Worker;
use crate::bounding::Bounding;
use crate::region::Halt;

/// The work that strong branching's share is taken of before any other is done, so that the root has some.
const ADVANCE_WORK: u64 = 20_000;
/// One node's probes get at most this share of the time limit.
const NODE_SHARE: f64 = 0.03;
/// The part of its budget that strong branching keeps while it moves no bound.
const LEAST_BUDGET: f64 = 0.25;
/// It has its whole budget while this share of its probes moves a bound.
const FRUITFUL_SHARE: f64 = 0.5;
/// A probe has moved a bound if it closes this share of the gap.
const NOTICEABLE_GAIN: f64 = 1e-3;
/// Thorough looks start while strong branching is within this multiple of its budget, and end at the second.
const THOROUGH_START: f64 = 1.25;
const THOROUGH_END: f64 = 3.0;
/// A thorough look has paid if a candidate's merit is this many times the favourite's, and more by the second number.
const BETTER_RATIO: f64 = 1.5;
const BETTER_MARGIN: f64 = 0.003;
/// The weights of one node and of one probe in the moving means.
const GAP_WEIGHT: f64 = 0.02;
const PROBE_WEIGHT: f64 = 0.1;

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

impl StrongBranching {
    /// The gain of a spatial branching depends on the box, so pseudocosts predict it poorly. Nodes with a wide gap
    /// therefore get a thorough look that ignores them, for as long as that finds better candidates.
    fn is_thorough_look_due(&mut self, candidates: &[Candidate], gap: f64, budget: f64) -> bool {
        candidates.iter().all(|candidate| candidate.kind != Kind::Integer)
            && gap >= self.usual_gap
            && (self.work as f64) < THOROUGH_START * budget
            && self.thorough_backoff.is_due()
    }

    fn earned_share(&self) -> f64 {
        LEAST_BUDGET + (1.0 - LEAST_BUDGET) * ((1.0 - self.futility) / FRUITFUL_SHARE).min(1.0)
    }

    /// Notes a probe whose children close these shares of the gap, and returns its merit.
    fn note_probe(&mut self, gains: [f64; 2]) -> f64 {
        let is_futile = !gains.iter().any(|&gain| gain > NOTICEABLE_GAIN);
        self.futility += PROBE_WEIGHT * (f64::from(is_futile) - self.futility);
        (gains[0] * gains[1]).sqrt()
    }
}

impl<'p, B: Bounding<'p>> Worker<'p, B> {
    /// The best candidate. With the node's warm `start`, unreliable ones are probed.
    pub(super) fn choose(&mut self, candidates: &[Candidate], start: Option<&B::WarmStart>) -> Option<Choice> {
        let mut settings = self.settings.branching.clone();
        let value = self.bounding.value();
        let gap = self.bounding.gap();
        self.strong.usual_gap += if gap.is_finite() { GAP_WEIGHT * (gap - self.strong.usual_gap) } else { 0.0 };
        let mut budget = settings.strong_share * (self.bounding.work() - self.strong.work + ADVANCE_WORK) as f64;
        let is_thorough = settings.thorough && self.strong.is_thorough_look_due(candidates, gap, budget);
        if is_thorough {
            settings.spatial_reliability = usize::MAX;
        }
        budget *= if is_thorough { THOROUGH_END } else { self.strong.earned_share() };
        budget = budget.min(self.strong.work as f64 + self.settings.work_in(NODE_SHARE) as f64);

        let pseudocosts = self.tree.pseudocosts();
        let closing_gain = self.stage.cutoff() - value;
        let mut merits = Vec::new();
        let mut probed_ahead = VecDeque::new();
        let probe = |candidate: &Candidate, next: &mut dyn Iterator<Item = Candidate>| {
            let is_same = |other: &Candidate| {
                (other.col, other.kind, other.ends) == (candidate.col, candidate.kind, candidate.ends)
            };
            let bounds = match std::iter::from_fn(|| probed_ahead.pop_front()).find(|(other, _)| is_same(other)) {
                Some((_, bounds)) => bounds,
                None => {
                    let start = start.filter(|_| (self.strong.work as f64) < budget && !self.bounding.has_ended())?;
                    probed_ahead = self.probe_together(candidate, next, start).unwrap_or_default();
                    probed_ahead.pop_front().map_or_else(|| self.probe(candidate, start), |first| first.1)
                }
            };
            merits.push(self.strong.note_probe(bounds.map(|bound| ((bound - value) / gap).clamp(0.0, 1.0))));
            Some(bounds)
        };
        let choice = choose(candidates, pseudocosts, &settings, (value, closing_gain), probe);
        if let Some(favourite) = merits.first().filter(|_| is_thorough) {
            let has_paid = merits.iter().any(|&merit| merit > BETTER_RATIO * favourite + BETTER_MARGIN);
            self.strong.thorough_backoff.record(has_paid);
        }
        choice
    }

    /// The safe bounds of both children.
    fn probe(&mut self, candidate: &Candidate, start: &B::WarmStart) -> [f64; 2] {
        let begun = Instant::now();
        let before = self.bounding.work();
        let bounds = Side::BOTH.map(|side| self.probe_child(candidate, side, start));
        let found = usize::from(bounds.contains(&f64::INFINITY));
        self.bounding.region_mut().statistics.of("strong_branching").record(begun, found);
        self.strong.work += self.bounding.work() - before;
        bounds
    }

    /// The same for `candidate` and some of the `next`, with a thread for each child, if there are threads to spare.
    fn probe_together(
        &mut self,
        candidate: &Candidate,
        next: &mut dyn Iterator<Item = Candidate>,
        start: &B::WarmStart,
    ) -> Option<VecDeque<(Candidate, [f64; 2])>> {
        let more = (self.bounding.region().threads.count() / 2).checked_sub(1)?;
        let (begun, before, value) = (Instant::now(), self.bounding.work(), self.bounding.value());
        let candidates: Vec<_> =
            [*candidate].into_iter().chain(next.take(more.min(self.settings.branching.lookahead))).collect();
        let branches: Vec<_> = candidates.iter().flat_map(|it| Side::BOTH.map(|side| it.branch(side, value))).collect();
        let bounds = self.bounding.estimate_together(&branches, start)?;
        let statistics = &mut self.bounding.region_mut().statistics;
        statistics.of("strong_branching").record(begun, usize::from(bounds.contains(&f64::INFINITY)));
        statistics.count("threads.shared_strong_branchings", candidates.len() as u64);
        self.strong.work += self.bounding.work() - before;
        Some(candidates.into_iter().zip(bounds.as_chunks().0.iter().copied()).collect())
    }

    fn probe_child(&mut self, candidate: &Candidate, side: Side, start: &B::WarmStart) -> f64 {
        let branch = candidate.branch(side, self.bounding.value());
        let region = self.bounding.region_mut();
        let mark = region.domain.mark();
        let mut bound = f64::INFINITY;
        if region.take(branch).and_then(|()| region.propagate_and_learn()).is_ok() {
            bound = self.bounding.estimate(start);
            if bound == f64::INFINITY {
                self.bounding.learn_from_relaxation();
            }
        }
        self.bounding.region_mut().domain.backtrack(mark);
        bound
    }

    /// Strong branching has pruned a child, so the node becomes the other one, unless that is pruned too.
    pub(super) fn become_open_child(&mut self, choice: &Choice) -> Result<(), Halt> {
        let pruned = Halt::Pruned("strong branching");
        let open = Side::BOTH.into_iter().find(|&side| choice.bounds[side as usize] < f64::INFINITY).ok_or(pruned)?;
        let branch = choice.candidate.branch(open, self.bounding.value());
        let region = self.bounding.region_mut();
        region.take(branch).map_err(|Infeasible| pruned)?;
        region.propagate("strong branching")
    }

    /// Notes what the branching above `node` has gained, once its relaxation is solved or it is pruned.
    pub(super) fn learn_from_branch(&mut self, node: &Node<B::WarmStart>, is_open: bool) {
        let reached = if is_open { self.bounding.value() } else { f64::INFINITY };
        if let Some(branch) = node.branch.filter(|it| it.parent_value.is_finite() && reached > f64::NEG_INFINITY) {
            let gain = reached.min(self.stage.cutoff()) - branch.parent_value;
            let change = branch.change;
            self.tree.pseudocosts().observe(change.col, branch.kind, change.side, branch.distance.into(), gain);
            self.bounding.note_gain(gain);
        }
    }
}
