//! Nodes that are still open although nothing asks for a branching: convex terms, numerical trouble, unbounded ranges.

use bilinea_nodes::{Candidate, Node};

use super::Worker;
use crate::bounding::{Bounding, Precision, Relaxed, nonlinear_columns};
use crate::region::Halt;

/// The rounds of enforcement after which a node is split instead.
const MOST_ROUNDS: usize = 300;
/// Tangents reach a feasible point only in the limit, and the local solver gets there at once.
/// So it is tried in this round, and then at this interval.
const FIRST_REPAIR: usize = 3;
const REPAIR_INTERVAL: usize = 16;
/// The work for one repair, and more for each term.
const REPAIR_WORK: u64 = 5_000;
const REPAIR_WORK_PER_TERM: u64 = 200;

impl<'p, B: Bounding<'p>> Worker<'p, B> {
    /// Prunes the node or finds something to branch on, trying ever finer means.
    pub(super) fn candidates(
        &mut self,
        node: &mut Node<B::WarmStart>,
        mut relaxed: Relaxed,
    ) -> Result<Vec<Candidate>, Halt> {
        for round in 1..=MOST_ROUNDS {
            if relaxed == Relaxed::NoPoint {
                break;
            }
            let candidates = self.bounding.candidates(node, Precision::Usual)?;
            if !candidates.is_empty() {
                return Ok(candidates);
            }
            if !self.bounding.enforce(node) {
                break;
            }
            if round % REPAIR_INTERVAL == FIRST_REPAIR && self.repair_backoff.is_due() {
                self.repair(node)?;
            }
            relaxed = self.solve(node)?;
            if node.depth == 0 {
                self.stage.raise_bound(node.bound);
            }
        }
        if relaxed == Relaxed::Point && self.bounding.solve(node, Precision::Fine)? == Relaxed::Point {
            let candidates = self.bounding.candidates(node, Precision::Fine)?;
            self.repair(node)?;
            if !candidates.is_empty() {
                return Ok(candidates);
            }
        }
        self.bounding.region_mut().statistics.count("nodes.split_blindly", 1);
        self.bounding.any_candidate().map(|candidate| vec![candidate]).ok_or(Halt::Undecided)
    }

    fn repair(&mut self, node: &Node<B::WarmStart>) -> Result<(), Halt> {
        let region = self.bounding.region();
        let has_open_range = nonlinear_columns(region.domain.problem()).any(|col| !region.bounds()[col].is_bounded());
        let allowance = REPAIR_WORK + REPAIR_WORK_PER_TERM * self.bounding.model().term_count() as u64;
        let has_improved = self.run_as_heuristic("heuristics.repair", allowance, |context| {
            if has_open_range {
                context.complete_linearly(context.point);
            }
            context.polish(context.point);
        });
        self.repair_backoff.record(has_improved);
        self.bounding.prune_if_beaten(node)
    }
}
