//! One thread's search with convex QPs: the root, plunges, and moving between nodes.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use bilinea_model::{Id, Side, Statistics};
use bilinea_nodes::{BoundChange, Candidate, Path, Plunge};
use bilinea_presolve::{Domain, Infeasible, Reason};
use bilinea_relaxation::QpRelaxation;

use super::Program;
use super::node::{Start, Strength};
use super::primal::Primal;
use crate::stage::Stage;
use crate::tree::Tree;
use crate::worker::Halt;
use crate::{SolveError, Status};

pub(super) type Node = bilinea_nodes::Node<Start>;

/// The most nodes between two visits to the tree, which is when the bound rises.
const LONGEST_PLUNGE: u64 = 4000;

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
    pub index: usize,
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
            index,
            anchors: Vec::new(),
            holds_witness: program.witness.is_some(),
        }
    }

    pub fn fork(&self, index: usize) -> Self {
        let mut domain = self.domain.clone();
        domain.backtrack(0);
        Self { strength: self.strength, ..Self::new(self.stage, self.tree, self.program, domain, index) }
    }

    /// Goes back to the global box.
    pub fn return_to_root(&mut self) {
        self.domain.backtrack(0);
        self.anchors.clear();
        self.holds_witness = self.program.witness.is_some();
    }

    /// Works on the tree until it is exhausted or the solve ends.
    pub fn search(mut self) {
        let mut plunges = 0u64;
        while let Some(first) = self.tree.take(self.index) {
            let mut plunge = Plunge::new(first, plunges.is_multiple_of(16));
            // Coming back to a small subtree would cost more for its shift than for its nodes, so it is finished here.
            let (mut small, last_node): (Vec<Node>, u64) = (Vec::new(), self.nodes + LONGEST_PLUNGE);
            while self.may_go_on()
                && self.nodes < last_node
                && let Some(node) = small.pop().or_else(|| plunge.next(self.stage.cutoff()))
            {
                for child in self.process(node).into_iter().flatten() {
                    if self.is_small(&child) { small.push(child) } else { plunge.push(child) }
                }
                if self.tree.has_idle_worker() {
                    self.tree.share(plunge.release(1).chain(small.drain(..small.len() / 2)));
                }
            }
            self.tree.give_back(self.index, plunge.release(0).chain(small));
            plunges += 1;
        }
        self.retire();
    }

    /// Hands in the statistics.
    pub fn retire(mut self) {
        self.statistics.count("qp.nodes", self.nodes);
        self.stage.session.add_statistics(&self.statistics);
        self.stage.session.work.fetch_add(self.work(), Relaxed);
    }

    pub fn work(&self) -> u64 {
        self.relaxation.work() + self.domain.work() + self.primal.work() + 2 * self.nodes
    }

    pub fn has_ended(&self) -> bool {
        let session = self.stage.session;
        let work = self.work() + session.work.load(Relaxed);
        if work > session.allowance.work || (1..work).contains(&session.settings.work_limit) {
            session.end(Ok(Status::NodeLimit));
        }
        session.has_ended()
    }

    pub fn may_go_on(&self) -> bool {
        let session = self.stage.session;
        if (1..=session.nodes.load(Relaxed)).contains(&session.settings.node_limit) {
            session.end(Ok(Status::NodeLimit));
        }
        !self.has_ended()
    }

    /// Returns what stays open of `node`, the more promising part last.
    pub fn process(&mut self, mut node: Node) -> [Option<Node>; 2] {
        self.stage.session.nodes.fetch_add(1, Relaxed);
        self.nodes += 1;
        match self.enter(&node).and_then(|mark| Ok((mark, self.bound_and_choose(&mut node)?))) {
            Ok((mark, candidate)) => self.split(&node, mark, &candidate).map(Some),
            Err(halt) => [self.settle(node, halt), None],
        }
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

    fn split(&mut self, node: &Node, mark: usize, candidate: &Candidate) -> [Node; 2] {
        let (bounds, solution) = (self.domain.bounds(), self.relaxation.solution());
        let given = self.domain.trail()[mark..].iter().filter(|change| change.reason == Reason::Given);
        let changes = given.map(|it| BoundChange { col: it.col, side: it.side, value: bounds[it.col][it.side] });
        let path = Path::extend(Some(node.path.clone()), changes.collect());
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
