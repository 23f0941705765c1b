//! The work on one node: the QP of the inherited shift, a new shift where that pays, and bound tightening.

use std::sync::Arc;
use std::time::Instant;

use bilinea_domain::Infeasible;
use bilinea_model::{ColId, Id, Interval, Side};
use bilinea_nodes::Candidate;
use bilinea_relaxation::{Shift, ShiftRequest};

use super::worker::{Node, Worker};
use crate::tree::{Footprint, Searcher};
use crate::worker::Halt;

/// The levels of the tree for which a shift without inequalities serves at least, and at most.
const LIFETIME: (u32, u32) = (3, 25);
/// How often a node is solved again for a tighter box before it has to branch.
const MOST_PASSES: usize = 8;

/// A shift, with the depth of the node that it was made for.
#[derive(serde::Serialize, serde::Deserialize)]
pub(crate) struct Start {
    pub shift: Arc<Shift>,
    depth: u32,
}

impl Footprint for Start {
    /// Many nodes share one shift.
    fn bytes(&self) -> usize {
        self.shift.bytes() / 8
    }
}

/// What decides how strong a node's relaxation is made.
#[derive(Clone, Copy, Default)]
pub(super) struct Strength {
    /// Whether shifts in the tree have inequalities. Such a shift suits its own box only.
    pub has_inequalities: bool,
    /// The levels that shifts serve longer, since new ones have gained little.
    extra_life: u32,
    /// The moving mean of what a branching gains without a new shift.
    gain: f64,
    /// The moving means of the work for a shift and for a QP.
    shift_work: f64,
    qp_work: f64,
}

fn follow(mean: &mut f64, value: f64, weight: f64) {
    *mean += if *mean == 0.0 { value } else { weight * (value - *mean) };
}

impl Worker<'_> {
    /// Closes `node` with a proof or says how to split it. A failed QP proves nothing.
    pub(super) fn bound_and_choose(&mut self, node: &mut Node) -> Result<Candidate, Halt> {
        let solved = self.solve(node);
        self.learn_from_branch(node, solved.is_ok());
        let mut is_fresh = !solved? || self.is_refresh_due(node);
        if is_fresh {
            let (before, refreshed) = (node.bound, self.refresh(node, self.strength.has_inequalities));
            let strength = &mut self.strength;
            let has_paid = refreshed.is_err() || node.bound - before > 0.5 * strength.gain;
            strength.extra_life =
                if has_paid { strength.extra_life / 2 } else { (strength.extra_life + 1).min(LIFETIME.1) };
            refreshed?;
        }
        self.primal.follow(self.relaxation.solution(), self.work(), &mut self.statistics);
        for _ in 0..MOST_PASSES {
            if !self.tighten()? {
                break;
            }
            self.solve(node)?;
        }
        loop {
            if let Some(candidate) = self.choose(self.gap(node.bound), is_fresh) {
                return Ok(candidate);
            }
            if std::mem::replace(&mut is_fresh, true) {
                return Err(Halt::Undecided);
            }
            self.refresh(node, self.strength.has_inequalities)?;
        }
    }

    /// What is left to gain above `bound`; without a cutoff, a guess.
    pub(super) fn gap(&self, bound: f64) -> f64 {
        let cutoff = self.stage.cutoff();
        if cutoff.is_finite() { cutoff - bound } else { 0.1 * bound.abs().max(1e-3) }
    }

    /// Whether a subtree with this gap is likely to cost less than a new shift.
    pub(super) fn is_cheap(&self, gap: f64) -> bool {
        let Strength { gain, shift_work, qp_work, has_inequalities, .. } = self.strength;
        !has_inequalities && gap < gain * (shift_work / qp_work).log2()
    }

    fn is_refresh_due(&self, node: &Node) -> bool {
        let age = node.start.as_ref().map_or(u32::MAX, |start| node.depth.saturating_sub(start.depth));
        let least_age = if self.strength.has_inequalities { 1 } else { LIFETIME.0 + self.strength.extra_life };
        let is_cheap = self.is_cheap(self.gap(self.relaxation.solution().bound)) && age < LIFETIME.1;
        self.stage.session.settings.qp.refresh && age >= least_age && !is_cheap
    }

    /// Gives `node` a shift of its own and solves its QP.
    pub(super) fn refresh(&mut self, node: &mut Node, separates: bool) -> Result<(), Halt> {
        let start = Instant::now();
        self.shift(node, separates);
        let solved = self.solve(node);
        self.statistics.of("qp.shifts").record(start, usize::from(solved.is_err()));
        if solved? { Ok(()) } else { Err(Halt::Undecided) }
    }

    pub(super) fn shift(&mut self, node: &mut Node, separates: bool) {
        let before = self.relaxation.work();
        let request = ShiftRequest {
            bounds: self.domain.bounds(),
            previous: node.start.as_ref().map(|start| &*start.shift),
            cutoff: self.stage.cutoff(),
            accuracy: if node.depth == 0 { 0.02 } else { 0.2 },
            separates,
        };
        let shift = self.relaxation.shift(request, &self.stage.session.deadline);
        node.start = Some(Arc::new(Start { shift, depth: node.depth }));
        follow(&mut self.strength.shift_work, (self.relaxation.work() - before) as f64, 0.1);
    }

    /// Solves the QP of the node's shift on the current box, and says whether it has one that can be certified.
    fn solve(&mut self, node: &mut Node) -> Result<bool, Halt> {
        let (bounds, before) = (self.domain.bounds(), self.relaxation.work());
        if bounds.iter().all(|range| range.is_point()) {
            self.primal.submit(bounds.iter().map(|range| range.lo).collect(), "relaxation");
            return Err(Halt::Closed("the value of a point"));
        }
        if !node.start.as_ref().is_some_and(|start| self.relaxation.solve(&start.shift, bounds)) {
            return Ok(false);
        }
        follow(&mut self.strength.qp_work, (self.relaxation.work() - before) as f64, 0.01);
        self.primal.try_point(self.relaxation.solution());
        node.bound = node.bound.max(self.relaxation.solution().bound);
        if node.bound >= self.stage.cutoff() {
            return Err(Halt::Closed("the convex QP's bound"));
        }
        if self.has_ended() { Err(Halt::Stopped) } else { Ok(true) }
    }

    fn learn_from_branch(&mut self, node: &Node, is_open: bool) {
        let Some(branch) = node.branch.filter(|branch| branch.parent_value.is_finite()) else { return };
        let reached = if is_open { self.relaxation.solution().bound } else { self.stage.cutoff() };
        let gain = (reached - branch.parent_value).max(0.0);
        if gain.is_finite() {
            follow(&mut self.strength.gain, gain, 0.005);
        }
    }

    /// Shrinks the box to where the last QP leaves room below the cutoff. Returns whether that has cut off its point.
    pub(super) fn tighten(&mut self) -> Result<bool, Halt> {
        let (solution, mark) = (self.relaxation.solution(), self.domain.mark());
        let room = (self.stage.cutoff() - solution.bound) * (1.0 + 1e-9) + 1e-12 * solution.bound.abs();
        if !(self.stage.session.settings.reduced_costs && (0.0..f64::INFINITY).contains(&room)) {
            return Ok(false);
        }
        for (x, &value) in solution.point.iter().enumerate() {
            let (col, cost) = (ColId::new(x), solution.reduced_costs[x]);
            let (range, reach) = (self.domain.bounds()[col], (room / solution.stiffness[x]).sqrt());
            let mut left = Interval::new(value - reach, value + reach);
            if cost != 0.0 {
                let side = Side::minimising(cost);
                left = left.intersect(Interval::ending_at(side.opposite(), range[side] + room / cost));
            }
            left = left.widened(1e-12);
            for side in Side::BOTH.into_iter().filter(|&side| (range[side] - left[side]) * side.sign() > 0.0) {
                let end = if self.program.is_at_an_end[x] { range[side.opposite()] } else { left[side] };
                self.domain.suggest(col, side, end).map_err(|Infeasible| Halt::Closed("reduced costs"))?;
            }
        }
        self.statistics.count("reduced_cost_tightenings", (self.domain.mark() - mark) as u64);
        self.propagate("reduced costs")?;
        let (bounds, point) = (self.domain.bounds(), &self.relaxation.solution().point);
        Ok(self.domain.trail()[mark..].iter().any(|it| bounds[it.col].relative_excess(point[it.col.index()]) > 1e-6))
    }
}
