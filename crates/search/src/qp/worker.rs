//! One thread's search with convex QPs: moving between nodes, and splitting them.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use bilinea_domain::{Domain, Infeasible};
use bilinea_model::{Backoff, Id, Side, Statistics};
use bilinea_nodes::{Candidate, Path};
use bilinea_relaxation::QpRelaxation;

use super::Program;
use super::node::{Start, Strength};
use super::primal::Primal;
use crate::SolveError;
use crate::snapshot::{Knowledge, Relaxations};
use crate::stage::Stage;
use crate::tree::{Fork, Searcher, Tree};
use crate::worker::Halt;

pub(super) type Node = bilinea_nodes::Node<Start>;

pub(super) struct Worker<'p> {
    pub stage: &'p Stage<'p>,
    pub tree: &'p Tree<'p, Start>,
    pub program: &'p Program,
    pub domain: Domain<'p>,
    pub relaxation: QpRelaxation<'p>,
    pub primal: Primal<'p>,
    pub strength: Strength,
    pub statistics: Statistics,
    pub nodes: u64,
    box_backoff: Backoff,
    /// The paths whose propagated boxes lie on the trail, outermost first, with their marks.
    anchors: Vec<(Arc<Path>, usize)>,
    /// Whether the debug solution lies in the current node.
    holds_witness: bool,
}

impl<'p> Worker<'p> {
    pub fn new(
        stage: &'p Stage<'p>,
        tree: &'p Tree<'p, Start>,
        program: &'p Program,
        domain: Domain<'p>,
        index: usize,
    ) -> Self {
        Self {
            stage,
            tree,
            program,
            domain,
            relaxation: QpRelaxation::new(program.model()),
            primal: Primal::new(stage, program, index),
            strength: Strength::default(),
            statistics: Statistics::default(),
            nodes: 0,
            box_backoff: Backoff::default(),
            anchors: Vec::new(),
            holds_witness: program.witness.is_some(),
        }
    }

    /// Goes back to the global box.
    pub fn return_to_root(&mut self) {
        self.domain.backtrack(0);
        self.anchors.clear();
        self.holds_witness = self.program.witness.is_some();
    }

    pub fn has_ended(&self) -> bool {
        self.stage.session.has_ended_after(self.work())
    }

    /// Books a node that does not branch, and returns it if it stays open.
    pub fn settle(&mut self, node: Node, halt: Halt) -> Option<Node> {
        match halt {
            Halt::Closed(step) if self.witness().is_some() => {
                self.stage.session.end(Err(SolveError::LostDebugSolution(step.into())));
            }
            Halt::Closed(_) => return None,
            Halt::Undecided => {
                self.tree.leave_undecided(node.bound);
                return None;
            }
            Halt::Stopped => {}
        }
        Some(node)
    }

    /// Moves the box to `node`. Returns the mark from which on the trail has the node's own changes.
    fn enter(&mut self, node: &Node) -> Result<usize, Halt> {
        let branch = node.branch.iter().map(|it| &it.change);
        self.holds_witness = self.program.witness.as_ref().is_some_and(|witness| {
            let mut steps = node.path.ancestry().flat_map(|path| path.changes()).chain(branch.clone());
            steps.all(|change| (change.value - witness[change.col.index()]) * change.side.sign() >= -1e-9)
        });
        let closed = |Infeasible| Halt::Closed("propagation");
        crate::worker::follow_path(&mut self.domain, &mut self.anchors, &node.path).map_err(closed)?;
        let mark = self.domain.mark();
        branch.into_iter().try_for_each(|it| self.domain.tighten(it.col, it.side, it.value)).map_err(closed)?;
        // Propagation need not find again all that it had found when the shift was made.
        let mut shifted = node.start.iter().flat_map(|start| start.shift.bounds().iter().enumerate());
        shifted.try_for_each(|(index, &range)| self.domain.restrict(Id::new(index), range)).map_err(closed)?;
        self.propagate("propagation").map(|()| mark)
    }

    /// A dense objective's box bound costs as much as a QP and lies far below it, so it is tried less while that is so.
    fn raise_to_box_bound(&mut self, node: &mut Node) -> Result<(), Halt> {
        if self.box_backoff.is_due() {
            let bound = self.program.substitution.box_bound(&self.stage.reduction.model, self.domain.bounds());
            self.box_backoff.record(bound > node.bound - self.gap(node.bound));
            node.bound = node.bound.max(bound);
        }
        if node.bound >= self.stage.cutoff() { Err(Halt::Closed("the box's bound")) } else { Ok(()) }
    }

    fn split(&mut self, node: &Node, mark: usize, candidate: &Candidate) -> [Node; 2] {
        let solution = self.relaxation.solution();
        let path = crate::worker::path_to_children(node, &self.domain, mark, self.tree.is_crowded());
        self.anchors.push((path.clone(), self.domain.mark()));
        let is_nearer_top = 2.0 * solution.point[candidate.col.index()] > candidate.ends[0] + candidate.ends[1];
        let first = if is_nearer_top { Side::Lower } else { Side::Upper };
        [first.opposite(), first].map(|side| Node {
            path: path.clone(),
            branch: Some(candidate.branch(side, solution.bound)),
            bound: node.bound,
            depth: node.depth + 1,
            start: node.start.clone(),
        })
    }

    pub fn propagate(&mut self, after: &'static str) -> Result<(), Halt> {
        self.domain.propagate().map_err(|Infeasible| Halt::Closed(after))?;
        let is_outside = |(range, &value): (&bilinea_model::Interval, &f64)| range.relative_excess(value) > 1e-5;
        if self.witness().is_some_and(|witness| self.domain.bounds().iter().zip(witness).any(is_outside)) {
            return Err(Halt::Closed(after));
        }
        Ok(())
    }

    /// The debug solution, if the current node has to keep it.
    fn witness(&self) -> Option<&'p [f64]> {
        self.program.witness.as_deref().filter(|_| self.holds_witness && self.stage.witness_to_keep().is_some())
    }
}

impl Searcher<Start> for Worker<'_> {
    fn process(&mut self, mut node: Node) -> [Option<Node>; 2] {
        self.stage.session.nodes.fetch_add(1, Relaxed);
        self.nodes += 1;
        match self.enter(&node).and_then(|mark| {
            self.raise_to_box_bound(&mut node)?;
            Ok((mark, self.bound_and_choose(&mut node)?))
        }) {
            Ok((mark, candidate)) => self.split(&node, mark, &candidate).map(Some),
            Err(halt) => [self.settle(node, halt), None],
        }
    }

    fn work(&self) -> u64 {
        self.relaxation.work() + self.domain.work() + self.primal.work() + 2 * self.nodes
    }

    fn is_small(&self, node: &Node) -> bool {
        self.is_cheap(self.gap(node.bound))
    }

    fn knowledge(&self) -> Knowledge {
        let mut bounds = self.stage.problem.bounds.to_vec();
        // The variables that the program has substituted stand at zero in it.
        let own =
            self.domain.global_bounds().iter().enumerate().filter(|entry| !self.program.substitution.replaces(entry.0));
        own.for_each(|(index, &range)| bounds[index] = range);
        let relaxations =
            if self.strength.has_inequalities { Relaxations::QpWithInequalities } else { Relaxations::Qp };
        Knowledge { relaxations, bounds, cuts: Vec::new() }
    }

    fn fork<'q>(&self, stage: &'q Stage<'q>, tree: &'q Tree<'q, Start>, index: usize) -> Fork<'q, Start>
    where
        Self: 'q,
    {
        let (program, strength, mut domain) = (self.program, self.strength, self.domain.clone());
        domain.backtrack(0);
        Box::new(move || Box::new(Worker { strength, ..Worker::new(stage, tree, program, domain, index) }))
    }

    fn retire(&mut self) {
        self.statistics.count("qp.nodes", self.nodes);
        self.stage.session.add_statistics(&self.statistics);
        self.stage.session.work.fetch_add(self.work(), Relaxed);
    }
}
